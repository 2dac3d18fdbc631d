"""The four schemes side by side, in bending, at collapse and where the volume is preserved."""

import warnings
from collections.abc import Callable
from functools import partial

import study

import voxmech as vm

PERIODIC = {"periodic": ["x", "y", "z"]}
METAL = {"id": 0, "law": "j2", "young": 70e3, "poisson": 0.3, "yield_stress": 200}
STIFF = {"id": 1, "law": "elastic", "poisson": 0.2}


def solve(scheme: str, **sections: object) -> dict[str, float]:
    """The last row of the history."""
    history = vm.Simulation(vm.Case(solver={"scheme": scheme}, **sections)).run().history
    return {name: column[-1] for name, column in history.items()}


def beam(scheme: str, shape: list[int], material: dict, tip: dict, steps: int = 1) -> dict:
    return solve(
        scheme,
        grid={"shape": shape, "size": [40, 4, 4]},
        material=[material],
        boundary={"xmin": study.CLAMP, "xmax": tip},
        loading={"steps": steps},
    )


def bending(shape: list[int], scheme: str) -> float:
    """The tip's deflection over Euler and Bernoulli's."""
    return beam(scheme, shape, study.STEEL, {"ty": 1})["xmax_uy"] / (16_000 / study.YOUNG)


def collapse(scheme: str) -> float:
    """The load at a deflection of one depth, over that of a plastic hinge at the clamp."""
    return beam(scheme, [40, 4, 4], METAL | {"young": 200e3}, {"uy": 4}, 20)["xmax_fy"] / 80


def spheres(scheme: str, n: int, materials: list[dict], loading: dict) -> float:
    grid = {"ids": vm.geometry.spheres((n, n, n), 0.4), "size": [1, 1, 1]}
    row = solve(scheme, grid=grid, material=materials, boundary=PERIODIC, loading=loading)
    return row["stress_xx"] - row["stress_yy"]


def rubber(n: int, scheme: str) -> float:
    """The shear modulus with 27 % of stiff spheres, over the rubber's."""
    materials = [{"id": 0, "law": "elastic", "shear": 1, "bulk": 5000}, STIFF | {"young": 70e3}]
    return spheres(scheme, n, materials, {"strain": {"xx": 1e-3, "yy": -1e-3}}) / 4e-3


def metal(n: int, scheme: str) -> float:
    """The stress at a strain of 5 % with those spheres, over the yield stress."""
    loading = {"steps": 5, "gradient": {"xx": 0.05}, "stress": {"yy": 0, "zz": 0}}
    return spheres(scheme, n, [METAL, STIFF | {"young": 400e3}], loading) / 200


def main() -> None:
    parser = study.options(__doc__, [8], "along the edge of the cell with a sphere")
    studies: dict[str, Callable[[str], float]] = {
        f"bending on {x}x{y}x{z}": partial(bending, [x, y, z])
        for x, y, z in ((20, 2, 2), (40, 4, 4), (40, 4, 40), (8, 4, 4))
    }
    studies["collapse"] = collapse
    args = parser.parse_args()
    for n in args.resolution:
        studies |= {f"rubber at {n}": partial(rubber, n), f"metal at {n}": partial(metal, n)}
    warnings.simplefilter("ignore")  # they say what this study shows
    figure, (axes,) = study.panels(7.5)
    for scheme in study.ALL_SCHEMES:
        values = [measure(scheme) for measure in studies.values()]
        for name, value in zip(studies, values, strict=True):
            study.report(f"{name}, {scheme}", value)
        study.mark(axes, values, list(studies), scheme)
    axes.set(xscale="log", xlabel="relative to beam theory, or to the matrix alone")
    axes.invert_yaxis()
    axes.legend()
    study.save(figure, args.output)


if __name__ == "__main__":
    main()
