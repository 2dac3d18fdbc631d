"""The rows of history.csv in memory."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

_COUNTS = ("step", "iterations", "law_sweeps")


def typed(columns: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """With the counts as integers."""
    return {k: values.astype(int) if k in _COUNTS else values for k, values in columns.items()}


class History:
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
        """A copy."""
        return typed(dict(zip(self._names, self._values[:, : self.count].copy(), strict=True)))
