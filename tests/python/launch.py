"""Starting programs on several ranks from a test."""

import os
import subprocess

# A launcher that inherits what MPI_Init leaves in this process takes itself for one of its ranks.
MPI_ENV = {k: v for k, v in os.environ.items() if not k.startswith(("OMPI_", "PMIX_"))} | {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_ess_singleton_isolated": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",  # Open MPI 4
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_hwloc_default_binding_policy": "none",  # Open MPI 5
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


def command(ranks, *args):
    """The command line that runs the program `args` on `ranks` ranks; one needs no launcher."""
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, *map(str, args)]


def mpirun(ranks, *args, cwd=None, timeout=120, env=None):
    """Run the program `args` to its end and capture its text. `env` is added to `MPI_ENV`."""
    line = command(ranks, *args)
    with subprocess.Popen(
        line,
        cwd=cwd,
        env=MPI_ENV | dict(env or {}),
        text=True,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as process:
        try:
            out, err = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            process.terminate()  # unlike a kill, this lets the launcher end its ranks
            try:
                process.communicate(timeout=10)
            finally:
                process.kill()
            raise
    return subprocess.CompletedProcess(line, process.returncode, out, err)
