"""Keeping components of the mean stress in proportion while one component of G is driven."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from .._boundary.supports import Conditions
from .._model import Model
from .._native import Field
from .._solvers.system import Balance, SolveError

_ATTEMPTS = 30


def solve_in_ratio(
    model: Model,
    u: Field,
    start: Field | None,
    conditions: Conditions,
    solve: Callable[[Field, Conditions], Balance],
) -> Balance:
    """From the guess `u`, after the converged state `start`, which is None at rest.

    Each solve holds the combination of G that keeps the problem symmetric, and so misses the
    driven component a little. The secant through the last two solutions puts that right, until
    the result is in equilibrium as it stands.
    """
    mean, system, finite = conditions.mean, model.system, model.problem.solver.finite
    assert mean.ratio
    previous, secant = system.scratch(-2), system.scratch(-3)
    previous.combine([(1, start)] if start else [])
    secant.combine([])
    secant.macro[:] = mean.free_part(mean.axes[:, mean.ratio.driven])
    gap = mean.ratio.target - mean.driven(u.macro)
    for attempt in range(_ATTEMPTS):
        u.combine([(1, u), (gap / mean.driven(secant.macro), secant)])
        reached = u.macro.copy()
        frozen = mean.frozen(reached, system.mean_stress, finite)
        balance = solve(u, replace(conditions, mean=frozen))
        if (attempt or not finite) and abs(u.macro - reached).max() <= 1e-14 * abs(reached).max():
            return balance
        gap = mean.ratio.target - mean.driven(u.macro)
        # A change that is not owed to the held combination, as of the ratios, is no secant.
        change = u.macro - previous.macro
        held = change - frozen.free_part(change)
        if min(abs(mean.driven(change)), abs(held).max()) > 0.1 * max(abs(gap), abs(change).max()):
            secant.combine([(1, u), (-1, previous)])
        previous.combine([(1, u)])
    raise SolveError("the stress ratio cannot be kept: the driven gradient may have a maximum here")
