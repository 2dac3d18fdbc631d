"""An inexact Newton-Krylov method with a line search."""

from __future__ import annotations

import os

from .._native import Field
from .cg import conjugate_gradients
from .gmres import gmres
from .system import Balance, SolveError, System

E = lambda k, d: float(os.environ.get(k, d))
_PATIENCE = int(E("PAT", 15))  # iterations without halving the residual
_LOOSEST = E("ETA", 0.1)  # the reduction asked of a linear solve
_TIGHTEST = E("ETAMIN", 1e-3)
_CG_LIMIT = 500
_OVERSHOOT = E("OVER", 0.5)
V = E("V", 0)


def newton(system: System, u: Field) -> Balance:
    r, direction = system.scratch(0), system.scratch(3)
    balance = system.residual(u, r, with_tangent=True)
    forcing, best, waited = _LOOSEST, balance.norm, 0
    while not balance.converged:
        target = max(forcing * balance.norm, E("FIN", 0.7) * balance.allowed)
        predicted, slope = linear_step(system, direction, r, balance.norm, target)
        before, balance = balance, _line_search(system, u, direction, r, slope, balance)
        if V:
            print(
                f"  it {system.iterations} eta {forcing:.1e} pred {predicted / before.norm:.1e} got {balance.norm / before.norm:.1e} err/tol {balance.norm / balance.allowed:.1e}"
            )
        # Eisenstat and Walker: solve only as accurately as the tangent has just proved to be.
        forcing = min(
            max(E("GAM", 1) * abs(balance.norm - predicted) / before.norm, _TIGHTEST), _LOOSEST
        )
        best, waited = (balance.norm, 0) if balance.norm < best / 2 else (best, waited + 1)
        if waited == _PATIENCE and not balance.converged:
            raise SolveError("Newton's method makes no progress")
    return balance


def linear_step(
    system: System, step: Field, r: Field, norm: float, target: float
) -> tuple[float, float]:
    """Solve tangent * step = r as far as `target`, and leave the rest in r.

    Returns the norm of that rest, and the work of the first r on the step. Where the tangent has
    lost its stiffness, the step is what was found up to then, which still lowers the energy.
    """
    step.combine([])
    slope = 0.0
    for count, (rest, slope) in enumerate(conjugate_gradients(system, step, r, norm), 1):
        if rest <= target:
            return rest, slope
        # With a symmetric tangent, the rest does no work on the step.
        lost = not system.symmetric and count % 8 == 0 and abs(system.work(r, step)) > 0.1 * slope
        if count == _CG_LIMIT and system.symmetric:
            return rest, slope
        if lost or count == _CG_LIMIT:
            if V:
                print("  gmres", count)
            rest = gmres(system, step, r, rest, target)
            return rest, system.work(r, step) + system.stiffness(step, system.scratch(2))
    if V:
        print("  negative curvature")
    if slope > 0:
        return rest, slope
    slope = system.analyse(r, norm)
    system.synthesise(step, keep=0)
    return norm, slope


def _line_search(
    system: System, u: Field, direction: Field, r: Field, slope: float, start: Balance
) -> Balance:
    """Move u along the direction: all the way, unless that passes far beyond the point where the
    residual stops doing work on it, which for a law with a potential is the least energy."""
    length, taken = 1.0, 0.0
    for tries_left in reversed(range(8)):
        u.combine([(1, u), (length - taken, direction)])
        taken = length
        try:
            balance = system.residual(u, r, with_tangent=True)
        except SolveError as error:
            if error.final or tries_left < 5:
                raise
            length /= 4
            continue
        if balance.norm < E("ACC", 1) * start.norm or balance.converged:
            return balance
        here = system.work(r, direction)
        if here > -_OVERSHOOT * slope and slope > 0:
            return balance
        length *= max(slope / (slope - here), 0.25) if slope > 0 else 0.5
        if V:
            print("    ls", length)
    raise SolveError("the line search found no better point")
