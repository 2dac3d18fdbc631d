"""Warning when a scheme locks or gives way, which leaves no other sign than a wrong stiffness.

The energy of the hourglass modes tells: the scheme's own is set beside that of HEX1S, which has
neither fault. Its own is that its modes have no time in them.
"""

from __future__ import annotations

import functools

import numpy as np

from .._case.moduli import VOIGT, bulk_and_shear, isotropic
from .._case.problem import Problem
from .._domain.corners import CORNERS
from .._domain.domain import Domain
from .._native import Field
from .._process.warnings import warn_together
from .hourglass import hourglass_stiffness
from .materials import Materials

_SAMPLE = 10_000  # voxels on a rank
_FLAT, _VERY_FLAT = 1.95, 4.95  # the longest edge of a voxel over the shortest
_INCOMPRESSIBLE = {"hex8": 20, "tetra2": 100}  # the bulk over the shear modulus
_FALSE_ENERGY = {"hex8": 0.1, "tetra2": 0.03}  # as a share of the strain energy
_MISSED_ENERGY = {"tetra2": 2, "hex1": 100}  # likewise; HEX1 bears much before its answer suffers
_TIMELESS_ENERGY = 0.1  # likewise, in the hourglass modes of HEX1S where the material creeps
_CREEP_REMEDIES = {
    "viscoelastic": 'use scheme = "hex8", or smaller voxels',
    "j2:extended": "use smaller voxels",
}


class SchemeWatch:
    """A uniform strain never locks, so each suspicion is tried on a converged displacement."""

    def __init__(self, problem: Problem, domain: Domain, materials: Materials) -> None:
        self._domain, self._scheme = domain, problem.solver.scheme
        self._finite, self._tolerance = problem.solver.finite, problem.solver.tolerance
        edges = [h for axis, h in enumerate(domain.spacing) if not domain.grid.is_layer(axis)]
        self._aspect = max(edges) / min(edges)
        solids = [material for group in materials.groups for material in group]
        self._names = [m.name for m in solids for _ in range(m.rows)]
        bulk, self._shear, _ = bulk_and_shear(np.concatenate([m.stiffness for m in solids]))
        self._incompressible = bulk > _INCOMPRESSIBLE.get(self._scheme, np.inf) * self._shear
        self._flow_strain = np.full(len(bulk), np.inf)
        for name, yielding in materials.yielding.items():
            rows = domain.material_rows.rows[name]
            stress, strain, hardening = yielding.T
            flows = (stress > 0) & (hardening < 0.1 * self._shear[rows])
            self._flow_strain[rows] = np.where(flows, 2 * strain, np.inf)
        remedies = {m.name: m.viscous and _CREEP_REMEDIES.get(m.law) for m in solids}
        self._remedies = {name: remedy for name, remedy in remedies.items() if remedy}
        self._suspect = {
            "hex1s": bool(self._remedies),
            "hex1": domain.is_rough,
            "tetra2": domain.is_rough or self._aspect > _FLAT or self._incompressible.any(),
        }.get(self._scheme, True)
        self._largest = 0.0  # the strain energy seen so far

    def look(self, u: Field) -> None:
        """Collective."""
        if self._suspect and (fault := self._fault(u)):
            self._suspect = False
            warn_together(self._domain.comm, f"{self._scheme} {fault}")

    def _fault(self, u: Field) -> str | None:
        rows, strain, modes, motion = self._sample(u)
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
        rounding = 1e-20 * self._shear[rows] * motion
        sums = [
            np.bincount(rows, e, len(self._names)) for e in (centre, true, own, flowing, rounding)
        ]
        centre, true, own, flowing, rounding = self._domain.sum(np.array(sums, float))
        total = (centre + own).sum()
        self._largest = max(self._largest, total)
        noise = max(1e-6, 100 * self._tolerance**2)
        if true.sum() <= max(noise * self._largest, rounding.sum()):
            return None
        if self._scheme == "hex1s":
            return self._timeless(true / total)
        if self._domain.is_rough and true.sum() > _MISSED_ENERGY.get(self._scheme, np.inf) * max(
            total, 1e-300
        ):
            return (
                "lets thin or rough parts deform at no cost, so the body comes out too soft and "
                'its displacement zigzags; use scheme = "hex1s"'
            )
        cause = self._locking(
            true > noise * centre, flowing > noise * centre, (own - true).sum() / max(total, 1e-300)
        )
        return cause and f'locks {cause}, so the body comes out too stiff; use scheme = "hex1s"'

    def _timeless(self, shares: np.ndarray) -> str | None:
        """From the share of the energy that is in the modes of each material row."""
        shares = shares * np.isin(self._names, list(self._remedies))
        if shares.sum() <= _TIMELESS_ENERGY:
            return None
        name = self._names[shares.argmax()]
        return (
            f"creeps and relaxes too little where the material '{name}' is under four voxels "
            f"thick; {self._remedies[name]}"
        )

    def _locking(self, uneven: np.ndarray, flowing: np.ndarray, false_share: float) -> str | None:
        """The arrays say of each material row whether its strain varies, and does so in flow."""
        if (rubbery := np.flatnonzero(uneven & self._incompressible)).size:
            return f"in the nearly incompressible material '{self._names[rubbery[0]]}'"
        bends = false_share > _FALSE_ENERGY.get(self._scheme, np.inf)
        if self._scheme == "hex8" and flowing.any():
            return f"in the plastic flow of the material '{self._names[flowing.argmax()]}'"
        if self._scheme == "hex8" and bends:
            return "in bending, where a part is thin beside the voxels' length"
        if self._scheme == "tetra2" and self._aspect > (_FLAT if bends else _VERY_FLAT):
            return f"in flat voxels, whose edges differ by a factor of {self._aspect:.3g}"
        return None

    @functools.cached_property
    def _voxels(self) -> np.ndarray:
        """The z, y and x of some solid voxels, in the order of the memory."""
        solid, found = self._domain.solid, [np.zeros((3, 0), int)]
        stride = max(np.count_nonzero(solid) / _SAMPLE, 1)
        random = np.random.default_rng(0)
        for z, plane in enumerate(solid):
            places = np.flatnonzero(plane)
            if stride > 1:
                count = int(len(places) / stride + random.random())
                places = np.sort(random.choice(places, count))
            found.append(np.array([np.full_like(places, z), *divmod(places, plane.shape[1])]))
        return np.hstack(found)

    def _sample(self, u: Field) -> tuple[np.ndarray, ...]:
        """Of some solid voxels: the material's row, the centre's strain, the hourglass modes, and
        the square of the displacement in voxel edges."""
        domain, (z, y, x) = self._domain, self._voxels
        nodes, signs = domain.at_corners(u, z, y, x), 2 * CORNERS - 1
        h = np.einsum("kcn,kj->ncj", nodes, signs / (4 * domain.spacing)) + u.macro.reshape(3, 3)
        product = signs.prod(1, keepdims=True)
        modes = np.einsum("kcn,km->nmc", nodes, np.hstack([signs * product, product]))
        twice = h + h.swapaxes(1, 2)
        if self._finite:
            twice, modes = twice + h.swapaxes(1, 2) @ h, modes + modes @ h
        i, j = np.transpose(VOIGT)
        rows = domain.rows_at((z[None], y[None], x[None]))[0]
        return (
            rows,
            twice[:, i, j] / (1 + (i == j)),
            modes.reshape(-1, 12),
            np.square(nodes[0] / domain.spacing.min()).sum(0),
        )
