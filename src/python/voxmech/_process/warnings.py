"""Warnings: each is said once, by one rank, and kept for run.json."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

from .collective import together

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

_active: ContextVar[WarningLog | None] = ContextVar("voxmech_warnings", default=None)


class WarningLog:
    """The warnings of one run. Only the first rank's list is whole."""

    def __init__(self, comm: Intracomm) -> None:
        self.speaks = comm.rank == 0
        self.messages: list[str] = []

    @contextmanager
    def active(self) -> Iterator[None]:
        """Within this, `warn` goes to the log."""
        token = _active.set(self)
        try:
            yield
        finally:
            _active.reset(token)


def warn(message: str) -> None:
    """Not collective. A filter can make it raise, so under MPI it belongs inside `together`."""
    log = _active.get()
    if log:
        if message in log.messages:
            return
        log.messages.append(message)
    if not log or log.speaks:
        warnings.warn(message, UserWarning, stacklevel=1)


def warn_together(comm: Intracomm, *messages: str) -> None:
    """Collective, unless there is no message on any rank."""
    if messages:
        with together(comm):
            for message in messages:
                warn(message)
