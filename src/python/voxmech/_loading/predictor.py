"""Whether, and how far, the last change of the displacement predicts the next."""

from __future__ import annotations

import numpy as np

from .._model.domain import Domain
from .._model.supports import Values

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
