"""The mechanical part of a run: its displacement, and a solve from one state to the next."""

from __future__ import annotations

import functools
from collections.abc import Callable

from .._boundary.supports import Conditions, Values
from .._case.loads import Key, without_heat
from .._mechanics.resolution import Resolution, Resolver
from .._mechanics.scheme_watch import SchemeWatch
from .._model import Model
from .._native import Field
from .._preconditioners.drift import Drift
from .._process.collective import together
from .._process.warnings import warn_together
from .._scalar.crack_watch import CrackWatch
from .._solvers.anderson import anderson
from .._solvers.cg import solve_linear
from .._solvers.newton import newton
from .._solvers.system import Balance, SolveError
from .alternation import Alternation
from .diagnosis import furthest_moved
from .energy import EnergyBalance
from .lifting import lift, prescribe
from .position import Position
from .predictor import Predictor, extrapolation, signature
from .ratio import solve_in_ratio
from .stability import StabilityWatch

_CRACKED = 0.3  # the damage from which the strain no longer shows a scheme's faults


class Mechanics:
    """`u` is always a converged displacement, and the laws' committed state belongs to it.

    `name_of` gives the name of a load, for a warning. Collective.
    """

    def __init__(self, model: Model, position: Position, name_of: Callable[[Key], str]) -> None:
        self._model, self._system, self._settings = model, model.system, model.problem.solver
        self._position, self._name_of = position, name_of
        self._materials = materials = model.system.materials
        self.u, self.predictor = model.domain.new_field(), Predictor(model)
        self.energy = EnergyBalance(model)
        self._linear, self._resolution = materials.linear, Resolution()
        self._resolver = Resolver(model.problem, model.domain, model.supports, materials.typical[1])
        self._scheme_watch = SchemeWatch(model.problem, model.domain, materials)
        self._stability = StabilityWatch(model)
        self._alternation = model.cracks and Alternation(model, model.cracks)
        self._crack_watch = model.cracks and CrackWatch(model.problem, model.domain, model.cracks)
        self._drift = None
        if model.domain.multilevel:
            self._drift = Drift(model.problem, model.domain, model.supports, model.load_balance)

    def begin_step(self, values: Values, changes: Values) -> None:
        """For a step that ends at these loads, after these changes."""
        self._resolution = self._resolver(
            without_heat(values), without_heat(changes), self._position.peak_stress
        )

    def load_axes(self) -> tuple[list[float], list[float]]:
        """The mean gradient and the mean stress, in the axes of the load."""
        axes = self._model.problem.load_axes
        return (self.u.macro @ axes).tolist(), (self._position.mean_stress @ axes).tolist()

    def follow(self, values: Values) -> None:
        """Give the laws these loads, and the temperature and the damage as they stand."""
        model = self._model
        if model.conduction:
            self._materials.set_temperatures(model.conduction.voxel_changes())
        if model.cracks:
            self._materials.set_damage(model.cracks.intact_shares())
        self._materials.set_eigenstrains(values)

    def advance(
        self, reached: Values, values: Values, time: float, dt: float, predict: bool, brief: bool
    ) -> None:
        """One solve, which is committed if it converges. The temperature has gone ahead of it.

        If it must be `brief`, one that overloads a brittle material raises `TooLongError`.
        """
        model, totals = self._model, self._position.energy
        conditions = model.conditions(values)
        heated = model.conduction.voxel_changes() if model.conduction else None
        if totals:
            self.energy.begin(self.u, reached, conditions.values, heated)
        if heated is not None:
            self._materials.set_temperatures(heated)
        self.notify("increment", time - dt, dt)
        self._solve(reached, values, conditions, time, dt, predict, brief)
        if totals:
            self.energy.advance(totals, self.u, [*self.predictor.changes, self.u][0], dt)
        self.notify("end", time, dt)

    def solve_from_rest(self, conditions: Conditions) -> dict[str, float]:
        """Solve a linear problem for one more set of loads. Returns the history's columns."""
        self.u.combine([])
        vars(self._position).update(vars(Position()))
        self.begin_step(conditions.values, {})
        self._solve({}, conditions.values, conditions, 1.0, 1.0, predict=False)
        self._scheme_watch.look(self.u)
        return self._system.columns(self.u)

    def columns(self) -> dict[str, float]:
        """The history's columns for the last solve."""
        totals, cracks = self._position.energy, self._model.cracks
        columns = self._system.columns(self.u) | (totals.columns() if totals else {})
        if cracks:
            columns |= cracks.columns()
            if "dissipated_energy" in columns:
                columns["dissipated_energy"] += columns["crack_energy"]
        return columns

    def review(self, thoroughly: bool) -> None:
        """Warn of the faults of the model and the discretisation that the converged state shows."""
        cracks = self._model.cracks
        if self._crack_watch:
            pressures = functools.partial(self._materials.closure_pressures, self.u)
            self._crack_watch.look(pressures, self._position.peak_stress, self._model.acting)
        if thoroughly and not (cracks and cracks.largest(cracks.field.values) >= _CRACKED):
            self._scheme_watch.look(self.u)

    def finds_unstable(self) -> bool:
        """After a step. True only once."""
        work = self._model.tally.iterations + self._model.tally.law_sweeps
        return self._stability.finds_unstable(self.u, self._conditions, work)

    def undo(self) -> None:
        """Take back the solve that has just been committed, which needs no copy of anything."""
        self._materials.body.commit()
        self.predictor.undo(self.u)

    def keep(self) -> Callable[[], None]:
        """Copies the displacement and the laws' state. Returns the way back to them."""
        body = self._materials.body
        with together(self._model.domain.comm):
            state = body.saved_state()
            kept = [(f.values.copy(), f.macro.copy()) for f in (self.u, *self.predictor.changes)]

        def go_back() -> None:
            body.return_to(state)
            fields = self.u, *self.predictor.resize(len(kept) - 1)
            for target, saved in zip(fields, kept, strict=True):
                target.values[:], target.macro[:] = saved

        return go_back

    def notify(self, event: str, time: float, dt: float) -> None:
        if any(law.listener for law in self._materials.user_laws):
            with together(self._model.domain.comm):
                self._materials.notify(event, time, dt)

    def _solve(
        self,
        reached: Values,
        values: Values,
        conditions: Conditions,
        time: float,
        dt: float,
        predict: bool,
        brief: bool = False,
    ) -> None:
        """If it fails or is interrupted, the displacement and the laws' state have not changed."""
        at, system, body = self._position, self._system, self._materials.body
        loads = signature(self._model.domain, values)
        at_rest = at.last_dt == 0  # then the first solve needs no second field
        trial = self.u
        if not at_rest:
            factor = extrapolation(at.loads_before, at.loads, loads, dt / at.last_dt, self._linear)
            trial = self.predictor.guess(self.u, factor * predict, at.trend)
        try:
            system.peak_stress = at.peak_stress
            system.load(conditions, time, dt, self._resolution, self.u)
            body.set_temperatures(*(v.get(Key("temperature"), 0.0) for v in (reached, values)))
            solve = functools.partial(self._balance, trial, None if at_rest else self.u, conditions)
            if self._alternation:
                balance = self._alternation.solve(trial, conditions, solve, brief)
            else:
                balance = solve(0.0)
            if self._drift:
                self._drift.remove(trial)
        except BaseException:
            body.discard()
            if at_rest:
                trial.combine([])
            raise
        body.commit()
        if not at_rest:
            self.u, at.trend = trial, self.predictor.accept(self.u, trial, factor, at.trend)
        self._conditions, self.error = conditions, system.error(balance.norm)
        at.loads_before, at.loads = at.loads, loads
        at.mean_stress = system.mean_stress.tolist()
        at.peak_stress = max(at.peak_stress, system.stress)

    def _balance(
        self, u: Field, start: Field | None, conditions: Conditions, reduction: float
    ) -> Balance:
        """It may end once the residual has fallen by `reduction`."""
        if conditions.mean.ratio:
            return solve_in_ratio(self._model, u, start, conditions, self._equilibrate)
        return self._equilibrate(u, conditions, reduction)

    def _equilibrate(self, u: Field, conditions: Conditions, reduction: float = 0.0) -> Balance:
        system = self._system
        system.prepare(conditions)
        self._model.require_resistance(conditions)
        (prescribe if self._linear else lift)(self._model, u, conditions)
        try:
            if self._settings.method != "anderson":
                return solve_linear(system, u) if self._linear else newton(system, u, reduction)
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
                f"{self._name_of(resolution.load)} changes too little beside the other "
                "stresses for its effect to be resolved; solve that load on its own",
            )
        return balance
