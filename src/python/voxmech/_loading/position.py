"""How far a run has come."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from .energy import EnergyTotals
from .predictor import Signature, Trend


@dataclass
class Position:
    """Beside the fields, all that decides how a run goes on. It is saved in checkpoints."""

    fraction: float = 0.0  # of the step that has begun
    substep: float = 1.0  # the fraction to try next
    last_dt: float = 0.0
    loads_before: Signature = field(default_factory=dict)
    loads: Signature = field(default_factory=dict)
    trend: Trend = field(default_factory=Trend)
    mean_stress: list[float] = field(default_factory=lambda: [0.0] * 9)
    peak_stress: float = 0.0
    iterations: int = 0  # of the step that has begun
    law_sweeps: int = 0
    energy: EnergyTotals | None = field(default_factory=EnergyTotals)  # unless its start is lost

    @classmethod
    def read(cls, saved: dict[str, Any]) -> Position:
        """From a checkpoint. Version 1 has no energy and no trend."""
        energy, trend = saved.get("energy"), Trend(**saved.get("trend", {}))
        parts: dict[str, Any] = {"energy": energy and EnergyTotals(**energy), "trend": trend}
        return cls(**saved | parts)
