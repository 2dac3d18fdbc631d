"""An inexact Newton-Krylov method with a line search."""

from __future__ import annotations

from .._native import Field
from .cg import conjugate_gradients
from .gmres import gmres
from .system import Balance, SolveError, System

_PATIENCE = 15  # iterations without halving the residual
_LOOSEST = 0.1  # the reduction asked of a linear solve
_TIGHTEST = 1e-4
_CG_LIMIT = 500
_RUNAWAY = 1e5  # the growth of CG's residual that only a singular tangent explains
_OVERSHOOT = 0.5
_NEAR = 30  # times the allowed residual, from where one step usually converges
_ESCAPES = 8  # from unstable states, in one solve


def newton(system: System, u: Field, reduction: float = 0.0) -> Balance:
    """With a `reduction`, it also ends once the residual has fallen by that factor."""
    r, direction = system.scratch(0), system.scratch(3)
    balance = system.residual(u, r, with_tangent=True)
    forcing, best, waited, escapes = _LOOSEST, balance.norm, 0, 0
    fresh = True  # the tangent is that of the last residual
    enough = reduction * balance.norm
    while not balance.converged and balance.norm > enough:
        target = max(forcing * balance.norm, 0.9 * balance.allowed)
        predicted, slope = linear_step(system, direction, r, balance.norm, target)
        if predicted > target and waited >= 3 and escapes < _ESCAPES and _gives_way(system, r):
            balance = _escape(system, u, r)
            forcing, best, waited, escapes = _LOOSEST, balance.norm, 0, escapes + 1
            continue
        # The residual that should be the last gets no tangent. If it is not, the old one serves.
        near = predicted <= balance.allowed and balance.norm < _NEAR * balance.allowed
        fresh = not (fresh and near)
        before, balance = balance, _line_search(system, u, direction, r, slope, balance, fresh)
        # Eisenstat and Walker: solve only as accurately as the tangent has just proved to be.
        mismatch = abs(balance.norm - predicted) / before.norm
        forcing = min(max(mismatch, forcing**1.5, _TIGHTEST), _LOOSEST)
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
    CG bears a slightly unsymmetric tangent; GMRES takes over where it goes astray.
    """
    step.combine([])
    rest, slope = norm, 0.0
    for count, (rest, slope) in enumerate(conjugate_gradients(system, step, r, norm), 1):
        if rest <= target or (count == _CG_LIMIT and system.symmetric):
            return rest, slope
        if rest > _RUNAWAY * norm and system.symmetric:
            raise SolveError("the tangent has no stiffness against the load")
        # With a symmetric tangent, the rest does no work on the step.
        watched = not system.symmetric and count % 8 == 0
        if count == _CG_LIMIT or (watched and abs(system.work(r, step)) > 0.1 * slope):
            rest = gmres(system, step, r, rest, target)
            return rest, system.work(r, step) + system.stiffness(step, system.scratch(2))
    if slope == 0:  # not even the first direction has stiffness: follow the force
        slope = system.analyse(r, norm)
        system.synthesise(step, keep=0)
    return rest, slope


def _line_search(
    system: System,
    u: Field,
    direction: Field,
    r: Field,
    slope: float,
    start: Balance,
    with_tangent: bool,
) -> Balance:
    """Move u along the direction: all the way, unless that passes far beyond the point where the
    residual stops doing work on it, which for a law with a potential is the least energy."""
    length, taken = 1.0, 0.0
    for attempt in range(12):
        u.combine([(1, u), (length - taken, direction)])
        taken = length
        try:
            balance = system.residual(u, r, with_tangent)
        except SolveError:
            if attempt >= 2:
                raise
            length /= 4
            continue
        if balance.norm < start.norm or balance.converged:
            return balance
        here = system.work(r, direction)
        if slope > 0 and here > -_OVERSHOOT * slope:
            return balance
        length *= max(slope / (slope - here), 0.25) if slope > 0 else 0.5
    raise SolveError("the line search found no better point")


def _gives_way(system: System, r: Field) -> bool:
    """Whether CG has ended on a direction of negative stiffness, which r pushes along."""
    p = system.scratch(1)
    return system.may_buckle and system.stiffness(p, system.scratch(2)) < 0 < system.work(r, p)


def _escape(system: System, u: Field, r: Field) -> Balance:
    """Leave an unstable state along that direction, as far as the residual pushes.

    Newton's steps would take too long, since they grow only from the size of the imperfection.
    """
    p = system.scratch(1)
    length = -system.work(r, p) / system.stiffness(p, system.scratch(2))
    taken = 0.0
    for _ in range(40):
        u.combine([(1, u), (length - taken, p)])
        taken, length = length, 2 * length
        balance = system.residual(u, r, with_tangent=True)
        if system.work(r, p) <= 0:
            return balance
    raise SolveError("the body gives way without limit")
