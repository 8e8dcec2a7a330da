"""Single passes over trials, where NumPy would make several."""

import numpy as np

from ccepflow.signal.compiled import exact_kernel, lane_kernel
from ccepflow.signal.lanes import aligned_zeros, full, load, padded, total

_WIDTH, _OUTPUTS = 8, 4


@exact_kernel
def decode(counts: np.ndarray, scales: np.ndarray, level: np.ndarray, first: int, data: np.ndarray) -> None:
    """Stored counts as µV, with the same bits as NumPy gives."""
    for trial in range(data.shape[0]):
        for channel in range(data.shape[1]):
            gain, offset, own = scales[0, channel], scales[1, channel], level[trial, channel]
            source, target = counts[trial, channel, first : first + data.shape[2]], data[trial, channel]
            for i in range(len(target)):
                target[i] = np.float32(source[i]) * gain + offset - own


def strided_products(traces: np.ndarray, taps: np.ndarray, step: int, added: int, n_out: int) -> np.ndarray:
    """The taps dotted with each trace from every `step`-th sample on. `added` are reflected at each end."""
    n, dtype = traces.shape[-1], np.result_type(traces, np.float32)
    stack = np.asarray(traces, dtype).reshape(-1, *(1, *traces.shape)[-2:])
    result = np.empty((*stack.shape[:2], n_out), dtype)
    samples = np.pad(np.arange(n), added, mode="reflect")
    row = aligned_zeros((len(samples) + _OUTPUTS * step + _WIDTH,), dtype)
    _correlate(stack, samples, padded(taps.astype(dtype), _WIDTH), step, row, result)
    return result.reshape(*traces.shape[:-1], n_out)


@lane_kernel
def _correlate(
    stack: np.ndarray, samples: np.ndarray, taps: np.ndarray, step: int, row: np.ndarray, result: np.ndarray
) -> None:
    n, n_out = stack.shape[2], result.shape[2]
    added, sums = (len(samples) - n) // 2, np.empty(n_out + _OUTPUTS, row.dtype)
    for a in range(len(stack)):
        for b in range(stack.shape[1]):
            trace, middle = stack[a, b], row[added:]
            for i in range(n):
                middle[i] = trace[i]
            for i in range(added):
                row[i], middle[n + i] = middle[samples[i]], middle[samples[added + n + i]]
            for out in range(0, n_out, _OUTPUTS):
                w = x = y = z = full(row.dtype.type(0), _WIDTH)
                for i in range(0, len(taps), _WIDTH):
                    own, at = load(taps, (i,), _WIDTH), out * step + i
                    w += own * load(row, (at,), _WIDTH)
                    x += own * load(row, (at + step,), _WIDTH)
                    y += own * load(row, (at + 2 * step,), _WIDTH)
                    z += own * load(row, (at + 3 * step,), _WIDTH)
                four = sums[out:]
                four[0], four[1], four[2], four[3] = total(w), total(x), total(y), total(z)
            for out in range(n_out):
                result[a, b, out] = sums[out]
