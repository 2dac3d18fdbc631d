"""Reading one table of a case, with errors that name the key."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError, unknown_name
from .._readers.common import reading
from .._readers.tables import read_numbers

AXES = "xyz"
REQUIRED: Any = object()
_HUGE = 1e75  # far beyond any system of units, while products of four such numbers stay finite
_BOUNDS = {
    "non_negative": (lambda value: value >= 0, "zero or more"),
    "positive": (lambda value: value > 0, "positive"),
    "at_least_one": (lambda value: value >= 1, "at least 1"),
}


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


class Section:
    """Keys and named choices are read in any letter case."""

    def __init__(self, table: Any, where: str, folder: Path) -> None:
        self.where, self.folder = where, folder
        if not isinstance(table, Mapping):
            raise InputError(f"{where} must be a table of keys and values, not {_brief(table)}")
        self._values: dict[str, Any] = {}
        for key, value in table.items():
            if str(key).lower() in self._values:
                raise InputError(f"{self.name(str(key).lower())} is given twice")
            if value is not None:
                self._values[str(key).lower()] = value

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def name(self, key: str) -> str:
        return f"{self.where}.{key}" if self.where else key

    def error(self, key: str, must_be: str) -> InputError:
        return InputError(f"{self.name(key)} must be {must_be}, not {_brief(self._values[key])}")

    def allow(self, *keys: str) -> None:
        for key in self._values:
            if key not in keys:
                prefix = f"{self.where}: " if self.where else ""
                raise InputError(f"{prefix}{unknown_name('key', key, keys)}")

    def value(self, key: str, default: Any = REQUIRED) -> Any:
        if key not in self._values and default is REQUIRED:
            raise InputError(f"{self.name(key)} is missing")
        return self._values.get(key, default)

    def number(self, key: str, default: Any = REQUIRED, *, positive: bool = False) -> float:
        value = self.value(key, default)
        if key not in self:
            return value
        if not is_number(value) or not abs(value) < math.inf or (positive and value <= 0):
            raise self.error(key, "a positive number" if positive else "a finite number")
        size = abs(value if isinstance(value, int) else float(value))
        if size > _HUGE or (positive and size < 1 / _HUGE):
            raise self.error(key, f"between {1 / _HUGE if positive else -_HUGE:g} and {_HUGE:g}")
        return float(value)

    def require(self, key: str, values: Any, bound: str) -> None:
        """Refuse a key whose values are not within one of the core's bounds."""
        if bound in _BOUNDS and not np.all(_BOUNDS[bound][0](values)):
            raise self.error(key, _BOUNDS[bound][1])

    def integer(self, key: str, default: Any = REQUIRED, *, least: int = 1) -> int:
        value = self.value(key, default)
        if key not in self:
            return value
        if not is_number(value) or not least <= value < 2**62 or value != math.floor(value):
            raise self.error(key, f"a whole number, at least {least}")
        return int(value)

    def text(self, key: str, default: Any = REQUIRED) -> str:
        value = self.value(key, default)
        if key in self and not (isinstance(value, str) and value):
            raise self.error(key, "a text in quotes")
        return value

    def choice(self, key: str, options: Sequence[str], default: Any = REQUIRED) -> str:
        value = self.text(key, default).lower()
        if value not in options:
            raise unknown_name(self.name(key), value, options)
        return value

    def items(self, key: str, default: Any = ()) -> list[Any]:
        """A list; a single value counts as a list of one."""
        value = self.value(key, default)
        if isinstance(value, np.ndarray):
            return value.ravel().tolist()
        return list(value) if isinstance(value, list | tuple | range) else [value]

    def path(self, key: str) -> Path:
        value = self.value(key)
        if not is_path(value):
            raise self.error(key, "a path")
        path = self.folder / os.path.expanduser(value)
        windows = self.folder / str(value).replace("\\", "/")
        return windows if not os.path.exists(path) and os.path.exists(windows) else path

    def array(
        self, key: str, *shapes: tuple[int, ...], files: bool = False, dtype: type = float
    ) -> np.ndarray:
        """Finite numbers in one of `shapes`; with `files`, also from a .npy file or a table."""
        value = self.value(key)
        if files and is_path(value):
            path = self.path(key)
            with reading(path):
                is_npy = path.suffix.lower() == ".npy"
                value = np.load(path, allow_pickle=False) if is_npy else read_numbers(path)
        try:
            array = np.array(value)
        except ValueError:
            raise self.error(key, "an array with rows of equal length") from None
        if array.dtype.kind not in "biuf" or not np.isfinite(array).all():
            raise self.error(key, "an array of finite numbers")
        if array.dtype.kind == "f" and float(np.abs(array).max(initial=0)) > _HUGE:
            raise self.error(key, f"an array of numbers between {-_HUGE:g} and {_HUGE:g}")
        if shapes and array.shape not in shapes:
            wanted = " or ".join(str(list(shape)) for shape in shapes)
            raise InputError(
                f"{self.name(key)} must have the shape {wanted}, not {list(array.shape)}"
            )
        return array.astype(dtype)

    def section(self, key: str) -> Section:
        return Section(self.value(key, {}), self.name(key), self.folder)

    def sections(self, key: str) -> list[Section]:
        """The entries of an array of tables. Messages count them from 1, but name a material."""
        entries = enumerate(self.items(key), start=1)
        sections = [Section(entry, f"{self.name(key)}[{n}]", self.folder) for n, entry in entries]
        for number, section in enumerate(sections if key == "material" else (), start=1):
            name, ids = section.value("name", None), section.items("id")
            label = f"id {_brief(ids[0])}" + ", ..." * (len(ids) > 1) if ids else f"entry {number}"
            label = f"phase {_brief(section.value('phase'))}" if "phase" in section else label
            section.where = f"material({name!r})" if isinstance(name, str) else f"material({label})"
        return sections


def _brief(value: Any) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else text[:57] + "..."
