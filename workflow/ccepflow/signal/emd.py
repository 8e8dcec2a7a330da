"""Empirical mode decomposition and the Hilbert spectrum (Huang et al. 1998).

Written out because a block holds over a thousand traces, and PyEMD takes milliseconds for each.
"""

import itertools

import numpy as np

from ccepflow.signal.compiled import kernel
from ccepflow.signal.fir import analytic_signal

_MIRRORED = 2  # extrema reflected about each end, so that the envelopes need no extrapolation


def empirical_modes(traces: np.ndarray, n_modes: int, n_sifts: int) -> np.ndarray:
    """The fastest modes of traces × samples: traces × modes × samples. Zero once a trace has no more."""
    modes = np.zeros((len(traces), n_modes, traces.shape[1]), np.float32)
    _decompose(np.array(traces, dtype=float, order="C"), n_sifts, modes)
    return modes


def hilbert_spectrum(modes: np.ndarray, rate_hz: float, edges_hz: np.ndarray) -> np.ndarray:
    """The modes' squared amplitudes, summed by the band of their instantaneous frequency.

    ... × modes × samples gives ... × bands × samples.
    """
    analytic = analytic_signal(modes)
    turns = analytic[..., 1:] * analytic[..., :-1].conj()
    turns = np.concatenate([turns, turns[..., -1:]], axis=-1)
    power, is_forward, length = analytic.real**2 + analytic.imag**2, turns.imag >= 0, np.abs(turns)
    # A turn is at least an angle where its cosine is at most that angle's, which spares the arctangent.
    cosines = np.cos(2 * np.pi * np.asarray(edges_hz) / rate_hz).astype(np.float32)
    above = [is_forward & (turns.real <= cosine * length) for cosine in cosines]
    bands = [(power * (low & ~high)).sum(axis=-2) for low, high in itertools.pairwise(above)]
    return np.stack(bands, axis=-2)


@kernel
def _decompose(traces: np.ndarray, n_sifts: int, modes: np.ndarray) -> None:
    n = traces.shape[1]
    size = n + 2 * _MIRRORED + 1
    mode, envelopes, work = np.empty(n), np.empty(n), np.empty((5, size))
    maxima, minima = np.empty(size, np.int64), np.empty(size, np.int64)
    for trace in range(len(traces)):
        rest = traces[trace]
        for number in range(modes.shape[1]):
            for i in range(n):
                mode[i] = rest[i]
            sifted = False
            for _ in range(n_sifts):
                n_maxima = n_minima = 0
                for i in range(1, n - 1):
                    # Always written and sometimes kept: a branch here would be mispredicted half the time.
                    maxima[_MIRRORED + n_maxima] = minima[_MIRRORED + n_minima] = i
                    n_maxima += (mode[i] > mode[i - 1]) & (mode[i] >= mode[i + 1])
                    n_minima += (mode[i] < mode[i - 1]) & (mode[i] <= mode[i + 1])
                if min(n_maxima, n_minima) < _MIRRORED:
                    break
                for i in range(n):
                    envelopes[i] = 0
                _add_envelope(mode, maxima, n_maxima, work, envelopes)
                _add_envelope(mode, minima, n_minima, work, envelopes)
                for i in range(n):
                    mode[i] -= 0.5 * envelopes[i]
                sifted = True
            if not sifted:
                break
            for i in range(n):
                modes[trace, number, i] = mode[i]
                rest[i] -= mode[i]


@kernel
def _add_envelope(
    mode: np.ndarray, knots: np.ndarray, count: int, work: np.ndarray, total: np.ndarray
) -> None:
    """Add the natural cubic spline through `count` extrema, which start at `knots[_MIRRORED]`."""
    end, last = len(mode) - 1, count + 2 * _MIRRORED - 1
    value, slope, inverse, upper, curve = work[0], work[1], work[2], work[3], work[4]
    for k in range(_MIRRORED, _MIRRORED + count):
        value[k] = mode[knots[k]]
    for k in range(_MIRRORED):
        inner = 2 * _MIRRORED - 1 - k
        knots[k], value[k] = -knots[inner], value[inner]
        knots[last - k], value[last - k] = 2 * end - knots[last - inner], value[last - inner]
    for k in range(last):
        inverse[k] = 1 / (knots[k + 1] - knots[k])
        slope[k] = (value[k + 1] - value[k]) * inverse[k]
    # Thomas's algorithm; `curve` is a sixth of the second derivative.
    upper[0] = curve[0] = curve[last] = 0
    for k in range(1, last):
        before, after = knots[k] - knots[k - 1], knots[k + 1] - knots[k]
        pivot = 1 / (2 * (before + after) - before * upper[k - 1])
        upper[k] = after * pivot
        curve[k] = (slope[k] - slope[k - 1] - before * curve[k - 1]) * pivot
    for k in range(last - 1, 0, -1):
        curve[k] -= upper[k] * curve[k + 1]
    for k in range(last):
        slope[k] -= (knots[k + 1] - knots[k]) * (2 * curve[k] + curve[k + 1])
        upper[k] = (curve[k + 1] - curve[k]) * inverse[k]
    piece = np.uint64(_MIRRORED - 1)
    for i in range(end + 1):
        piece += np.uint64(i >= knots[piece + np.uint64(1)])
        t = i - knots[piece]
        total[i] += value[piece] + t * (slope[piece] + t * (3 * curve[piece] + t * upper[piece]))
