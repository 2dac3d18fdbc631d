"""Platens and grips: held nodes that share one unknown displacement, and carry a total force."""

from __future__ import annotations

import numpy as np

from .._case.faces import axis_of
from .._domain.domain import Domain
from .._native import Field
from .supports import Supports


class RigidParts:
    """A force field keeps what is out of balance on each part, spread over its nodes. The
    preconditioners hold those nodes, so each part gets a step of its own beside theirs."""

    def __init__(self, domain: Domain, supports: Supports) -> None:
        self._domain, self._parts = domain, []
        sizes = []
        for key in supports.tied:
            index = supports.constraints[key]
            if key.kind == "u":
                face, edge = supports.faces[key.place], domain.spacing[axis_of(key.place)]
                shares, size = face.shares() / face.area, face.area / face.measure / edge**2
            else:
                nodes = supports.sets[key.place]
                shares = nodes.weights[key.component]
                size = 2 * nodes.matter / domain.grid.length_scale**2
            field = domain.new_field()
            field.values[index] = shares
            domain.grid.fold_halo(field)
            self._parts.append((index, field.values[index]))
            sizes.append(size)
        self._sizes = np.array(sizes)  # the stiffness of each against a unit modulus
        self.modulus = 1.0
        self._steps = np.zeros(len(sizes))

    def __bool__(self) -> bool:
        return bool(self._parts)

    def take(self, force: Field) -> np.ndarray:
        """The total on each part, which is removed from the force. Collective."""
        totals = np.array([force.values[index].sum() for index, _ in self._parts])
        self.put(force, 0 * totals)
        return self._domain.sum(totals) if self else totals

    def put(self, force: Field, totals: np.ndarray) -> None:
        for (index, shares), total in zip(self._parts, totals, strict=True):
            force.values[index] = total * shares

    def analyse(self, totals: np.ndarray) -> float:
        """Returns the work of these forces on their steps."""
        self._steps = totals / (self.modulus * self._sizes)
        return float(totals @ self._steps)

    def moved(self, out: Field, keep: float) -> list[tuple[np.ndarray, np.ndarray | float]]:
        """The places of each part, and keep * out + its step there."""
        return [
            (index, keep * out.values[index] + step if keep else step)
            for (index, _), step in zip(self._parts, self._steps, strict=True)
        ]
