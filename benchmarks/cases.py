"""The benchmark problems. Each takes the number of voxels along an edge, or a file of ids."""

import sys
from pathlib import Path

import numpy as np

import voxmech as vm

sys.path.append(str(Path(__file__).parents[1] / "examples"))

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


def thermal(n: int) -> vm.Case:
    """That sphere with a hundred times the conductivity, under a mean gradient of temperature."""
    return vm.Case(
        grid=elastic(n).grid,
        material=[{"id": i, "conductivity": 100.0**i} for i in (0, 1)],
        heat=PERIODIC | {"gradient": {"x": -0.01}},
    )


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


def hexagonal(n: int) -> vm.Case:
    """That polycrystal in titanium, with 24 systems."""
    case = polycrystal(n)
    case.material[0] |= {
        **{"lattice": "hcp", "c_over_a": 1.587, "h0": 800, "hardening_exponent": 2, "latent": 1},
        **{"c11": 162e3, "c12": 92e3, "c13": 69e3, "c33": 181e3, "c44": 47e3},
        "families": ["basal", "prismatic", "pyramidal_a", "pyramidal_ca1"],
        "tau0": [150, 100, 180, 260],
        "tau_sat": [400, 300, 450, 700],
    }
    return case


def l_beam(n: int, steps: int = 100) -> vm.Case:
    """`n` voxels across an arm: 50 is the paper's grid."""
    from l_beam import case

    return case(n, steps, "hex1s")


def compact_tension(n: int) -> vm.Case:
    """`n` voxels across the width."""
    from compact_tension import case

    return case(n)


def smooth_noise(n: int, smoothing: float = 2.5, seed: int = 0) -> np.ndarray:
    """A periodic random field, blurred over this many voxels."""
    spectrum = np.fft.rfftn(np.random.default_rng(seed).standard_normal((n, n, n), np.float32))
    blur = np.exp(-2 * (np.pi * smoothing * np.fft.fftfreq(n)) ** 2)
    for factor in np.ix_(blur, blur, blur[: n // 2 + 1]):
        spectrum *= factor
    return np.fft.irfftn(spectrum, (n, n, n), (0, 1, 2))


def foam(n: int, solid: float = 0.25, smoothing: float = 2.5) -> np.ndarray:
    """Struts where the noise is highest, with the islands and hinges that thresholds leave."""
    noise = smooth_noise(n, smoothing)
    return (noise > np.quantile(noise, 1 - solid)).astype(np.uint8)


def sparse_foam(n: int, solid: float = 0.12, smoothing: float = 6) -> np.ndarray:
    """Struts where two noises both vanish. Unlike `foam`, it hangs together below 16 % of solid."""
    distance = np.hypot(*(smooth_noise(n, smoothing, seed) for seed in (0, 1)))
    return (distance < np.quantile(distance, solid)).astype(np.uint8)


def _between_platens(file: str, solids: list[dict], strain: float = -0.01) -> vm.Case:
    shape = np.load(file, mmap_mode="r").shape
    return vm.Case(
        grid={"file": file, "size": list(shape)},
        material=[m | {"id": i} for i, m in enumerate([{"law": "void"}, *solids])],
        boundary={"zmin": CLAMP, "zmax": CLAMP | {"uz": strain * shape[2]}},
    )


def scan(file: str) -> vm.Case:
    """Ids 0 and 1 in unit voxels, shortened by 1 % between glued platens."""
    return _between_platens(file, [{"law": "elastic", "young": 1e4, "poisson": 0.3}])


def grey_scan(file: str) -> vm.Case:
    """The modulus grows with the square of the grey value, which is the id."""
    greys = np.arange(1, np.load(file).max() + 1)
    moduli = 1e4 * (greys / greys[-1]) ** 2
    return _between_platens(file, [{"law": "elastic", "young": e, "poisson": 0.3} for e in moduli])


def graded(n: int) -> vm.Case:
    """A periodic cell in which every voxel has a modulus of its own."""
    case = elastic(n)
    young = 1e3 * np.random.default_rng(0).uniform(1, 10, (n, n, n))
    case.grid = {"shape": young.shape, "spacing": 1}
    case.material = [{"id": 0, "law": "elastic", "young": young, "poisson": 0.3}]
    return case


def graded_scan(file: str) -> vm.Case:
    """The foam of `scan`, likewise."""
    case = scan(file)
    case.material[1]["young"] = np.random.default_rng(0).uniform(5e3, 1e4, np.load(file).shape)
    return case


def textured(n: int) -> vm.Case:
    """Every voxel is a crystal with an orientation of its own."""
    case = graded(n)
    euler = vm.geometry.random_orientations(n**3).reshape(n, n, n, 3)
    case.material = [{"id": 0, "law": "elastic", "c11": 168, "c12": 121, "c44": 75, "euler": euler}]
    return case


def crushed(file: str) -> vm.Case:
    metal = {"law": "j2", "young": 7e4, "poisson": 0.3, "yield_stress": 200, "hardening": 1000}
    case = _between_platens(file, [metal], -0.05)
    case.loading = {"steps": 10}
    return case


def _stiff_inclusions(ids: np.ndarray) -> vm.Case:
    return vm.Case(
        grid={"ids": ids, "size": [1, 1, 1]},
        material=[{"id": i, "law": "elastic", "young": 1e4**i, "poisson": 0.3} for i in (0, 1)],
        boundary=PERIODIC,
        loading={"gradient": {"xx": 0.01}},
    )


def stiff_spheres(n: int) -> vm.Case:
    """A body-centred packing, with gaps of about two voxels."""
    corners = np.mgrid[:2, :2, :2].reshape(3, -1).T / 2
    centres = np.vstack([corners, corners + 0.25])
    centres += np.random.default_rng(0).uniform(-0.3, 0.3, centres.shape) / n
    return _stiff_inclusions(vm.geometry.spheres((n, n, n), 3**0.5 / 8 - 1 / n, centres))


def stiff_fibres(n: int) -> vm.Case:
    """At random, so that some of them touch."""
    return _stiff_inclusions(vm.geometry.fibres((n, n, n), 0.07, count=30))
