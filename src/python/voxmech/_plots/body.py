"""A view of the surface of the voxels in three dimensions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .style import colour_scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable

_LAMP = (-0.35, 0.55, 0.76)  # to the left of the eye, and above it


def draw_body(
    axes: Axes,
    nodes: np.ndarray,
    values: np.ndarray,
    solid: np.ndarray,
    *,
    eye: Sequence[float] = (1, -0.7, 0.5),
    up: Sequence[float] = (0, 0, 1),
    colours: str | None = None,
) -> ScalarMappable | None:
    """Draw the lit surface of some voxels into Matplotlib axes. Returns the key for a colour bar.

    Args:
        nodes: the positions of all corners, indexed [x, y, z, component].
        values: a number for each voxel, or its red, green and blue.
        solid: the voxels to show.
        eye: the direction from which they are seen, and `up` one that points up in the picture.
        colours: the name of a colour map.
    """
    from matplotlib.collections import PolyCollection

    right = np.cross(up, eye)
    view = np.array([right, np.cross(eye, right), eye], float)
    view /= np.linalg.norm(view, axis=1, keepdims=True)
    corners, voxels = _surface(np.asarray(solid, bool))
    faces = nodes[tuple(np.moveaxis(corners, -1, 0))] @ view.T
    normals = np.cross(faces[:, 2] - faces[:, 0], faces[:, 3] - faces[:, 1])
    facing = np.flatnonzero(normals[:, 2] > 0)
    facing = facing[np.argsort(faces[facing, :, 2].mean(axis=1))]  # the farthest first
    paint, key = values[tuple(voxels.T)], None
    if paint.ndim == 1:
        key, ends = colour_scale(paint.astype(float), colours)
        key.set_cmap(key.get_cmap().copy())
        key.get_cmap().colorbar_extend = False if ends == "neither" else ends  # type: ignore[assignment]
        paint = key.to_rgba(paint)[:, :3]
    light = normals[facing] @ _LAMP / np.linalg.norm(normals[facing], axis=1)
    paint = paint[facing] * (0.6 + 0.4 * light.clip(0, 1))[:, None]
    axes.add_collection(
        PolyCollection(faces[facing, :, :2], color=paint, linewidth=0.4, rasterized=True)
    )
    axes.autoscale_view()
    axes.set_aspect("equal", anchor="N")
    axes.set_axis_off()
    return key


def _surface(solid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The corners of each uncovered face, anticlockwise from outside, and its voxel."""
    corners, voxels = [], []
    for axis in range(3):
        normal, a, b = np.roll(np.eye(3, dtype=int), -axis, axis=0)
        for side, ring in ((1, [0 * a, a, a + b, b]), (0, [0 * a, b, a + b, a])):
            covered = np.roll(np.pad(solid, 1), 1 - 2 * side, axis)[1:-1, 1:-1, 1:-1]
            voxels.append(np.argwhere(solid & ~covered))
            corners.append(voxels[-1][:, None] + side * normal + ring)
    return np.concatenate(corners), np.concatenate(voxels)
