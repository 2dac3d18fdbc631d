"""Bringing a displacement to its prescribed values."""

from __future__ import annotations

import math

import numpy as np

from .._boundary.supports import Conditions
from .._model import Model
from .._native import Field
from .._solvers.newton import linear_step


def prescribe(model: Model, u: Field, conditions: Conditions) -> None:
    """Set the held nodes and the prescribed components of G, and nothing else."""
    model.supports.impose(u, model.supports.held_in(u, conditions))
    u.macro[:] = conditions.mean.prescribed(u.macro)


def lift(model: Model, u: Field, conditions: Conditions) -> None:
    """Like `prescribe`, but a linear solve spreads the jump through the body.

    Left on the held nodes, it would all go into one layer of voxels, where a nonlinear law fails.
    """
    system, held = model.system, model.supports.held_in(u, conditions)
    missed = [held - u.values[model.supports.held], conditions.mean.prescribed(u.macro) - u.macro]
    given = [held, conditions.mean.gradient]
    sizes = model.domain.max(np.array([np.abs(a).max(initial=0) for a in (*missed, *given)]))
    if (sizes[:2] <= 1e-10 * sizes[2:]).all():  # the predictor has done it
        prescribe(model, u, conditions)
        return
    r, jump, force = system.scratch(0), system.scratch(3), system.scratch(2)
    balance = system.residual(u, r, with_tangent=True)
    jump.combine([(1, u)])
    prescribe(model, u, conditions)
    jump.combine([(1, u), (-1, jump)])
    system.stiffness(jump, force)
    r.combine([(1, r), (-1, force)])
    norm = math.sqrt(system.product(r, r))
    # A jump of G alone is already spread, so a rough solve serves. Rounding has no solution.
    target = max((1e-3 if sizes[0] else 3e-2) * norm, 0.9 * balance.allowed, system.noise)
    if norm > target:
        linear_step(system, jump, r, norm, target)
        u.combine([(1, u), (1, jump)])
