"""The first guess of a solve, from the changes of the displacement in the solves before it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._boundary.supports import Values
from .._domain.domain import Domain
from .._model import Model
from .._native import Field
from .._process.collective import together

Signature = dict[str, float]


def signature(domain: Domain, values: Values) -> Signature:
    """The extremes of each load: few numbers, and the same on any number of ranks. Collective."""
    local = [
        [np.max(sign * np.asarray(v), initial=-np.inf) for sign in (1, -1)] for v in values.values()
    ]
    extremes = domain.max(np.array(local, float)).ravel().tolist()
    return dict(
        zip(
            (f"{key.kind} {key.place} {key.component} {end}" for key in values for end in "+-"),
            extremes,
            strict=True,
        )
    )


def extrapolation(
    before: Signature, now: Signature, then: Signature, dt_ratio: float, linear: bool
) -> float:
    """The multiple of the last change to try: none unless the loads go on in the same direction."""
    ratios = []
    for name in now.keys() | then.keys():
        last, step = now.get(name, 0) - before.get(name, 0), then.get(name, 0) - now.get(name, 0)
        noise = 1e-12 * abs(now.get(name, 0))
        if abs(last) > noise:
            ratios.append(step / last)
        elif abs(step) > noise:
            return 0.0
    if not ratios:  # a hold, in which a viscous law creeps on
        return 0.0 if linear else min(dt_ratio, 1.0)
    ratio = float(np.median(ratios))
    if max(ratios) - min(ratios) > abs(ratio):
        return 0.0
    return ratio if linear else min(max(ratio, 0.0), 4.0)


@dataclass
class Trend:
    """How the last change compares with the one before it."""

    factor: float = 0.0  # its `extrapolation`
    trust: float = 0.0  # the share of its predicted bend that came true


class Predictor:
    """Extrapolates along a parabola, as far as that was better than a line in the last solve."""

    def __init__(self, model: Model) -> None:
        self._domain, self._system = model.domain, model.system
        has_tangent = model.problem.solver.method != "anderson"
        self._depth = 2 if has_tangent and not model.system.materials.linear else 1
        self._changes: list[Field] = []  # the newest first; one beyond the depth serves `undo`
        self._spare: Field | None = None

    @property
    def changes(self) -> list[Field]:
        """Those that count, the newest first. There is none until the second solve."""
        return self._changes[: self._depth]

    def resize(self, count: int) -> list[Field]:
        """Makes so many `changes`, for the caller to fill."""
        self._changes = self._changes[:count]
        self._changes += [self._domain.new_field() for _ in range(count - len(self._changes))]
        return self._changes

    def guess(self, u: Field, factor: float, trend: Trend) -> Field:
        """A field of its own with the guess."""
        if self._spare is None and len(self._changes) > self._depth:
            self._spare = self._changes.pop()
        if self._spare is None:
            with together(self._domain.comm):
                if not self._changes:
                    self.resize(1)[0].combine([(1, u)])
                self._spare = self._domain.new_field()
        bend = self._bend(factor, trend) if trend.trust else []
        self._spare.combine(
            [(1, u), (factor, self._changes[0]), *((trend.trust * w, f) for w, f in bend)]
        )
        return self._spare

    def accept(self, u: Field, solved: Field, factor: float, trend: Trend) -> Trend:
        """`solved` is the guess in equilibrium. It replaces `u`, which becomes the last change."""
        system, trust = self._system, 0.0
        u.combine([(1, solved), (-1, u)])
        if terms := self._bend(factor, trend):
            bend, force = system.scratch(3), system.scratch(0)
            bend.combine(terms)
            system.stiffness(bend, force)
            expected = system.work(force, bend)
            found = system.work(force, u) - factor * system.work(force, self._changes[0])
            trust = min(found / expected, 1.0) if expected > 0 and found > 0 else 0.0
        self._changes.insert(0, u)
        self._spare = None
        return Trend(factor, trust)

    def undo(self, u: Field) -> None:
        """Takes the last solve back from `u`."""
        self._spare = self._changes.pop(0) if self._changes else None
        u.combine([(1, u), (-1, self._spare)] if self._spare else [])

    def _bend(self, factor: float, trend: Trend) -> list[tuple[float, Field]]:
        """What the parabola adds to the line, as multiples of the changes."""
        if len(self.changes) < 2 or not (0 < factor < 2.5 and trend.factor > 0):
            return []
        weight = factor * (factor + 1) * trend.factor / (trend.factor + 1)
        return [(weight, self._changes[0]), (-weight * trend.factor, self._changes[1])]
