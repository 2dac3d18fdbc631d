"""What a checkpoint holds of a stepper, and putting it back."""

from __future__ import annotations

import dataclasses
import functools
from typing import Any

import numpy as np

from .._model.fields import Fields
from .._model.footprint import state_numbers
from .._model.model import Model
from .._native import Field
from .._output.arrays import GridArray
from .._output.checkpoint import Checkpoint
from .._parallel import together
from .stepper import Position, Stepper


def snapshot(model: Model, stepper: Stepper) -> tuple[dict[str, Any], list[GridArray]]:
    """The state of all laws shares one array, since no voxel has two."""
    fields = Fields(model, stepper.u)
    nodal = {name: f for name, f in (("w", stepper.u), ("change", stepper.change)) if f is not None}
    arrays = [
        GridArray(name, True, 3, float, functools.partial(fields.nodes, f))
        for name, f in nodal.items()
    ]
    if width := _state_width(model):

        def state(z: slice) -> np.ndarray:
            values = fields.at_points(z, width)
            _copy_state(model, z, values, restore=False)
            return values.reshape(*values.shape[:3], -1)

        points = model.problem.solver.points
        arrays.append(GridArray("state", False, points * width, float, lambda: fields.cells(state)))
    meta = {
        "position": dataclasses.asdict(stepper.position),
        "path": stepper.path.log,
        "macro": {name: f.macro.tolist() for name, f in nodal.items()},
    }
    return meta, arrays


def restore(model: Model, stepper: Stepper, checkpoint: Checkpoint) -> None:
    meta, path, domain = checkpoint.meta, stepper.path, model.domain
    position = Position(**meta["position"])
    path.replay(meta["path"], checkpoint.step)
    stepper.restore(position, path.values(position.fraction))

    def nodal(name: str, field: Field) -> None:
        field.macro[:] = meta["macro"][name]
        for z in range(domain.nodes[2].start, domain.nodes[2].stop):
            plane = checkpoint.read(name, domain.nodes[1], slice(z, z + 1))[0]
            domain.view(field)[:, z - domain.nodes[2].start] = np.moveaxis(plane, -1, 0)

    with together(domain.comm):
        nodal("w", stepper.u)
        if "change" in meta["macro"]:
            stepper.change = domain.new_field()
            nodal("change", stepper.change)
        fields, first = Fields(model, stepper.u), domain.cells[2].start
        for z in fields.planes() if _state_width(model) else ():
            values = fields.at_points(z, _state_width(model))
            stored = checkpoint.read(
                "state", domain.cells[1], slice(first + z.start, first + z.stop)
            )
            values[...] = stored.reshape(values.shape)
            _copy_state(model, z, values, restore=True)


def _state_width(model: Model) -> int:
    return max(state_numbers(material) for material in model.problem.materials)


def _copy_state(model: Model, z: slice, values: np.ndarray, restore: bool) -> None:
    matter = model.system.matter
    for number, group in enumerate(matter.groups):
        matter.body.copy_state(number, 0, state_numbers(group[0]), z.start, values, restore)
