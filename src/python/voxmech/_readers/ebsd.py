"""EBSD maps: EDAX's .ang and Oxford's .ctf, on a square or a hexagonal grid.

They are plain tables, and are read as such: orix takes neither decimal commas nor a .ctf that
lacks a column, and leaves a hexagonal grid to its caller.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._errors import InputError, optional_module, unknown_name
from .._orientations import warn_if_degrees
from .._process.warnings import warn
from .common import Image, box_size
from .orientation_map import map_image
from .tables import long_table
from .text import read_text

_CTF_COLUMNS = ("euler1", "euler2", "euler3", "x", "y", "phase")
_HEXAGONAL = ("8", "9")  # a .ctf's Laue groups 6/m and 6/mmm
_UNINDEXED = ("fill", "keep")


class _Points(NamedTuple):
    """The measured points of a map."""

    euler: np.ndarray  # in degrees
    xy: np.ndarray
    phases: np.ndarray  # negative where not indexed
    names: dict[int, str]
    unit: str = "µm"


def open_image(path: Path, unindexed: str | None) -> Image:
    if unindexed is not None and str(unindexed).lower() not in _UNINDEXED:
        raise unknown_name("value of unindexed", unindexed, _UNINDEXED)
    lines = read_text(path, lenient=True).split("\n")
    points = _ang(lines, path) if path.suffix.lower() == ".ang" else _ctf(lines)
    chosen, spacing = _on_grid(points.xy)
    missing = (chosen < 0) | (points.phases[chosen] < 0)
    if missing.all():
        raise InputError("none of its points is indexed")
    if missing.any() and str(unindexed).lower() != "keep":
        distance = optional_module("scipy.ndimage", "scans").distance_transform_edt
        chosen = chosen[tuple(distance(missing, spacing, False, True))]
        if unindexed is None:
            warn(
                f"{path}: {missing.mean():.2%} of its points are not indexed, and take their "
                'nearest neighbour\'s orientation. Set unindexed = "fill" to accept that, or '
                '"keep" to give them id 0, as for pores'
            )
    phases = np.where(chosen < 0, -1, points.phases[chosen])
    image = map_image(points.euler[chosen][:, :, None], phases[:, :, None], points.names)
    image.size, image.unit = box_size(image.shape, spacing), points.unit
    return image


def _ang(lines: list[str], path: Path) -> _Points:
    header = "\n".join(line for line in lines[:10_000] if line.lstrip().startswith("#"))
    rows = long_table(lines, 0, list(range(8)))
    names = [name.strip() for name in re.findall(r"MaterialName(.*)", header)]
    numbers = [int(number) for number in re.findall(r"#\s*Phase\s+(\d+)", header)]
    if len(numbers) != len(names):
        numbers = list(range(1, len(names) + 1))
    phases = rows[:, 7].astype(int)
    phases[phases == 0] = (numbers or [1])[0] if len(names) <= 1 or 0 in numbers else -1
    phases[(rows[:, 6] == -1) | (np.abs(rows[:, :3] - 4 * np.pi) < 1e-2).all(1)] = -1
    warn_if_degrees(rows[phases >= 0, :3], str(path))
    named = dict(zip(numbers, names, strict=True))
    return _Points(
        np.degrees(rows[:, :3]), rows[:, 3:5], phases, named, "nm" if "ACOM" in header else "µm"
    )


def _ctf(lines: list[str]) -> _Points:
    """Oxford has a hexagonal crystal's x along [10-10], which is 30 degrees from our a1."""
    heads = [re.findall(r"\w+", line.lower()) for line in lines[:1000]]
    at = next((k for k, words in enumerate(heads) if set(_CTF_COLUMNS) <= set(words)), None)
    if at is None:
        raise InputError("no line is a header with the columns Phase, X, Y and Euler1 to Euler3")
    rows = long_table(lines, at + 1, [heads[at].index(name) for name in _CTF_COLUMNS])
    described = [cells for line in lines[:at] if ";" in (cells := line.split("\t"))[0]]
    phases, names = rows[:, 5].astype(int), {}
    for number, cells in enumerate((cells for cells in described if len(cells) > 3), 1):
        names[number] = cells[2].strip()
        rows[phases == number, 2] += 30 * (cells[3].strip() in _HEXAGONAL)
    return _Points(rows[:, :3], rows[:, 3:5], np.where(phases > 0, phases, -1), names)


def _on_grid(xy: np.ndarray) -> tuple[np.ndarray, list[float]]:
    """For each pixel [x, y] its point, or -1; and the pixel's edges.

    A hexagonal grid is sampled at the nearest points, on square pixels as wide as its step.
    """
    (i, dx), (j, dy) = _steps(xy[:, 0]), _steps(xy[:, 1])
    dx, dy = dx or dy or 1.0, dy or dx or 1.0
    if (i.max() + 1.0) * (j.max() + 1.0) > 50 * len(xy):
        raise InputError("its points do not lie on a square or a hexagonal grid")
    chosen = np.full((i.max() + 1, j.max() + 1), -1)
    chosen[i, j] = np.arange(len(xy))
    if (count := (chosen >= 0).sum()) < len(xy):
        raise InputError(f"{len(xy) - count} of its points repeat a position; it must be one map")
    if min(chosen.shape) == 1 or np.ptp((i + j) % 2):
        return chosen, [dx, dy]
    x, y = np.meshgrid(
        *(np.arange(0, n - 0.5, h) for n, h in zip(chosen.shape, (2, 2 * dx / dy), strict=True)),
        indexing="ij",
    )
    row = y.round().astype(int)
    column = x.astype(int) + (row + i[0] + j[0]) % 2
    return chosen[np.where(column < len(chosen), column, column - 2), row], [2 * dx, 2 * dx]


def _steps(positions: np.ndarray) -> tuple[np.ndarray, float]:
    """Each position as a count of equal steps, and that step; 0 if they are all the same."""
    distinct, which = np.unique(positions, return_inverse=True)
    if len(distinct) == 1:
        return which, 0.0
    gaps = np.diff(distinct)
    counts = np.append(0, np.cumsum(np.round(gaps / np.median(gaps))))
    step = float(np.ptp(distinct) / counts[-1])
    if np.abs(distinct - distinct[0] - step * counts).max() > 0.25 * step:
        raise InputError("its points do not lie on a square or a hexagonal grid")
    return counts.astype(int)[which], step
