"""Material rows for parameters that differ from voxel to voxel.

Each combination of values that occurs gets a row, the same on all ranks. An elastic material whose
Young's modulus alone varies needs less: the core scales one row by a factor for each voxel, and a
few rows of rounded moduli serve the choices that the solver makes.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._case.materials import Material
from .._case.problem import Problem
from .._case.variation import VECTORS, GreyTable
from .._errors import InputError
from .._process.collective import together
from .._process.memory import require_memory
from .._readers.orientation_map import distinct_rows
from .material_rows import MaterialRows

if TYPE_CHECKING:
    from .domain import Domain

_ROWS_PER_DOUBLING = 4
_ROW_BYTES = 2500  # at the peak of the set-up


@dataclass
class Assignment:
    """Arrays are over this rank's voxels."""

    materials: list[Material]
    material_rows: MaterialRows
    rows: np.ndarray
    factors: np.ndarray | None  # of each voxel's stiffness over its row's


def assign(
    problem: Problem, domain: Domain, templates: list[Material], by_id: MaterialRows
) -> Assignment:
    """A voxel whose Young's modulus is zero becomes void. Collective."""
    with together(domain.comm):
        rows = by_id.rows_of(domain.ids)
        tables = (g for m in templates if m.variation for g in m.variation.given.values())
        source, grey = problem.grid.source, None
        if source and any(isinstance(given, GreyTable) for given in tables):
            grey = source.read_grey(*domain.cells[1:]).T
    materials, parts, factors = list(templates), [], None
    for number, template in enumerate(templates):
        if not template.variation:
            continue
        own = by_id.rows[template.name]
        chosen = (rows >= own.start) & (rows < own.stop)
        with together(domain.comm):
            values = _values(template, domain, chosen, grey)
        if "young" in values and not (stiff := values["young"] != 0).all():
            rows[_among(chosen, ~stiff)] = by_id.row_count - 1
            chosen, values = _among(chosen, stiff), {k: v[stiff] for k, v in values.items()}
        if is_scaled(template):
            steps = np.ceil(_ROWS_PER_DOUBLING * np.log2(values["young"]))
            rounded = np.exp2(steps / _ROWS_PER_DOUBLING)  # up, so that a row bounds its voxels
            factors = np.ones(rows.shape) if factors is None else factors
            factors[chosen], values["young"] = values["young"] / rounded, rounded
        materials[number], which = _distinct(template, domain, values, rows[chosen] - own.start)
        parts.append((template.name, chosen, which))
    material_rows = MaterialRows(materials)
    renumbered = np.empty(by_id.row_count, np.int32)
    for name, own in by_id.rows.items():
        renumbered[own] = material_rows.rows[name].start + np.arange(own.stop - own.start)
    rows = renumbered[rows]
    for name, chosen, which in parts:
        rows[chosen] = material_rows.rows[name].start + which
    return Assignment(materials, material_rows, rows, factors)


def is_scaled(material: Material) -> bool:
    variation = material.variation
    return variation is not None and variation.scales


def core_rows(domain: Domain, materials: list[Material]) -> tuple[np.ndarray, np.ndarray]:
    """Each voxel's row for the core, -1 for void, and the factors on their stiffness, if any.

    A scaled material gives the core one row, so that its packs of voxels are uniform.
    """
    rows = domain.take_rows()
    if domain.factors is None:
        return rows, np.zeros(0)
    first, ratio = (
        np.append(np.arange(domain.material_rows.row_count), -1),
        np.ones(domain.material_rows.row_count + 1),
    )
    for material in filter(is_scaled, materials):
        own, moduli = domain.material_rows.rows[material.name], material.stiffness[:, 3, 3]
        first[own], ratio[own] = own.start, moduli / moduli[0]
    return first.astype(np.int32)[rows], domain.factors * ratio[rows]


def _among(mask: np.ndarray, which: np.ndarray) -> np.ndarray:
    part = np.zeros_like(mask)
    part[mask] = which
    return part


def _values(
    material: Material, domain: Domain, chosen: np.ndarray, grey: np.ndarray | None
) -> dict[str, np.ndarray]:
    assert material.variation
    values = {}
    for key, given in material.variation.given.items():
        if isinstance(given, GreyTable):
            assert grey is not None
            values[key] = np.interp(grey[chosen], *given)
        else:
            values[key] = given[tuple(domain.cells)].swapaxes(0, 2)[chosen].astype(float) + 0.0
        if not np.isfinite(values[key]).all() or (key == "young" and (values[key] < 0).any()):
            raise InputError(
                f"{material.variation.where}.{key} must be finite"
                f"{' and not negative' * (key == 'young')} in each of the material's voxels"
            )
    return values


def _distinct(
    material: Material, domain: Domain, values: dict[str, np.ndarray], grains: np.ndarray
) -> tuple[Material, np.ndarray]:
    """The material with a row for each combination on any rank, and which one each voxel has."""
    assert material.variation
    mine, which = distinct_rows(np.column_stack([grains, *values.values()]))
    with together(domain.comm):
        require_memory(len(mine) * _ROW_BYTES, f"{len(mine)} sets of parameters")
    everyone = domain.comm.allgather(mine)
    rows, places = distinct_rows(np.concatenate(everyone))
    which = places[sum(map(len, everyone[: domain.comm.rank])) + which]
    with together(domain.comm):
        if not len(rows):
            raise InputError(
                f"{material.variation.where} has no voxel with a stiffness to take its "
                f"{' and '.join(values)} from; check its id, and any threshold"
            )
        require_memory(len(rows) * _ROW_BYTES, f"{len(rows)} sets of parameters", domain.comm.size)
        ends = np.cumsum([1, *(3 if key in VECTORS else 1 for key in values)])
        first, *parts = np.split(rows, ends[:-1], axis=1)
        by_key = {k: p if k in VECTORS else p[:, 0] for k, p in zip(values, parts, strict=True)}
        return material.variation.build(by_key, first[:, 0].astype(int)), which
