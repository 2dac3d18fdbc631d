"""An HDF5 dataset: zyx, unless the case or FANS's attribute `permute_order` says otherwise."""

from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .common import Image, choose_grid, grid_shape, is_reversed


def open_image(path: Path, array: str | None, axes: str | None, least: int = 1) -> Image:
    with open_file(path) as file:
        found = datasets(file)
        shapes = {name: data.shape for name, data in found.items()}
        dataset = found[choose_grid(shapes, array, ["ms"], least)]
        order = np.ravel(dataset.attrs.get("permute_order", "zyx"))[0]
        order = (order.decode() if isinstance(order, bytes) else str(order)).strip().lower()
        if axes is not None:
            order = "zyx" if is_reversed(axes) else "xyz"
        if sorted(order) != ["x", "y", "z"]:
            raise InputError(f"permute_order must be 'zyx' or 'xyz', not '{order}'")
        return dataset_image(path, dataset, order.replace("z", "") if dataset.ndim == 2 else order)


def open_file(path: Path) -> Any:
    import h5py  # here, since it is slow to load

    return h5py.File(path, "r")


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

    def read_box(x: slice, y: slice, z: slice) -> np.ndarray:
        wanted = {"x": x, "y": y, "z": z}
        with open_file(path) as file:
            block = file[name][tuple(wanted[axis] for axis in order)]
        return np.atleast_3d(block.reshape(block.shape[: len(order)]).transpose(axes))

    shape = grid_shape(dataset.shape[axis] for axis in axes)
    image = Image(shape, dataset.dtype, lambda y, z: read_box(slice(None), y, z))
    image.read_across = read_box if order[0] == "x" else None
    return image
