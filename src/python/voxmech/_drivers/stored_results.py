"""Reading a result folder back."""

from __future__ import annotations

import functools
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from .._case.case import SECTIONS, Case
from .._errors import InputError
from .._microstructure import Microstructure, Phase
from .._output.files import numbered
from .._output.history import typed
from .._output.run_file import INPUT, RUN, read_run
from .._output.stored_fields import StoredFields
from .._output.superseded import SUPERSEDED
from .._output.tables import HISTORY, MATERIALS, PER_ID, Table, read_numbers
from .._output.vti import FIELDS, stored_step
from .._process.warnings import warn
from .._readers.common import reading

_ARRAY = re.compile(r"array \[[\d, ]*\] ([0-9a-f]{16})")


class StoredResults:
    """The results in a folder. Each member reads what it needs, as it is at that moment."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    @property
    def history(self) -> dict[str, np.ndarray]:
        """The columns of history.csv, each with one value per converged step."""
        return typed(read_numbers(self._folder / HISTORY))

    @property
    def materials(self) -> dict[str, dict[str, np.ndarray]]:
        """The columns of materials.csv, for each material's name."""
        found: dict[str, list[dict[str, str]]] = {}
        for row in Table(self._folder / MATERIALS).rows():
            found.setdefault(row.pop("material"), []).append(row)
        return {
            name: typed({key: np.array([row[key] for row in rows], float) for key in rows[0]})
            for name, rows in found.items()
        }

    @property
    def steps(self) -> list[int]:
        """Those that have fields."""
        return list(numbered(self._folder, FIELDS))

    def field(self, name: str, step: int | None = None) -> np.ndarray:
        """A field, as `Simulation.field` gives it; by default of the last step.

        One that is not stored is derived from the others where it can be. Of a stored one, only
        the parts that are used are read from the file, unless it has six components.
        """
        path = self._folder / FIELDS.format(stored_step(self._folder, self.steps, step))
        fields = StoredFields(path, read_run(self._folder) or {"case": {}})
        return fields.whole(fields.name_of(name))

    def per_id(self, step: int | None = None) -> dict[str, np.ndarray]:
        """The columns of a step's table per id; by default of the last."""
        tables = numbered(self._folder, PER_ID)
        step = stored_step(self._folder, list(tables), step, "tables per id", "per_id")
        return typed(read_numbers(tables[step]))

    @functools.cached_property
    def case(self) -> Case:
        """The case with its defaults filled in, ready to run. It lacks a script's own stages."""
        run = read_run(self._folder)
        if run is None:
            raise InputError(f"{self._folder / RUN} is missing or damaged")
        sections = {name: run["case"].get(name) for name in SECTIONS}
        sections["grid"] = self._grid(dict(sections["grid"]))
        kept = {name: self._revived(part, name) for name, part in sections.items() if part}
        return Case(folder=run["case"]["folder"], **kept)

    def _grid(self, grid: dict[str, Any]) -> dict[str, Any]:
        if grid.get("ids") is None:
            return grid
        grid.pop("shape", None)
        given = grid["ids"] if isinstance(grid["ids"], dict) else {"ids": grid["ids"]}
        if isinstance(given["ids"], str) and not self._input(given["ids"]) and self.steps:
            ids, grid["threshold"] = self.field("id"), None  # version 1 keeps no arrays
        else:
            ids = self._revived(given["ids"], "grid.ids")
        angles = {int(key): tuple(row) for key, row in (given.get("orientations") or {}).items()}
        ids = np.array(ids) if isinstance(ids, list) else ids
        phases = {int(key): Phase(*row) for key, row in (given.get("phases") or {}).items()}
        image = Microstructure(ids, given.get("size"), angles or None, phases or None)
        return grid | {"ids": image if angles or phases or "size" not in grid else ids}

    def _input(self, text: str) -> Path | None:
        aside = self._folder.name.startswith(SUPERSEDED.partition("{")[0])
        match = _ARRAY.fullmatch(text)
        path = match and (self._folder.parent if aside else self._folder) / INPUT.format(match[1])
        return path if path and path.exists() else None

    def _revived(self, value: Any, where: str) -> Any:
        if isinstance(value, dict):
            return {key: self._revived(item, f"{where}.{key}") for key, item in value.items()}
        if isinstance(value, list):
            return [self._revived(item, where) for item in value]
        if isinstance(value, str) and (path := self._input(value)):
            with reading(path):
                return np.load(path, allow_pickle=False)
        if isinstance(value, str) and (_ARRAY.fullmatch(value) or value.startswith("function ")):
            warn(f"{where} was the {value}, which the folder does not hold; set it to run the case")
        return value


def read_results(folder: str | os.PathLike[str]) -> StoredResults:
    """Open the folder of a run, finished or not. It needs no MPI, and changes nothing."""
    path = Path(folder).absolute()
    if not read_run(path) and not (path / HISTORY).is_file():
        raise InputError(f"{folder} holds no results of a run")
    return StoredResults(path)
