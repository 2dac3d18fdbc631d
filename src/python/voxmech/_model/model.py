"""The parts of a problem on this rank, put together."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

import numpy as np

from .._case.loads import Loads
from .._case.problem import Problem
from .._case.stages import Stage, changed, distinct
from .._errors import InputError
from .._parallel import together
from .domain import Domain
from .equilibrium import Equilibrium
from .statics import Statics
from .supports import Conditions, Supports, Values

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


class Model:
    """Every method is collective."""

    def __init__(self, problem: Problem, comm: Intracomm) -> None:
        self.problem = problem
        self.domain = Domain(problem, comm)
        self.supports = Supports(problem, self.domain)
        self._statics = Statics(self.domain, self.supports)
        self.check_stages(problem.stages, {}, {}, 0.0)

    @functools.cached_property
    def system(self) -> Equilibrium:
        """Made on demand, since checking a case does not need its plans and its state."""
        return Equilibrium(self.problem, self.domain, self.supports)

    def sample(self, loads: Loads, time: float) -> Values:
        with together(self.domain.comm):
            return {key: self.supports.sample(key, load, time) for key, load in loads.items()}

    def conditions(self, values: Values) -> Conditions:
        conditions = self.supports.conditions(values)
        self._statics.require_balance(conditions)
        return conditions

    def check_stages(self, stages: list[Stage], loads: Loads, values: Values, time: float) -> None:
        """Refuse now what would be refused at the end of a stage, going on from these loads."""
        probe = self.domain.new_field()
        for stage in distinct(stages):
            loads, time = changed(loads, stage.changes), time + stage.duration
            fresh = {
                k: load for k, load in loads.items() if k in stage.changes or callable(load.value)
            }
            values = {key: values[key] for key in loads if key not in fresh} | self.sample(
                fresh, time
            )
            self.supports.impose(probe, self.conditions(values).held)

    def require_resistance(self, conditions: Conditions) -> None:
        """Refuse forces on node sets that load a zero-energy mode of the Green operator."""
        if not any(key.kind == "set_f" for key in conditions.applied) or self.supports.anchored:
            return
        system = self.system
        force = system.scratch(0)
        force.combine([])
        np.add.at(force.values, conditions.forces.index, conditions.forces.values)
        self.domain.grid.fold_halo(force)
        force.values[self.supports.held] = 0
        squared = system.product(force, force)
        system.preconditioner.analyse(force, squared**0.5)
        if system.preconditioner.unresisted > 1e-12 * squared:
            raise InputError(
                "the forces on the node sets load a zero-energy mode of "
                f"{self.problem.solver.scheme}; spread each over all the corners of some voxels, "
                "or hold the body on more nodes"
            )
