"""One layer of voxels: which to show, and drawing it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._output.stored_fields import Block
from .._output.vti import Image
from .style import GREY, colour_scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable


def layer(image: Image, normal: int, index: int) -> Block:
    block = [slice(0, n) for n in image.shape.tolist()]
    block[normal] = slice(index, index + 1)
    return tuple(block[::-1])


def draw_slice(
    axes: Axes,
    lengths: np.ndarray,
    corners: np.ndarray,
    values: np.ndarray,
    solid: np.ndarray,
    ids: np.ndarray | None,
) -> tuple[ScalarMappable | None, str]:
    """Colour the solid cells of a rectangle whose corners have moved, over its first outline.

    Arrays are indexed [across, up, ...]. With `ids`, lines part the cells where those differ.
    Returns the colour scale, unless the values are colours.
    """
    from matplotlib.collections import LineCollection

    across, up = np.moveaxis(corners, -1, 0)
    key, ends = (None, "") if values.ndim == 3 else colour_scale(values[solid])
    if key is None:
        axes.pcolormesh(across, up, np.dstack([values, solid]), rasterized=True)
    else:
        shown = np.ma.masked_where(~solid | ~np.isfinite(values), values)
        axes.pcolormesh(across, up, shown, cmap=key.cmap, rasterized=True).set_norm(key.norm)
    if ids is not None:
        edges = _boundaries(corners, ids, solid)
        edges += _boundaries(corners.swapaxes(0, 1), ids.T, solid.T)
        axes.add_collection(LineCollection(edges, color="#16181c", linewidth=0.7, capstyle="round"))
    outline = np.array([[0, 1, 1, 0, 0], [0, 0, 1, 1, 0]]) * np.reshape(lengths, (2, 1))
    axes.plot(*outline, color=GREY, linewidth=0.8, linestyle=(0, (4, 3)), zorder=0.5)
    if not solid.any():
        axes.text(0.5, 0.5, "only void in this slice", ha="center", transform=axes.transAxes)
    axes.use_sticky_edges = False
    axes.margins(0.03)
    axes.set_aspect("equal")
    return key, ends


def _boundaries(corners: np.ndarray, ids: np.ndarray, solid: np.ndarray) -> list[np.ndarray]:
    """The edges between neighbours along the first index."""
    i, j = np.nonzero((ids[1:] != ids[:-1]) & (solid[1:] | solid[:-1]))
    return list(np.stack([corners[i + 1, j], corners[i + 1, j + 1]], axis=1))


def telling_normal(image: Image) -> int:
    """The normal of the plane that is large and shows much of the deformation; z if in doubt."""
    shape = image.shape
    if np.count_nonzero(shape == 1) == 1:
        return int(np.argmin(shape))
    squares = np.zeros((3, 3))  # of ∂u_i/∂x_j, summed over a sample of the solid voxels
    if "displacement" in image.points:
        u = image.points["displacement"]
        x, y, z = np.meshgrid(*(np.linspace(0, n - 1, min(n, 8)).astype(int) for n in shape))
        if "solid" in image.cells:
            solid = image.cells["solid"][z, y, x, 0] != 0
            x, y, z = x[solid], y[solid], z[solid]
        ahead = np.stack([u[z, y, x + 1], u[z, y + 1, x], u[z + 1, y, x]], axis=-1)
        gradient = (ahead - u[z, y, x][..., None]).astype(float) / image.spacing
        squares = np.nansum(gradient.reshape(-1, 3, 3) ** 2, axis=0)
    shown = np.array([np.delete(np.delete(squares, n, 0), n, 1).sum() for n in range(3)])
    score = (shown / (squares.sum() or 1) + 0.01) / (shape * image.spacing)
    return int(np.argmax(score * [1.0, 1.1, 1.2]))
