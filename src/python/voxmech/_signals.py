"""Stopping on a signal at a moment when every rank can save."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)


class Stopped(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        super().__init__(f"stopped by {signal.Signals(number).name}")
        self.number = number


class Signals:
    def __init__(self, comm: Intracomm) -> None:
        self._comm = comm
        self._received = 0

    @contextmanager
    def deferred(self) -> Iterator[None]:
        """Within it, a signal is only noted, for `check`."""
        main = threading.current_thread() is threading.main_thread()
        wanted = [s for s in _SIGNALS if main and signal.getsignal(s) is not None]
        previous = {number: signal.signal(number, self._note) for number in wanted}
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)

    def check(self) -> None:
        """Raise `Stopped` on all ranks if any has had a signal. Collective."""
        alone = self._comm.size == 1
        if number := self._received if alone else self._comm.allreduce(self._received, op=max):
            self._received = 0
            raise Stopped(number)

    def _note(self, number: int, _frame: FrameType | None) -> None:
        self._received = number
