"""A voxel image of material ids."""

from dataclasses import dataclass, field

import numpy as np

Orientations = dict[int, tuple[float, float, float]]


@dataclass(eq=False)
class Microstructure:
    """One integer id per voxel, with what the file says about the box and the grains.

    Attributes:
        ids: integer array indexed [x, y, z].
        size: the three edge lengths of the box, or None.
        orientations: Bunge angles in degrees for each id, or None.
    """

    ids: np.ndarray
    size: tuple[float, float, float] | None = None
    orientations: Orientations | None = field(default=None, repr=False)
