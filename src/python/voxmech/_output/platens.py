"""The stiffness of a sample between two platens."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from .._case.loads import Key
from .._case.problem import Problem
from .._case.section import AXES


def platen_axis(problem: Problem) -> int | None:
    """The axis whose two faces are moved together or apart, if that is the first stage's load."""
    loads = problem.stages[0].changes
    acting = {
        key
        for key, load in loads.items()
        if load.factor and (callable(load.value) or np.any(load.value))
    }
    if problem.is_rotated or any(any(nodes.held) for nodes in problem.node_sets):
        return None
    for axis, name in enumerate(AXES):
        faces = {Key("u", name + end, axis) for end in ("min", "max")}
        held = all(problem.faces.kinds[key.place, axis] == "dirichlet" for key in faces)
        if (
            held
            and acting
            and acting
            <= {*faces, *(key._replace(kind="f") for key in faces), Key("gradient", "", 4 * axis)}
        ):
            flat = not any(
                loads[key].of_position or isinstance(loads[key].value, np.ndarray) for key in acting
            )
            return axis if flat else None
    return None


def describe_platens(problem: Problem, history: Mapping[str, np.ndarray], linear: bool) -> str:
    """From the first step. It is empty for any other kind of test."""
    if (axis := platen_axis(problem)) is None:
        return ""
    a, size = AXES[axis], problem.grid.size
    travel = history[f"{a}max_u{a}"][0] - history[f"{a}min_u{a}"][0]
    if abs(travel) <= 1e-9 * abs(history[f"{a}max_u{a}"][0]):
        return ""
    stiffness = (history[f"{a}max_f{a}"][0] - history[f"{a}min_f{a}"][0]) / (2 * travel)
    area = math.prod(size) / size[axis]
    secant = "" if linear else f", as secants to a strain of {travel / size[axis]:.3g}"
    if "dissipated_energy" in history and (
        history["dissipated_energy"][0] > 0.02 * history["external_work"][0]
    ):
        return "the sample yields in its first step; a shorter step would give its modulus"
    return (
        f"between the platens along {a}{secant}: stiffness {stiffness:.6g}, apparent modulus "
        f"{stiffness * size[axis] / area:.6g} over the box's section of {area:.6g}"
    )
