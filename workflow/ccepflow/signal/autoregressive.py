"""The background's autocovariance, from an autoregressive model."""

import numpy as np

_N_FREQUENCIES = 1024  # around the circle; lags well under half of this do not wrap
# White noise added to the model, as a share of the variance. Without it, whitening a recording that was
# low-passed would magnify the empty band without limit.
NOISE_FLOOR = 1e-4


def fit_autoregression(traces: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """One model for each channel of channels × trials × samples, by forward-backward least squares.

    Returns the whitening filters (channels × order + 1, starting with 1) and the variances of their output.
    """
    # Products at one lag differ only by what enters and leaves at the trials' ends.
    n_rows, steps = traces.shape[2] - order, np.arange(order + 1)
    products = np.empty((len(traces), order + 1, order + 1))
    for lag in steps:
        first = np.einsum("cts,cts->c", traces[..., :n_rows], traces[..., lag : lag + n_rows])
        entering, leaving = (
            np.einsum("cts,cts->cs", traces[..., at : at + order - lag], traces[..., at + lag : at + order])
            for at in (n_rows, 0)
        )
        sums = np.cumsum(np.column_stack([first, entering - leaving]), axis=1) / (n_rows * traces.shape[1])
        products[:, steps[: len(steps) - lag], steps[lag:]] = products[
            :, steps[lag:], steps[: len(steps) - lag]
        ] = sums
    products = (products + products[:, ::-1, ::-1]) / 2
    products += (NOISE_FLOOR * products[:, :1, :1] + 1e-20) * np.eye(order + 1)
    first_column = np.linalg.inv(products)[:, 0]
    return first_column / first_column[:, :1], 1 / first_column[:, 0]


def autocovariance(filters: np.ndarray, variances: np.ndarray, n_lags: int) -> np.ndarray:
    """Of the processes that `fit_autoregression` describes: channels × lags."""
    size = max(_N_FREQUENCIES, 4 * n_lags)
    return np.fft.irfft(variances[:, None] / np.abs(np.fft.rfft(filters, size)) ** 2, size)[:, :n_lags]
