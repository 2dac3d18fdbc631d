"""The Green operator as a preconditioner: its reference medium, and the mean gradient's part."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .._domain.domain import Domain
from .._native import Field, core
from .._process.collective import together

_IDENTITY = np.eye(3).ravel()


class MeanCompliance:
    """From the sum of the stress over so many voxels to G, along the columns of `free`."""

    def __init__(self, lame: float, shear: float, free: np.ndarray, voxels: float) -> None:
        stiffness = 2 * shear * np.eye(9) + lame * np.outer(_IDENTITY, _IDENTITY)
        self._matrix = free @ np.linalg.inv(free.T @ stiffness @ free) @ free.T / voxels

    def __call__(self, stress: np.ndarray) -> np.ndarray:
        return self._matrix @ stress


class Green:
    """`kind` is c0, b0 or 2mu0. It leaves the `pinned` places of a field as they are.

    `anchored` says that something besides the faces holds the body.
    """

    def __init__(
        self,
        domain: Domain,
        scheme: str,
        kind: str,
        single: bool,
        pinned: np.ndarray | None = None,
        anchored: bool = False,
    ) -> None:
        self._domain, self._kind, self._anchored = domain, kind, anchored
        self._pinned = np.zeros(0, int) if pinned is None else pinned
        with together(domain.comm):
            self._green = core().Green(domain.grid, core().Scheme.__members__[scheme], single)
        self._macro = np.zeros(9)
        self._mean: Callable[[np.ndarray], np.ndarray] = np.zeros_like
        self.unresisted = 0.0

    def match_scalar(self, b: float, shift: float, a: Field | None) -> None:
        """For a f - div(b grad f), in which `shift` stands for a."""
        self._medium = core().Medium(b, 0.0, False, shift)

    def match(self, bulk: float, shear: float, free: np.ndarray, guided: bool = False) -> None:
        """For a Krylov method, whose speed depends on the ratio of the moduli alone.

        `guided` says that the caller holds nodes of its own.
        """
        self._set(shear, bulk + shear / 3, bulk - 2 * shear / 3, shear, free, guided)

    def dominate(self, lame: float, shear: float, free: np.ndarray, finite: bool) -> None:
        """For the fixed point: the paper's operators, with the largest Lamé constants.

        The iteration diverges on a mode that is more than twice as stiff as the medium, so the
        operators that leave out the coupling are stiffened where that could happen.
        """
        safe = (2 * shear + 3 * lame) / 1.9
        if self._kind == "2mu0":
            alpha, beta = max(2 * shear, safe), 0.0
        elif self._kind == "b0":
            alpha, beta = 2 * shear, max(lame, safe - 2 * shear)
        else:
            alpha, beta = (2 * shear, lame) if finite else (shear, lame + shear)
        self._set(alpha, beta, lame, shear, free)

    def _set(
        self,
        alpha: float,
        beta: float,
        lame: float,
        shear: float,
        free: np.ndarray,
        guided: bool = False,
    ) -> None:
        beta = 0.0 if self._kind == "2mu0" else beta
        slowest = alpha * (math.pi / (2 * self._domain.extent)) ** 2
        self._medium = core().Medium(
            alpha, beta, self._kind == "c0", slowest * (self._anchored or guided)
        )
        self._mean = MeanCompliance(lame, shear, free, self._domain.voxel_count)

    def note_tangent(self, u: Field) -> None:
        """The medium stays as it is."""

    def analyse(self, force: Field, norm: float) -> float:
        work, self.unresisted = self._green.analyse(force, self._medium, norm)
        self._macro = self._mean(force.macro)
        return work + float(self._macro @ force.macro)

    def synthesise(self, out: Field, keep: float) -> None:
        pinned = keep * out.values[self._pinned] if keep else 0.0
        self._green.synthesise(out, keep)
        out.values[self._pinned] = pinned
        out.macro[:] = keep * out.macro + self._macro if keep else self._macro
