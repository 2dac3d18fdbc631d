"""What to tell the user about a step that failed, or that ended in an unstable state."""

from __future__ import annotations

import numpy as np

from .._boundary.node_families import has_families
from .._domain.domain import Domain
from .._model import Model
from .._native import Field
from .._solvers.system import SolveError


def furthest_moved(domain: Domain, u: Field) -> str:
    """Where a diverging solve has found a loose part. Collective."""
    moved = np.nan_to_num(np.abs(domain.read(u)).max(0)) * (domain.matter_at_nodes() > 0)
    z, y, x = np.nonzero(moved == domain.max(np.array([moved.max(initial=0)]))[0])
    return domain.first_position(domain.locate(domain.index(0, z, y, x))[1])


def likely_causes(model: Model, error: SolveError) -> str:
    """Sentences to follow the solver's own words."""
    domain, solver, linear = model.domain, model.problem.solver, model.system.materials.linear
    text = ""
    if not linear and model.is_force_loaded:
        text += ". The load may be more than the body can carry"
    if has_families(solver.scheme) and (
        domain.is_rough or solver.finite or (linear and not error.final)
    ):
        text += f". A hinge or an hourglass mode of {solver.scheme} may be the cause"
        text += ': try scheme = "hex1s"'
    return text


def instability(model: Model, step: int, time: float) -> str:
    solver = model.problem.solver
    text = (
        f"the state at step {step} (time {time:g}) is unstable: a real body would buckle, neck or "
        "form a band here. To follow it, add a small imperfection, such as a sideways force"
    )
    if solver.method == "anderson":
        text += ', and use method = "auto"'
    if has_families(solver.scheme):
        text += f'. It may also be a mere mode of {solver.scheme}, which scheme = "hex1s" lacks'
    return text
