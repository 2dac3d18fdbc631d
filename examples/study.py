"""What the studies share: their options, their report and their pictures."""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from mpi4py import MPI

import voxmech

ROOT = MPI.COMM_WORLD.rank == 0
CLAMP = {"ux": 0, "uy": 0, "uz": 0}
STEEL = {"id": 0, "law": "elastic", "lame": 120e3, "shear": 80e3}  # MPa
YOUNG, POISSON, SHEAR = 208e3, 0.3, 80e3  # of that steel
PLANE_YOUNG = YOUNG / (1 - POISSON**2)
VOID = {"id": 1, "law": "void"}
COPPER = {"lattice": "fcc", "c11": 168e3, "c12": 121e3, "c44": 75e3}
SCHEMES = ("tetra2", "hex1")  # the paper's
ALL_SCHEMES = (*SCHEMES, "hex8", "hex1s")
COLOURS = {"tetra2": "#1f5a96", "hex1": "#d9622b", "theory": "#3c4048"}
COLOURS |= {"hex8": "#8a5fb0", "hex1s": "#2a8c6a"}

matplotlib.rcParams.update(
    {
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.edgecolor": "#8a8f98",
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.titlelocation": "left",
        "axes.titlesize": 11,
        "grid.color": "#e8eaed",
        "legend.frameon": False,
        "lines.markersize": 4,
    }
)


def options(about: str | None, resolution: int | list[int], of: str) -> argparse.ArgumentParser:
    """The options of every study. One whose default resolution is a list takes several."""
    parser = argparse.ArgumentParser(description=about)
    several = "+" if isinstance(resolution, list) else None
    parser.add_argument(
        "--resolution", type=int, nargs=several, default=resolution, help=f"voxels {of}"
    )
    parser.add_argument("--output", type=Path, help="the picture to write; by default none")
    return parser


def require_multiple(unit: int, resolution: int) -> None:
    if resolution < unit or resolution % unit:
        raise SystemExit(f"the resolution must be a multiple of {unit}, not {resolution}")


def report(name: str, value: float | str) -> None:
    if ROOT:
        print(f"{name}: {value if isinstance(value, str) else format(value, '.10g')}", flush=True)


def solve(case: voxmech.Case, name: str, results: Path | None = None) -> voxmech.Simulation:
    """Go as far as the path converges, a step at least. Under `results`, resume what is there."""
    if kept := results is not None:
        case.output["checkpoint_every"] = 5
    simulation = voxmech.Simulation(
        case, output=results / name if kept else None, resume=kept, progress=kept
    )
    try:
        simulation.run()
    except voxmech.ConvergenceError as error:
        if not simulation.history:
            raise SystemExit(f"{name} stopped: {error}") from None
        report(f"{name} stopped", str(error))
    return simulation


def refine(
    case: Callable[[int], voxmech.Case], resolutions: list[int]
) -> Iterator[tuple[int, voxmech.Simulation]]:
    """Solve at each resolution, and report how the iterations grow with it."""
    counts = []
    for resolution in resolutions:
        simulation = voxmech.Simulation(case(resolution)).run()
        counts.append(simulation.history["iterations"].sum())
        report(f"iterations at {resolution}", counts[-1])
        yield resolution, simulation
    if len(set(resolutions)) > 1:
        report("growth exponent", round(np.polyfit(np.log(resolutions), np.log(counts), 1)[0], 2))


def from_rest(values: np.ndarray) -> np.ndarray:
    return np.append(0, values)


def mark(axes: Axes, x: np.ndarray, y: np.ndarray, scheme: str, every: int = 1) -> None:
    """A scheme's results, in markers that stay visible on top of the other's."""
    style = {"marker": "o" if scheme == "tetra2" else "x", "color": COLOURS[scheme]}
    axes.plot(x, y, ls="", ms=6, mfc="none", markevery=every, label=scheme.upper(), **style)


def panels(*widths: float, height: float = 3.8) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(sum(widths), height), dpi=120, layout="constrained")
    figure.get_layout_engine().set(w_pad=0.12, h_pad=0.06)
    return figure, list(figure.subplots(1, len(widths), width_ratios=widths, squeeze=False)[0])


def save(figure: Figure, path: Path | None) -> None:
    if ROOT and path:
        figure.savefig(path)


def positions(simulation: voxmech.Simulation, size: list[float], scale: float = 1) -> np.ndarray:
    """Where the nodes have moved to, with the displacement magnified by `scale`."""
    u = simulation.field("displacement")
    lines = (np.linspace(0, length, n) for length, n in zip(size, u.shape, strict=False))
    return np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1) + scale * u


def draw_section(
    axes: Axes,
    nodes: np.ndarray,
    values: np.ndarray,
    solid: np.ndarray,
    label: str,
    top: float | None = None,
) -> None:
    """The first layer of voxels along z. Without a `top`, the last colour has 1 % of them."""
    shown = np.ma.masked_where(~solid[..., 0], values[..., 0])
    x, y, _ = np.moveaxis(nodes[:, :, 0], -1, 0)
    mesh = axes.pcolormesh(x, y, shown, vmin=0, vmax=top or np.percentile(shown.compressed(), 99))
    axes.set_aspect("equal", anchor="N")
    axes.set_axis_off()
    _colour_bar(axes, mesh, label, None if top else "max")


def draw_body(
    axes: Axes,
    nodes: np.ndarray,
    values: np.ndarray,
    solid: np.ndarray,
    label: str | None,
    eye: tuple[float, float, float],
    up: tuple[float, float, float] = (0, 1, 0),
    colours: str = "viridis",
) -> None:
    """The lit surface of the solid voxels, seen from the direction `eye`."""
    key = voxmech.draw_body(axes, nodes, values, solid, eye=eye, up=up, colours=colours)
    if label:
        _colour_bar(axes, key, label, None)


def draw_half_cell(axes: Axes, cell: voxmech.Simulation) -> None:
    """The plastic strain in a porous unit cube that is cut open across z."""
    half = cell.field("id") == 0
    half[:, :, len(half) // 2 :] = False
    nodes = positions(cell, [1, 1, 1])
    draw_body(axes, nodes, cell.field("p"), half, "plastic strain", eye=(0.45, 0.35, 1))


def _colour_bar(axes: Axes, key: ScalarMappable, label: str, extend: str | None) -> None:
    bar = axes.figure.colorbar(
        key, ax=axes, label=label, extend=extend, location="bottom", shrink=0.7, panchor=False
    )
    bar.outline.set_visible(False)
