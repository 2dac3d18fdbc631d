"""Which ids a material entry takes, by their numbers or their phases, and their orientations."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._microstructure import Grains, Phase, Phases
from .._orientations import euler_from_directions, warn_if_radians
from .._readers.orientations import read_grains
from .grid import Grid
from .section import Section, is_number, is_path

ORIENTATION_KEYS = ("euler", "orientations", "direction")


class GrainReader:
    """For all entries of a case, since one without an id takes those that the others leave."""

    def __init__(self, sections: list[Section], grid: Grid) -> None:
        self._sections, self._grid = sections, grid
        self._files: dict[Path, Grains] = {}
        self._named = {id(section): self._named_ids(section) for section in sections}

    def __call__(self, section: Section, per_voxel: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The entry's ids, and the Bunge angles of its rows unless those are given per voxel."""
        ids, given = self._named[id(section)], [k for k in ORIENTATION_KEYS if k in section]
        if len(given) > 1:
            raise InputError(f"{section.where} takes either {given[0]} or {given[1]}, not both")
        if "orientations" not in section:
            if ids is None:
                raise InputError(f"{section.name('id')} is missing")
            if per_voxel or not given:
                return ids, np.zeros((1, 3))
            return ids, angles_of(section, given[0], section.array(given[0], (3,))[None])
        table = self._grains(section).orientations
        if ids is None:
            taken = [named for named in self._named.values() if named is not None]
            ids = np.setdiff1d(list(table), np.concatenate([[], *taken])).astype(np.int64)
        if not len(ids):
            raise InputError(
                f"{section.name('orientations')} has no id that is left for this entry"
            )
        if missing := [i for i in ids.tolist() if i not in table]:
            raise InputError(
                f"{section.name('orientations')} has no orientation for id {missing[0]}"
            )
        return ids, np.array([table[i] for i in ids.tolist()], float)

    def unchosen_phases(self, section: Section, ids: np.ndarray) -> list[Phase | None]:
        """The phase of each id, if they are several and the entry has not named them."""
        phases = {} if "phase" in section else self._phases(section)
        found = [phases.get(i) for i in ids.tolist()] if phases else []
        return found if len(set(found) - {None}) > 1 else []

    def _named_ids(self, section: Section) -> np.ndarray | None:
        if "id" in section and "phase" in section:
            raise InputError(f"{section.where} takes either id or phase, not both")
        if "phase" in section:
            return self._ids_of_phases(section)
        if "id" not in section:
            return None
        ids = section.items("id")
        if not ids or not all(is_number(i) and abs(i) < 2**63 and i == int(i) for i in ids):
            raise section.error("id", "a whole number or a list of them")
        return np.array(ids, np.int64)

    def _ids_of_phases(self, section: Section) -> np.ndarray:
        if not (phases := self._phases(section)):
            raise InputError(
                f"{section.name('phase')} is given, but neither the grid's file nor a file of "
                "orientations has phases; name the ids instead"
            )
        known, chosen = sorted(set(phases.values()), key=str), set()
        for wanted in section.items("phase") or [None]:
            name = wanted.strip().lower() if isinstance(wanted, str) else None
            number = wanted if is_number(wanted) else -1
            if not (found := [p for p in known if p.number == number or p.name.lower() == name]):
                raise section.error("phase", f"among {', '.join(map(str, known))}")
            chosen.update(found)
        return np.array([i for i, phase in phases.items() if phase in chosen], np.int64)

    def _phases(self, section: Section) -> Phases:
        """From the entry's own file, or else the grid's, or else another entry's."""
        files = [s for s in self._sections if is_path(s.value("orientations", None))]
        own = self._grains(section).phases if section in files else None
        others = (self._grains(other).phases for other in files)
        return own or self._grid.grains.phases or next(filter(None, others), {})

    def _grains(self, section: Section) -> Grains:
        given, key = section.value("orientations"), section.name("orientations")
        if isinstance(given, str) and given.lower() == "grid":
            if not self._grid.grains.orientations:
                raise InputError(
                    f'{key} is "grid", but the grid has none; for the angles of a .dream3d '
                    'file\'s cells, set grid.array = "EulerAngles"'
                )
            return self._grid.grains
        if is_path(given):
            if (path := section.path("orientations")) not in self._files:
                self._files[path] = read_grains(path)
            return self._files[path]
        rows: Any = list(given.values()) if isinstance(given, Mapping) else given
        table = Section({"orientations": rows}, section.where, section.folder)
        angles = table.array("orientations")
        keys = list(given) if isinstance(given, Mapping) else range(angles.size // 3)
        if angles.shape[1:] != (3,) or not all(re.fullmatch(r"-?\d{1,18}", str(k)) for k in keys):
            raise section.error("orientations", 'a file, "grid", or three Bunge angles for each id')
        warn_if_radians(angles, key)
        return Grains(dict(zip(map(int, keys), angles, strict=True)))


def angles_of(section: Section, key: str, rows: np.ndarray) -> np.ndarray:
    """The Bunge angles that rows of `euler` or of `direction` stand for."""
    if key == "euler":
        warn_if_radians(rows, section.name(key))
        return rows
    if not np.abs(rows).max(1).all():
        raise InputError(f"{section.name(key)} must not be zero where the material is")
    return euler_from_directions(rows)
