"""Warning when HEX8 or TETRA2 locks, which makes the body too stiff without any other sign."""

from __future__ import annotations

import itertools

import numpy as np

from .._case.moduli import VOIGT, bulk_and_shear, isotropic
from .._case.problem import Problem
from .._native import Field
from .._warnings import warn_together
from .domain import Domain
from .hourglass import hourglass_stiffness
from .matter import Matter

_SAMPLE = 20_000  # voxels on a rank
_FLAT, _VERY_FLAT = 1.95, 4.95  # the longest edge of a voxel over the shortest
_INCOMPRESSIBLE = {"hex8": 20, "tetra2": 100}  # the bulk over the shear modulus
_FALSE_ENERGY = {"hex8": 0.1, "tetra2": 0.03}  # as a share of the strain energy
_REMEDY = 'and the body comes out too stiff; use scheme = "hex1s"'


class LockingWatch:
    """A uniform strain never locks, so each suspicion is tried on a converged displacement."""

    def __init__(self, problem: Problem, domain: Domain, matter: Matter) -> None:
        self._domain, self._scheme = domain, problem.solver.scheme
        self._finite, self._tolerance = problem.solver.finite, problem.solver.tolerance
        edges = [h for axis, h in enumerate(domain.spacing) if not domain.grid.is_layer(axis)]
        self._aspect = max(edges) / min(edges)
        solids = [material for group in matter.groups for material in group]
        self._names = [m.name for m in solids for _ in range(m.rows)]
        bulk, self._shear, _ = bulk_and_shear(np.concatenate([m.stiffness for m in solids]))
        self._incompressible = bulk > _INCOMPRESSIBLE.get(self._scheme, np.inf) * self._shear
        self._flow_strain = np.full(len(bulk), np.inf)
        for name, yielding in matter.yielding.items():
            rows = domain.census.rows[name]
            if yielding.stress and yielding.hardening < 0.1 * self._shear[rows].min():
                self._flow_strain[rows] = 2 * yielding.strain
        self._suspect = self._scheme == "hex8" or (
            self._scheme == "tetra2" and (self._aspect > _FLAT or self._incompressible.any())
        )

    def look(self, u: Field) -> None:
        """Collective."""
        if self._suspect and (cause := self._cause(u)):
            self._suspect = False
            warn_together(self._domain.comm, f"{self._scheme} locks {cause}, {_REMEDY}")

    def _cause(self, u: Field) -> str | None:
        rows, strain, modes = self._sample(u)
        moduli, spacing = isotropic(1.5, 1.0)[None], self._domain.spacing
        centre, true, own = (
            self._shear[rows] * np.einsum("ni,ni->n", values @ matrix[0], values)
            for values, matrix in (
                (strain, moduli),
                (modes, hourglass_stiffness(moduli, spacing, "hex1s")),
                (modes, hourglass_stiffness(moduli, spacing, self._scheme)),
            )
        )
        normal = strain[:, :3] - strain[:, :3].mean(1, keepdims=True)
        equivalent = np.sqrt((2 * (normal**2).sum(1) + (strain[:, 3:] ** 2).sum(1)) / 3)
        flowing = true * (equivalent > self._flow_strain[rows])
        centre, true, own, flowing = self._domain.sum(
            np.array(
                [np.bincount(rows, e, len(self._names)) for e in (centre, true, own, flowing)],
                float,
            )
        )
        noise = max(1e-6, 100 * self._tolerance**2)
        uneven = true > noise * centre
        if (rubbery := np.flatnonzero(uneven & self._incompressible)).size:
            return f"in the nearly incompressible material '{self._names[rubbery[0]]}'"
        if self._scheme == "hex8" and (plastic := np.flatnonzero(flowing > noise * centre)).size:
            return f"in the plastic flow of the material '{self._names[plastic[0]]}'"
        bends = (own - true).sum() > _FALSE_ENERGY[self._scheme] * (centre + own).sum()
        if self._scheme == "hex8":
            return "in bending, where a part is thin beside the voxels' length" if bends else None
        if (bends and self._aspect > _FLAT) or (uneven.any() and self._aspect > _VERY_FLAT):
            return f"in flat voxels, whose edges differ by a factor of {self._aspect:.3g}"
        return None

    def _sample(self, u: Field) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Of some solid voxels: the material's row, the centre's strain and the hourglass modes."""
        domain = self._domain
        voxels = np.flatnonzero(domain.solid)
        if len(voxels) > _SAMPLE:
            voxels = np.random.default_rng(0).choice(voxels, _SAMPLE)
        z, y, x = np.unravel_index(voxels, domain.solid.shape) if len(voxels) else (voxels,) * 3
        corners = np.array(list(itertools.product((0, 1), repeat=3)))
        nodes = np.array([domain.view(u)[:, z + k, y + j, x + i] for i, j, k in corners])
        signs = 2 * corners - 1
        h = np.einsum("kcn,kj->ncj", nodes, signs / (4 * domain.spacing)) + u.macro.reshape(3, 3)
        product = signs.prod(1, keepdims=True)
        modes = np.einsum("kcn,km->nmc", nodes, np.hstack([signs * product, product]))
        twice = h + h.swapaxes(1, 2)
        if self._finite:
            twice, modes = twice + h.swapaxes(1, 2) @ h, modes + modes @ h
        i, j = np.transpose(VOIGT)
        rows = domain.census.rows_of(domain.ids[z, y, x][None])[0]
        return rows, twice[:, i, j] / (1 + (i == j)), modes.reshape(-1, 12)
