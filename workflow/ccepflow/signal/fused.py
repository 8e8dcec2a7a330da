"""Decoding stored counts in one pass, with the same bits as NumPy's four."""

import numpy as np

from ccepflow.signal.compiled import exact_kernel


@exact_kernel
def decode(counts: np.ndarray, scales: np.ndarray, level: np.ndarray, first: int, data: np.ndarray) -> None:
    for trial in range(data.shape[0]):
        for channel in range(data.shape[1]):
            gain, offset, own = scales[0, channel], scales[1, channel], level[trial, channel]
            source, target = counts[trial, channel, first : first + data.shape[2]], data[trial, channel]
            for i in range(len(target)):
                target[i] = np.float32(source[i]) * gain + offset - own
