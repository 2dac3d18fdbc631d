"""Warnings where a phase-field crack does not stand for a real one. All are collective."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._case.faces import FACES, axis_of
from .._case.loads import Key
from .._case.problem import Problem
from .._domain.domain import Domain
from .._domain.load_sites import Block
from .._process.warnings import warn_together
from .cracks import Cracks

_BROKEN = 0.95  # the damage on a crack
_SOFTENED = 0.5  # a damage well past the peak of the load
_LONG = 8  # lengths, over which a uniform damage is unstable by then


def warn_of_coarse_voxels(problem: Problem, domain: Domain) -> None:
    """Collective."""
    edge = max((h for h, n in zip(domain.spacing, domain.shape, strict=True) if n > 1), default=0)
    warn_together(
        domain.comm,
        *(
            f"the fracture length of '{m.name}' is {m.fracture.length / edge:.2g} voxels, so "
            f"cracks come out too tough and follow the grid; take at least {2 * edge:.3g}, or "
            "smaller voxels"
            for m, count in zip(problem.materials, domain.counts, strict=True)
            if count and problem.has_fracture and m.fracture and m.fracture.length < 1.999 * edge
        ),
    )


class CrackWatch:
    """`whole` is the domain of the mechanics."""

    def __init__(self, problem: Problem, whole: Domain, cracks: Cracks) -> None:
        self._faces, self._whole, self._cracks = problem.faces, whole, cracks
        self._domain, self._tolerance = cracks.domain, problem.solver.tolerance
        self._length = max(m.fracture.length for m in problem.materials if m.fracture)
        self._confined = not whole.is_porous and all(
            self._faces.kinds[name, axis_of(name)] != "neumann" for name in FACES
        )

    def look(
        self, pressures: Callable[[], np.ndarray], peak_stress: float, loads: set[Key]
    ) -> None:
        """After a step under these loads. `pressures` gives what a closed crack would carry."""
        cracks, damage = self._cracks, self._cracks.field.values
        if (top := cracks.largest(damage)) < _SOFTENED:
            return
        spread = cracks.largest(top - damage[cracks.weights > 0])
        if spread < 0.02 * top and self._domain.extent > _LONG * self._length:
            self._warn(
                "the damage is uniform, which is unstable in a body this long, so it takes far "
                "more energy than a crack; start one with a notch or a weaker spot"
            )
        if top < _BROKEN:
            return
        for name in (name for name in FACES if self._runs_along_grip(name, loads)):
            self._warn(
                f"a crack runs along {name}, where it takes only half of its energy; put a "
                "layer of a tougher material on that face"
            )
        if self._runs_along_interface():
            self._warn(
                "a crack runs along a material without `fracture`, where it takes only half of "
                "its energy; put a layer of a tougher material between them"
            )
        if not self._confined and self._is_pressed_shut(pressures, peak_stress):
            self._warn(
                "a crack is pressed shut, and squeezes out like a fluid where its edge is free, so "
                "the body is too soft; use the results only while the crack is open"
            )

    def _warn(self, message: str) -> None:
        warn_together(self._domain.comm, message)

    def _runs_along_grip(self, name: str, loads: set[Key]) -> bool:
        """With one component held at rest, the face is a plane of symmetry, and half is right."""
        held = [c for c in range(3) if self._faces.kinds[name, c] == "dirichlet"]
        is_grip = len(held) > 1 or Key("u", name, axis_of(name)) in loads
        if not is_grip or self._domain.shape[axis_of(name)] == 1:
            return False
        face = Block(self._domain, name)
        broken = face.solid_shares @ (self._cracks.field.values[face.index(0)] > _BROKEN)
        return self._domain.comm.allreduce(float(broken)) > face.area / 2

    def _runs_along_interface(self) -> bool:
        if self._whole.solid_count == self._domain.solid_count:
            return False
        cracks = self._cracks
        beside = cracks.at_nodes((self._whole.solid & ~self._domain.solid).astype(float)) > 0
        broken = cracks.weights * (cracks.field.values > _BROKEN)
        on_it, total = self._domain.sum(np.array([broken[beside].sum(), broken.sum()]))
        return bool(on_it > 0.3 * total)  # a crack has two layers of nodes, and those have half

    def _is_pressed_shut(self, pressures: Callable[[], np.ndarray], peak_stress: float) -> bool:
        broken = self._cracks.intact_shares() < (1 - _BROKEN) ** 2
        pressed = pressures()[broken] > 30 * self._tolerance * peak_stress
        shut, total = self._domain.sum(np.array([pressed.sum(), broken.sum()]))
        return bool(shut > total / 2)
