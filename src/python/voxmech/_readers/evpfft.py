"""EVPFFT's table: a line per voxel with three Bunge angles, i, j and k from 1, grain and phase."""

import re
from pathlib import Path

import numpy as np

from .._errors import InputError
from .._microstructure import Phase
from .._orientations import warn_if_radians
from .common import Image, by_id, grid_shape
from .orientation_map import map_image
from .tables import long_table
from .text import read_text, wide_encoding

_LINE = re.compile(r"([-+\d.,eEdD]+[\s,;]+){3}(\d+[\s,;]+){4}\d+[\s,;]*")


def recognises(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(2048)
    text = head.decode(wide_encoding(head) or "utf-8", "replace").lstrip("\ufeff")
    return any(_LINE.fullmatch(line.strip()) for line in text.splitlines()[:8])


def open_image(path: Path) -> Image:
    lines = read_text(path, lenient=True).split("\n")
    start = next(k for k, line in enumerate(lines) if _LINE.fullmatch(line.strip()))
    if start and re.match(r"\s*[-+]?\d+[.,]\d", lines[start - 1]):
        raise InputError(f"line {start} does not have three angles and five whole numbers")
    rows = long_table(lines, start, list(range(8)))
    if (rows[:, 3:] % 1).any() or rows[:, 3:6].min() < 1:
        raise InputError("columns 4 to 8 must be whole numbers, with the voxels counted from 1")
    places = rows[:, 3:6].astype(int) - 1
    shape = grid_shape(places.max(0) + 1)
    order = np.argsort(flat := np.ravel_multi_index(tuple(places.T), shape))
    if len(rows) != np.prod(shape) or (flat[order] != np.arange(len(rows))).any():
        raise InputError(f"its {len(rows)} lines do not name each of {list(shape)} voxels once")
    rows = rows[order]
    warn_if_radians(rows[:, :3], str(path))
    grains, first, which = np.unique(rows[:, 6].astype(int), return_index=True, return_inverse=True)
    own = rows[:, [0, 1, 2, 7]]
    if (own != own[first][which]).any():
        return map_image(rows[:, :3].reshape(*shape, 3), rows[:, 7].reshape(shape), {})
    image = Image.of(grains[which].reshape(shape))
    image.orientations = by_id(grains, rows[first, :3])
    phases = map(Phase, rows[first, 7].astype(int).tolist())
    image.phases = dict(zip(grains.tolist(), phases, strict=True))
    return image
