"""An HDF5 dataset as FANS stores it: zyx, unless its attribute `permute_order` says otherwise."""

from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .common import Image, choose_array, grid_shape, optional_module


def open_image(path: Path, array: str | None) -> Image:
    with open_file(path) as file:
        found = {name: data for name, data in datasets(file).items() if _is_grid(data.shape)}
        if array is None:  # beside a volume, a 2D dataset is a table
            found = {name: data for name, data in found.items() if data.ndim > 2} or found
        dataset = found[choose_array(found, array, ["ms"])]
        order = np.ravel(dataset.attrs.get("permute_order", "zyx"))[0]
        order = (order.decode() if isinstance(order, bytes) else str(order)).strip().lower()
        if sorted(order) != ["x", "y", "z"]:
            raise InputError(f"permute_order must be 'zyx' or 'xyz', not '{order}'")
        return dataset_image(path, dataset, order.replace("z", "") if dataset.ndim == 2 else order)


def open_file(path: Path) -> Any:
    return optional_module("h5py").File(path, "r")


def datasets(group: Any) -> dict[str, Any]:
    """The numeric datasets below a group, by their paths from it."""
    found = {}

    def visit(name: str, item: Any) -> None:
        if getattr(item, "shape", None) and item.dtype.kind in "biuf":
            found[name] = item

    group.visititems(visit)
    return found


def dataset_image(path: Path, dataset: Any, order: str) -> Image:
    """The image of a dataset whose leading axes are `order`; any further one has length 1."""
    name, axes = dataset.name, [order.index(axis) for axis in "xyz" if axis in order]

    def read(y: slice, z: slice) -> np.ndarray:
        wanted = {"x": slice(None), "y": y, "z": z}
        with open_file(path) as file:
            block = file[name][tuple(wanted[axis] for axis in order)]
        return np.atleast_3d(block.reshape(block.shape[: len(order)]).transpose(axes))

    return Image(grid_shape(dataset.shape[axis] for axis in axes), dataset.dtype, read)


def _is_grid(shape: tuple[int, ...]) -> bool:
    return len(shape) >= 2 and shape[3:] in ((), (1,))
