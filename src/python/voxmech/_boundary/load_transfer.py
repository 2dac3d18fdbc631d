"""Prescribed displacements and mean strains that cannot stress the body as the user meant."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._case.loads import TENSOR_KEYS, Key
from .._case.section import AXES
from .._domain.domain import Domain
from .._domain.pieces import Pieces
from .._errors import InputError
from .load_balance import LoadBalance
from .supports import Supports, Values


def require_contact(supports: Supports, active: set[Key]) -> None:
    for key in sorted(active):
        if key.kind == "u" and not supports.faces[key.place].area:
            raise InputError(
                f"the displacement {supports.describe(key)} acts on void alone: no matter "
                "touches this face. Crop the empty layers off the grid"
            )


def idle_gradients(load_balance: LoadBalance, active: set[Key]) -> list[Key]:
    """The prescribed components of G that the fluctuation w is free to take back."""
    gradients = [key for key in sorted(active) if key.kind == "gradient"]
    return [key for key in gradients if load_balance.absorbs(*divmod(key.component, 3))]


def idle_gradient_warning(keys: list[Key]) -> str:
    i, j = (AXES[axis] for axis in divmod(keys[0].component, 3))
    return (
        f"the mean gradient {', '.join(TENSOR_KEYS[key.component] for key in keys)} has no effect, "
        f'because the faces leave the body free to undo it; add "{j}" to boundary.periodic, or '
        f"set u{i} = 0 on {j}min and {j}max"
    )


def broken_paths(
    domain: Domain, supports: Supports, pieces: Pieces, values: Values, active: set[Key]
) -> Iterator[str]:
    """A warning for each load that no piece of matter carries to the other side. Collective."""
    remedy = "so it carries no load; check the threshold, and that the grid has no empty layer"

    for axis in sorted({key.component % 3 for key in active if key.kind in ("gradient", "stress")}):
        piece = pieces.joined(cut=axis)
        low, high = (supports.faces[AXES[axis] + side].index(0) for side in ("min", "max"))
        if not (pieces.touching(low, piece) & pieces.touching(high, piece)).any():
            yield f"no connected matter spans the box along {AXES[axis]}, {remedy}"

    for key in sorted(key for key in active if key.kind in ("u", "set_u")):
        others = [other for other in supports.constraints if other.component == key.component]
        given = {other: _extremes(domain, values.get(other, 0.0)) for other in others}
        against = [supports.constraints[other] for other in others if given[other] != given[key]]
        against += [
            supports.faces[name].index(c) for name, c in supports.face_springs if c == key.component
        ]
        if not against or given[key][0] != given[key][1]:  # nothing to meet, or it strains alone
            continue
        moved = pieces.touching(supports.constraints[key])
        if not (moved & pieces.touching(np.concatenate(against))).any():
            name = supports.describe(key)
            yield f"no connected matter leads from {name} to another support, {remedy}"


def _extremes(domain: Domain, value: float | np.ndarray) -> tuple[float, float]:
    low, high = domain.max(
        np.array([np.max(s * np.asarray(value), initial=-np.inf) for s in (-1.0, 1.0)])
    )
    return -low, high
