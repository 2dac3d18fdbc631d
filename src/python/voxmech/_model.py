"""A problem on this rank: its grid, its supports and loads, and the equations to solve."""

from __future__ import annotations

import functools
import itertools
from typing import TYPE_CHECKING

import numpy as np

from ._boundary.load_balance import LoadBalance
from ._boundary.load_transfer import (
    broken_paths,
    idle_gradient_warning,
    idle_gradients,
    require_contact,
)
from ._boundary.loose_parts import require_held_pieces, require_no_loaded_hinge
from ._boundary.node_families import has_families
from ._boundary.supports import Conditions, Supports, Values
from ._case.loads import FORCES, Key, Loads, is_heat, without_heat
from ._case.materials import Material
from ._case.problem import Problem
from ._case.stages import Stage, changed, distinct, unfinished_tables
from ._domain.domain import Domain
from ._domain.pieces import Pieces
from ._errors import InputError
from ._mechanics.equilibrium import Equilibrium
from ._process.collective import together
from ._process.warnings import warn_together
from ._scalar.conduction import Conduction
from ._scalar.crack_watch import warn_of_coarse_voxels
from ._scalar.cracks import Cracks
from ._scalar.heat_loads import HeatLoads
from ._scalar.state import ScalarState
from ._solvers.tally import Tally

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


class Model:
    """Every method is collective."""

    def __init__(self, problem: Problem, comm: Intracomm) -> None:
        self.problem = problem
        self.domain = Domain(problem, comm)
        self.supports = Supports(problem, self.domain)
        self.load_balance = LoadBalance(self.domain, self.supports)
        self.tally = Tally(problem.solver.max_iterations)
        self.heat = HeatLoads(problem, self.domain) if problem.heat else None
        self.acting: set[Key] = set()  # the mechanical loads that are other than 0 at some time
        warn_together(
            comm,
            *(
                f"the material '{m.name}' has no voxel in the grid; check its id, and any threshold"
                for m, count in zip(problem.materials, self.domain.counts, strict=True)
                if not count and not m.implied
            ),
        )
        warn_together(comm, *filter(None, map(self._mixed_phases, problem.materials)))
        warn_of_coarse_voxels(problem, self.domain)
        if self.heat:
            self.heat.review()
        self.check_stages(problem.stages, {}, {}, 0.0)
        warn_together(comm, *unfinished_tables(problem.stages))

    def _mixed_phases(self, material: Material) -> str | None:
        phases = list(material.phases)
        if not material.variation and material.rows == len(phases):
            counts = self.domain.row_counts[self.domain.material_rows.rows[material.name]]
            phases = list(itertools.compress(phases, counts))
        if len(found := sorted(map(str, set(phases) - {None}))) < 2:
            return None
        return (
            f"the material '{material.name}' spans the phases {', '.join(found)}; give each an "
            "entry with the key phase, or list them all there if they are alike"
        )

    @functools.cached_property
    def system(self) -> Equilibrium:
        """Made on demand, since checking a case does not need its plans and its state."""
        return Equilibrium(self.problem, self.domain, self.supports, self.tally)

    @functools.cached_property
    def conduction(self) -> Conduction | None:
        return Conduction(self.heat, self.problem.solver, self.tally) if self.heat else None

    @functools.cached_property
    def cracks(self) -> Cracks | None:
        breaks = any(
            m.fracture and n
            for m, n in zip(self.problem.materials, self.domain.counts, strict=True)
        )
        return (
            Cracks(self.problem, self.domain, self.tally)
            if breaks and self.problem.has_fracture
            else None
        )

    @property
    def scalar_fields(self) -> list[ScalarState]:
        return [field for field in (self.conduction, self.cracks) if field]

    @property
    def preconditioner(self) -> str:
        """That of the mechanics, if there is any."""
        return (
            self.heat.domain if self.heat and not self.problem.has_mechanics else self.domain
        ).preconditioner

    @property
    def stored_preconditioner(self) -> str:
        """The setting that repeats this run. No one name does where two fields may differ."""
        return self.problem.solver.preconditioner if self.heat else self.preconditioner

    @property
    def is_force_loaded(self) -> bool:
        return any(key.kind in FORCES for key in self.acting)

    def sample(self, loads: Loads, time: float) -> Values:
        with together(self.domain.comm):
            return {
                key: (self.heat if self.heat and is_heat(key) else self.supports).sample(
                    key, load, time
                )
                for key, load in loads.items()
            }

    def conditions(self, values: Values) -> Conditions:
        """Those of the mechanical loads. Each is reviewed when it first acts."""
        values = without_heat(values)
        fresh = [key for key in values if key not in self.acting]
        acting = self.domain.max(np.array([np.any(values[key]) for key in fresh], float))
        new = {key for key, acts in zip(fresh, acting, strict=True) if acts}
        for key in sorted(key for key in new if key.kind == "set_f"):
            self.supports.prepare_force(key)
        conditions = self.supports.conditions(values)
        self.load_balance.require_balance(conditions)
        if new:
            self._review(conditions, new)
            self.acting |= new
        return conditions

    def _review(self, conditions: Conditions, loads: set[Key]) -> None:
        """Refuse the loads that have no solution, and warn of those that achieve nothing."""
        domain, supports, scheme = self.domain, self.supports, self.problem.solver.scheme
        require_contact(supports, loads)
        if self.problem.is_rotated:
            if any(self.load_balance.absorbs(i, j) for i in range(3) for j in range(3)):
                raise InputError("loading.frame needs faces that are periodic or clamped")
            loads = {key for key in loads if key.kind not in ("gradient", "stress")}
        if idle := idle_gradients(self.load_balance, loads):
            warn_together(domain.comm, idle_gradient_warning(idle))
        if Key("temperature") in loads and not any(
            m.expansion.any() or m.user_law for m in self.problem.materials
        ):
            warn_together(
                domain.comm, "the temperature has no effect; give a material an expansion"
            )
        forced = any(key.kind in ("t", "f", "p", "set_f", "body_force") for key in loads)
        if forced and conditions.fluid.any():  # the pores' forces balance on each piece
            conditions = supports.conditions(
                {k: v for k, v in conditions.values.items() if k.kind != "pore"}
            )
        if domain.is_porous:
            pieces = Pieces(domain)
            if forced and pieces.count > 1:
                require_held_pieces(domain, pieces, supports.restrained, conditions.forces)
            broken = broken_paths(domain, supports, pieces, conditions.values, loads - set(idle))
            warn_together(domain.comm, *broken)
        if forced and has_families(scheme) and domain.is_rough:
            require_no_loaded_hinge(domain, scheme, supports.restrained, conditions.forces)

    def check_stages(self, stages: list[Stage], loads: Loads, values: Values, time: float) -> None:
        """Refuse now what would be refused at the end of a stage, going on from these loads."""
        probe = self.domain.new_field()
        for stage in distinct(stages):
            loads, time = changed(loads, stage.changes), time + stage.duration
            fresh = {
                k: load
                for k, load in loads.items()
                if k in stage.changes or k not in values or callable(load.value)
            }
            values = {key: values[key] for key in loads if key not in fresh} | self.sample(
                fresh, time
            )
            if self.problem.has_mechanics:
                self.supports.impose(probe, self.conditions(values).held)
            if self.heat:
                self.heat.supports.impose(
                    self.heat.domain.new_field(), self.heat.conditions(values).held
                )

    def require_resistance(self, conditions: Conditions) -> None:
        """Refuse forces on node sets that load a zero-energy mode of the Green operator."""
        forced = any(key.kind == "set_f" for key in conditions.applied)
        if not forced or self.supports.anchored or not has_families(self.problem.solver.scheme):
            return
        system = self.system
        system.green.match(*system.materials.typical, conditions.mean.free)
        force = system.scratch(0)
        force.combine([])
        np.add.at(force.values, conditions.forces.index, conditions.forces.values)
        self.domain.grid.fold_halo(force)
        force.values[self.supports.held] = 0
        squared = system.product(force, force)
        system.green.analyse(force, squared**0.5)
        if system.green.unresisted > 1e-12 * squared:
            raise InputError(
                "the forces on the node sets load a zero-energy mode of "
                f"{self.problem.solver.scheme}; spread each over all the corners of some voxels, "
                'or use scheme = "hex1s"'
            )
