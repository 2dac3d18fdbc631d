"""The paper's fixed point (its algorithm 1), with Anderson's acceleration on p."""

from __future__ import annotations

import math

import numpy as np

from .._native import Field
from .system import Balance, SolveError, System

_PAIRS = 4
_EVERY = 3
_PATIENCE = 1000  # iterations without halving the residual


def anderson(system: System, u: Field) -> Balance:
    """The divergence of the polarisation is p = div(R0 : grad u) - div P, and the next u is the
    Green operator's answer to it, which is u + Green(div P). From one iteration to the next, p
    changes by div P. So accelerating p means mixing the last pairs (u, div P) with the weights
    that make div P least, and p itself is never stored."""
    pairs = [(system.scratch(2 * k), system.scratch(2 * k + 1)) for k in range(_PAIRS)]
    best, waited, count = math.inf, 0, 0
    while True:
        old_u, r = pairs[count % _PAIRS]
        balance = system.residual(u, r)
        if balance.converged:
            return balance
        best, waited = (balance.norm, 0) if balance.norm < best / 2 else (best, waited + 1)
        if waited == _PATIENCE or balance.norm > 1e6 * best:
            raise SolveError("the fixed point " + ("stalls" if waited == _PATIENCE else "diverges"))
        old_u.combine([(1, u)])
        count += 1
        if count % _EVERY == 0:
            known = pairs[: min(count, _PAIRS)]
            weights = _least_residual(system, [force for _, force in known])
            r = system.scratch(2 * _PAIRS)
            u.combine([(w, pair[0]) for w, pair in zip(weights, known, strict=True)])
            r.combine([(w, pair[1]) for w, pair in zip(weights, known, strict=True)])
        system.analyse(r, balance.norm)
        system.synthesise(u, keep=1)


def _least_residual(system: System, forces: list[Field]) -> np.ndarray:
    gram = np.zeros((len(forces), len(forces)))
    for i, j in zip(*np.triu_indices(len(forces)), strict=True):
        gram[i, j] = gram[j, i] = system.product(forces[i], forces[j])
    return least_combination(gram, 1e-13)


def least_combination(gram: np.ndarray, damping: float) -> np.ndarray:
    """The weights, adding up to 1, that make vectors with these inner products least."""
    scale = 1 / np.sqrt(gram.diagonal())
    weights = scale * np.linalg.solve(
        gram * np.outer(scale, scale) + damping * np.eye(len(scale)), scale
    )
    return weights / weights.sum()
