"""What a field file holds beside the fields asked for, so that a reader can derive the rest."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._model import Model

_INELASTIC = {"plastic_strain", "plastic_gradient"}


def stored_names(model: Model) -> list[str]:
    problem = model.problem
    if not (names := problem.output_fields):
        return []
    more = ["id", *["solid"] * model.domain.is_porous]
    if problem.has_orientations and "orientation" in problem.field_names:
        more.append("orientation")
    if problem.has_mechanics and problem.solver.finite and model.system.materials.points > 1:
        # These are means of products over a voxel's points, which the means of the factors miss.
        more += ["cauchy"] * ("stress" in names)
        more += ["strain"] * ("displacement" in names and min(problem.grid.shape) == 1)
    return list(dict.fromkeys(names + more))


def field_notes(model: Model) -> dict[str, Any]:
    """For run.json: the fields that sum to the inelastic strain, and the ids of each lattice."""
    problem = model.problem
    if not problem.has_mechanics:
        return {}
    states = [_INELASTIC.intersection(dict(m.state)) for m in problem.materials if not m.linear]
    additive = all(states) and not any(m.user_law for m in problem.materials)
    additive &= not problem.solver.finite and not model.system.materials.eigenstrains.any()
    additive &= not (problem.heat and any(m.expansion.any() for m in problem.materials))
    ids: dict[str, list[np.ndarray]] = {}
    for material in problem.materials:
        if material.euler is not None:
            ids.setdefault(material.symmetry, []).append(material.ids)
    return {
        "inelastic": sorted(set().union(*states)) if additive else None,
        "symmetry": {
            name: np.concatenate(parts).tolist() if len(ids) > 1 else None
            for name, parts in ids.items()
        },
    }
