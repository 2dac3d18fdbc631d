"""Keeping the ranks in step when one of them fails."""

from __future__ import annotations

import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

_SHARED = "_raised_on_all_ranks"


@contextmanager
def together(comm: Intracomm) -> Iterator[None]:
    """Run rank-local work; if it raises on any rank, raise on all of them.

    The body must make no collective call, because a rank that has failed would miss it.
    """
    failure: Exception | None = None
    try:
        yield
    except Exception as error:
        failure = error
    first = comm.allreduce(comm.size if failure is None else comm.rank, op=min)
    if first == comm.size:
        return
    shared = comm.bcast(_portable(failure) if comm.rank == first else None, root=first)
    raised = failure if comm.rank == first and failure is not None else shared
    raised.__dict__[_SHARED] = True
    raise raised


def is_shared(error: BaseException) -> bool:
    """Whether `together` has raised it on every rank, so that collective calls are still safe."""
    return _SHARED in error.__dict__


def _portable(error: Exception | None) -> Exception:
    """The error itself if it survives pickling, or else its text."""
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
