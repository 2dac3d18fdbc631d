"""The load curve and the convergence."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .._case.faces import FACES
from .._case.section import AXES
from .._errors import unknown_name
from .._output.run_file import setting
from .style import ACCENT, GRID, INK, colour_bar, dress

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Columns = dict[str, np.ndarray]

_MOST_CURVES = 30


def conjugates(history: Columns) -> dict[str, str]:
    """The force or stress column of each displacement or gradient column."""
    pairs = {f"grad_{i}{j}": f"stress_{i}{j}" for i in AXES for j in AXES}
    pairs |= {n: f"{n[:-2]}f{n[-1]}" for n in history if n.endswith(("_ux", "_uy", "_uz"))}
    return {u: f for u, f in pairs.items() if u in history and f in history}


def load_columns(
    history: Columns, run: dict[str, Any], x: str | None, y: str | None
) -> tuple[str, str]:
    """The columns asked for, completed by their conjugates or by the pair that does most work."""
    for name in (x, y):
        if name is not None and name not in history:
            raise unknown_name("history column", name, history)
    pairs = conjugates(history)
    # A face and the mean often do the same work: the one that the case loads wins the tie.
    mean_loaded = setting(run, "loading", "gradient") or setting(run, "loading", "stress")

    def work(u: str) -> float:
        if u.startswith("grad_") and pairs[u].startswith("stress_"):
            weight = math.prod(run.get("size", [1.0])) * (4.0 if mean_loaded else 0.25)
        else:
            weight = 1.0 if u[:-3] in FACES else 2.0
        force = np.append(0.0, history[pairs[u]])
        increments = np.diff(history[u], prepend=0.0) * (force[1:] + force[:-1])
        return weight * float(np.nansum(np.abs(increments)))

    if y is not None:
        clock = "time" if "time" in history else "step"
        return x or next((u for u, f in pairs.items() if f == y), clock), y
    if "mean_temperature" in history and "time" in history and not any(map(work, pairs)):
        return x or "time", "mean_temperature"
    best = max(pairs, key=work, default="step")
    return x or best, pairs.get(x or best) or pairs.get(best, list(history)[-1])


def unloaded_steps(history: Columns, force: str) -> set[int]:
    """Those at which the load has been taken off."""
    if force == "mean_temperature":
        return set()
    size, energy = np.abs(history[force]), history.get("stored_energy", 0 * history["step"])
    relaxed = (size < 0.02 * np.maximum.accumulate(size)) & (energy <= energy.max() / 2)
    return set(history["step"][relaxed].astype(int).tolist())


def draw_load(axes: Axes, history: Columns, x: str, y: str, step: int | None) -> None:
    pairs = conjugates(history)
    at_rest = history["step"][0] == 1 and {x, y} <= {"step", "time", *pairs, *pairs.values()}
    across, up = (np.append([0.0] if at_rest else [], history[name]) for name in (x, y))
    axes.plot(across, up, color=INK, marker="o" if len(up) <= 60 else "", markersize=3.5)
    drawn = history["step"] == step
    axes.plot(history[x][drawn], history[y][drawn], "o", markersize=9, mfc="none", mec=ACCENT)
    dress(axes, "Load curve", x, y)
    for axis, values in ((axes.xaxis, across), (axes.yaxis, up)):
        axis.set_inverted(bool(values.min() < 0 and values.max() <= 0))  # compression rises too
    axes.locator_params(nbins=6)
    axes.grid(color=GRID)


def draw_convergence(axes: Axes, history: Columns, log: Columns) -> None:
    """The residual in each step, or the iterations per step if no residual was kept."""
    from matplotlib import cm, colormaps, colors, ticker

    whole: dict[str, Any] = {"nbins": 6, "integer": True, "min_n_ticks": 1, "steps": [1, 2, 5, 10]}
    counts = history.get("iterations", np.zeros_like(history["step"]))
    title = f"Convergence  ·  {counts.sum():,.0f} iteration{'s' * int(counts.sum() != 1)}"
    axes.xaxis.set_major_locator(ticker.MaxNLocator(**whole))
    axes.grid(color=GRID)
    if not {"step", "iteration", "residual"} <= set(log) or not np.any(log["residual"] > 0):
        axes.plot(history["step"], counts, color=INK, marker="o", markersize=3.5)
        axes.yaxis.set_major_locator(ticker.MaxNLocator(**whole))
        dress(axes, title, "step", "iterations")
        return
    steps = np.unique(log["step"])
    shades = colors.ListedColormap(colormaps["Blues"](np.linspace(0.3, 1, 256)))
    key = cm.ScalarMappable(colors.Normalize(steps[0], steps[-1]), shades)
    for step in steps[np.linspace(0, len(steps) - 1, min(len(steps), _MOST_CURVES)).astype(int)]:
        rows = (log["step"] == step) & (log["residual"] > 0)
        colour = key.to_rgba(step) if len(steps) > 1 else INK
        marker = "." if rows.sum() < 10 else ""
        axes.plot(log["iteration"][rows], log["residual"][rows], c=colour, lw=1.2, marker=marker)
    dress(axes, title, "iteration", "residual")
    axes.set_yscale("log")
    if len(steps) > 1:
        colour_bar(axes, key, 0.035, label="step", ticks=ticker.MaxNLocator(**whole))
