"""A picture of a result folder: a field on the deformed shape, the load curve, the convergence."""

from __future__ import annotations

import io
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ._errors import InputError, unknown_name
from ._output.curves import Columns, conjugates, load_columns
from ._output.files import numbered, write_file
from ._output.results import read_run, setting
from ._output.slices import AXES, Slice, default_field, telling_normal
from ._output.tables import CONVERGENCE, HISTORY, read_numbers
from ._output.vti import FIELDS, Image, stored_step

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.collections import QuadMesh
    from matplotlib.figure import Figure


_INK, _GREY = "#1f5a96", "#8a8f98"
_VISIBLE = 0.02  # a displacement shows from this fraction of the slice's length
_MOST_CURVES = 30


def plot(
    directory: str | os.PathLike[str],
    *,
    field: str | None = None,
    step: int | None = None,
    normal: str | None = None,
    position: float = 0.5,
    scale: float | None = None,
    x: str | None = None,
    y: str | None = None,
    output: str | os.PathLike[str] | None = None,
) -> Path:
    """Draw the results in `directory`, and return the path of the picture.

    Args:
        field: "von_mises" (the default), a stored array ("displacement" is its magnitude), or a
            component of one: "stress_xy", "displacement_z", or "name_0", counted from zero.
        step: a step that has fields; by default the last.
        normal: "x", "y" or "z"; by default that of the plane that shows the deformation best.
        position: of the slice along its normal, from 0 to 1.
        scale: magnifies the displacement; by default 1, unless that would be invisible.
        x, y: columns of history.csv for the load curve; by default the pair that does most work.
        output: the file to write; by default plot.png in `directory`.
    """
    try:
        from matplotlib.figure import Figure
        from matplotlib.layout_engine import ConstrainedLayoutEngine
    except ImportError as error:
        raise InputError("plotting needs matplotlib: pip install 'voxmech[plot]'") from error
    if normal not in (None, *AXES):
        raise unknown_name("normal", normal, AXES)
    if not 0 <= position <= 1:
        raise InputError(f"position must be between 0 and 1, not {position}")
    if scale is not None and not 0 <= scale < math.inf:
        raise InputError(f"scale must be finite and not negative, not {scale}")
    folder = Path(directory)
    history = read_numbers(folder / HISTORY)
    if "step" not in history:
        raise InputError(f"nothing to plot: no finished step in {folder / HISTORY}")
    run = read_run(folder) or {"case": {}}
    images = numbered(folder, FIELDS)

    layout = ConstrainedLayoutEngine(w_pad=0.12, h_pad=0.08)
    figure = Figure(figsize=(10, 3.8), dpi=160, layout=layout)
    if images or field is not None or step is not None:
        step = stored_step(folder, list(images), step)
        image = Image(images[step])
        axis = telling_normal(image) if normal is None else AXES.index(normal)
        layer = Slice(image, axis, min(int(position * image.shape[axis]), image.shape[axis] - 1))
        finite_strain = setting(run, "solver", "kinematics") == "finite"
        load, convergence = _draw_field(
            figure, layer, field or default_field(image), finite_strain, scale, step
        )
    else:
        load, convergence = figure.subplots(1, 2)
    _draw_load(load, history, *load_columns(history, run, x, y), step)
    _draw_convergence(convergence, history, read_numbers(folder / CONVERGENCE))
    return _save(figure, folder / "plot.png" if output is None else Path(output))


def _save(figure: Figure, path: Path) -> Path:
    kind, kinds = path.suffix[1:].lower() or "png", figure.canvas.get_supported_filetypes()
    if kind not in kinds:
        raise unknown_name("picture format", kind, kinds)
    picture = io.BytesIO()
    figure.savefig(picture, format=kind, dpi="figure")
    write_file(path, picture.getvalue())
    return path


def _dress(axes: Axes, title: str, x: str, y: str) -> None:
    title, x, y = (text.replace("$", r"\$") for text in (title, x, y))  # not mathtext
    axes.set_title(title, loc="left", fontsize=11, pad=16)
    axes.set(xlabel=x, ylabel=y)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(_GREY)
    axes.tick_params(which="both", color=_GREY, labelsize=9)
    axes.ticklabel_format(scilimits=(-3, 4), useMathText=True)


def _colour_bar(axes: Axes, colours: ScalarMappable, width: float, **options: Any) -> None:
    bar = axes.inset_axes((1.01 + width / 2, 0, width, 1))
    axes.figure.colorbar(colours, cax=bar, **options)
    bar.spines[:].set_visible(False)
    bar.tick_params(color=_GREY, labelsize=9)
    bar.yaxis.set_offset_position("left")


def _lay_out(figure: Figure, aspect: float) -> tuple[Axes, Axes, Axes]:
    """Panels for the slice and the two curves: a wide slice lies above them, others beside."""
    if aspect > 1.7:
        above = max(8 / aspect, 1.0) + 1.2
        figure.set_size_inches(10, above + 3.5)
        grid = figure.add_gridspec(2, 1, height_ratios=[above, 3.5])
        load, convergence = figure.add_subfigure(grid[1]).subplots(1, 2)
    else:
        beside = max(5.1 * min(aspect, 1.25), 2.8) + 1.8
        figure.set_size_inches(beside + 4.6, 6.4)
        grid = figure.add_gridspec(1, 2, width_ratios=[beside, 4.6])
        load, convergence = figure.add_subfigure(grid[1]).subplots(2, 1)
    return figure.add_subfigure(grid[0]).subplots(), load, convergence


def _draw_field(
    figure: Figure, layer: Slice, field: str, finite_strain: bool, scale: float | None, step: int
) -> tuple[Axes, Axes]:
    """Lay the figure out around the slice and draw it. Returns the two panels that are left."""
    from matplotlib.ticker import ScalarFormatter

    image, plane, solid = layer.image, layer.plane, layer.solid()
    values = layer.field(field, finite_strain)
    lengths = (image.shape * image.spacing)[plane]
    u = layer.nodes("displacement") if "displacement" in image.points else np.zeros(3)
    u = np.where(_solid_nodes(solid)[..., None], np.nan_to_num(u), 0.0)
    if scale is None:
        scale = _visible_scale(np.linalg.norm(u, axis=-1).max() / lengths.max())
    moved = scale * u[..., plane]

    width, height = np.ptp(_corners(lengths, moved).reshape(-1, 2), axis=0)
    axes, load, convergence = _lay_out(figure, width / height)
    mesh = _draw_slice(axes, lengths, values, moved, solid)
    numbers = ScalarFormatter(useMathText=True)
    numbers.set_powerlimits((-3, 4))
    _colour_bar(axes, mesh, min(0.025 * max(1.4 * height / width, 1), 0.3), format=numbers)
    depth = (layer.index + 0.5) * image.spacing[layer.normal]
    shape = f"displacement × {scale:g}" if "displacement" in image.points else "undeformed"
    where = f"step {step}, {AXES[layer.normal]} = {depth:.4g}, {shape}"
    name = "von Mises stress" if field == "von_mises" else field
    between = "  ·  " if width > 0.9 * height else "\n"
    _dress(axes, name + between + where, AXES[plane[0]], AXES[plane[1]])
    return load, convergence


def _solid_nodes(solid: np.ndarray) -> np.ndarray:
    padded = np.pad(solid, 1)
    return padded[1:, 1:] | padded[1:, :-1] | padded[:-1, 1:] | padded[:-1, :-1]


def _visible_scale(relative: float) -> float:
    """1, or the round factor that brings a tiny displacement to nearly a tenth of the length."""
    if not 0 < relative < _VISIBLE:
        return 1.0
    power = 10.0 ** math.floor(math.log10(0.1 / relative))
    return max((k for k in (2, 5) if k * power * relative <= 0.1), default=1) * power


def _corners(lengths: np.ndarray, displacement: np.ndarray) -> np.ndarray:
    lines = (np.linspace(0, a, n) for a, n in zip(lengths, displacement.shape, strict=False))
    return np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1) + displacement


def _draw_slice(
    axes: Axes, lengths: np.ndarray, values: np.ndarray, displacement: np.ndarray, solid: np.ndarray
) -> QuadMesh:
    """Colour the solid cells of a rectangle whose nodes have moved, over its first outline.

    `values` and `solid` are indexed [across, up], and `displacement` [across, up, direction].
    """
    shown = np.ma.masked_where(~solid | ~np.isfinite(values), values)
    low, high = (float(shown.min()), float(shown.max())) if shown.count() else (0.0, 0.0)
    largest = max(-low, high)
    signed = min(-low, high) > 0.05 * largest
    if signed:
        low, high = -largest, largest
    elif high - low <= 1e-6 * largest:  # uniform: do not paint the round-off
        low, high = low - 0.05 * (largest or 1), high + 0.05 * (largest or 1)
    across, up = np.moveaxis(_corners(lengths, displacement), -1, 0)
    colours = "coolwarm" if signed else "viridis"
    mesh = axes.pcolormesh(across, up, shown, cmap=colours, vmin=low, vmax=high, rasterized=True)
    outline = np.array([[0, 1, 1, 0, 0], [0, 0, 1, 1, 0]]) * np.reshape(lengths, (2, 1))
    axes.plot(*outline, color=_GREY, linewidth=0.8, linestyle=(0, (4, 3)), zorder=0.5)
    if not shown.count():
        axes.text(0.5, 0.5, "only void in this slice", ha="center", transform=axes.transAxes)
    axes.use_sticky_edges = False
    axes.margins(0.03)
    axes.set_aspect("equal")
    return mesh


def _draw_load(axes: Axes, history: Columns, x: str, y: str, step: int | None) -> None:
    pairs = conjugates(history)
    at_rest = history["step"][0] == 1 and {x, y} <= {"step", "time", *pairs, *pairs.values()}
    across, up = (np.append([0.0] if at_rest else [], history[name]) for name in (x, y))
    axes.plot(across, up, color=_INK, marker="o" if len(up) <= 60 else "", markersize=3.5)
    drawn = history["step"] == step
    axes.plot(history[x][drawn], history[y][drawn], "o", markersize=9, mfc="none", mec="#d9622b")
    _dress(axes, "Load curve", x, y)
    for axis, values in ((axes.xaxis, across), (axes.yaxis, up)):
        axis.set_inverted(bool(values.min() < 0 and values.max() <= 0))  # compression rises too
    axes.locator_params(nbins=6)
    axes.grid(color="#e8eaed")


def _draw_convergence(axes: Axes, history: Columns, log: Columns) -> None:
    """The residual in each step, or the iterations per step if no residual was kept."""
    from matplotlib import cm, colormaps, colors, ticker

    whole: dict[str, Any] = {"nbins": 6, "integer": True, "min_n_ticks": 1, "steps": [1, 2, 5, 10]}
    counts = history.get("iterations", np.zeros_like(history["step"]))
    title = f"Convergence  ·  {counts.sum():,.0f} iteration{'s' * int(counts.sum() != 1)}"
    axes.xaxis.set_major_locator(ticker.MaxNLocator(**whole))
    axes.grid(color="#e8eaed")
    if not {"step", "iteration", "residual"} <= set(log) or not np.any(log["residual"] > 0):
        axes.plot(history["step"], counts, color=_INK, marker="o", markersize=3.5)
        axes.yaxis.set_major_locator(ticker.MaxNLocator(**whole))
        _dress(axes, title, "step", "iterations")
        return
    steps = np.unique(log["step"])
    shades = colors.ListedColormap(colormaps["Blues"](np.linspace(0.3, 1, 256)))
    key = cm.ScalarMappable(colors.Normalize(steps[0], steps[-1]), shades)
    for step in steps[np.linspace(0, len(steps) - 1, min(len(steps), _MOST_CURVES)).astype(int)]:
        rows = (log["step"] == step) & (log["residual"] > 0)
        colour = key.to_rgba(step) if len(steps) > 1 else _INK
        marker = "." if rows.sum() < 10 else ""
        axes.plot(log["iteration"][rows], log["residual"][rows], c=colour, lw=1.2, marker=marker)
    _dress(axes, title, "iteration", "residual")
    axes.set_yscale("log")
    if len(steps) > 1:
        _colour_bar(axes, key, 0.035, label="step", ticks=ticker.MaxNLocator(**whole))
