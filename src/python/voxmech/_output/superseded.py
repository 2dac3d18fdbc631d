"""Converged steps that a resumed run has to solve again, because no checkpoint covers them.

They wait in a subfolder until the run has reproduced them, and stay there if it never does.
"""

from __future__ import annotations

import itertools
import shutil
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from .._errors import InputError
from .files import numbered, sync_folder, write_file
from .tables import HISTORY, PER_ID, read_numbers
from .vti import FIELDS

SUPERSEDED = "superseded-{:06d}"
_AGREEMENT = 1e-3  # of the largest value of a column's kind


def set_aside(folder: Path, copied: Iterable[Path], moved: Iterable[Path]) -> None:
    names = (folder / SUPERSEDED.format(number) for number in itertools.count(1))
    place = next(path for path in names if not path.exists())
    place.mkdir()
    for path in copied:
        write_file(place / path.name, path.read_bytes())
    for path in moved:
        path.replace(place / path.name)
    sync_folder(place)


def drop_reproduced(folder: Path) -> None:
    for place in numbered(folder, SUPERSEDED).values():
        fields = [path for name in (FIELDS, PER_ID) for path in numbered(place, name).values()]
        if all((folder / path.name).exists() for path in fields) and _agrees(place, folder):
            shutil.rmtree(place)


def _agrees(place: Path, folder: Path) -> bool:
    try:
        old, new = (read_numbers(where / HISTORY) for where in (place, folder))
    except InputError:
        return False
    if old.keys() - new.keys() or len(new.get("step", ())) < len(old.get("step", ())):
        return False
    for kind in ("time", "grad_", "stress_"):
        before = np.array([old[name] for name in old if name.startswith(kind)], ndmin=2)
        after = np.array([new[name] for name in old if name.startswith(kind)], ndmin=2)
        gap = np.abs(after[:, : before.shape[1]] - before)
        if not (gap <= _AGREEMENT * np.abs(before).max(initial=0)).all():
            return False
    return True
