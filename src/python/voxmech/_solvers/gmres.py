"""Restarted GMRES, for the tangents that conjugate gradients cannot handle."""

from __future__ import annotations

import math

import numpy as np

from .._native import Field
from .system import SolveError, System

_RESTART = 30
_FIRST_SCRATCH = 4


def gmres(system: System, u: Field, r: Field, norm: float, target: float) -> float:
    """Move u to reduce its residual r to `target`, or until that stalls. Returns the norm of r."""
    p, q = system.scratch(1), system.scratch(2)
    while norm > target:
        basis = [r]  # orthogonal, and each as long as r
        hessenberg, left = np.zeros((_RESTART + 1, _RESTART)), norm
        for k in range(_RESTART):
            system.analyse(basis[k], left)
            system.synthesise(p, keep=0)
            system.stiffness(p, q)
            column = hessenberg[: k + 2, k]
            column[:-1] = [system.product(q, v) / norm**2 for v in basis]
            q.combine([(1, q), *zip(-column[:-1], basis, strict=True)])
            column[-1] = math.sqrt(system.product(q, q)) / norm
            if not np.isfinite(column).all():
                raise SolveError("the tangent is not finite")
            matrix, given = hessenberg[: k + 2, : k + 1], np.eye(k + 2)[0]
            weights = np.linalg.lstsq(matrix, given, rcond=None)[0]
            left = norm * float(np.linalg.norm(matrix @ weights - given))
            if left <= target or k + 1 == _RESTART or not column[-1]:
                break
            basis.append(system.scratch(_FIRST_SCRATCH + k))
            basis[-1].combine([(1 / column[-1], q)])
        q.combine(list(zip(weights, basis, strict=True)))
        system.analyse(q, max(left, target))
        system.synthesise(p, keep=0)
        system.stiffness(p, q)
        before, norm = norm, system.advance(u, r, p, q, 1.0)
        if norm > 0.9 * before:
            break
    return norm
