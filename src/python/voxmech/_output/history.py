"""The rows of history.csv in memory."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, MutableMapping
from typing import Any

import numpy as np

_COUNTS = ("id", "step", "iterations", "law_sweeps")


def typed(columns: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """With the counts as integers."""
    return {k: values.astype(int) if k in _COUNTS else values for k, values in columns.items()}


class _Columns(dict[str, np.ndarray]):
    """Holds read-only views, and hands out a copy of each when it is first asked for."""

    def __getitem__(self, name: str) -> np.ndarray:
        values = super().__getitem__(name)
        if isinstance(values, np.ndarray) and not values.flags.writeable:
            values = self[name] = values.astype(int if name in _COUNTS else float)
        return values

    def __iter__(self) -> Iterator[str]:  # so that `dict(columns)` goes through `__getitem__`
        return super().__iter__()

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    def __repr__(self) -> str:
        return repr(dict(self))

    get, items, values = Mapping.get, Mapping.items, Mapping.values  # type: ignore[assignment]
    pop = MutableMapping.pop


class History:
    """A table that grows by one row for each step."""

    def __init__(self) -> None:
        self._names: list[str] = []
        self._values = np.zeros((0, 0))  # [column, row], with room to spare
        self.count = 0

    def append(self, row: Mapping[str, float | str]) -> None:
        if not self.count:
            self._names, self._values = list(row), np.zeros((len(row), 16))
        elif self.count == self._values.shape[1]:
            self._values = np.hstack([self._values, self._values])
        self._values[:, self.count] = [float(row[name]) for name in self._names]
        self.count += 1

    def columns(self) -> dict[str, np.ndarray]:
        """As good as a copy, in a time that does not grow with the rows."""
        rows = self._values[:, : self.count]
        rows.flags.writeable = False
        return _Columns(zip(self._names, rows, strict=True))
