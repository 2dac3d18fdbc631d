"""From one converged state to the next: predict, solve, and cut the step back where that fails."""

from __future__ import annotations

import bisect
import copy
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._case.loads import Key
from .._errors import ConvergenceError
from .._model.drift import Drift
from .._model.energy import EnergyBalance, EnergyTotals
from .._model.model import Model
from .._model.resolution import Resolution, Resolver
from .._model.scheme_watch import SchemeWatch
from .._model.supports import Conditions, Values
from .._native import Field
from .._parallel import together
from .._solvers.anderson import anderson
from .._solvers.cg import solve_linear
from .._solvers.newton import newton
from .._solvers.system import Balance, SolveError
from .._warnings import warn_together
from .diagnosis import furthest_moved, instability, likely_causes
from .lifting import lift, prescribe
from .path import Path
from .predictor import Predictor, Signature, Trend, extrapolation, signature
from .ratio import solve_in_ratio
from .stability import StabilityWatch
from .step_size import StepJudge

_SMALLEST = 2.0**-10  # of a step


@dataclass
class Position:
    """Beside the fields, all that decides how a run goes on. It is saved in checkpoints."""

    fraction: float = 0.0  # of the step that has begun
    substep: float = 1.0  # the fraction to try next
    last_dt: float = 0.0
    loads_before: Signature = field(default_factory=dict)
    loads: Signature = field(default_factory=dict)
    trend: Trend = field(default_factory=Trend)
    mean_stress: list[float] = field(default_factory=lambda: [0.0] * 9)
    peak_stress: float = 0.0
    iterations: int = 0  # of the step that has begun
    law_sweeps: int = 0
    energy: EnergyTotals | None = field(default_factory=EnergyTotals)  # unless its start is lost


class _Bookmark(NamedTuple):
    position: Position
    values: Values
    forces: Any  # those of the energy balance


class Stepper:
    """`u` is always a converged displacement, and the laws' committed state belongs to it."""

    def __init__(self, model: Model) -> None:
        self._model, self._system, self._settings = model, model.system, model.problem.solver
        self.path = Path(model)
        self.position = Position()
        self.u = model.domain.new_field()
        self.predictor = Predictor(model)
        self._values: Values = {}
        matter = self._system.matter
        self._linear = matter.linear
        self._resolver = Resolver(model.problem, model.domain, model.supports, matter.typical[1])
        self._resolution = Resolution()
        self._scheme_watch = SchemeWatch(model.problem, model.domain, matter)
        self._stability = StabilityWatch(model)
        self._energy = EnergyBalance(model)
        self._judge = StepJudge(model)
        self._drift = None
        if model.domain.multilevel:
            self._drift = Drift(model.problem, model.domain, model.supports, model.statics)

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
        self.position, self._values = position, values
        self._system.matter.set_eigenstrains(values)

    def step(
        self, on_iteration: Callable[[int, float], None], on_substep: Callable[[], None]
    ) -> dict[str, float]:
        """Solve the next step of the path. Returns its row of the history, less the seconds."""
        path, at, system = self.path, self.position, self._system
        axes = np.kron(self._model.problem.frame, self._model.problem.frame)
        path.begin_step((axes @ self.u.macro).tolist(), (axes @ at.mean_stress).tolist())
        system.iterations, system.law_sweeps = at.iterations, at.law_sweeps
        self._watch(on_iteration)
        self._resolution = self._resolver(path.values(1.0), path.changes(), at.peak_stress)
        stops, predict = [*([] if self._linear else path.corners()), 1.0], True
        controlled = self._settings.accuracy and not self._linear
        while True:
            stop = stops[bisect.bisect_right(stops, at.fraction)]
            end = min((at.fraction // at.substep + 1) * at.substep, stop)
            try:
                advance = self._judge.accurately if controlled else self._judge.watchfully
                error_share = advance(self, end, predict)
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
            at.iterations, at.law_sweeps = system.iterations, system.law_sweeps
            if end == stop or controlled:  # each leg of a table has the budget of a step
                self._watch(on_iteration)
            on_substep()
        at.fraction, at.substep, at.iterations, at.law_sweeps = 0.0, min(2 * at.substep, 1.0), 0, 0
        path.end_step()
        columns = system.columns(self.u)
        row = {
            "step": path.steps_done,
            "time": path.time(0.0),
            "iterations": system.iterations,
            "law_sweeps": system.law_sweeps,
            "residual": system.error(self._balance.norm),
            "seconds": 0.0,
            **columns,
            **(at.energy.columns() if at.energy else {}),
        }
        if path.steps_done & (path.steps_done - 1) == 0 or not path.steps_left:
            self._scheme_watch.look(self.u)
        work = system.iterations + system.law_sweeps
        if self._stability.finds_unstable(self.u, self._conditions, work):
            warn_together(
                self._model.domain.comm, instability(self._model, path.steps_done, path.time(0.0))
            )
        if not path.steps_left:
            self._notify("finish", path.time(0.0), 0.0)
        return row

    def advance(self, start: float, end: float, predict: bool = True) -> None:
        """One solve between these fractions of the step, which is committed if it converges."""
        path, energy = self.path, self.position.energy
        conditions, dt = self._model.conditions(path.values(end)), path.time(end) - path.time(start)
        if energy:
            self._energy.begin(self.u, self._values, conditions.values)
        self._notify("increment", path.time(start), dt)
        self._balance = self._solve(conditions, path.time(end), dt, predict)
        self._conditions = conditions
        if energy:
            self._energy.advance(energy, self.u, [*self.predictor.changes, self.u][0], dt)
        self._notify("end", path.time(end), dt)

    def bookmark(self) -> _Bookmark:
        return _Bookmark(copy.deepcopy(self.position), self._values, self._energy.forces)

    def _return_to(self, bookmark: _Bookmark) -> None:
        vars(self.position).update(vars(copy.deepcopy(bookmark.position)))
        self._values, self._energy.forces = bookmark.values, bookmark.forces
        self._system.matter.set_eigenstrains(self._values)

    def undo(self, before: _Bookmark) -> None:
        """Take back the solve that has just been committed, which needs no copy of anything."""
        self._system.matter.body.commit()
        self.predictor.undo(self.u)
        self._return_to(before)

    @contextmanager
    def trying(self) -> Iterator[Callable[[], None]]:
        """Gives the way back to the present state, which any exception takes too."""
        body, bookmark = self._system.matter.body, self.bookmark()
        with together(self._model.domain.comm):
            state = body.saved_state()
            kept = [(f.values.copy(), f.macro.copy()) for f in (self.u, *self.predictor.changes)]

        def go_back() -> None:
            body.return_to(state)
            fields = self.u, *self.predictor.resize(len(kept) - 1)
            for target, saved in zip(fields, kept, strict=True):
                target.values[:], target.macro[:] = saved
            self._return_to(bookmark)

        try:
            yield go_back
        except BaseException:
            go_back()
            raise

    def _notify(self, event: str, time: float, dt: float) -> None:
        if any(law.listener for law in self._system.matter.user_laws):
            with together(self._model.domain.comm):
                self._system.matter.notify(event, time, dt)

    def solve_from_rest(
        self, conditions: Conditions, on_iteration: Callable[[int, float], None]
    ) -> dict[str, float]:
        """Solve a linear problem for one more set of loads. Returns the history's columns."""
        self.u.combine([])
        self.position, self._system.iterations = Position(), 0
        self._watch(on_iteration)
        self._resolution = self._resolver(conditions.values, {}, 0.0)
        self._solve(conditions, 1.0, 1.0, predict=False)
        self._scheme_watch.look(self.u)
        return self._system.columns(self.u)

    def _watch(self, on_iteration: Callable[[int, float], None]) -> None:
        limit = self._settings.max_iterations
        budget = self._system.iterations + limit

        def watch(count: int, error: float) -> None:
            if count >= budget:
                raise SolveError(
                    f"the residual is {error:.2g} after max_iterations = {limit}", final=True
                )
            on_iteration(count, error)

        self._system.on_iteration = watch

    def _solve(self, conditions: Conditions, time: float, dt: float, predict: bool) -> Balance:
        """Go to these loads in one solve. If it fails or is interrupted, nothing has changed."""
        at, system = self.position, self._system
        loads = signature(self._model.domain, conditions.values)
        at_rest = at.last_dt == 0  # then the first solve needs no second field
        trial = self.u
        if not at_rest:
            factor = extrapolation(at.loads_before, at.loads, loads, dt / at.last_dt, self._linear)
            trial = self.predictor.guess(self.u, factor * predict, at.trend)
        try:
            system.peak_stress = at.peak_stress
            system.load(conditions, time, dt, self._resolution, self.u)
            temperatures = (
                v.get(Key("temperature"), 0.0) for v in (self._values, conditions.values)
            )
            system.matter.body.set_temperatures(*temperatures)
            if conditions.mean.ratio:
                start = None if at_rest else self.u
                balance = solve_in_ratio(self._model, trial, start, conditions, self._equilibrate)
            else:
                balance = self._equilibrate(trial, conditions)
            if self._drift:
                self._drift.remove(trial)
        except BaseException:
            system.matter.body.discard()
            system.matter.set_eigenstrains(self._values)
            if at_rest:
                trial.combine([])
            raise
        system.matter.body.commit()
        if not at_rest:
            self.u, at.trend = trial, self.predictor.accept(self.u, trial, factor, at.trend)
        self._values = conditions.values
        at.last_dt, at.loads_before, at.loads = dt, at.loads, loads
        at.mean_stress = system.mean_stress.tolist()
        at.peak_stress = max(at.peak_stress, system.stress)
        return balance

    def _equilibrate(self, u: Field, conditions: Conditions) -> Balance:
        system = self._system
        system.prepare(conditions)
        self._model.require_resistance(conditions)
        (prescribe if self._linear else lift)(self._model, u, conditions)
        try:
            if self._settings.method != "anderson":
                return solve_linear(system, u) if self._linear else newton(system, u)
            system.dominate()
            balance = anderson(system, u)
            if self._stability.active:  # which needs the tangent
                balance = system.residual(u, system.scratch(0), with_tangent=True)
            return balance
        except SolveError as error:
            if balance_reached := self._settle(u):
                return balance_reached
            if self._linear and not error.final:
                raise SolveError(
                    f"{error}. It moves furthest at {furthest_moved(self._model.domain, u)}"
                ) from None
            raise

    def _settle(self, u: Field) -> Balance | None:
        """Accept a solve that has met the tolerance, and has only stalled on a far smaller load."""
        system, resolution = self._system, self._resolution
        system.settle()
        balance = system.residual(u, system.scratch(0), with_tangent=True)
        if not balance.converged:
            return None
        if resolution.load and balance.norm > 10 * resolution.finest:
            warn_together(
                self._model.domain.comm,
                f"{self.path.name_of(resolution.load)} changes too little beside the other "
                "stresses for its effect to be resolved; solve that load on its own",
            )
        return balance

    def _failure(self, error: SolveError) -> str:
        at = self.position
        step, time = self.path.steps_done + 1, self.path.time(at.fraction)
        text = f"step {step} did not converge beyond time {time:g}: {error}"
        if at.substep < 1 and not error.final:
            text += f", even in substeps of 1/{round(1 / at.substep)}"
        return text + likely_causes(self._model, error)
