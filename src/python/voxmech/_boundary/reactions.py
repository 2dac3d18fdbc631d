"""The forces and mean displacements of the faces and the node sets."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from .._case.faces import FACES, axis_of
from .._case.loads import TENSOR_KEYS, Key
from .._case.section import AXES
from .._domain.domain import Domain
from .._native import Field
from .face_means import FaceMeans
from .supports import Conditions, Supports


class Reactions:
    """Reads the forces on the supports out of each residual."""

    def __init__(self, domain: Domain, supports: Supports) -> None:
        self._domain, self._supports = domain, supports
        self._face_means = FaceMeans(domain, supports)
        self._periodic = [place for place, kind in supports.kinds.items() if kind == "periodic"]
        parts = [supports.held, *(supports.faces[name].index(c) for name, c in self._periodic)]
        self._probes = np.concatenate(parts)
        self._splits = np.cumsum([len(part) for part in parts[:-1]], dtype=int)
        self._noted = np.zeros(len(self._probes))

    def note(self, force: Field) -> None:
        """Keep what a residual says of the reactions, before its halo is folded."""
        self._noted = force.values[self._probes]

    @property
    def at_held(self) -> np.ndarray:
        """This rank's shares, per voxel volume."""
        return -self._noted[: len(self._supports.held)]

    def at_places(
        self,
        u: Field,
        conditions: Conditions,
        stress: np.ndarray,
        more: dict[tuple[str, int], float],
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For the last residual, which was that of `u`: the mean displacement and the force of each
        face and node set, as [place, component], and the mean gradient. Collective.

        `stress` is the mean one. `more` are this rank's forces beyond those of the conditions.
        """
        sets, components = self._supports.sets, range(self._domain.components)
        forces = self._forces(u, conditions, stress)
        mine = [
            [forces[name, c] + more.get((name, c), 0.0) for c in components]
            for name in (*FACES, *sets)
        ]
        faces, gradient = self._face_means(u)
        moved = np.vstack([faces, *(self._set_mean(u, name) for name in sets)])
        return moved, self._domain.sum(np.array(mine)), gradient

    def columns(
        self,
        u: Field,
        conditions: Conditions,
        mean_stress: np.ndarray,
        more: dict[tuple[str, int], float],
    ) -> dict[str, float]:
        """Those as the history's columns."""
        names = [*FACES, *self._supports.sets]
        moved, force, gradient = self.at_places(u, conditions, mean_stress.reshape(3, 3), more)
        columns = {
            f"grad_{key}": value for key, value in zip(TENSOR_KEYS, gradient.flat, strict=True)
        }
        columns |= {
            f"stress_{key}": value for key, value in zip(TENSOR_KEYS, mean_stress, strict=True)
        }
        for rows in (range(6), *([k] for k in range(6, len(moved)))):
            for letter, values in (("u", moved), ("f", force)):
                columns |= {
                    f"{names[k]}_{letter}{AXES[c]}": values[k, c] for k in rows for c in range(3)
                }
        return {name: float(value) for name, value in columns.items()}

    def _set_mean(self, u: Field, name: str) -> np.ndarray:
        nodes = self._supports.sets[name]
        w = [self._supports.shares(name, c) @ u.values[nodes.index(c)] for c in range(3)]
        return self._domain.sum(np.array(w)) + (u.macro.reshape(3, 3) * nodes.centres).sum(1)

    def _forces(
        self, u: Field, conditions: Conditions, stress: np.ndarray
    ) -> dict[tuple[str, int], float]:
        supports = self._supports
        reaction, *periodic = np.split(-self._domain.voxel_volume * self._noted, self._splits)
        forces: dict[tuple[str, int], float] = defaultdict(float)
        for key, total in conditions.applied.items():
            forces[key.place, key.component] += total
        for (name, c), stiffness in supports.face_springs.items():
            forces[name, c] -= (stiffness * u.values[supports.faces[name].index(c)]).sum()
        # A periodic pair passes on equal and opposite forces. Halving their difference also
        # removes the reactions of the held nodes on their edges.
        passed = {place: part.sum() for place, part in zip(self._periodic, periodic, strict=True)}
        for name, c in passed:
            forces[name, c] = (passed[name, c] - passed[FACES[FACES.index(name) ^ 1], c]) / 2
        # A node that several faces hold first gives each what the mean stress would, and shares
        # the rest equally. The faces then balance, and a uniform stress gives exact forces.
        expected = {key: self._expected(key, stress) for key in supports.places}
        holders = np.zeros(len(reaction))
        for key, places in supports.places.items():
            holders[places] += 1
            reaction[places] -= expected[key]
        for key, places in supports.places.items():
            applied = forces[key.place, key.component] * (key in supports.tied)
            shares = expected[key] + reaction[places] / holders[places]
            forces[key.place, key.component] = applied + shares.sum()
        return forces

    def _expected(self, key: Key, stress: np.ndarray) -> float | np.ndarray:
        if key.kind != "u":
            return 0.0
        outward = 1 if key.place.endswith("max") else -1
        areas = self._supports.faces[key.place].solid_shares
        return outward * stress[key.component, axis_of(key.place)] * areas
