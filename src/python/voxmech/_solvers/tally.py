"""Counting the iterations of a step."""

from __future__ import annotations

from collections.abc import Callable

from .system import SolveError

Listener = Callable[[int, float], None]  # hears the count and the error, and may raise to stop


class Tally:
    """Shared by all the equations of a run. It ends a solve that passes `max_iterations`."""

    def __init__(self, limit: int) -> None:
        self.iterations = self.law_sweeps = 0
        self.listener: Listener = lambda count, error: None
        self._limit = self._budget = limit

    def renew(self) -> None:
        """Grant the whole limit again, from here on."""
        self._budget = self.iterations + self._limit

    def note(self, error: float) -> None:
        """An iteration begins."""
        if self.iterations >= self._budget:
            raise SolveError(
                f"the residual is {error:.2g} after max_iterations = {self._limit}", final=True
            )
        self.listener(self.iterations, error)
        self.iterations += 1
