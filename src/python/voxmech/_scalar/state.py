"""A scalar field that a run carries from step to step."""

from __future__ import annotations

import numpy as np

from .._domain.domain import Domain

Saved = tuple[np.ndarray | float, np.ndarray, dict[str, float]]


class ScalarState:
    """`field` and the few numbers in `notes` are all that a checkpoint must hold of it."""

    name: str

    def __init__(self, domain: Domain, **notes: float) -> None:
        self.domain, self.field, self.notes = domain, domain.new_field(), notes

    def saved(self) -> Saved:
        values = self.field.values
        return values.copy() if values.any() else 0.0, self.field.macro.copy(), dict(self.notes)

    def restore(self, saved: Saved) -> None:
        self.field.values[:], self.field.macro[:], self.notes = saved[0], saved[1], dict(saved[2])
