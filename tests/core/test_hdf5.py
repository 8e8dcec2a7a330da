"""The quick ways in and out of HDF5, against h5py's own."""

import h5py
import numpy as np
import pytest

from ccepflow.core.hdf5 import read_array, write_large_array


@pytest.mark.parametrize("options", [{}, {"driver": "core"}, {"userblock_size": 512}])
def test_arrays_between_other_content_come_back_whole(tmp_path, options):
    shapes = [(0, 4), (3, 5), (70_001, 3), (1, 1), (40, 900)]
    arrays = [np.random.default_rng(0).normal(size=shape).astype("f4").T for shape in shapes]
    with h5py.File(tmp_path / "file.h5", "w", **options) as file:
        for number, values in enumerate(arrays):
            write_large_array(group := file.create_group(str(number)), "large", values)
            group["small"], group.attrs["text"] = np.arange(number), "x" * number
    with h5py.File(tmp_path / "file.h5") as file:
        for number, values in enumerate(arrays):
            group = file[str(number)]
            np.testing.assert_array_equal(group["large"][()], values, strict=True)
            np.testing.assert_array_equal(read_array(group, "large"), values, strict=True)
            assert read_array(group, "small").tolist() == list(range(number))
            assert group.attrs["text"] == "x" * number
