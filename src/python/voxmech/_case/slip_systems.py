"""The slip and twin systems of cubic and hexagonal lattices, in Miller's indices.

A hexagonal crystal has its x along a1 and its z along c, and takes four indices.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

Indices = tuple[float, ...]


class System(NamedTuple):
    """A slip or twin system."""

    direction: Indices
    plane: Indices

    def __str__(self) -> str:
        direction, plane = (" ".join(f"{n + 0:g}" for n in indices) for indices in self)
        return f"({plane})[{direction}]"

    def vectors(self, c_over_a: float) -> np.ndarray:
        """The unit direction and the unit normal."""
        pair = np.array(self, float)
        if len(self.plane) == 4:
            (u, v, _, w), (h, k, _, m) = self
            pair = np.array(
                [
                    [1.5 * u, (u + 2 * v) * math.sqrt(3) / 2, w * c_over_a],
                    [h, (h + 2 * k) / math.sqrt(3), m / c_over_a],
                ]
            )
        return pair / np.linalg.norm(pair, axis=1, keepdims=True)


SLIP = {
    "fcc": {"111": System((0, 1, -1), (1, 1, 1))},
    "bcc": {
        "110": System((1, 1, 1), (0, 1, -1)),
        "112": System((1, 1, 1), (1, 1, -2)),
        "123": System((1, 1, 1), (1, 2, -3)),
    },
    "hcp": {
        "basal": System((2, -1, -1, 0), (0, 0, 0, 1)),
        "prismatic": System((2, -1, -1, 0), (0, 1, -1, 0)),
        "pyramidal_a": System((2, -1, -1, 0), (0, 1, -1, 1)),
        "pyramidal_ca1": System((-2, 1, 1, 3), (1, 0, -1, 1)),
        "pyramidal_ca2": System((-1, -1, 2, 3), (1, 1, -2, 2)),
    },
}
#: Each shears along its direction where `twin_shear` is positive.
TWINS = {
    "fcc": {"111": System((1, 1, -2), (1, 1, 1))},
    "bcc": {"112": System((-1, -1, 1), (1, 1, 2))},
    "hcp": {
        "10-12": System((-1, 0, 1, 1), (1, 0, -1, 2)),
        "11-21": System((-1, -1, 2, 6), (1, 1, -2, 1)),
        "10-11": System((1, 0, -1, -2), (1, 0, -1, 1)),
        "11-22": System((1, 1, -2, -3), (1, 1, -2, 2)),
    },
}
_CUBE_DIAGONALS = ((1, 1, 1), (-1, -1, 1), (1, -1, -1), (-1, 1, -1))


def twin_shear(name: str, c_over_a: float) -> float:
    r = c_over_a
    return {
        "10-12": (3 - r * r) / (math.sqrt(3) * r),
        "11-21": 1 / r,
        "10-11": (4 * r * r - 9) / (4 * math.sqrt(3) * r),
        "11-22": 2 * (r * r - 2) / (3 * r),
    }.get(name, math.sqrt(0.5))


def family(member: System, one_way: bool = False) -> list[System]:
    """All that the lattice's symmetry makes of a system, grouped by plane."""
    if member in (SLIP["fcc"]["111"], SLIP["bcc"]["110"]):  # numbered as in the core's own twelve
        pairs = [
            (tuple(a * b for a, b in zip(signs, edge, strict=True)), signs)
            for signs in _CUBE_DIAGONALS
            for edge in ((0, 1, -1), (-1, 0, 1), (1, -1, 0))
        ]
        return [System(*(pair if member.plane == (1, 1, 1) else pair[::-1])) for pair in pairs]
    found = set()
    for direction, plane in zip(*map(_images, member), strict=True):
        if _reversed(plane) > plane:
            direction, plane = _reversed(direction), _reversed(plane)
        found.add(System(direction if one_way else max(direction, _reversed(direction)), plane))
    return sorted(found, key=lambda system: system[::-1], reverse=True)


def _reversed(indices: Indices) -> Indices:
    return tuple(-n for n in indices)


def _images(indices: Indices) -> Iterator[Indices]:
    hexagonal = len(indices) == 4
    for order in itertools.permutations(range(3)):
        for signs in itertools.product((1, -1), repeat=2 if hexagonal else 3):
            moved = (*(indices[k] for k in order), *indices[3:])
            factors = (*signs[:1] * 3, signs[1]) if hexagonal else signs
            yield tuple(a * b for a, b in zip(factors, moved, strict=True))
