"""When a material yields, found by straining one point of it. It works for any law."""

from __future__ import annotations

import contextlib
import math
from typing import NamedTuple

import numpy as np

from .._case.materials import Material
from .._case.moduli import VOIGT
from .._case.problem import Problem
from .._errors import InputError
from .._native import core
from .._readers.orientation_map import distinct_rows

_SMALLEST, _LARGEST = 1e-7, 0.2  # equivalent strains
_SECANT = 0.9  # it has yielded once its secant modulus is down to this share of the elastic one
_MOST_PROBES = 200  # of one material; rows with nearly the same parameters share one
_RAMP, _RAMP_STEPS = 0.1, 10  # the hardening is that of the last of these steps


class Yielding(NamedTuple):
    """All zero for an elastic material."""

    stress: float = 0.0  # von Mises, in the weakest of six directions
    strain: float = 0.0  # the equivalent elastic strain of that stress
    hardening: float = 0.0  # d stress / d plastic strain, well beyond


def find_yielding(problem: Problem, materials: list[Material]) -> list[np.ndarray]:
    """For each material, a `Yielding` for each of its rows.

    A law that depends on the rate is strained over the time of the whole load path. A user's law
    is spared this unless the scheme needs it.
    """
    duration = sum(stage.duration for stage in problem.stages)
    known: dict[object, Yielding] = {}

    def probe(material: Material, parameters: np.ndarray) -> Yielding:
        key = (
            material.law,
            id(material.user_law),
            np.append(parameters, material.constants).tobytes(),
        )
        if key not in known:
            known[key] = _probe(_Point(material, parameters, problem.solver.kinematics), duration)
        return known[key]

    found = []
    for material in materials:
        wanted = not material.user_law or problem.solver.scheme in ("hex8", "hex1s")
        if wanted and not material.linear:
            kinds, which = _kinds(material)
            found.append(np.array([probe(material, row) for row in kinds])[which])
        else:
            found.append(np.zeros((material.rows, 3)))
    return found


def _kinds(material: Material) -> tuple[np.ndarray, np.ndarray]:
    """A few rows of parameters in the material's own axes, and the one that is like each row."""
    rows, first = material.parameters[: None if material.variation else 1].copy(), 0
    if material.user_law and rows.size:
        rows[:] = np.eye(3).ravel()
    for parameter in () if material.user_law else core().catalogue()[material.law].parameters:
        if parameter.name == "rotation":
            rows[:, first : first + 9] = np.eye(3).ravel()
        first += parameter.size
    if not (varying := np.abs(rows[:, np.ptp(rows, axis=0) > 0])).size:
        return rows[:1], np.zeros(material.rows, int)
    logs, width = np.log(varying.clip(1e-6 * varying.max(0))), 0.01
    while (which := distinct_rows((logs / width).round())[1]).max() >= _MOST_PROBES:
        width *= 1.5
    return rows[np.unique(which, return_index=True)[1]], which


class _Point:
    """One periodic voxel of a material, on this rank alone."""

    def __init__(self, material: Material, parameters: np.ndarray, kinematics: str) -> None:
        from mpi4py import MPI

        native = core()
        faces = [[[native.Extension.periodic] * 2] * 3] * 3
        grid = native.Grid(MPI.COMM_SELF.py2f(), (1, 1, 1), [0, 1], [0, 1], (1, 1, 1), faces)
        self._user_law, self._finite = material.user_law, kinematics == "finite"
        law = native.MaterialGroup(
            material.law,
            material.user_law and material.user_law.native,
            1,
            parameters,
            [],
            material.constants,
        )
        kind = native.Kinematics.__members__[kinematics]
        self.body = native.Body(grid, native.Scheme.hex1, kind, np.zeros(1, np.int32), [law])
        self._u, self._force = native.Field(grid), native.Field(grid)

    def stress(self, direction: np.ndarray, strain: float, time: float, dt: float) -> float:
        """The von Mises stress under a pure shear, or NaN if the law refuses it."""
        shear = strain * math.sqrt(3) / 2
        gradient = shear * direction
        if self._finite:
            gradient = (
                math.sinh(shear) * direction + 2 * math.sinh(shear / 2) ** 2 * direction @ direction
            )
        self._u.macro[:] = gradient.ravel()
        self.body.discard()
        sums = self.body.divergence(self._u, self._force, time, dt, False)
        if sums.failed:
            with contextlib.suppress(InputError):  # the run itself may never go this far
                if self._user_law:
                    self._user_law.raise_pending()
            return math.nan
        stress = np.reshape(sums.stress, (3, 3)) @ (np.eye(3) + self._finite * gradient)
        return math.sqrt(1.5) * float(np.linalg.norm(stress - np.eye(3) * stress.trace() / 3))


def _directions() -> list[np.ndarray]:
    axes = np.eye(3)
    pairs = [(axes[i], axes[j]) for i, j in VOIGT[3:]]
    shears = [np.outer(a, b) + np.outer(b, a) for a, b in pairs]
    return shears + [np.diag(a - b) for a, b in pairs]


def _probe(point: _Point, duration: float) -> Yielding:
    limits = [(limit, d) for d in _directions() if (limit := _first_yield(point, d, duration))]
    if not limits:
        return Yielding()
    (stress, strain, modulus), direction = min(
        limits, key=lambda pair: round(math.log(pair[0][0]), 6)
    )
    increment, dt = max(_RAMP, 2 * strain) / _RAMP_STEPS, duration / _RAMP_STEPS
    ramp: list[float] = []
    for step in range(1, _RAMP_STEPS + 1):
        reached = point.stress(direction, step * increment, step * dt, dt)
        if math.isnan(reached):
            break
        point.body.commit()
        ramp.append(reached)
    if len(ramp) < 2:
        return Yielding(stress, strain)
    # An elastic law whose curve bends comes back along it.
    back = point.stress(direction, increment, duration + dt, dt)
    if abs(back - ramp[0]) < 1e-9 * back and ramp[-1] > (1 + 1e-3) * stress:
        return Yielding()
    tangent = min((ramp[-1] - ramp[-2]) / increment, 0.99 * modulus)
    return Yielding(stress, strain, tangent / (1 - tangent / modulus))


def _first_yield(
    point: _Point, direction: np.ndarray, duration: float
) -> tuple[float, float, float] | None:
    """The stress and strain at which it has just yielded, and its elastic modulus."""
    instant = 1e-9 * duration
    modulus = point.stress(direction, _SMALLEST, instant, instant) / _SMALLEST

    def stress(strain: float) -> float:
        return point.stress(direction, strain, duration, duration)

    def elastic(strain: float) -> bool:
        return stress(strain) >= _SECANT * modulus * strain

    if not modulus > 0:
        return None
    high = _SMALLEST
    while elastic(high):
        high *= 2
        if high > _LARGEST:
            return None
    low = high / 2
    for _ in range(8):
        middle = (low + high) / 2
        low, high = (middle, high) if elastic(middle) else (low, middle)
    return (reached, reached / modulus, modulus) if (reached := stress(low)) > 0 else None
