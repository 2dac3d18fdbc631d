"""A problem as plain data: to be saved beside its results, and to tell whether it has changed."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from .case import FORMAT, SECTIONS
from .problem import Problem
from .stages import Stage, distinct


def plain(value: Any, arrays: dict[str, np.ndarray] | None = None) -> Any:
    """JSON data. A function stands as its name, and a large array as its hash in `arrays`."""
    if isinstance(value, np.ndarray) and value.size > 1000:
        key = _hash(np.ascontiguousarray(value).data)
        if arrays is not None:
            arrays[key] = value
        return f"array {list(value.shape)} {key}"
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item, arrays) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item, arrays) for item in value]
    if dataclasses.is_dataclass(value):
        return {
            field.name: plain(getattr(value, field.name), arrays)
            for field in dataclasses.fields(value)
        }
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, str | int | float):
        return value
    return f"function {getattr(value, '__qualname__', type(value).__qualname__)}"


def resolved_case(
    problem: Problem, preconditioner: str, arrays: dict[str, np.ndarray] | None = None
) -> dict[str, Any]:
    """The case with its defaults filled in, and the preconditioner that was chosen."""
    case = {name: plain(getattr(problem.case, name), arrays) for name in SECTIONS}
    case = {name: _lower(part) for name, part in case.items() if part or name != "heat"}
    if not case["grid"].keys() & {"spacing", "crop", "downsample", "plates"}:
        case["grid"] |= {"shape": list(problem.grid.shape), "size": list(problem.grid.size)}
    case["loading"] = {"steps": 1, "duration": 1.0} | (case["loading"] or {})
    case["solver"] = plain(problem.solver) | {"preconditioner": preconditioner}
    case["output"] = plain(problem.output)
    return {"format": FORMAT, "folder": str(problem.folder), **case}


def fingerprint(problem: Problem, ids_checksum: int) -> dict[str, str]:
    """A hash of each part that the answer depends on, taken from its meaning and not its spelling.

    Stored checkpoints hold these hashes, so what goes into them is part of their format.
    """
    solver = problem.solver
    parts = {
        "grid": [problem.grid.shape, problem.grid.size, ids_checksum],
        "material": [[m.ids, m.law, m.given] for m in problem.materials],
        "boundary": [
            problem.faces.extensions(),
            [[k, s.value] for k, s in problem.faces.springs.items()],
        ],
        "nodes": [[s.name, s.held, s.box, s.mask, s.where, s.ids] for s in problem.node_sets],
        "loading": [len(problem.stages), *map(_stage, distinct(problem.stages))],
        "solver": [solver.scheme, solver.kinematics, solver.tolerance],
    }
    if heat := problem.heat:
        films = [[place, film.value] for place, film in heat.faces.springs.items()]
        parts["heat"] = [heat.faces.extensions(), films, heat.initial]
    if problem.is_rotated:
        parts["frame"] = [problem.frame.round(9) + 0.0]
    return {name: _hash(json.dumps(plain(part)).encode()) for name, part in parts.items()}


def changed_parts(
    problem: Problem, ours: dict[str, str], stored: dict[str, str], tolerances: list[float]
) -> list[str]:
    """Where two fingerprints differ by more than appended stages, or one of these tolerances."""
    solver, stages = problem.solver, problem.stages
    round_ = [json.dumps(plain(_stage(stage))) for stage in distinct(stages)]
    earlier = {
        "solver": (json.dumps([solver.scheme, solver.kinematics, t]) for t in tolerances),
        "loading": (f"[{', '.join([str(n), *round_[:n]])}]" for n in range(1, len(stages))),
    }
    return [
        part
        for part in ours | stored
        if ours.get(part) != stored.get(part)
        and not any(_hash(text.encode()) == stored.get(part) for text in earlier.get(part, ()))
    ]


def _stage(stage: Stage) -> list[Any]:
    loads = [[key, load.value, load.factor] for key, load in sorted(stage.changes.items())]
    return [stage.steps, stage.duration, loads]


def _lower(part: Any) -> Any:
    return {key.lower(): item for key, item in part.items()} if isinstance(part, dict) else part


def _hash(data: bytes | memoryview) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
