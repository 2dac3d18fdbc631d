"""Under a launcher, keeps NumPy's BLAS from starting a thread per core in every rank."""

import os

LAUNCHER_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")

if any(name in os.environ for name in LAUNCHER_SIZES):
    for _name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(_name, os.environ.get("OMP_NUM_THREADS", "1"))
