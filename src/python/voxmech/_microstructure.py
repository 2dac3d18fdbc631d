"""A voxel image of material ids."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

Orientations = dict[int, tuple[float, float, float]]


class Phase(NamedTuple):
    """As its file knows it: by a number, a name or both."""

    number: int | None
    name: str = ""

    def __str__(self) -> str:
        name = f"'{self.name}'" if self.name else ""
        return name if self.number is None else f"{self.number} {name}".strip()


Phases = dict[int, Phase]


class Grains(NamedTuple):
    """What a file says of each id."""

    orientations: Orientations
    phases: Phases | None = None


@dataclass(eq=False)
class Microstructure:
    """One integer id per voxel, with what the file says about the box and the grains.

    Attributes:
        ids: integer array indexed [x, y, z].
        size: the three edge lengths of the box, or None.
        orientations: Bunge angles in degrees for each id, or None.
        phases: the number and the name of each id's phase, or None.
    """

    ids: np.ndarray
    size: tuple[float, float, float] | None = None
    orientations: Orientations | None = field(default=None, repr=False)
    phases: Phases | None = field(default=None, repr=False)
