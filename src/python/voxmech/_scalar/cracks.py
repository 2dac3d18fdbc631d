"""The phase field of cracks: the damage that balances a given elastic energy.

The energy per volume is (1 - d)² ψ + G_c A. The crack's area per volume, A, is
(d²/l + l |grad d|²) / 2 in the AT2 model, and 3 (d/l + l |grad d|²) / 8 in AT1, with the length l.
The damage makes it least, between the values of the last step and 1.
"""

from __future__ import annotations

import numpy as np

from .._case.faces import FACES, Faces
from .._case.problem import Problem
from .._domain.corners import mean_of_corners, to_corners
from .._domain.domain import Domain
from .._native import Field, core
from .._solvers.cg import conjugate_gradients
from .._solvers.tally import Tally
from .equation import ScalarEquation
from .state import ScalarState

RESIDUAL_STIFFNESS = 1e-6  # of broken matter, so that fragments stay in place
_ROUNDS = 30  # of the active-set method, in one solve


class _DamageEquation(ScalarEquation):
    """In a crack, a outgrows any uniform medium. So Green's operator is scaled on both sides, by
    the root of the medium's diagonal over the true one; or by 0 where the damage is at a bound."""

    may_round = False
    scale: np.ndarray

    def analyse(self, force: Field, norm: float) -> float:
        scaled = self.scratch(2)
        np.multiply(force.values, self.scale, out=scaled.values)
        return super().analyse(scaled, norm)

    def synthesise(self, out: Field, keep: float) -> None:
        result = self.scratch(2)
        super().synthesise(result, 0.0)
        result.values[:] *= self.scale
        out.combine([(1, result), (keep, out)] if keep else [(1, result)])


class Cracks(ScalarState):
    """`field` is the damage d, on the materials that can break. Collective."""

    name = "damage"

    def __init__(self, problem: Problem, whole: Domain, tally: Tally) -> None:
        rows = whole.material_rows
        self._toughness = rows.table(lambda m: m.fracture and m.fracture.energy)
        length = rows.table(lambda m: m.fracture and m.fracture.length)
        at1 = rows.table(lambda m: m.fracture and m.fracture.model == "at1") > 0
        breaks, per_length = length > 0, 1 / np.where(length > 0, length, np.inf)
        #: By material row, the factors of d, of d²/2 and of |grad d|²/2 in the density of area.
        self._density = np.where(
            at1, [3 / 8 * per_length, 0 * length, 3 / 4 * length], [0 * length, per_length, length]
        )
        seams = {name[0] for (name, _), kind in problem.faces.kinds.items() if kind == "periodic"}
        kinds = {(name, 0): "periodic" if name[0] in seams else "neumann" for name in FACES}
        super().__init__(domain := whole.for_scalar(Faces(kinds, {}, []), breaks, False))
        self._threshold, self._restoring, b = (
            domain.by_row(self._toughness * factor) for factor in self._density
        )
        self._system = _DamageEquation(
            domain,
            problem.solver,
            tally,
            (self._toughness * self._density[2])[:, None],
            np.zeros(0, int),
        )
        self._area = core().Diffusion(
            domain.grid, domain.by_row(self._density[2])[..., None], False
        )
        mean_length = whole.row_counts @ length / domain.solid_count
        self._shift = self._system.typical / mean_length**2
        self._a, self._tally = domain.new_field(), tally
        self._system.load = domain.new_field()
        self._system.set_a(self._a, self._shift)
        squares = sum(1 / h**2 for h, n in zip(domain.spacing, domain.shape, strict=True) if n > 1)
        self._stiffness = self.at_nodes(8 / 9 * squares * b)  # about its diagonal
        self._least_reaction = self.at_nodes(domain.by_row(self._toughness * per_length))
        #: For sums over the nodes, in which each counts once on any number of ranks.
        domain.write(weights := domain.new_field(), to_corners(domain.solid.astype(float)))
        self.weights = weights.values
        self._medium = self.at_nodes(np.ones(b.shape))
        self._medium *= 8 / 9 * squares * self._system.typical + self._shift

    def intact_shares(self) -> np.ndarray:
        """What each voxel keeps of its stiffness."""
        left = mean_of_corners((1 - self.domain.read(self.field)[0]) ** 2)
        return np.where(self.domain.solid, left + RESIDUAL_STIFFNESS * (1 - left), 1.0)

    def balance(self, damage: Field, least: np.ndarray, energy: np.ndarray, goal: float) -> bool:
        """Move the damage to where this energy of the intact voxels wants it, but not below the
        values `least`. Returns whether it has come within about `goal` of that."""
        system, domain, values = self._system, self.domain, damage.values
        driving = 2 * energy * domain.solid
        domain.write(self._a, to_corners(self._restoring + driving))
        domain.write(system.load, to_corners(driving - self._threshold))
        a = self.at_nodes(self._restoring + driving)
        reaction = np.maximum(a, self._least_reaction)
        matter = self._stiffness + a > 0
        scale = np.sqrt(self._medium / np.where(matter, self._stiffness + reaction, np.inf))
        r, pull = system.scratch(0), system.scratch(3)
        system.least_flux = self._shift * domain.grid.length_scale
        for _ in range(_ROUNDS):
            system.held = np.zeros(0, int)
            system.residual(damage, r)
            pull.combine([(1, r)])
            domain.grid.fill_halo(pull)
            bound = ((values <= least) & (pull.values <= 0)) | ((values >= 1) & (pull.values >= 0))
            free = matter & ~bound
            worst = self.largest(pull.values[free] / reaction[free])
            if worst <= goal:
                return True
            system.held, system.scale = np.flatnonzero(~free), scale * free
            r.values[system.held] = 0
            first = system.product(r, r) ** 0.5
            self._tally.renew()
            for norm, _ in conjugate_gradients(system, damage, r, first):
                if norm <= first * max(0.3 * goal / worst, 0.01):
                    break
            np.clip(values, least, 1, out=values)
        return False

    def largest(self, values: np.ndarray) -> float:
        """The largest magnitude on any rank."""
        return float(self.domain.max(np.array([np.abs(values).max(initial=0)]))[0])

    def columns(self) -> dict[str, float]:
        domain, out = self.domain, self._system.scratch(0)
        nodes = domain.read(self.field)[0]
        local = sum(
            domain.by_row(factor) * mean_of_corners(term)
            for factor, term in zip(self._density, (nodes, nodes**2 / 2), strict=False)
        )
        sums = domain.sum(np.array([np.sum(local), np.sum(local * domain.by_row(self._toughness))]))
        sums += [
            part.apply(self.field, None, out) / 2 for part in (self._area, self._system.operator)
        ]
        area, energy = domain.voxel_volume * sums
        largest = self.largest(self.field.values)
        return {"crack_area": float(area), "crack_energy": float(energy), "max_damage": largest}

    def at_nodes(self, per_voxel: np.ndarray) -> np.ndarray:
        """Each node's share of it, over all ranks, as a field's values."""
        field = self.domain.new_field()
        self.domain.write(field, to_corners(per_voxel))
        self.domain.share(field)
        return field.values
