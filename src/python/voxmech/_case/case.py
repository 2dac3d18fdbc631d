"""A case as the user gives it, in Python or in a file."""

from __future__ import annotations

import dataclasses
import os
import re
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._readers.text import read_text
from .section import Section

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

FORMAT = 1
SECTIONS = ("grid", "material", "boundary", "nodes", "heat", "loading", "solver", "output")


@dataclass(kw_only=True)
class Case:
    """What to solve. Each attribute is a section of the case file, with the same keys.

    `material` and `nodes` are lists of dicts, and the others are dicts. `grid` may also hold an
    array as `ids`, or be a `Microstructure`. Loads may also be arrays or functions. Relative paths
    start from `folder`. The case is checked when it is used, so it can be edited until then.
    """

    grid: Any
    material: list[dict[str, Any]]
    boundary: dict[str, Any] = field(default_factory=dict)
    nodes: list[dict[str, Any]] = field(default_factory=list)
    heat: dict[str, Any] = field(default_factory=dict)
    loading: dict[str, Any] = field(default_factory=dict)
    solver: dict[str, Any] = field(default_factory=dict)
    output: dict[str, Any] = field(default_factory=dict)
    folder: str | os.PathLike[str] = "."


def read_case(path: str | os.PathLike[str]) -> Case:
    """Read a TOML case file. Paths in it are relative to the file."""
    text = read_text(path)
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        at = re.search(r"\(at line (\d+)", str(error))
        line = ": " + repr(text.split("\n")[int(at[1]) - 1][:100]) if at else ""
        raise InputError(f"{path} is not valid TOML: {error}{line}") from None
    file = Section(table, "", Path(path).absolute().parent)
    file.allow(*SECTIONS, "format")
    if (version := file.integer("format", FORMAT)) > FORMAT:
        raise InputError(f"{path} has case format {version}, which needs a newer voxmech")
    for required in ("grid", "material"):
        file.value(required)
    return Case(folder=file.folder, **{name: file.value(name) for name in SECTIONS if name in file})


def as_case(case: Case | str | os.PathLike[str]) -> Case:
    """A copy of the case, or the case in a file."""
    if isinstance(case, Case):
        return dataclasses.replace(case)
    if isinstance(case, str | os.PathLike):
        return read_case(case)
    raise InputError(
        f"expected a voxmech.Case or the path of a case file, not {type(case).__name__}"
    )
