"""How far an elastic iteration is from six bare FFTW transforms and from the memory's bandwidth."""

import ctypes
import ctypes.util
import timeit

import numpy as np
from ratios import iteration

N = 128
# Bytes read and written per voxel: force to spectrum, the z pass, spectrum to direction, the
# stiffness, and the update of the solution and the residual.
TRAFFIC = (24 + 12) + (12 + 12) + (12 + 24) + (12 + 12) + (96 + 24)


def best(work: object) -> float:
    return min(timeit.repeat(work, number=1, repeat=9))


def six_transforms(prefix: str, real: type) -> float:
    """Three real-to-complex and three back, on measured plans; nanoseconds per voxel."""
    library = ctypes.CDLL(ctypes.util.find_library(prefix.replace("fftw", "fftw3")))
    arrays = [np.zeros((3, N * N * (N + 2) + 16), real) for _ in range(2)]
    plans = []
    for c in range(3):
        field, spectrum = (ctypes.c_void_p(-(-a[c].ctypes.data // 64) * 64) for a in arrays)
        for kind, pair in (("r2c", (field, spectrum)), ("c2r", (spectrum, field))):
            planner = library[f"{prefix}_plan_dft_{kind}_3d"]
            planner.restype = ctypes.c_void_p
            plans.append(ctypes.c_void_p(planner(N, N, N, *pair, 0)))
    execute = library[f"{prefix}_execute"]
    return 1e9 * best(lambda: [execute(plan) for plan in plans[::2] + plans[1::2]]) / N**3


def bandwidth() -> float:
    """Bytes per nanosecond of a += b, far outside the caches."""
    a, b = np.ones(1 << 25), np.ones(1 << 25)
    return 3 * a.nbytes / best(lambda: np.add(a, b, out=a)) / 1e9


if __name__ == "__main__":
    ours, speed = iteration("elastic", N), bandwidth()
    floors = {
        "six FFTW transforms, double": six_transforms("fftw", np.float64),
        "six FFTW transforms, single": six_transforms("fftwf", np.float32),
        f"{TRAFFIC} bytes at {speed:.1f} GB/s": TRAFFIC / speed,
    }
    print(f"one iteration at {N}^3: {ours:.1f} ns per voxel")
    for name, floor in floors.items():
        print(f"  {name}: {floor:.1f} ns; the iteration takes {ours / floor:.2f} times that")
