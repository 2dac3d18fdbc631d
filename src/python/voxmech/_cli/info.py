"""`voxmech info`."""

import platform

import numpy as np

import voxmech

from .._native import core, transposes
from .._process.mpi import leave_slurm_shell, library_name, world


def main() -> None:
    leave_slurm_shell()
    native, comm = core(), world()
    facts = {
        "voxmech": voxmech.__version__,
        "Python": f"{platform.python_version()}, NumPy {np.__version__}",
        "MPI": f"{library_name(native.mpi_version())}, {comm.size} rank{'s' * (comm.size > 1)}",
        "FFTW": native.fftw_version(),
        "heFFTe": native.heffte_version() or "not in this build",
        "transposes": transposes(),
        "vector instructions": native.instruction_set(),
    }
    if comm.rank == 0:
        print("\n".join(f"{name + ':':<21}{fact}" for name, fact in facts.items()))
