"""Whether a step is short enough, as found by solving it again in two halves."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._boundary.supports import Values
from .._case.loads import FORCES
from .._model import Model
from .._process.warnings import warn_together
from .._solvers.system import SolveError, TooLongError
from .energy import EnergyTotals

if TYPE_CHECKING:
    from .mechanics import Mechanics
    from .stepper import Stepper

_COARSE = 0.02  # the error of a step that draws a warning, relative to the response so far
_FINEST = 2.0**-24  # the shortest substep, of a step
_UNTOLD_CHECKS = 3  # of a law that does not tell what it dissipates


class Response(NamedTuple):
    """What the history shows of a state, in two kinds that each have one scale."""

    strains: np.ndarray
    stresses: np.ndarray

    @classmethod
    def of(cls, model: Model, columns: Mapping[str, float], stress: float) -> Response:
        """`stress` is the root mean square."""

        def picked(*starts: str) -> list[float]:
            return [v for name, v in columns.items() if name.startswith(starts)]

        moved = [v for name, v in columns.items() if name.endswith(("_ux", "_uy", "_uz"))]
        strains = [*picked("grad_"), *np.divide(moved, model.domain.extent)]
        return cls(np.array(strains), np.array([*picked("stress_"), stress]))

    def sizes(self, other: Response | None = None) -> np.ndarray:
        """Of both kinds, or of their differences from another response."""
        return np.array([np.abs(a - b).max() for a, b in zip(self, other or (0, 0), strict=True)])


def scales(model: Model, response: Response, peak_stress: float) -> np.ndarray:
    """A strain counts against the elastic one at least, and a stress against a part of its peak."""
    least = [peak_stress / (3 * model.system.materials.typical[1]), peak_stress / 10]
    return np.maximum(response.sizes(), least).clip(1e-300)


class CoarseStepWatch:
    """Picks the few steps that are worth that test, from how the dissipation changes its pace.

    Under a rising strain the stress forgets its errors, so only a very long step counts there.
    """

    def __init__(self, model: Model) -> None:
        problem, counts = model.problem, model.domain.counts
        present = (m for m, count in zip(problem.materials, counts, strict=True) if count)
        self.active = problem.solver.accuracy is None and any(m.viscous for m in present)
        self._domain = model.domain
        self._power: float | None = None  # of the last solve
        self._cleared, self._untold = _COARSE, 0

    def suspects(
        self, before: EnergyTotals, after: EnergyTotals, dt: float, values: Values, last: Values
    ) -> bool:
        """For a solve that went from the loads `last` to `values`. Collective."""
        forced = any(np.any(v) for key, v in values.items() if key.kind in FORCES)
        moved = any(np.any(v != last.get(key, 0.0)) for key, v in values.items())
        forced, moved = self._domain.max(np.array([forced, moved], float)) > 0
        lost = after.dissipated_energy - before.dissipated_energy
        if math.isnan(lost):
            self._untold += bool(creeps := forced or not moved)
            return bool(creeps) and self._untold <= _UNTOLD_CHECKS
        power, self._power = self._power, lost / dt
        if power is None and last:  # after a restart
            return False
        total = after.dissipated_energy * (moved or forced) + after.stored_energy
        doubt = abs(lost - (power or 0.0) * dt) / (total or math.inf)
        if doubt <= self._cleared or (moved and not forced and lost < 40 * after.stored_energy):
            return False
        self._cleared = min(1.5 * doubt, 0.2)
        return True


class StepJudge:
    """Two ways to advance a stepper to a fraction of its step."""

    def __init__(self, model: Model, mechanics: Mechanics) -> None:
        self._model, self._system, self._settings = model, model.system, model.problem.solver
        self._mechanics = mechanics
        self._coarse = CoarseStepWatch(model)
        self._response: Response | None = None  # of the converged state, under `accuracy`

    def accurately(self, stepper: Stepper, end: float, predict: bool) -> float:
        """Returns the error over what is allowed. Above 1, the state is left as it was."""
        at, model, path = stepper.position, self._model, stepper.path
        start = self._response
        with stepper.trying() as go_back:
            stepper.advance(at.fraction, end, predict)
            whole = self._observe()
            go_back()
            halves = self._in_halves(stepper, end, predict)
            scale = scales(model, halves, at.peak_stress)
            share = 1 - path.time(at.fraction) / path.time(end)
            change = halves.sizes(start) if start else share * scale
            allowed = (self._settings.accuracy or 0) * (change + share * scale) / 2
            error = float(
                np.max(halves.sizes(whole) / (allowed + 10 * self._settings.tolerance * scale))
            )
            if error > 1 and end - at.fraction > _FINEST:
                go_back()
                return error
        if error > 1:
            warn_together(
                model.domain.comm,
                "solver.accuracy is not reached even in the shortest substeps; "
                "give the stage more steps",
            )
        self._response = halves
        return min(error, 1.0)

    @property
    def is_watching(self) -> bool:
        """Whether a step may be too long for a law that depends on the rate."""
        return self._coarse.active

    def watchfully(self, stepper: Stepper, end: float, predict: bool) -> None:
        """One solve, with a warning if two of half its length give another answer."""
        at, tally, before = stepper.position, self._model.tally, stepper.bookmark()
        stepper.advance(at.fraction, end, predict)
        if not (at.energy and before.position.energy) or not self._coarse.suspects(
            before.position.energy, at.energy, at.last_dt, stepper.values, before.values
        ):
            return
        whole, scale = self._observe(), at.peak_stress
        counts = tally.iterations, tally.law_sweeps
        stepper.undo(before)
        with stepper.trying() as go_back:
            try:
                halves = self._in_halves(stepper, end, predict)
                error = 2 * float(np.max(halves.sizes(whole) / scales(self._model, halves, scale)))
            except (SolveError, TooLongError):
                error = 0.0
            go_back()
        tally.iterations = tally.law_sweeps = 0
        tally.renew()
        try:
            stepper.advance(at.fraction, end, predict)
        finally:
            tally.iterations, tally.law_sweeps = counts
            tally.renew()
        if error > _COARSE:
            self._coarse.active = False
            warn_together(
                self._model.domain.comm,
                f"step {stepper.path.steps_done + 1} is too long for a law that depends on the "
                f"rate: it errs by about {error:.0%}. Set solver.accuracy = 0.01, "
                "or take more steps",
            )

    def _in_halves(self, stepper: Stepper, end: float, predict: bool) -> Response:
        middle = (stepper.position.fraction + end) / 2
        stepper.advance(stepper.position.fraction, middle, predict)
        stepper.advance(middle, end)
        return self._observe()

    def _observe(self) -> Response:
        return Response.of(
            self._model, self._system.columns(self._mechanics.u), self._system.stress
        )
