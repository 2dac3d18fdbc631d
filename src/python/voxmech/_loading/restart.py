"""What a checkpoint holds of a stepper, and putting it back."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._domain.cost_estimates import state_numbers
from .._domain.domain import Domain
from .._model import Model
from .._native import Field, core
from .._output.arrays import GridArray
from .._output.checkpoint import Checkpoint
from .._output.slabs import cell_slabs, node_slabs, slab_planes
from .._process.collective import together
from .position import Position
from .stepper import Stepper

Copy = Callable[[int, np.ndarray, bool], None]  # from a first plane, to the array or from it
_CHANGES = ("change", "earlier_change")


def _nodal(model: Model, stepper: Stepper) -> dict[str, tuple[Domain, Field]]:
    """The fields on the nodes, by their names in a checkpoint."""
    nodal = {scalar.name: (scalar.domain, scalar.field) for scalar in model.scalar_fields}
    if mechanics := stepper.mechanics:
        named = zip(("w", *_CHANGES), (mechanics.u, *mechanics.predictor.changes), strict=False)
        nodal |= {name: (model.domain, field) for name, field in named}
    return nodal


def snapshot(model: Model, stepper: Stepper) -> tuple[dict[str, Any], list[GridArray]]:
    """The state of all laws shares one array, since no voxel has two."""
    nodal, domain = _nodal(model, stepper), model.domain
    arrays = [
        GridArray(name, True, own.components, float, functools.partial(node_slabs, own, field))
        for name, (own, field) in nodal.items()
    ]
    for name, (shape, copy) in _states(model).items():

        def state(z: slice, shape: tuple[int, int] = shape, copy: Copy = copy) -> np.ndarray:
            copy(z.start, values := np.zeros((*domain.ids[z].shape, *shape)), False)
            return values.reshape(*values.shape[:3], -1)

        slabs = functools.partial(cell_slabs, domain, state)
        arrays.append(GridArray(name, False, math.prod(shape), float, slabs))
    meta = {
        "position": dataclasses.asdict(stepper.position),
        "macro": {name: field.macro.tolist() for name, (_, field) in nodal.items()},
    }
    return meta | {scalar.name: scalar.notes for scalar in model.scalar_fields}, arrays


def restore(model: Model, stepper: Stepper, checkpoint: Checkpoint, events: list[Any]) -> None:
    """`events` are those of the load path that come before the checkpoint's own."""
    meta, path, domain = checkpoint.meta, stepper.path, model.domain
    position = Position.read(meta["position"])
    path.replay(events + meta["path"], checkpoint.step)
    with together(domain.comm):
        if stepper.mechanics:
            stepper.mechanics.predictor.resize(sum(name in meta["macro"] for name in _CHANGES))
        for name, (own, field) in _nodal(model, stepper).items():
            field.macro[:] = meta["macro"][name]
            for k in range(domain.nodes[2].start, domain.nodes[2].stop):
                plane = checkpoint.read(name, domain.nodes[1], slice(k, k + 1))
                own.write(field, np.moveaxis(plane, -1, 0), k - domain.nodes[2].start)
        for scalar in model.scalar_fields:
            scalar.notes = meta[scalar.name]
        first = domain.cells[2].start
        for name, (shape, copy) in _states(model).items():
            for z in slab_planes(domain):
                values = np.zeros((*domain.ids[z].shape, *shape))
                stored = checkpoint.read(
                    name, domain.cells[1], slice(first + z.start, first + z.stop)
                )
                kept = stored.shape[-1] // shape[0]  # version 1 lacks users' energies
                values[..., :kept] = stored.reshape(*values.shape[:4], kept)
                copy(z.start, values, True)
    stepper.restore(position, path.values(position.fraction))


def _states(model: Model) -> dict[str, tuple[tuple[int, int], Copy]]:
    """The arrays of state by name, with their points per voxel and components per point."""
    if not model.problem.has_mechanics:
        return {}
    materials = model.system.materials

    def copy_laws(first: int, values: np.ndarray, restore: bool) -> None:
        for number, group in enumerate(materials.groups):
            materials.body.copy_state(number, 0, state_numbers(group[0]), first, values, restore)

    states: dict[str, tuple[tuple[int, int], Copy]] = {}
    if width := max(state_numbers(material) for material in model.problem.materials):
        states["state"] = (materials.points, width), copy_laws
    if model.problem.solver.scheme == "hex1s" and not all(
        m.linear for m in model.problem.materials
    ):
        states["hourglass"] = (1, core().hourglass_state_size), materials.body.copy_hourglass_state
    return states
