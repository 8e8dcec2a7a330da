"""A filter's output at every n-th sample alone, as products with banded matrices."""

from functools import lru_cache

import numpy as np

from ccepflow.signal.compiled import lane_kernel
from ccepflow.signal.lanes import REGISTER_BYTES, full, load, padded, rounded_up, store

_WIDTH, _ROWS = REGISTER_BYTES // 4, 8


def strided_products(traces: np.ndarray, taps: np.ndarray, step: int, added: int, n_out: int) -> np.ndarray:
    """The taps dotted with each trace from every `step`-th sample on. `added` are reflected at each end.

    The traces are real, and the taps may be complex.
    """
    real = np.result_type(traces, np.float32)
    dtype = np.result_type(real, np.complex64) if np.iscomplexobj(taps) else real
    stack = np.asarray(traces, real).reshape(-1, *(1, *traces.shape)[-2:])
    result = np.empty((*stack.shape[:2], n_out), dtype)
    if result.size:
        bands = _bands(taps.astype(dtype).tobytes(), dtype, stack.shape[2], step, added, n_out)
        floats = result.view(real)
        _multiply(stack, *bands, np.empty((_ROWS, rounded_up(floats.shape[2], _WIDTH)), real), floats)
    return result.reshape(*traces.shape[:-1], n_out)


@lru_cache(maxsize=32)
def _bands(
    content: bytes, dtype: np.dtype, n_samples: int, step: int, added: int, n_out: int
) -> tuple[np.ndarray, np.ndarray]:
    """Matrices of samples × a register of outputs, and for each run of outputs its samples and matrix."""
    taps, samples = np.frombuffer(content, dtype), np.pad(np.arange(n_samples), added, mode="reflect")
    n_together = _WIDTH * taps.real.itemsize // taps.itemsize
    distinct: dict[bytes, int] = {}
    matrices: list[np.ndarray] = []
    runs = []
    for first in range(0, n_out, n_together):
        outputs = np.arange(min(n_together, n_out - first))[:, None]
        read = samples[(first + outputs) * step + np.arange(len(taps))]
        rows = read - read.min()
        if (number := distinct.setdefault(rows.tobytes(), len(matrices))) == len(matrices):
            matrices.append(np.zeros((n_together * step + len(taps), n_together), dtype))
            np.add.at(matrices[-1], (rows, outputs), np.broadcast_to(taps, rows.shape))
        runs.append((read.min(), read.max() + 1, number))
    return padded(np.array(matrices).view(taps.real.dtype), _WIDTH), np.array(runs)


@lane_kernel
def _multiply(
    stack: np.ndarray, matrices: np.ndarray, runs: np.ndarray, sums: np.ndarray, result: np.ndarray
) -> None:
    """Eight traces share each load of a matrix's row. Past the last trace, it stands in for the others."""
    last = stack.shape[1] - 1
    for part in range(len(stack)):
        traces = stack[part]
        for a in range(0, last + 1, _ROWS):
            b, c, d, e = min(a + 1, last), min(a + 2, last), min(a + 3, last), min(a + 4, last)
            f, g, h = min(a + 5, last), min(a + 6, last), min(a + 7, last)
            for run in range(len(runs)):
                start, stop, matrix = runs[run, 0], runs[run, 1], runs[run, 2]
                s = t = u = v = w = x = y = z = full(sums.dtype.type(0), _WIDTH)
                for row in range(stop - start):
                    taps, i = load(matrices, (matrix, row, 0), _WIDTH), np.uint64(start + row)
                    s, t = s + taps * traces[a, i], t + taps * traces[b, i]
                    u, v = u + taps * traces[c, i], v + taps * traces[d, i]
                    w, x = w + taps * traces[e, i], x + taps * traces[f, i]
                    y, z = y + taps * traces[g, i], z + taps * traces[h, i]
                for row, own in enumerate((s, t, u, v, w, x, y, z)):
                    store(sums, (row, run * _WIDTH), own)
            for row in range(min(_ROWS, last + 1 - a)):
                target = result[part, a + row]
                for out in range(len(target)):
                    target[out] = sums[row, out]
