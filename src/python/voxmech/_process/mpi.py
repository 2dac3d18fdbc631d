"""Starting MPI, and catching a mix of MPI installations before it crashes or repeats a run."""

from __future__ import annotations

import ctypes
import functools
import itertools
import os
import sys
import threading
from contextlib import AbstractContextManager, nullcontext, suppress
from types import TracebackType
from typing import TYPE_CHECKING, Any

from .._errors import InputError
from .._native import core
from .threads import LAUNCHER_SIZES

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

_TURN = threading.RLock()


def library_name(version: str) -> str:
    return " ".join(version.strip("\0").splitlines()[0].split(",")[0].split())


def world() -> Intracomm:
    """Start MPI if need be, and check it."""
    with _TURN:
        return _start()


def in_turn(comm: Intracomm) -> AbstractContextManager[Any]:
    """Keeps the threads of a lone process from mixing their collective calls."""
    return _TURN if comm.size == 1 else nullcontext()


def leave_slurm_shell() -> None:
    """An interactive shell has the variables of a task of srun, but no peers that would join it."""
    under_mpirun = "OMPI_COMM_WORLD_SIZE" in os.environ or "HYDI_CONTROL_FD" in os.environ
    wired = any(name in os.environ for name in ("PMIX_RANK", "PMI_RANK"))
    shell = "SLURM_PTY_PORT" in os.environ or os.isatty(0) or not wired
    if shell and not under_mpirun and any(name.startswith("SLURM_") for name in os.environ):
        for name in [name for name in os.environ if name.startswith(("SLURM_", "PMIX_", "PMI_"))]:
            del os.environ[name]


def _forget_own_launch() -> None:
    """A lone Open MPI process sets variables that make a later mpirun take itself for a rank."""
    with suppress(OSError, ValueError):
        entries = ctypes.POINTER(ctypes.c_char_p).in_dll(ctypes.CDLL(None), "environ")
        found = itertools.takewhile(bool, map(entries.__getitem__, itertools.count()))
        for name in [os.fsdecode(entry).partition("=")[0] for entry in found]:
            if name.startswith(("OMPI_", "PMIX_", "ORTE_")) and name not in os.environ:
                os.unsetenv(name)


@functools.cache
def _start() -> Intracomm:
    launched = next((int(os.environ[n]) for n in LAUNCHER_SIZES if n in os.environ), None)
    # For a lone process, Open MPI needs no ssh with the first, and skips probing for networks.
    alone = {"OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self"}
    is_alone = launched is None and "PMIX_RANK" not in os.environ
    added = {k: v for k, v in alone.items() if is_alone and k not in os.environ}
    ours = library_name(core().mpi_version())
    os.environ.update(added)
    try:
        from mpi4py import MPI
    finally:
        for name in added:
            del os.environ[name]
    if is_alone:
        _forget_own_launch()

    theirs = library_name(MPI.Get_library_version())
    if ours != theirs:
        raise InputError(
            f"voxmech was built with '{ours}', but mpi4py uses '{theirs}'. Load one MPI only, "
            "then install both again: pip install --force-reinstall --no-binary mpi4py mpi4py ."
        )
    if launched is not None and launched > 1 and MPI.COMM_WORLD.size == 1:
        raise InputError(
            f"the launcher started {launched} processes, but each sees only itself: the launcher "
            f"belongs to another MPI. Use the mpirun of '{ours}'"
        )
    if MPI.COMM_WORLD.size > 1:
        _abort_on_uncaught(MPI.COMM_WORLD)
    return MPI.COMM_WORLD


def communicator(comm: Intracomm | None) -> Intracomm:
    everyone = world()
    if comm is not None and (not isinstance(comm, type(everyone)) or not comm):
        raise InputError(f"comm must be an mpi4py intracommunicator, not {comm!r}")
    return everyone if comm is None else comm


def _abort_on_uncaught(comm: Intracomm) -> None:
    """An exception that ends one rank must end the others, which would wait for it for ever."""
    report = sys.excepthook

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        try:
            report(kind, error, trace)
            sys.stdout.flush()
            sys.stderr.flush()
        finally:
            comm.Abort(1)

    sys.excepthook = hook
