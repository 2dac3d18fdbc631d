"""Preconditioned conjugate gradients."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

from .._native import Field
from .system import Balance, SolveError, System


def conjugate_gradients(
    system: System, u: Field, r: Field, norm: float, precise: bool = False
) -> Iterator[tuple[float, float]]:
    """Move u to reduce its residual r, on the tangent. Uses the system's `directions`.

    After each iteration it yields the norm of r, and the work that the first r has done so far.
    It ends on a direction without stiffness, which stays in the first of those, or when nothing
    is left that it can reduce.
    """
    p, q = (system.scratch(1), system.scratch(2)) if precise else system.directions(norm)
    previous, total = math.inf, 0.0
    for count in itertools.count(1):
        work = system.analyse(r, norm)
        if not work > 0:
            return
        system.synthesise(p, keep=work / previous)
        curvature = system.stiffness(p, q)
        if not curvature > 0:
            return
        norm = system.advance(u, r, p, q, work / curvature)
        previous, total = work, total + work * work / curvature
        yield norm, total
        if count % 16 == 0 and system.is_coarse(p, curvature):
            rounded, p, q = p, system.scratch(1), system.scratch(2)
            p.values[:], p.macro[:] = rounded.values, rounded.macro


def solve_linear(system: System, u: Field) -> Balance:
    """The residual that CG carries drifts from the true one, and the allowed norm moves with the
    stress. So both are computed afresh now and then, and only a true residual ends the solve."""
    r = system.scratch(0)
    balance = system.residual(u, r, with_tangent=True)
    setbacks = 0
    while not balance.converged:
        start = balance.norm
        for norm, _ in conjugate_gradients(system, u, r, start, precise=setbacks > 0):
            if norm <= max(balance.allowed, balance.norm / 30):
                balance = system.residual(u, r)
                if balance.converged:
                    return balance
                if norm < balance.norm / 2:
                    break
            elif not norm < 1e8 * balance.norm:
                raise SolveError(
                    "the residual grows without bound, so a loaded part is loose or hinged"
                )
        balance = system.residual(u, r)
        setbacks += balance.norm > start / 2
        if setbacks == 3 and not balance.converged:
            raise SolveError(
                "the residual no longer falls: rounding limits it, or a loaded part is loose"
            )
    return balance
