"""Whether a converged state is stable: its tangent must resist every motion.

The solver follows any motion of negative stiffness that the loads excite. But a symmetric body
under a symmetric load never excites its buckling mode. Conjugate gradients on an irregular force
do, and so a search is one such solve, which ends early if it meets a negative stiffness.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from .._boundary.supports import Conditions
from .._domain.corners import to_corners
from .._model import Model
from .._native import Field
from .._output.fields import Fields

_SHARE = 0.04  # of the solver's work, which routine searches may take
_OVERDRAFT = 60  # iterations beyond that share, for a body that softens far from any instability
_LONGEST = 2000  # iterations of a search that is needed
_REDUCTION = 1e-3  # of the residual's work, which ends a search
_PEAKS = 32  # the most stressed voxels, which show whether a state is symmetric


class StabilityWatch:
    """A symmetric state that is not in plain tension is searched at once. After that, a step only
    tries the softest motion found, in one sweep. The search is repeated once that has lost half its
    stiffness, or in a slender body at the stress where the last searches point to an instability.
    All other searches wait until the solver's own work has paid for them."""

    def __init__(self, model: Model) -> None:
        self._model, self._system = model, model.system
        softens = any(
            yielding[:, 2].min() < 0 for yielding in self._system.materials.yielding.values()
        )
        self.active = model.problem.solver.finite or softens
        self._softest: Field | None = None
        self._stiffness = self._size = 0.0  # its work on the tangent then, and on Green's medium
        self._stress = self._compliance = 0.0  # at the last search
        self._next_stress = math.inf
        self._credit, self._cost = 0.0, 20  # in iterations

    def finds_unstable(self, u: Field, conditions: Conditions, work: int) -> bool:
        """For the last tangent, after a step of `work` sweeps. True only once. Collective."""
        strain = self._system.stress / self._system.materials.typical[1]
        if not self.active or strain < 1e-12:
            return False
        self._u = u
        self._credit += _SHARE * work
        needed = self._needs_search(strain)
        if needed or self._credit >= self._cost:
            # A motion counts once it gives way by this much, so that neutral ones never do.
            slack = max(1e-3, 10 * self._model.problem.solver.tolerance) * strain
            self.active = not self._search(conditions, slack, _LONGEST if needed else self._credit)
        return not self.active

    def _needs_search(self, strain: float) -> bool:
        if self._softest is None:
            return not self._in_tension() and self._symmetric
        stiffness = self._system.stiffness(self._softest, self._system.scratch(2))
        softened = stiffness < self._stiffness / 2
        if self._in_tension():
            return False
        if min(stiffness, self._stiffness) < 3 * strain * self._size:  # the stress could use it up
            return (softened or self._system.stress >= self._next_stress) and self._symmetric
        return softened and self._credit > -_OVERDRAFT and self._symmetric

    def _foresee(self, compliance: float) -> None:
        """The stiffness is taken to fall with the square of the stress, as that of a beam that
        tips over does. For a column, that errs on the early side."""
        stress, before = self._system.stress, self._stress
        self._next_stress = (10 if before else 1.5) * stress
        if 0 < self._compliance < compliance and stress > before:
            left = self._compliance / (compliance - self._compliance)
            critical = math.sqrt(stress**2 + left * (stress**2 - before**2))
            self._next_stress = min(self._next_stress, 0.9 * critical)
        self._stress, self._compliance = stress, compliance

    def _in_tension(self) -> bool:
        """Whether the stress is mostly a mean tension, under which nothing buckles."""
        system, domain = self._system, self._model.domain
        mean = system.mean_stress.reshape(3, 3)
        low, _, high = np.linalg.eigvalsh(mean + mean.T) / 2
        uniform = system.stress * math.sqrt(domain.solid_count / domain.voxel_count)
        return bool(high > 0.4 * uniform and low > -0.01 * high)

    @functools.cached_property
    def _symmetric(self) -> bool:
        """Under any mirror, rotation or shift, the most stressed voxels come in equal pairs."""
        domain = self._model.domain
        if any(n == 1 and not domain.grid.is_layer(axis) for axis, n in enumerate(domain.shape)):
            return True
        slabs = Fields(self._model, self._u).array("stress").slabs()
        mine = [np.sort(np.square(slab).sum(-1), axis=None)[-_PEAKS:] for _, _, slab in slabs]
        peaks = np.sort(np.concatenate(domain.comm.allreduce(mine)))[-_PEAKS:]
        return bool(np.count_nonzero(np.diff(peaks) <= 1e-4 * peaks[1:]) >= len(peaks) // 4)

    def _search(self, conditions: Conditions, slack: float, limit: float) -> bool:
        """Solve (tangent + slack * medium) x = force, with G held."""
        system, green = self._system, self._system.green
        guides = self._guides(conditions)
        green.match(*system.materials.typical, np.zeros((9, 0)), guided=bool(guides))
        r, p, q, medium_p = map(system.scratch, range(4))
        x = self._softest or self._model.domain.new_field()
        guided = np.concatenate([self._model.supports.held, *guides])
        self._irregular_force(r)
        x.combine([])
        norm, first, previous, compliance = math.sqrt(system.product(r, r)), 0.0, math.inf, 0.0
        count, self._size, overlap = 0, 0.0, 0.0  # the last is of x with p, in the medium
        while (count := count + 1) <= limit:
            r.values[guided], r.macro[:] = 0, 0
            work = green.analyse(r, norm)
            first = first or work
            if not work > _REDUCTION * first:
                break
            keep = work / previous
            green.synthesise(p, keep)
            p.values[guided] = 0
            medium_p.combine([(1, r), (keep, medium_p)] if keep else [(1, r)])
            size = system.work(medium_p, p)
            curvature = system.stiffness(p, q) + slack * size
            if curvature < 0:
                return True
            q.combine([(1, q), (slack, medium_p)])
            step = work / curvature
            norm, previous = system.advance(x, r, p, q, step), work
            self._size += step * (2 * keep * overlap + step * size)
            overlap, compliance = keep * overlap + step * size, compliance + step * work
        finished = count <= limit
        self._foresee(compliance)
        self._credit -= count
        self._cost = count if finished else 2 * count
        self._softest, self._stiffness = x if finished else None, system.stiffness(x, q)
        return False

    def _guides(self, conditions: Conditions) -> list[np.ndarray]:
        """Dead loads that push on a floating body would turn it over, which is not what its user
        asks about. So the faces that they act on are kept from moving sideways."""
        faces = self._model.supports.faces
        loaded = {(key.place, key.component) for key in conditions.applied if key.kind == "t"}
        return [
            faces[name].index(c)
            for name, along in loaded
            for c in range(3)
            if c != along and self._model.load_balance.may_turn(c, along)
        ]

    def _irregular_force(self, force: Field) -> None:
        """Long waves for the modes of the whole body, and noise for those of its parts. It is the
        same on any number of ranks."""
        domain = self._model.domain
        positions = domain.positions(domain.cells, centres=True)
        x, y, z = (p / size for p, size in zip(positions, domain.size, strict=True))
        roughness = max(domain.shape) / 4
        force.combine([])
        nodes = domain.read(force)
        for c in range(3):
            waves = sum(np.cos(k * p + c + k) for p in (x, y, z) for k in (2.3 + c, 6.1 - c))
            noise = (
                1e4 * (2 + np.sin(91.7 * x + c)) * (2 + np.sin(57.3 * y)) * (2 + np.sin(73.1 * z))
            )
            nodes[c] = to_corners((waves + roughness * (2 * (noise % 1) - 1)) * domain.solid)
        domain.write(force, nodes)
        domain.grid.fold_halo(force)
        force.values[self._model.supports.held] = 0
