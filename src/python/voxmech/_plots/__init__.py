"""A picture of a result folder: a field on the deformed shape, the load curve, the convergence."""

from __future__ import annotations

import math
import os
from pathlib import Path
from typing import TYPE_CHECKING

from .._case.section import AXES
from .._errors import InputError, optional_module, unknown_name
from .._output.files import numbered
from .._output.run_file import read_run
from .._output.stored_fields import StoredFields
from .._output.tables import CONVERGENCE, HISTORY, read_numbers
from .._output.vti import FIELDS, stored_step
from .curves import draw_convergence, draw_load, load_columns, unloaded_steps
from .quantities import Quantity, telling_quantity
from .slices import layer, telling_normal
from .style import save
from .views import VIEWS, Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure


def plot(
    directory: str | os.PathLike[str],
    *,
    view: str = "slice",
    field: str | None = None,
    step: int | None = None,
    normal: str | None = None,
    position: float = 0.5,
    scale: float | None = None,
    boundaries: bool = False,
    x: str | None = None,
    y: str | None = None,
    output: str | os.PathLike[str] | None = None,
) -> Path:
    """Draw the results in `directory`, and return the path of the picture.

    Args:
        view: "slice", "body" in three dimensions, "histogram", or "poles" for pole figures.
        field: a field ("displacement" is its magnitude); a component of one: "stress_xy",
            "displacement_z", or "name_0", counted from zero; or "ipf_x", "ipf_y" or "ipf_z" for
            inverse-pole-figure colours. By default "von_mises", or a strain where that is level.
        step: a step that has fields; by default the last one under load.
        normal: "x", "y" or "z"; by default that of the plane that shows the deformation best.
            If it is given, the body is cut at the slice.
        position: of the slice along its normal, from 0 to 1.
        scale: magnifies the displacement; by default 1, unless that would be invisible.
        boundaries: draws lines between the ids of a slice, as for grains.
        x, y: columns of history.csv for the load curve; by default the pair that does most work.
        output: the file to write; by default plot.png in `directory`.
    """
    optional_module("matplotlib", "plot", "plotting")
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    if view not in VIEWS:
        raise unknown_name("view", view, VIEWS)
    if boundaries and view != "slice":
        raise InputError("boundaries are drawn on a slice only")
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
    x, y = load_columns(history, run, x, y)

    layout = ConstrainedLayoutEngine(w_pad=0.12, h_pad=0.08)
    figure = Figure(figsize=(10, 3.8), dpi=160, layout=layout)
    curves: list[Axes] = []
    if images or field is not None or step is not None or view != "slice":
        unloaded = unloaded_steps(history, load_columns(history, run, None, None)[1])
        if step is None:
            step = max(images.keys() - unloaded, default=None)
        step = stored_step(folder, list(images), step)
        fields = StoredFields(images[step], run)
        axis = telling_normal(fields.image) if normal is None else AXES.index(normal)
        index = min(int(position * fields.image.shape[axis]), fields.image.shape[axis] - 1)
        quantity = (
            telling_quantity(fields, run, layer(fields.image, axis, index))
            if field is None
            else Quantity(fields, run, field)
        )
        scene = Scene(
            fields,
            run,
            quantity,
            when=f"step {step}" + " (unloaded)" * (step in unloaded),
            normal=axis,
            index=index,
            cut=normal is not None,
            scale=scale,
            boundaries=boundaries,
            panel=lambda aspect: _lay_out(figure, aspect, curves),
        )
        VIEWS[view](scene)
    load, convergence = curves or figure.subplots(1, 2)
    draw_load(load, history, x, y, step)
    draw_convergence(convergence, history, read_numbers(folder / CONVERGENCE))
    return save(figure, folder / "plot.png" if output is None else Path(output))


def _lay_out(figure: Figure, aspect: float, curves: list[Axes]) -> SubFigure:
    """The main panel, with two more added to `curves`. It lies above them if it is wide."""
    if aspect > 1.7:
        above = max(8 / aspect, 1.0) + 1.2
        figure.set_size_inches(10, above + 3.5)
        grid = figure.add_gridspec(2, 1, height_ratios=[above, 3.5])
        curves.extend(figure.add_subfigure(grid[1]).subplots(1, 2))
    else:
        beside = max(5.1 * min(aspect, 1.25), 3.6) + 1.8
        figure.set_size_inches(beside + 4.6, 6.4)
        grid = figure.add_gridspec(1, 2, width_ratios=[beside, 4.6])
        curves.extend(figure.add_subfigure(grid[1]).subplots(2, 1))
    return figure.add_subfigure(grid[0])
