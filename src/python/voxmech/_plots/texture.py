"""Inverse-pole-figure colours and pole figures, with the symmetries and colours of orix."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import InputError, optional_module
from .._orientations import rotation_matrices
from .style import colour_bar

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import SubFigure

_POINT_GROUPS = {"cubic": "Oh", "hexagonal": "D6h", "orthorhombic": "D2h", "triclinic": "Ci"}
_AXES: dict[str, tuple[float, ...]] = {"(100)": (1, 0, 0), "(010)": (0, 1, 0), "(001)": (0, 0, 1)}
_POLES: dict[str, dict[str, tuple[float, ...]]] = {
    "cubic": {"{100}": (1, 0, 0), "{110}": (1, 1, 0), "{111}": (1, 1, 1)},
    "hexagonal": {
        "(0001)": (0, 0, 1),
        r"{10$\bar{1}$0}": (3**0.5, 1, 0),
        r"{11$\bar{2}$0}": (1, 0, 0),
    },
}
_SMOOTHING = 6.0  # degrees
_UNORIENTED = 0.8  # the grey of matter without an orientation


def _orix(module: str) -> Any:
    return optional_module(f"orix.{module}", "texture", "a texture plot")


def _symmetry(lattice: str) -> Any:
    return getattr(_orix("quaternion.symmetry"), _POINT_GROUPS[lattice])


def lattices(run: dict[str, Any], ids: np.ndarray) -> dict[str, np.ndarray]:
    """For each kind of lattice, the voxels that have it."""
    listed = run.get("symmetry") or {"cubic": None}
    return {
        name: np.ones(ids.shape, bool) if own is None else np.isin(ids, own)
        for name, own in listed.items()
    }


def ipf_colours(euler: np.ndarray, kinds: dict[str, np.ndarray], along: np.ndarray) -> np.ndarray:
    """Of the crystal direction that lies along a direction of the sample."""
    colours = np.full(euler.shape, _UNORIENTED)
    for lattice, chosen in kinds.items():
        if (chosen := chosen & np.isfinite(euler[..., 0])).any():
            directions = _orix("vector").Vector3d(rotation_matrices(euler[chosen]) @ along)
            key = _orix("plot").DirectionColorKeyTSL(_symmetry(lattice))
            colours[chosen] = key.direction2color(directions)
    return colours


def draw_colour_keys(axes: Axes, run: dict[str, Any]) -> None:
    """The standard triangle of each lattice, beside the panel."""
    _orix("plot")  # registers its projections
    for number, lattice in enumerate(run.get("symmetry") or ["cubic"]):
        place = (1.1, 0.4 * number + 0.05, 0.25, 0.3)
        key: Any = axes.inset_axes(place, projection="ipf", symmetry=_symmetry(lattice))
        key.plot_ipf_color_key(show_title=False)
        for text in key.texts:
            text.set_fontsize(8)


def draw_pole_figures(panel: SubFigure, euler: np.ndarray, kinds: dict[str, np.ndarray]) -> str:
    """Of the commonest lattice, whose name is returned, in stereographic projection from +z."""
    from matplotlib.patches import Circle

    kinds = {name: chosen & np.isfinite(euler[..., 0]) for name, chosen in kinds.items()}
    lattice = max(kinds, key=lambda name: kinds[name].sum())
    if not kinds[lattice].any():
        raise InputError("no voxel has an orientation, so there is no pole figure")
    families = _POLES.get(lattice, _AXES)
    for axes, (name, pole) in zip(panel.subplots(1, 3), families.items(), strict=True):
        density = pole_density(sample_poles(euler[kinds[lattice]], lattice, pole))
        picture = axes.imshow(density, origin="lower", extent=(-1, 1, -1, 1), vmin=0)
        picture.set_interpolation("bilinear")
        picture.set_clip_path(Circle((0, 0), 1, transform=axes.transData))
        colour_bar(axes, picture, 0.04)
        axes.text(0.98, 0, "x", color="white", ha="right", va="center")
        axes.text(0, 0.98, "y", color="white", ha="center", va="top")
        axes.set_title(name, loc="left", fontsize=11)
        axes.set_axis_off()
    return lattice


def pole_density(poles: np.ndarray, pixels: int = 96) -> np.ndarray:
    """In multiples of random, on the square around a stereographic projection, as [y, x].

    The kernel is round on the sphere; that of orix streaks around the centre of the figure.
    """
    _, cell, counts = np.unique((25 * poles).round() @ [1, 64, 4096], False, True, True)
    centres = np.array([np.bincount(cell, column) for column in poles.T])
    centres = centres / np.linalg.norm(centres, axis=0)
    x, y = np.meshgrid(*[(2 * np.arange(pixels) + 1) / pixels - 1] * 2)
    seen = np.dstack([2 * x, 2 * y, 1 - x**2 - y**2]) / (1 + x**2 + y**2)[..., None]
    sharpness = np.radians(_SMOOTHING) ** -2
    sums = [np.exp(sharpness * (np.abs(row @ centres) - 1)) @ counts for row in seen]
    return sharpness * np.array(sums) / len(poles)


def sample_poles(euler: np.ndarray, lattice: str, pole: tuple[float, ...]) -> np.ndarray:
    """All poles of a family in the sample's axes, as [pole, axis]."""
    family = (_symmetry(lattice) * _orix("vector").Vector3d(pole)).unit.unique().data
    return (family @ rotation_matrices(euler)).reshape(-1, 3)
