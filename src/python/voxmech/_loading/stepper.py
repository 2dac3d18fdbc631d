"""Walks the load path step by step, and cuts a step back where its solve fails."""

from __future__ import annotations

import bisect
import copy
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from .._boundary.supports import Values
from .._errors import ConvergenceError
from .._model import Model
from .._native import Field
from .._process.warnings import warn_together
from .._scalar.state import Saved
from .._solvers.system import SolveError, TooLongError
from .._solvers.tally import Listener
from .diagnosis import instability, likely_causes
from .mechanics import Mechanics
from .path import Path
from .position import Position
from .step_size import StepJudge

_SMALLEST = 2.0**-10  # of a step
_SHORTEST_FOLLOWED = 2.0**-20  # of a step, down to which the mechanics keeps pace with the heat
_SHORTEST_CRACKING = 2.0**-8  # likewise the load with the damage


class _Bookmark(NamedTuple):
    """All of a converged state but the displacement and the laws' state, which are large."""

    position: Position
    values: Values
    scalars: list[Saved]
    forces: Any  # those of the energy balance


class Stepper:
    """Between its calls, the fields are those of a converged state. Collective."""

    def __init__(self, model: Model) -> None:
        self._model, self._settings, self._tally = model, model.problem.solver, model.tally
        self.path, self.position = Path(model), Position()
        self.values: Values = {}  # the loads of the converged state
        self.mechanics, self._judge = None, None
        if model.problem.has_mechanics:
            self.mechanics = Mechanics(model, self.position, self.path.name_of)
            self._judge = StepJudge(model, self.mechanics)
        self._scalars = model.scalar_fields
        self._linear = not self.mechanics or model.system.materials.linear
        #: A material with a memory must see the peaks that the temperature passes through.
        self._follows_heat = not self._linear and any(
            count and (material.state or material.fracture)
            for material, count in zip(model.problem.materials, model.domain.counts, strict=True)
        )

    @property
    def u(self) -> Field | None:
        """The displacement, if the case has one."""
        return self.mechanics and self.mechanics.u

    def redirect(self, stage: dict[str, Any]) -> list[str]:
        """Follow this stage from the converged state on. Returns any warning."""
        dropped = self.path.redirect(stage, self.position.fraction)
        self.position.fraction, self.position.substep = 0.0, 1.0
        warning = (
            "a stage given before the first step replaces the case's loads, so {} will not act; "
            "name them in the stage too, or add factor=1 to keep them all"
        )
        return [warning.format(", ".join(dropped))] if dropped else []

    def restore(self, position: Position, values: Values) -> None:
        """Once the fields have been put back."""
        vars(self.position).update(vars(position))
        self.values = values
        if self.mechanics:
            self.mechanics.follow(values)

    def step(self, on_iteration: Listener, on_substep: Callable[[], None]) -> dict[str, float]:
        """Solve the next step of the path. Returns its row of the history, less the seconds."""
        path, at, tally, mechanics = self.path, self.position, self._tally, self.mechanics
        path.begin_step(*(mechanics.load_axes() if mechanics else ([], [])))
        tally.iterations, tally.law_sweeps, tally.listener = (
            at.iterations,
            at.law_sweeps,
            on_iteration,
        )
        tally.renew()
        if mechanics:
            mechanics.begin_step(path.values(1.0), path.changes())
        remembers = not self._linear or self._model.problem.is_transient
        stops, predict = [*(path.corners() if remembers else []), 1.0], True
        controlled = bool(self._settings.accuracy) and not self._linear
        while True:
            stop = stops[bisect.bisect_right(stops, at.fraction)]
            end = min((at.fraction // at.substep + 1) * at.substep, stop)
            try:
                error_share = self._attempt(end, predict, controlled)
            except TooLongError:
                error_share = math.inf
            except SolveError as error:
                if error.final or self._linear or end - at.fraction <= _SMALLEST:
                    cause = self._failure(error)
                    at.substep = 2.0 ** math.floor(math.log2(1 - at.fraction))
                    raise ConvergenceError(cause) from None
                # Where halving alone has not helped, it may be the predictor that misleads.
                predict, error_share = at.substep > 1 / 8 or not predict, math.inf
            if error_share > 1:
                at.substep = 2.0 ** math.ceil(math.log2(end - at.fraction) - 1)
                continue
            if end == 1:
                break
            regrow = at.substep < 1 and math.fmod(end, 2 * at.substep) == 0 and error_share < 0.45
            at.fraction, at.substep, predict = end, at.substep * (2 if regrow else 1), True
            at.iterations, at.law_sweeps = tally.iterations, tally.law_sweeps
            if end == stop or controlled:  # each leg of a table has the budget of a step
                tally.renew()
            on_substep()
        at.fraction, at.substep, at.iterations, at.law_sweeps = 0.0, min(2 * at.substep, 1.0), 0, 0
        path.end_step()
        row = self._row()
        if mechanics:
            self._review(mechanics)
        return row

    def advance(self, start: float, end: float, predict: bool = True) -> None:
        """One solve between these fractions of the step. If it fails, nothing has changed."""
        path, conduction = self.path, self._model.conduction
        values, dt = path.values(end), path.time(end) - path.time(start)
        before = [scalar.saved() for scalar in self._scalars]
        try:
            if conduction:
                conduction.advance(
                    lambda share: path.values(start + share * (end - start)),
                    dt,
                    brief=self._follows_heat and end - start > _SHORTEST_FOLLOWED,
                )
                self._tally.renew()
            if self.mechanics:
                brief = end - start > _SHORTEST_CRACKING
                self.mechanics.advance(self.values, values, path.time(end), dt, predict, brief)
        except BaseException:
            self._restore_scalars(before)
            self.restore(self.position, self.values)
            raise
        self.values, self.position.last_dt = values, dt

    def bookmark(self) -> _Bookmark:
        assert self.mechanics
        scalars = [scalar.saved() for scalar in self._scalars]
        return _Bookmark(
            copy.deepcopy(self.position), self.values, scalars, self.mechanics.energy.forces
        )

    def undo(self, before: _Bookmark) -> None:
        """Take back the solve that has just been committed. This is far cheaper than `trying`."""
        assert self.mechanics
        self.mechanics.undo()
        self._return_to(before)

    @contextmanager
    def trying(self) -> Iterator[Callable[[], None]]:
        """Gives the way back to the present state, which any exception takes too."""
        assert self.mechanics
        bookmark, put_back = self.bookmark(), self.mechanics.keep()

        def go_back() -> None:
            put_back()
            self._return_to(bookmark)

        try:
            yield go_back
        except BaseException:
            go_back()
            raise

    def _return_to(self, bookmark: _Bookmark) -> None:
        assert self.mechanics
        self.mechanics.energy.forces = bookmark.forces
        self._restore_scalars(bookmark.scalars)
        self.restore(copy.deepcopy(bookmark.position), bookmark.values)

    def _restore_scalars(self, saved: list[Saved]) -> None:
        for scalar, state in zip(self._scalars, saved, strict=True):
            scalar.restore(state)

    def _attempt(self, end: float, predict: bool, controlled: bool) -> float:
        """Returns the error of the integration over time, as a share of what is allowed."""
        if self._judge and controlled:
            return self._judge.accurately(self, end, predict)
        if self._judge and self._judge.is_watching:
            self._judge.watchfully(self, end, predict)
        else:
            self.advance(self.position.fraction, end, predict)
        return 0.0

    def _row(self) -> dict[str, float]:
        parts = [part for part in (self.mechanics, self._model.conduction) if part]
        row: dict[str, float] = {
            "step": self.path.steps_done,
            "time": self.path.time(0.0),
            "iterations": self._tally.iterations,
            "law_sweeps": self._tally.law_sweeps,
            "residual": max(part.error for part in parts),
            "seconds": 0.0,
        }
        for part in parts:
            row |= part.columns()
        return row

    def _review(self, mechanics: Mechanics) -> None:
        """Warn of what the step that has just ended shows."""
        step, time, last = self.path.steps_done, self.path.time(0.0), not self.path.steps_left
        mechanics.review(thoroughly=step & (step - 1) == 0 or last)
        if mechanics.finds_unstable():
            warn_together(self._model.domain.comm, instability(self._model, step, time))
        if last:
            mechanics.notify("finish", time, 0.0)

    def _failure(self, error: SolveError) -> str:
        at = self.position
        step, time = self.path.steps_done + 1, self.path.time(at.fraction)
        text = f"step {step} did not converge beyond time {time:g}: {error}"
        if at.substep < 1 and not error.final:
            text += f", even in substeps of 1/{round(1 / at.substep)}"
        return text + (
            likely_causes(self._model, error) if self.mechanics and not error.explained else ""
        )
