"""The discrete equilibrium equations, as the solvers see them."""

from __future__ import annotations

import functools
import math

import numpy as np

from .._boundary.pressure import Turning
from .._boundary.reactions import Reactions
from .._boundary.rigid_parts import RigidParts
from .._boundary.supports import Conditions, Sparse, Supports
from .._case.loads import TENSOR_KEYS
from .._case.problem import Problem
from .._domain.domain import Domain
from .._domain.nodal_system import ROUNDING, NodalSystem
from .._native import Field
from .._preconditioners.green import Green
from .._preconditioners.multilevel import Multilevel
from .._process.collective import together
from .._solvers.system import Balance, SolveError
from .._solvers.tally import Tally
from .materials import Materials
from .resolution import Resolution

_LAW_SHARE = 0.03  # of the tolerance, which the worst point of an iterating law may use up


class Equilibrium(NodalSystem):
    """The balance of forces, as a `System`."""

    def __init__(self, problem: Problem, domain: Domain, supports: Supports, tally: Tally) -> None:
        super().__init__(domain, problem.solver.tolerance, tally)
        self._problem, self._supports = problem, supports
        self.materials = Materials(problem, domain)
        self.preconditioner = self._multilevel() if domain.multilevel else self.green
        if (
            problem.single_precision
            and not (domain.multilevel or problem.has_fracture)
            and self.materials.body.has_single_stiffness
        ):
            self._allow_single(sum(self.materials.stiffest), self.materials.typical[1])
        self.reactions = Reactions(domain, supports)
        self.symmetric = self.materials.symmetric
        # HEX1's hourglass modes give way before the body does.
        self.may_buckle = problem.solver.finite and problem.solver.scheme != "hex1"
        self._rigid = RigidParts(domain, supports)
        self.peak_stress = 0.0  # the largest root mean square of the converged steps
        self.stress = 0.0  # the root mean square at the last residual
        self.mean_stress = np.zeros(9)
        self.noise = 0.0  # the stress that rounding leaves of the prescribed strains
        self.solid_stress = np.zeros(9)  # the mean stress less that of the pores

    @functools.cached_property
    def green(self) -> Green:
        """Beside the multilevel preconditioner, it is made only for the checks that need it."""
        problem, supports = self._problem, self._supports
        kind, single = problem.green_operator, problem.single_precision
        return Green(
            self._domain,
            problem.solver.scheme,
            kind,
            single,
            supports.pinned,
            bool(supports.anchored),
        )

    def _multilevel(self) -> Multilevel:
        materials, solver, supports = self.materials, self._problem.solver, self._supports
        levels = Multilevel(
            self._domain,
            self,
            materials.body,
            self._domain.material_rows.shear_moduli(),
            supports.held,
            materials.typical[1],
            tolerance=solver.tolerance,
            scheme=solver.scheme,
            finite=solver.finite,
            linear=materials.linear,
        )
        levels.springs = supports.springs.index, supports.springs.values
        levels.stiffness = self._held_stiffness
        if self._problem.has_fracture:
            levels.keep_diagonal()
        return levels

    def load(
        self, conditions: Conditions, time: float, dt: float, resolution: Resolution, start: Field
    ) -> None:
        """Set the loads of the next solve, which goes on from the displacement `start`."""
        self._take(conditions)
        self._time, self._dt = time, dt
        self._largest, self._resolution, self._target = 0.0, resolution, resolution.finest
        finest = resolution.finest / self.peak_stress if self.peak_stress else 0.0
        self.materials.body.set_slack(_LAW_SHARE * min(self._tolerance, finest))
        held = np.abs(self._supports.held_in(start, conditions)).max(initial=0)
        eigenstrain = self.materials.set_eigenstrains(conditions.values)
        held, eigenstrain = self._domain.max(np.array([held, eigenstrain]))
        strain = (held + self._travel_on_springs()) / self._grid.length_scale
        strain += np.abs(conditions.mean.prescribed(start.macro)).max() + eigenstrain
        self.noise = float(ROUNDING * sum(self.materials.stiffest) * strain)

    def prepare(self, conditions: Conditions) -> None:
        """Fit the preconditioner to a solve under these conditions, which have the same loads."""
        self._conditions, (bulk, shear) = conditions, self.materials.typical
        self.preconditioner.match(bulk, shear, conditions.mean.free)
        self._rigid.modulus = bulk + 4 * shear / 3

    def dominate(self) -> None:
        """Likewise for the fixed point."""
        lame, shear = self.materials.stiffest
        self.green.dominate(lame, shear, self._conditions.mean.free, self._problem.solver.finite)
        self._rigid.modulus = 2 * (lame + 2 * shear)

    def columns(self, u: Field) -> dict[str, float]:
        """The history's columns for the last residual, which was that of `u`. Collective."""
        columns = self.reactions.columns(
            u, self._conditions, self.mean_stress, self._turning.on_faces
        )
        for tensor in ("grad", "stress") if self._problem.is_rotated else ():
            turned = [
                columns[f"{tensor}_{key}"] for key in TENSOR_KEYS
            ] @ self._conditions.mean.axes
            columns |= {
                f"load_{tensor}_{k}": float(v) for k, v in zip(TENSOR_KEYS, turned, strict=True)
            }
        return columns

    def settle(self) -> None:
        """From here on, ask only that the largest load be resolved."""
        self._target = max(self._resolution.coarsest, self._tolerance * self.peak_stress)

    def residual(self, u: Field, out: Field, with_tangent: bool = False) -> Balance:
        self._tally.law_sweeps += 1
        sums = self.materials.body.divergence(u, out, self._time, self._dt, with_tangent)
        if sums.failed:
            with together(self._domain.comm):
                for law in self.materials.user_laws:
                    law.raise_pending()
        if sums.inverted or sums.failed:
            said = self._domain.comm.allreduce(
                [law.complaint() for law in self.materials.user_laws]
            )
            failure = "a law could not be integrated" + max(said, default="")
            raise SolveError("a voxel is inverted" if sums.inverted else failure)
        if with_tangent:
            self.preconditioner.note_tangent(u)
        count = self._domain.voxel_count
        total = self._add_loads(u, out) + sums.stress
        self._close(out, count * self._conditions.mean.stress - total)
        self.mean_stress, self.solid_stress = total / count, np.divide(sums.stress, count)
        self.stress = math.sqrt(sums.product / count)
        # The error is relative to the stress, unless that has vanished: by unloading, or because
        # the loads only move the body and what is left of it is rounding.
        negligible = max(self._tolerance * self.peak_stress, self.noise)
        allowed = self._tolerance * self.stress if self.stress > negligible else negligible
        if self._problem.has_fracture:  # the rest that a broken body carries needs no digits
            allowed = max(allowed, self._tolerance * self.peak_stress / 10)
        self._allowed = min(allowed, max(self._target, self.noise))
        return self._balance(out)

    def external_forces(self, u: Field) -> Sparse:
        """The loads, springs and reactions of the last residual, which was that of `u`."""
        applied, springs = self._conditions.forces, self._supports.springs
        return Sparse.of(
            [
                (applied.index, applied.values),
                (springs.index, -springs.values * u.values[springs.index]),
                (self._supports.held, self.reactions.at_held),
                *self._turning.added,
            ]
        )

    def committed_forces(self, u: Field, conditions: Conditions) -> tuple[Sparse, np.ndarray]:
        """Likewise of a state that was restored, and its solid's mean stress."""
        self._take(conditions)
        sums = self.materials.body.committed_divergence(u, self.scratch(0))
        self._add_loads(u, self.scratch(0))
        return self.external_forces(u), np.divide(sums.stress, self._domain.voxel_count)

    def stiffness(self, change: Field, out: Field) -> float:
        sums = self.materials.body.stiffness(change, out)
        fluid, work = self._turning.add_stiffness(change, out)
        work += sums.product + self._add_springs(change, out, 1)
        self._close(out, fluid + sums.stress)
        return math.nan if sums.failed else work

    def _held_stiffness(self, change: Field, out: Field) -> float:
        """As the preconditioner sees it."""
        work = self.stiffness(change, out)
        self._rigid.take(out)
        return work

    def analyse(self, force: Field, norm: float) -> float:
        self._count_iteration(norm, unscaled=self.stress == 0)
        if not self._rigid:
            return self.preconditioner.analyse(force, norm)
        totals = self._rigid.take(force)
        work = self.preconditioner.analyse(force, norm)
        self._rigid.put(force, totals)
        return work + self._rigid.analyse(totals)

    def synthesise(self, out: Field, keep: float) -> None:
        moved = self._rigid.moved(out, keep)
        self.preconditioner.synthesise(out, keep)
        for index, values in moved:
            out.values[index] = values

    def _take(self, conditions: Conditions) -> None:
        self._conditions, finite = conditions, self._problem.solver.finite
        self._turning = Turning(
            self._domain, self._supports.surfaces if finite else {}, conditions.values
        )
        self.symmetric = self.materials.symmetric and self._turning.symmetric

    def _add_loads(self, u: Field, out: Field) -> np.ndarray:
        """Returns the sum of the pores' stress over the voxels."""
        np.add.at(out.values, self._conditions.forces.index, self._conditions.forces.values)
        self._add_springs(u, out, -1)
        fluid = self._turning.add_forces(u, out) + self._domain.voxel_count * self._conditions.fluid
        self.reactions.note(out)
        return fluid

    def _add_springs(self, u: Field, out: Field, sign: int) -> float:
        """Returns twice their energy."""
        if not self._supports.face_springs:
            return 0.0
        springs = self._supports.springs
        stretch = u.values[springs.index].astype(float)
        np.add.at(out.values, springs.index, sign * springs.values * stretch)
        return self._domain.comm.allreduce(float(springs.values @ stretch**2))

    def _close(self, force: Field, macro: np.ndarray) -> None:
        self._grid.fold_halo(force)
        totals = self._rigid.take(force) if self._rigid else None
        force.values[self._supports.held] = 0
        if totals is not None:
            self._rigid.put(force, totals)
        force.macro[:] = self._conditions.mean.free_part(macro)

    def _travel_on_springs(self) -> float:
        """How far the forces could move the body on its elastic supports."""
        if not self._supports.face_springs:
            return 0.0
        parts = self._conditions.forces, self._supports.springs
        force, stiffness = self._domain.sum(
            np.array(
                [np.bincount(self._domain.steps(p.index)[0], np.abs(p.values), 3) for p in parts],
                float,
            )
        )
        return float((force / np.where(stiffness > 0, stiffness, np.inf)).max())
