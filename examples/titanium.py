"""A titanium polycrystal is rolled, and its c axes gather about the sheet's normal. Units: MPa."""

from pathlib import Path

import numpy as np
import study
from matplotlib.axes import Axes
from matplotlib.patches import Circle

import voxmech

TITANIUM = {
    "law": "crystal_power",
    "lattice": "hcp",
    "c_over_a": 1.587,
    **{"c11": 162e3, "c12": 92e3, "c13": 69e3, "c33": 181e3, "c44": 47e3},
    "families": ["basal", "prismatic", "pyramidal_ca1"],
    "tau0": [150, 100, 260],
    "tau_sat": [400, 300, 700],
    **{"h0": 300, "hardening_exponent": 2, "latent": 1, "rate0": 1e-3, "exponent": 10},
}
FAMILIES = {"basal": slice(0, 3), "prismatic": slice(3, 6), "pyramidal ⟨c+a⟩": slice(6, 18)}


def case(resolution: int, angles: np.ndarray, reduction: float) -> voxmech.Case:
    """Plane strain: it is rolled along x, keeps its width along y, and thins along z."""
    ids = voxmech.geometry.voronoi([resolution] * 3, len(angles))
    return voxmech.Case(
        grid={"ids": ids, "size": [1, 1, 1]},
        material=[TITANIUM | {"orientations": dict(enumerate(angles))}],
        boundary={"periodic": ["x", "y", "z"]},
        loading={
            "steps": round(reduction / 0.01),
            "duration": reduction / 1e-3,
            "gradient": {"zz": -reduction},
            "stress": {"xx": 0},
        },
        solver={"kinematics": "finite", "scheme": "hex1s", "tolerance": 1e-4},
    )


def c_axes(angles: np.ndarray) -> np.ndarray:
    """From Bunge's angles, as [axis, crystal], in the upper half space."""
    phi1, tilt, _ = np.radians(angles.reshape(-1, 3)).T
    c = np.array([np.sin(phi1) * np.sin(tilt), -np.cos(phi1) * np.sin(tilt), np.cos(tilt)])
    return c * np.where(c[2] < 0, -1, 1)


def draw_poles(axes: Axes, c: np.ndarray, title: str) -> None:
    """In equal-area projection, where no texture gives an even cover."""
    axes.plot(*(c[:2] / np.sqrt(1 + c[2])), ".", ms=2, alpha=0.5, c=study.COLOURS["tetra2"])
    axes.add_patch(Circle((0, 0), 1, fill=False, color=study.COLOURS["theory"]))
    axes.text(1.03, 0, "rolling", rotation=90, va="center")
    axes.set(aspect="equal", title=title)
    axes.set_axis_off()


def draw(run: voxmech.Simulation, before: np.ndarray, after: np.ndarray, path: Path) -> None:
    figure, (first, last, shape) = study.panels(3, 3, 4.6, height=4.2)
    draw_poles(first, before, "(0001) poles of the grains")
    draw_poles(last, after, f"Of the voxels, {-run.history['grad_zz'][-1]:.0%} thinner")
    tilt = np.degrees(np.arccos(after[2])).reshape(run.field("id").shape)
    nodes, label = study.positions(run, [1, 1, 1]), "angle of c to the sheet's normal (°)"
    study.draw_body(shape, nodes, tilt, tilt >= 0, label, eye=(0.5, -1, 0.6), up=(0, 0, 1))
    study.save(figure, path)


def main() -> None:
    parser = study.options(__doc__, 6, "along an edge")
    parser.add_argument("--grains", type=int, default=60)
    parser.add_argument("--reduction", type=float, default=0.3, help="of the thickness")
    args = parser.parse_args()
    angles = voxmech.geometry.random_orientations(args.grains)
    run = study.solve(case(args.resolution, angles, args.reduction), "titanium")
    before, after = c_axes(angles[run.field("id")]), c_axes(run.field("orientation"))
    for name, c in (("first", before), ("last", after)):
        for axis, kearns in zip("xyz", np.mean(c**2, axis=1), strict=True):
            study.report(f"{name} Kearns factor {axis}", kearns)
    slip = run.field("slip").sum((0, 1, 2))
    for family, systems in FAMILIES.items():
        study.report(f"share of {family} slip", slip[systems].sum() / slip.sum())
    if args.output:
        draw(run, before, after, args.output)


if __name__ == "__main__":
    main()
