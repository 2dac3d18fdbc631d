"""The volume of each id, and the mean and the standard deviation of the fields over it."""

from __future__ import annotations

import numpy as np

from .._case.loads import TENSOR_KEYS
from .._model import Model
from .._orientations import euler_from_matrices, nearest_rotations
from .fields import Fields
from .slabs import slab_planes

_WIDEST = 25  # degrees of spread, beyond which an id has no mean orientation
_SYMMETRIC = [0, 4, 8, 5, 2, 1]  # among nine components


class PerId:
    """Void has no row. Collective."""

    def __init__(self, model: Model) -> None:
        self._domain, finite = model.domain, model.problem.solver.finite
        ids = [m.ids for m in model.problem.materials if m.law != "void"]
        self._ids = np.unique(np.concatenate(ids))
        self._tensors = {"stress": list(range(9)) if finite else _SYMMETRIC}
        self._tensors |= {name: _SYMMETRIC for name in ["cauchy"] * finite + ["strain"]}
        self._scalars = ["von_mises"] + ["p"] * (model.problem.state_sizes.get("p") == 1)
        self._names = [f"{t}_{TENSOR_KEYS[k]}" for t, kept in self._tensors.items() for k in kept]
        self._names += self._scalars
        self._oriented = model.problem.has_orientations

    def table(self, fields: Fields) -> dict[str, np.ndarray]:
        count, mean, variance = self._moments(fields)
        present, named = count > 0, len(self._names)
        mean, variance = mean[present], variance[present]
        table = {"id": self._ids[present], "volume": count[present] * self._domain.voxel_volume}
        table |= dict(zip(self._names, mean[:, :named].T, strict=True))
        deviations = np.sqrt(variance[:, :named].T)
        table |= dict(zip((f"{name}_std" for name in self._names), deviations, strict=True))
        if self._oriented:
            # Two rotations a small angle apart differ by √2 times that angle.
            spread = np.degrees(np.sqrt(variance[:, named:].sum(1) / 2))
            euler, grain = np.full((len(mean), 3), np.nan), spread < _WIDEST
            rotations = nearest_rotations(mean[grain, named:].reshape(-1, 3, 3))
            euler[grain] = euler_from_matrices(rotations)
            table |= dict(zip(("phi1", "Phi", "phi2"), euler.T, strict=True))
            table["orientation_std"] = spread
        return table

    def _values(self, fields: Fields, z: slice) -> np.ndarray:
        parts = [fields.mean(name, z)[..., kept] for name, kept in self._tensors.items()]
        parts += [fields.mean(name, z) for name in self._scalars]
        if self._oriented:
            parts.append(fields.orientations(z).reshape(*parts[0].shape[:3], 9))
        return np.concatenate(parts, axis=-1)

    def _moments(self, fields: Fields) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Squares are summed about the mean so far, so a small deviation keeps its digits."""
        domain = self._domain
        count = np.zeros((len(self._ids), 1))
        mean = np.zeros((len(self._ids), len(self._names) + 9 * self._oriented))
        squares = np.zeros_like(mean)
        for z in slab_planes(domain):
            ids = domain.ids[z][domain.solid[z]]
            if not ids.size:
                continue
            order = np.argsort(ids, kind="stable")
            values = self._values(fields, z)[domain.solid[z]][order]
            found, first, sizes = np.unique(ids[order], return_index=True, return_counts=True)
            at, more = np.searchsorted(self._ids, found), sizes[:, None]
            means = np.add.reduceat(values, first) / more
            shift, share = means - mean[at], more / (count[at] + more)
            squares[at] += np.add.reduceat((values - means.repeat(sizes, 0)) ** 2, first)
            squares[at] += shift**2 * count[at] * share
            mean[at] += shift * share
            count[at] += more
        total = domain.sum(count)
        overall = domain.sum(count * mean) / total.clip(1)
        squares = domain.sum(squares + count * (mean - overall) ** 2)
        return total[:, 0], overall, squares / total.clip(1)
