"""A grid before it is solved: three slices with their materials, and the grey values."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._case.section import AXES
from .._errors import optional_module
from .._readers.preparation import Histogram
from .style import ACCENT, INK, dress, save

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_REMOVED = "#e01b84"
_COLOURS = ("#2b83d6", "#f0a020", "#2aa876", "#9467bd", "#8c564b", "#17becf", "#bcbd22")


class Section(NamedTuple):
    """The middle layer across an axis. Arrays are indexed by the other two axes, in order."""

    labels: np.ndarray  # 0 for void, -1 for what was removed, and else a name's number from 1
    ids: np.ndarray
    grey: np.ndarray | None


def draw_segmentation(
    path: Path,
    size: tuple[float, ...],
    sections: list[Section],
    names: list[str],
    histogram: Histogram | None,
    levels: list[float],
) -> None:
    optional_module("matplotlib", "plot", "plotting")
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch

    figure = Figure(figsize=(10, 8.6), dpi=140, layout="constrained")
    *panels, last = figure.subplots(2, 2).flat
    colours = [_COLOURS[k % len(_COLOURS)] for k in range(len(names))]
    for normal, (axes, section) in enumerate(zip(panels, sections, strict=True)):
        a, b = (axis for axis in range(3) if axis != normal)
        _draw_section(axes, section, (0, size[a], 0, size[b]), colours)
        dress(axes, f"Middle layer across {AXES[normal]}", AXES[a], AXES[b])
    keys = [
        Patch(color=colour, label=name.replace("$", r"\$"))
        for colour, name in zip(colours, names, strict=True)
    ]
    if any((section.labels < 0).any() for section in sections):
        keys.append(Patch(color=_REMOVED, label="removed"))
    figure.legend(handles=keys[:21], loc="outside upper center", ncols=7, frameon=False)
    if histogram is None:
        last.set_axis_off()
    else:
        _draw_histogram(last, histogram, levels)
    save(figure, path)


def _draw_section(
    axes: Axes, section: Section, extent: tuple[float, float, float, float], colours: list[str]
) -> None:
    from matplotlib.colors import to_rgba_array

    paint = to_rgba_array(["none", *colours, _REMOVED])[section.labels.T]
    if section.grey is None:  # shades tell the ids of a material apart
        paint[..., :3] *= 1 - 0.5 * (section.ids.T[..., None] * 0.618 % 1)
    else:
        axes.imshow(section.grey.T, cmap="gray", origin="lower", extent=extent)
        paint[..., 3] *= np.where(section.labels.T < 0, 1, 0.45)
    axes.imshow(paint, origin="lower", extent=extent, interpolation="nearest")


def _draw_histogram(axes: Axes, histogram: Histogram, levels: list[float]) -> None:
    values, counts = histogram.lower, histogram.counts
    step = np.diff(values).min() if len(values) > 1 else 1.0
    width = step * np.ceil((np.ptp(values) + step) / (128 * step))  # whole steps, or it would comb
    edges = values[0] - step / 2 + width * np.arange(np.ptp(values) // width + 2)
    shares = np.histogram(values, edges, weights=100 * counts / counts.sum())[0]
    axes.stairs(shares, edges, fill=True, color=INK)
    for level in levels:
        axes.axvline(level, color=ACCENT)
    title = "Grey values" + "".join(f"  ·  threshold {level:.5g}" for level in levels[:3])
    dress(axes, title, "grey value", "% of the voxels")
