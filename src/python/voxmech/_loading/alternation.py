"""Cracking: the displacement and the damage are solved for in turn, until both are at rest."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

import numpy as np

from .._boundary.supports import Conditions
from .._model import Model
from .._native import Field
from .._scalar.cracks import RESIDUAL_STIFFNESS, Cracks
from .._solvers.anderson import least_combination
from .._solvers.system import Balance, SolveError, TooLongError

_DEPTH = 5  # of Anderson's acceleration
_RELAXATION = 1.6  # while a crack runs
_CALM = 4  # passes with a falling change, after which the crack counts as slowing down
_REDUCTION = 0.3  # of the mechanical residual in one pass, while the damage still moves
_TOLERANCES = 10  # the change of the damage at which it is at rest
_OVERLOAD = 0.07  # the most that the first pass may add to the damage
_HEALING = 0.4  # the most that the passes may take back of a damage


class Alternation:
    """It takes Anderson's method while the changes fall, and over-relaxation while they grow,
    which they do as a crack runs. Collective."""

    def __init__(self, model: Model, cracks: Cracks) -> None:
        self._model, self._cracks, self._materials = model, cracks, model.system.materials
        self._goal = _TOLERANCES * model.problem.solver.tolerance
        self._limit = model.problem.solver.max_iterations
        self._wanted = cracks.domain.new_field()

    def solve(
        self, u: Field, conditions: Conditions, equilibrate: Callable[[float], Balance], brief: bool
    ) -> Balance:
        """`equilibrate(reduction)` moves u until its residual is converged or has fallen so.

        Far beyond the load at which a crack starts, the passes may settle on another crack than a
        rising load would. So a solve that must be `brief` raises `TooLongError` there.
        """
        cracks, wanted, damage = self._cracks, self._wanted, self._cracks.field.values
        least = damage.copy()  # a crack never heals
        intact_before, greatest = cracks.intact_shares(), damage.copy()
        past: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=_DEPTH + 1)
        size, calm, change = np.inf, _CALM, np.inf
        for count in range(self._limit):
            self._model.tally.renew()
            intact = cracks.intact_shares()
            self._materials.set_damage(intact)
            balance = equilibrate(_REDUCTION if count and change > self._goal else 0.0)
            energy = self._materials.tensile_energies(u, intact_before)
            wanted.combine([(1, cracks.field)])
            precision = max(self._goal, min(change, 1.0) / 10) / 3
            solved = cracks.balance(wanted, least, energy, precision)
            step = wanted.values - damage
            change = cracks.largest(step)
            if brief:
                np.maximum(greatest, wanted.values, out=greatest)
                overloaded = not count and change > _OVERLOAD
                if overloaded or cracks.largest(greatest - wanted.values) > _HEALING:
                    raise TooLongError
            if change <= self._goal and solved:
                if balance.converged and precision <= self._goal:
                    self._materials.set_damage(intact)
                    self._require_whole(u, conditions, energy, intact)
                    return balance
                continue
            before, size = size, self._gram([step])[0, 0]
            calm = calm + 1 if 0 < size < before else 0
            if calm < _CALM:
                past.clear()
                damage += _RELAXATION * step
            else:
                past.append((wanted.values.copy(), step))
                damage[:] = self._mixed(past)
            np.clip(damage, least, 1, out=damage)
        raise SolveError(
            f"the damage still changes by {change:.2g} after max_iterations = {self._limit} passes",
            explained=True,
        )

    def _gram(self, steps: list[np.ndarray]) -> np.ndarray:
        weighted = [step * self._cracks.weights for step in steps]
        return self._cracks.domain.sum(np.array([[a @ b for b in steps] for a in weighted]))

    def _mixed(self, past: deque[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
        weights = least_combination(self._gram([step for _, step in past]), 1e-8)
        return weights @ np.array([damage for damage, _ in past])

    def _require_whole(
        self, u: Field, conditions: Conditions, energy: np.ndarray, intact: np.ndarray
    ) -> None:
        """A broken body still balances a force, on the stiffness that a crack keeps."""
        forces, domain = conditions.forces, self._model.domain
        sums = [RESIDUAL_STIFFNESS * energy.sum(), np.sum(intact * energy)]
        in_cracks, total, work = domain.sum(
            np.array([*sums, forces.values @ u.values[forces.index]])
        )
        work += domain.voxel_count * (conditions.mean.stress - conditions.fluid) @ u.macro
        if in_cracks > total / 2 and work > in_cracks:
            raise SolveError(
                "the body breaks under this force; prescribe a displacement to follow the crack",
                explained=True,
            )
