"""What a checkpoint holds of a stepper, and putting it back."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .._model.energy import EnergyTotals
from .._model.fields import Fields
from .._model.footprint import state_numbers
from .._model.model import Model
from .._native import Field, core
from .._output.arrays import GridArray
from .._output.checkpoint import Checkpoint
from .._parallel import together
from .predictor import Trend
from .stepper import Position, Stepper

Copy = Callable[[int, np.ndarray, bool], None]  # from a first plane, to the array or from it
_CHANGES = ("change", "earlier_change")


def snapshot(model: Model, stepper: Stepper) -> tuple[dict[str, Any], list[GridArray]]:
    """The state of all laws shares one array, since no voxel has two."""
    fields = Fields(model, stepper.u)
    nodal = dict(zip(("w", *_CHANGES), (stepper.u, *stepper.predictor.changes), strict=False))
    arrays = [
        GridArray(name, True, 3, float, functools.partial(fields.nodes, f))
        for name, f in nodal.items()
    ]
    for name, (width, copy) in _states(model).items():

        def state(z: slice, width: int = width, copy: Copy = copy) -> np.ndarray:
            values = fields.at_points(z, width)
            copy(z.start, values, False)
            return values.reshape(*values.shape[:3], -1)

        size = model.system.matter.points * width
        arrays.append(GridArray(name, False, size, float, functools.partial(fields.cells, state)))
    meta = {
        "position": dataclasses.asdict(stepper.position),
        "macro": {name: f.macro.tolist() for name, f in nodal.items()},
    }
    return meta, arrays


def restore(model: Model, stepper: Stepper, checkpoint: Checkpoint, events: list[Any]) -> None:
    """`events` are those of the load path that come before the checkpoint's own."""
    meta, path, domain = checkpoint.meta, stepper.path, model.domain
    energy = meta["position"].get("energy")  # version 1 has none, and no trend
    parts = {
        "energy": energy and EnergyTotals(**energy),
        "trend": Trend(**meta["position"].get("trend", {})),
    }
    position = Position(**meta["position"] | parts)
    path.replay(events + meta["path"], checkpoint.step)
    stepper.restore(position, path.values(position.fraction))

    def nodal(name: str, field: Field) -> None:
        field.macro[:] = meta["macro"][name]
        for z in range(domain.nodes[2].start, domain.nodes[2].stop):
            plane = checkpoint.read(name, domain.nodes[1], slice(z, z + 1))
            domain.write(field, np.moveaxis(plane, -1, 0), z - domain.nodes[2].start)

    with together(domain.comm):
        nodal("w", stepper.u)
        names = [name for name in _CHANGES if name in meta["macro"]]
        for name, change in zip(names, stepper.predictor.resize(len(names)), strict=True):
            nodal(name, change)
        fields, first = Fields(model, stepper.u), domain.cells[2].start
        for name, (width, copy) in _states(model).items():
            for z in fields.planes():
                values = fields.at_points(z, width)
                stored = checkpoint.read(
                    name, domain.cells[1], slice(first + z.start, first + z.stop)
                )
                kept = stored.shape[-1] // values.shape[3]  # version 1 lacks users' energies
                values[..., :kept] = stored.reshape(*values.shape[:4], kept)
                copy(z.start, values, True)


def _states(model: Model) -> dict[str, tuple[int, Copy]]:
    """The arrays of state by name, with their components per point."""
    matter = model.system.matter

    def copy_laws(first: int, values: np.ndarray, restore: bool) -> None:
        for number, group in enumerate(matter.groups):
            matter.body.copy_state(number, 0, state_numbers(group[0]), first, values, restore)

    states: dict[str, tuple[int, Copy]] = {}
    if width := max(state_numbers(material) for material in model.problem.materials):
        states["state"] = width, copy_laws
    if model.problem.solver.scheme == "hex1s" and not all(
        m.linear for m in model.problem.materials
    ):
        states["hourglass"] = core().hourglass_state_size, matter.body.copy_hourglass_state
    return states
