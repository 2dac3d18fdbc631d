"""An image whose voxels each have an orientation: one id for each that occurs."""

import numpy as np

from .._microstructure import Phase
from .common import Image, by_id


def distinct_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows in rising order, and which of them each row is."""
    order = np.lexsort(rows.T[::-1])
    ranked, first = rows[order], np.ones(len(rows), bool)
    first[1:] = (ranked[1:] != ranked[:-1]).any(1)
    which = np.empty(len(rows), np.int32)
    which[order] = np.cumsum(first) - 1
    return ranked[first], which


def map_image(euler: np.ndarray, phases: np.ndarray, names: dict[int, str]) -> Image:
    """From Bunge angles in degrees and phases, indexed [x, y, z]. A negative phase gets id 0."""
    indexed = phases >= 0
    rows, which = distinct_rows(np.column_stack([phases[indexed], euler[indexed]]))
    ids = np.zeros(phases.shape, np.int32)
    ids[indexed] = which + 1
    image = Image.of(ids)
    image.orientations = by_id(range(1, len(rows) + 1), rows[:, 1:])
    numbers = rows[:, 0].astype(int).tolist()
    known = {number: Phase(number, names.get(number, "")) for number in set(numbers)}
    image.phases = {i: known[number] for i, number in enumerate(numbers, 1)}
    return image
