"""MATLAB's .mat, whose A(i, j, k) is the voxel at x, y and z unless the case says otherwise."""

from pathlib import Path

import numpy as np

from .._errors import optional_module
from . import hdf5
from .common import Image, choose_grid, grid_shape, is_reversed, whole_image

_NOT_NUMBERS = ("char", "cell", "struct", "object", "sparse", "function", "opaque")


def open_image(path: Path, array: str | None, axes: str | None) -> Image:
    import h5py

    reverse = is_reversed(axes)
    if h5py.is_hdf5(path):  # version 7.3, which stores the indices backwards
        return hdf5.open_image(path, array, "xyz" if reverse else "zyx", least=2)
    io = optional_module("scipy.io", "scans")
    shapes = {n: s for n, s, kind in io.whosmat(path) if kind not in _NOT_NUMBERS}
    name = choose_grid(shapes, array, least=2)
    values = np.asarray(io.loadmat(path, variable_names=[name])[name])
    shape = grid_shape(values.shape[::-1] if reverse else values.shape)

    def load() -> np.ndarray:
        values = io.loadmat(path, variable_names=[name])[name]
        return (values.T if reverse else values).reshape(shape)

    return whole_image(shape, values.dtype, load)
