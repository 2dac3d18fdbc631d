"""What holds the body and what loads it: from the loads' values to nodal conditions."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .._case.faces import FACES
from .._case.loads import Key, Load
from .._case.problem import Problem
from .._case.section import AXES
from .._domain.domain import Domain
from .._domain.load_sites import Block, Nodes
from .._errors import InputError
from .._native import Field
from .._process.collective import together
from .._process.warnings import warn_together
from .mean_control import MeanControl
from .node_families import balanced_weights, has_families, require_both_families
from .pressure import Surface

Values = dict[Key, float | np.ndarray]  # the loads at one time, on this rank's part of their sites


@dataclass(frozen=True)
class Sparse:
    """Values at some places of a field. A place may come more than once."""

    index: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, parts: Iterable[tuple[np.ndarray, np.ndarray]]) -> Sparse:
        kept = [(np.zeros(0, int), np.zeros(0))]
        kept += [(index[values != 0], values[values != 0]) for index, values in parts]
        return cls(*map(np.concatenate, zip(*kept, strict=True)))


@dataclass(frozen=True)
class Conditions:
    """The loads at one time, as the solver needs them. Forces are this rank's shares."""

    values: Values
    held: np.ndarray  # w at the places `Supports.held`
    forces: Sparse  # per voxel volume
    applied: dict[Key, float]  # each load's total force
    mean: MeanControl
    fluid: np.ndarray  # the pores' part of the mean stress, on their undeformed shape


class Supports:
    """The held nodes, springs and loaded places of this rank, as indices into a field's values."""

    def __init__(self, problem: Problem, domain: Domain) -> None:
        self._domain, self._scheme = domain, problem.solver.scheme
        self._problem = problem
        self.surfaces: dict[Key, Surface] = {}  # of the pressures that have been given
        self.kinds = problem.faces.kinds
        self.faces = {name: Block(domain, name) for name in FACES}
        self.sets = {chosen.name: Nodes(domain, chosen) for chosen in problem.node_sets}
        self.constraints = {
            Key("u", name, c): self.faces[name].index(c)
            for (name, c), kind in self.kinds.items()
            if kind == "dirichlet"
        }
        pins = {
            Key("set_u", chosen.name, c): self.sets[chosen.name].index(c)
            for chosen in problem.node_sets
            for c in range(3)
            if chosen.held[c]
        }
        self.constraints |= pins
        self.held, self.pinned = _union(self.constraints.values()), _union(pins.values())
        self.places = {key: np.searchsorted(self.held, at) for key, at in self.constraints.items()}
        #: The constraints whose nodes move as one, rather than as prescribed.
        self.tied = [Key("u", *place) for place in problem.faces.tied]
        self.tied += [
            Key("set_u", s.name, c) for s in problem.node_sets for c in range(3) if s.tied[c]
        ]
        self._is_tied = np.zeros(len(self.held), bool)
        for key in self.tied:
            self._require_free(key)
            self._is_tied[self.places[key]] = True
        self.face_springs = {
            (name, c): self.faces[name].shares(self.faces[name].sample(load, 0, on_nodes=False))
            for (name, c), load in problem.faces.springs.items()
        }
        self.springs = Sparse.of(
            (self.faces[name].index(c), stiffness / domain.voxel_volume)
            for (name, c), stiffness in self.face_springs.items()
        )
        # The components that something holds which the Green operator knows nothing of.
        self.anchored = {key.component for key in pins} | {c for _, c in self.face_springs}
        self._force_shares: dict[Key, np.ndarray] = {}
        for name in self.sets if has_families(self._scheme) else ():
            if mine := [index for key, index in pins.items() if key.place == name]:
                require_both_families(
                    domain, self._scheme, name, np.concatenate(mine), self.restrained
                )

    def _require_free(self, key: Key) -> None:
        if key.kind == "u" and not self.faces[key.place].area:
            raise InputError(f"the platen on {key.place} touches no matter; crop the empty layers")
        with together(self._domain.comm):
            for other, places in self.places.items():
                if other != key and np.intersect1d(places, self.places[key]).size:
                    raise InputError(
                        f"{self.describe(key)} moves as one under a force, but "
                        f"{self.describe(other)} holds some of the same nodes"
                    )

    def held_in(self, u: Field, conditions: Conditions) -> np.ndarray:
        """The values that u must have at the held places. Rigid parts stay where they are."""
        return np.where(self._is_tied, u.values[self.held], conditions.held)

    @property
    def restrained(self) -> np.ndarray:
        """The places in a field that are held, or rest on an elastic support."""
        return np.concatenate([self.held, self.springs.index])

    def shares(self, name: str, component: int) -> np.ndarray:
        """What each node of a set takes of its force, and counts for in its mean displacement."""
        key = Key("set_f", name, component)
        return self._force_shares.get(key, self.sets[name].weights[component])

    def prepare_force(self, key: Key) -> None:
        """Before a node set first carries a force. Collective."""
        if has_families(self._scheme):
            nodes, c = self.sets[key.place], key.component
            where = self._domain, self._scheme, key.place, nodes.index(c)
            require_both_families(*where, nodes.index(c))
            self._force_shares[key] = balanced_weights(*where, nodes.weights[c])

    def sample(self, key: Key, load: Load, time: float) -> float | np.ndarray:
        """Not collective."""
        if key.kind in ("u", "t"):
            return self.faces[key.place].sample(load, time, on_nodes=key.kind == "u")
        if key.kind == "body_force":
            return Block(self._domain).sample(load, time, on_nodes=False)
        if key.kind == "set_u":
            return self.sets[key.place].sample(load, time, key.component)
        return float(load.call(time) if callable(load.value) else load.factor * load.value)

    def conditions(self, values: Values) -> Conditions:
        """Collective."""
        forces: dict[Key, tuple[np.ndarray, np.ndarray]] = {}
        fluid = np.zeros(9)
        for key, value in values.items():
            if key.kind in ("t", "body_force"):
                block = self.faces[key.place] if key.kind == "t" else Block(self._domain)
                forces[key] = block.index(key.component), block.shares(value)
            elif key.kind == "set_f":
                index = self.sets[key.place].index(key.component)
                forces[key] = index, value * self.shares(key.place, key.component)
            elif key.kind == "f":
                face = self.faces[key.place]
                forces[key] = face.index(key.component), face.shares(value / face.area)
            elif key.kind in ("p", "pore"):
                if key not in self.surfaces:
                    self.surfaces[key] = Surface(self._problem, self._domain, key)
                if value and not self.surfaces[key].area:
                    raise InputError(f"the pressure of '{key.place}' has no matter to act on")
                for c in range(3):
                    index, unit = self.surfaces[key].forces(c)
                    forces[key._replace(component=c)] = index, value * unit
                if key.kind == "pore":
                    fluid -= value * self.surfaces[key].moment / np.prod(self._domain.size)
        self._require_matter(values, forces)
        return Conditions(
            values,
            self._held_values(values),
            Sparse.of(
                (index, force / self._domain.voxel_volume) for index, force in forces.values()
            ),
            {key: float(force.sum()) for key, (_, force) in forces.items() if key.kind != "pore"},
            MeanControl.of(values, self._problem.load_axes),
            fluid,
        )

    def _require_matter(
        self, values: Values, forces: dict[Key, tuple[np.ndarray, np.ndarray]]
    ) -> None:
        tractions = [key for key in forces if key.kind == "t"]
        seen = np.array([[np.any(values[key]), forces[key][1].any()] for key in tractions], float)
        for key, (given, acts) in zip(tractions, self._domain.max(seen), strict=True):
            if given and not acts:
                kind = "the traction " * (self._domain.components > 1)
                raise InputError(f"{kind}{self.describe(key)} acts on void alone")

    def _held_values(self, values: Values) -> np.ndarray:
        held = np.zeros(len(self.held))
        if not self.constraints:
            return held
        sizes = [np.abs(values.get(key, 0)).max(initial=0) for key in self.constraints]
        slack = 1e-9 * self._domain.max(np.array([max(sizes)], float))[0]
        for key, places in self.places.items():
            held[places] = values.get(key, 0)
        if self._domain.components == 1:
            return self._mean_on_edges(values, held, slack)
        with together(self._domain.comm):
            for key, places in self.places.items():
                if (wrong := places[np.abs(held[places] - values.get(key, 0)) > slack]).size:
                    other = [k for k, theirs in self.places.items() if wrong[0] in theirs][-1]
                    shared = "edge" if other.kind == key.kind == "u" else "nodes"
                    raise InputError(
                        f"{self.describe(key)} and {self.describe(other)} disagree on their "
                        f"shared {shared}"
                    )
        return held

    def _mean_on_edges(self, values: Values, held: np.ndarray, slack: float) -> np.ndarray:
        """Two faces may meet at different temperatures."""
        total, count = np.zeros((2, len(held)))
        for key, places in self.places.items():
            total[places] += values.get(key, 0)
            count[places] += 1
        if self._domain.max(np.array([np.abs(total / count - held).max(initial=0)]))[0] > slack:
            warn_together(
                self._domain.comm,
                "two faces meet at different temperatures, so the heat through them grows with "
                "each finer grid; give one a film if that heat matters",
            )
        return total / count

    def impose(self, u: Field, held: np.ndarray) -> None:
        """Put the prescribed displacements into a field. Collective."""
        if not self.constraints:
            return
        u.values[self.held] = held
        self._domain.grid.fill_halo(u)
        gap = np.abs(u.values[self.held] - held)
        worst, size = self._domain.max(np.array([gap.max(initial=0), np.abs(held).max(initial=0)]))
        if worst > 1e-9 * size:
            with together(self._domain.comm):
                for key, places in self.places.items():
                    if (gap[places] == worst).any():
                        raise InputError(
                            f"{self.describe(key)} differs between two faces that are "
                            "periodic for it"
                        )

    def describe(self, key: Key) -> str:
        """A load as the user knows it."""
        if self._domain.components == 1:
            return f"heat.{key.place}.{'temperature' if key.kind == 'u' else 'flux'}"
        letter = key.kind[-1] + AXES[key.component]
        return (
            f"{letter} of '{key.place}'" if key.kind.startswith("set") else f"{key.place}.{letter}"
        )


def _union(parts: Iterable[np.ndarray]) -> np.ndarray:
    merged = np.sort(np.concatenate([np.zeros(0, int), *parts]))
    return merged[np.diff(merged, prepend=-1) > 0]
