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

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGHUP, signal.SIGXCPU)


class Stopped(KeyboardInterrupt):
    """A signal has ended the run."""

    def __init__(self, number: int) -> None:
        super().__init__(f"stopped by {signal.Signals(number).name}")
        self.number = number
        #: The whole steps in the checkpoint that it caused, and the fraction of the next.
        self.saved: tuple[int, float] | None = None


class Signals:
    """Holds signals back until all ranks can stop together."""

    def __init__(self, comm: Intracomm, saving: bool) -> None:
        """Without `saving`, only a first Ctrl-C is deferred, to leave a state that can go on."""
        self._comm, self._saving = comm, saving
        self._received = 0

    @contextmanager
    def deferred(self) -> Iterator[None]:
        """Within it, a signal is only noted, for `check`."""
        main = threading.current_thread() is threading.main_thread()
        wanted = [s for s in _SIGNALS if main and self._takes(s)]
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

    def _takes(self, number: int) -> bool:
        handler = signal.getsignal(number)
        if not self._saving:
            return handler is signal.default_int_handler
        return handler is not None and (number, handler) != (signal.SIGHUP, signal.SIG_IGN)  # nohup

    def _note(self, number: int, _frame: FrameType | None) -> None:
        if self._received and not self._saving:
            raise KeyboardInterrupt
        self._received = number
