"""Whether the loads can be balanced: they must do no work on a motion that nothing resists."""

from __future__ import annotations

import numpy as np

from .._case.loads import Key
from .._domain.domain import Domain
from .._errors import InputError
from .supports import Conditions, Supports

_TRANSPOSE = np.eye(9)[[0, 3, 6, 1, 4, 7, 2, 5, 8]]


def null_space(conditions: np.ndarray) -> np.ndarray:
    """As orthonormal rows. The conditions must be of a size near 1."""
    _, values, vectors = np.linalg.svd(conditions)
    return vectors[np.count_nonzero(values > 1e-9) :]


class LoadBalance:
    """The motions are w = t + A x with a change dG of the free components of G: 12 + 9 unknowns.

    Positions are measured from the box's centre in units of its edges, for well-scaled sums.
    """

    def __init__(self, domain: Domain, supports: Supports) -> None:
        self._domain = domain
        rows = np.zeros((3, 4, 4))  # for each component, the moments of the nodes that hold it
        held = [supports.springs.index]
        held += [
            self._touching(supports, key, index)
            for key, index in supports.constraints.items()
            if key not in supports.tied
        ]
        component, basis = self._basis(np.concatenate(held))
        for c in range(3):
            rows[c] = basis[:, component == c] @ basis[:, component == c].T
        rows = domain.sum(rows)
        for key in supports.tied:  # it may shift, but not tilt
            _, basis = self._basis(self._touching(supports, key, supports.constraints[key]))
            moments = domain.sum(basis @ basis.T)
            rows[key.component] += moments - np.outer(moments[0], moments[0]) / moments[0, 0]
        self._held = np.zeros((12, 21))
        for c in range(3):
            moments = rows[c] / max(rows[c].max(), 1)
            periodic = [supports.kinds[axis + "min", c] == "periodic" for axis in "xyz"]
            values, vectors = np.linalg.eigh(moments + np.diag([0, *periodic]))
            self._held[4 * c : 4 * c + 4, 4 * c : 4 * c + 4] = (vectors * (values > 1e-12)).T

    @staticmethod
    def _touching(supports: Supports, key: Key, index: np.ndarray) -> np.ndarray:
        return index[supports.faces[key.place].shares() > 0] if key.kind == "u" else index

    def _basis(self, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        component, position = self._domain.locate(index)
        return component, np.vstack(
            [np.ones(len(index)), position / np.c_[list(self._domain.size)] - 0.5]
        )

    def absorbs(self, i: int, j: int) -> bool:
        """Whether w_i is free to vary linearly along j, and so to undo G_ij."""
        held = self._held[4 * i : 4 * i + 4, 4 * i : 4 * i + 4]
        rank = np.linalg.matrix_rank
        return bool(rank(held, 1e-9) == rank(np.delete(held, 1 + j, axis=1), 1e-9))

    def may_turn(self, i: int, j: int) -> bool:
        """Whether nothing keeps the body from turning in the plane of these axes."""
        return self.absorbs(i, j) and self.absorbs(j, i)

    def floating_motions(self, turning: bool) -> np.ndarray:
        """The rigid motions that nothing holds, as rows of t and A for each component."""
        others = np.eye(21)[(np.arange(21) >= 12) | ((np.arange(21) % 4 > 0) & (not turning))]
        return self._rigid_motions(others)[:, :12]

    def _rigid_motions(self, conditions: np.ndarray) -> np.ndarray:
        size = np.tile(self._domain.size, 3)
        gradient = np.hstack([np.eye(12)[np.arange(12) % 4 > 0], np.eye(9)]) / size[:, None]
        strain = gradient + _TRANSPOSE @ gradient
        strain /= np.abs(strain).max(1, keepdims=True)
        return null_space(np.vstack([self._held, strain, conditions]))

    def require_balance(self, conditions: Conditions) -> None:
        """Collective."""
        size = np.tile(self._domain.size, 3)
        component, basis = self._basis(conditions.forces.index)
        forces = conditions.forces.values / self._domain.voxel_count
        moments = [basis[:, component == c] @ forces[component == c] for c in range(3)]
        *nodal, magnitude = self._domain.sum(np.append(moments, np.abs(forces).sum()))
        mean = conditions.mean
        stress = mean.free_part(mean.stress - conditions.fluid) / size
        magnitude += np.abs(stress).sum()
        if magnitude == 0 and not mean.ratio:
            return
        given = (np.eye(9) - mean.free @ mean.free.T) * size[:, None] / size
        motions = self._rigid_motions(np.pad(given, [(0, 0), (12, 0)]))
        shape = mean.proportions / size
        if np.abs(motions[:, 12:] @ shape).max(initial=0) > 1e-9 * np.abs(shape).sum():
            raise InputError(
                "loading.stress_ratio asks for a mean stress that these faces cannot carry, "
                "or that is not symmetric"
            )
        excess = motions.T @ (motions @ np.concatenate([nodal, stress]))
        if np.abs(excess).max() > 1e-9 * magnitude:
            raise InputError(
                f"the load is unbalanced: {self._cause(excess, np.array(nodal), motions)}"
            )

    def _cause(self, excess: np.ndarray, nodal: np.ndarray, motions: np.ndarray) -> str:
        volume = self._domain.voxel_volume * self._domain.voxel_count
        for c, axis in enumerate("xyz"):
            floats = np.linalg.norm(motions[:, 4 * c]) > 1 - 1e-9
            if floats and abs(nodal[4 * c]) > 1e-6 * np.abs(excess).max():
                net = nodal[4 * c] * volume
                return f"nothing holds the floating body along {axis}, and the net force is {net:g}"
        if np.abs(excess[12:]).max() > 1e-6 * np.abs(excess).max():
            return (
                "loading.stress asks for a mean stress that these faces cannot carry, "
                "or that is not symmetric"
            )
        return "the forces have a net moment, and nothing keeps the floating body from turning"
