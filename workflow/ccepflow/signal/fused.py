"""Single passes over trials, where NumPy would make several."""

import numpy as np

from ccepflow.signal.compiled import exact_kernel, kernel


@exact_kernel
def decode(counts: np.ndarray, scales: np.ndarray, level: np.ndarray, first: int, data: np.ndarray) -> None:
    """Stored counts as µV, with the same bits as NumPy gives."""
    for trial in range(data.shape[0]):
        for channel in range(data.shape[1]):
            gain, offset, own = scales[0, channel], scales[1, channel], level[trial, channel]
            source, target = counts[trial, channel, first : first + data.shape[2]], data[trial, channel]
            for i in range(len(target)):
                target[i] = np.float32(source[i]) * gain + offset - own


@exact_kernel
def decode_derived(
    counts: np.ndarray,
    scales: np.ndarray,
    level: np.ndarray,
    first: int,
    terms: np.ndarray,
    references: np.ndarray,
    derived_level: np.ndarray,
    data: np.ndarray,
) -> None:
    """As `decode`, under a montage and less the derived traces' own level.

    A row of `terms` holds a channel, its row of `references` or -1, the number of other channels whose mean
    it loses in place of that, and those channels. `references` has only the samples wanted.
    """
    n = data.shape[2]
    mean = np.empty(n, np.float32)
    for trial in range(data.shape[0]):
        for row in range(len(terms)):
            channel, reference, n_others = terms[row, 0], terms[row, 1], terms[row, 2]
            if reference < 0:
                mean[:] = 0
                for other in terms[row, 3 : 3 + n_others]:
                    gain, offset, own = scales[0, other], scales[1, other], level[trial, other]
                    source = counts[trial, other, first : first + n]
                    for i in range(n):
                        mean[i] += np.float32(source[i]) * gain + offset - own
                if n_others > 1:
                    for i in range(n):
                        mean[i] /= np.float32(n_others)
            taken = mean if reference < 0 else references[trial, reference]
            gain, offset, own = scales[0, channel], scales[1, channel], level[trial, channel]
            source, target = counts[trial, channel, first : first + n], data[trial, row]
            last = derived_level[trial, row]
            for i in range(n):
                target[i] = np.float32(source[i]) * gain + offset - own - taken[i] - last


@kernel
def window_moments(data: np.ndarray, start: int, stop: int) -> np.ndarray:
    """2 × trials × channels: the mean of some samples, and their RMS about it."""
    moments = np.empty((2, data.shape[0], data.shape[1]))
    for trial in range(data.shape[0]):
        for channel in range(data.shape[1]):
            values, total, squares = data[trial, channel, start:stop], 0.0, 0.0
            for i in range(len(values)):
                total += values[i]
            mean = total / len(values)
            for i in range(len(values)):
                squares += (values[i] - mean) ** 2
            moments[0, trial, channel], moments[1, trial, channel] = mean, np.sqrt(squares / len(values))
    return moments
