"""Which files of a folder are a run's own."""

from __future__ import annotations

import os
import shutil
from pathlib import Path

from .checkpoint import CHECKPOINT
from .files import numbered
from .run_file import INPUT, RUN
from .superseded import SUPERSEDED
from .tables import CONVERGENCE, HISTORY, LOAD_PATH, MATERIALS, PER_ID
from .vti import COLLECTION, FIELDS

TABLES = (LOAD_PATH, MATERIALS, CONVERGENCE, HISTORY)  # the last one's row vouches for the others
DAMAGED = ".damaged"
#: What other commands write here.
_DERIVED = (
    "plot.png",
    "stiffness.csv",
    "stiffness-*.csv",
    "conductivity.csv",
    "conductivity-*.csv",
)


def own_files(folder: Path, suffix: str = "") -> list[Path]:
    """In an order of removal that a kill may interrupt anywhere."""
    series = (CHECKPOINT, CHECKPOINT + DAMAGED, FIELDS, PER_ID)
    paths = [path for name in series for path in numbered(folder, name + suffix).values()]
    paths += folder.glob(INPUT.format("[0-9a-f]" * 16) + suffix)
    single = (COLLECTION, MATERIALS + DAMAGED, CONVERGENCE + DAMAGED, *TABLES, RUN)
    paths += [folder / (name + suffix) for name in single]
    return [path for path in paths if os.path.lexists(path)]


def files_after(folder: Path, step: int) -> list[Path]:
    """The fields and the tables per id of the later steps."""
    series = (numbered(folder, name) for name in (FIELDS, PER_ID))
    return [path for files in series for number, path in files.items() if number > step]


def clear(folder: Path) -> None:
    derived = [path for name in _DERIVED for path in folder.glob(name)]
    for place in numbered(folder, SUPERSEDED).values():
        shutil.rmtree(place)
    for path in derived + own_files(folder):
        path.unlink()
