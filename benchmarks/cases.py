"""The benchmark problems. Each takes the number of voxels along an edge."""

import sys
from pathlib import Path

import voxmech as vm

PERIODIC = {"periodic": ["x", "y", "z"]}
CLAMP = {"ux": 0, "uy": 0, "uz": 0}


def _sphere(n: int, materials: list[dict], loading: dict, tolerance: float) -> vm.Case:
    return vm.Case(
        grid={"ids": vm.geometry.spheres((n, n, n), 0.3), "size": [1, 1, 1]},
        material=[material | {"id": i} for i, material in enumerate(materials)],
        boundary=PERIODIC,
        loading=loading,
        solver={"scheme": "hex1", "tolerance": tolerance},
    )


def elastic(n: int) -> vm.Case:
    matrix = {"law": "elastic", "young": 1e3, "poisson": 0.3}
    inclusion = {"law": "elastic", "young": 1e5, "poisson": 0.2}
    return _sphere(n, [matrix, inclusion], {"gradient": {"xx": 0.01}}, 2e-3)


def clamped(n: int) -> vm.Case:
    """The elastic sphere between two clamps, with four free faces."""
    case = elastic(n)
    case.boundary, case.loading = {"xmin": CLAMP, "xmax": CLAMP | {"ux": 0.01}}, {}
    return case


def cantilevered(n: int) -> vm.Case:
    """The elastic sphere with one clamped face and five free ones."""
    case = elastic(n)
    case.boundary, case.loading = {"xmin": CLAMP, "xmax": {"tx": 10}}, {}
    return case


def plastic(n: int) -> vm.Case:
    matrix = {"law": "j2", "young": 2e5, "poisson": 0.3, "yield_stress": 200, "hardening": 2000}
    inclusion = {"law": "elastic", "young": 4e5, "poisson": 0.2}
    loading = {"steps": 10, "gradient": {"xx": 0.01, "yy": -0.005, "zz": -0.005}}
    return _sphere(n, [matrix, inclusion], loading, 1e-4)


def polycrystal(n: int) -> vm.Case:
    copper = {"law": "crystal_power", "lattice": "fcc", "c11": 168e3, "c12": 121e3, "c44": 75e3}
    copper |= {"rate0": 1e-3, "exponent": 20, "tau0": 30, "tau_sat": 120, "h0": 300}
    copper |= {"hardening_exponent": 2.25, "latent": 1.4}
    return vm.Case(
        grid={"ids": vm.geometry.voronoi((n, n, n), 100), "size": [1, 1, 1]},
        material=[copper | {"orientations": vm.geometry.random_orientations(100)}],
        boundary=PERIODIC,
        loading={
            "steps": 80,
            "duration": 20,
            "gradient": {"xx": 0.02},
            "stress": {"yy": 0, "zz": 0},
        },
        solver={"scheme": "hex1", "kinematics": "finite"},
    )


def l_beam(n: int, steps: int = 100) -> vm.Case:
    """`n` voxels across an arm: 50 is the paper's grid."""
    sys.path.append(str(Path(__file__).parents[1] / "examples"))
    from l_beam import case

    return case(n, steps, "tetra2")
