"""Reading HDF5 arrays with little overhead: a job reads a dozen small ones for every block."""

import h5py
import numpy as np


def read_array(group: h5py.Group, name: str) -> np.ndarray:
    """As `group[name][()]`, for arrays of fixed-size values."""
    dataset = h5py.h5d.open(group.id, name.encode())
    values = np.empty(dataset.shape, dataset.dtype)
    if values.size:
        dataset.read(h5py.h5s.ALL, h5py.h5s.ALL, values)
    return values
