"""`voxmech check`."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .._case.faces import FACES
from .._case.heat import Heat
from .._case.loads import TENSOR_KEYS, Key, Load, Loads, is_heat
from .._case.problem import Problem
from .._case.section import AXES, is_number
from .._domain.cost_estimates import memory_needed
from .._domain.keep import held_pieces
from .._domain.pieces import Pieces
from .._model import Model
from .._process.collective import together
from .._process.memory import format_bytes
from .._process.mpi import leave_slurm_shell, world
from .._process.warnings import WarningLog
from .sections import plot_grid


def main(case: str, plot: str | None) -> None:
    leave_slurm_shell()
    comm = world()
    with WarningLog(comm).active():
        with together(comm):
            problem = Problem(case)
        model = Model(problem, comm)
        lines = list(_describe(model))
        if plot:
            plot_grid(model, Path(plot))
            lines.append(f"the slices are in {plot}")
    if comm.rank == 0:
        print("\n".join([*lines, "the case is valid"]))


def _describe(model: Model) -> Iterator[str]:
    """Collective."""
    problem, domain, solver = model.problem, model.domain, model.problem.solver
    loads = problem.stages[0].changes
    shape, size = (" x ".join(f"{n:g}" for n in three) for three in (domain.shape, domain.size))
    yield f"grid: {shape} voxels in a box of {size} {problem.grid.unit}".rstrip()
    yield from problem.grid.findings()
    yield "materials, by volume fraction:"
    for material, count in zip(problem.materials, domain.counts, strict=True):
        law = material.law.replace("anisotropic", "elastic (anisotropic)").partition(":")[0]
        grains = f", {material.rows} orientations" if material.rows > 1 else ""
        if material.variation:
            grains = f", {' and '.join(material.variation.given)} per voxel"
        if count or not material.implied:
            yield f"  {count / domain.voxel_count:8.6f}  {material.name}: {law}{grains}"
        yield from (" " * 12 + note for note in material.notes)
        if crack := material.fracture:
            yield " " * 12 + "fracture: energy {:g}, length {:g}, {}".format(*crack)
    yield from _pieces(model)
    when = ", in the first stage:" if len(problem.stages) > 1 else ":"
    if problem.has_mechanics:
        yield "faces" + when
        for face in FACES:
            yield f"  {face}: " + ", ".join(_condition(problem, face, c) for c in range(3))
    if problem.heat:
        kind = "transient" if problem.heat.transient else "steady"
        yield f"heat, {kind} from a temperature of {problem.heat.initial:g}{when}"
        yield from (f"  {face}: {_thermal_condition(problem.heat, loads, face)}" for face in FACES)
    for key, load in sorted(loads.items()):
        if key.kind in ("gradient", "stress"):
            yield f"mean {key.kind} {TENSOR_KEYS[key.component]} = {_value(load)}"
        elif key.kind not in ("u", "t", "f") and not (is_heat(key) and key.place in FACES):
            yield f"{load.name} = {_value(load)}"
    steps = sum(stage.steps for stage in problem.stages)
    end = sum(stage.duration for stage in problem.stages)
    yield f"loading: {steps} step{'s' * (steps > 1)} to time {end:g}"
    method = f"{solver.scheme}, {solver.kinematics} strain, method {solver.method}, "
    yield (
        f"solver: {method * problem.has_mechanics}"
        f"preconditioner {model.preconditioner}, tolerance {solver.tolerance:g}"
    )
    memory = memory_needed(problem, domain.counts, domain.stored_nodes)
    yield f"memory: about {format_bytes(memory)} over all ranks"


def _pieces(model: Model) -> Iterator[str]:
    domain, keep = model.domain, model.problem.grid.keep

    def amount(volumes: np.ndarray) -> str:
        share = volumes.sum() / (domain.solid_count + domain.removed.sum())
        count = f"{len(volumes)} piece{'s' * (len(volumes) != 1)}"
        return f"{count}, {int(volumes.sum())} voxels in all, {100 * share:.3g} % of the matter"

    if keep:
        yield f'removed by keep = "{keep}": {amount(domain.removed)}'
    if not domain.is_porous:
        return
    pieces = Pieces(domain)
    volumes, held = pieces.volumes(), held_pieces(model.problem, domain, pieces)
    largest = 100 * volumes.max() / volumes.sum()
    yield f"pieces: {pieces.count}; the largest has {largest:.4g} % of the matter"
    loose = volumes[~held] if held.any() else np.sort(volumes)[:-1]
    if len(loose):
        yield f'loose: {amount(loose)}; keep = "{"held" if held.any() else "largest"}" removes them'


def _condition(problem: Problem, face: str, c: int) -> str:
    kind, axis, loads = problem.faces.kinds[face, c], AXES[c], problem.stages[0].changes
    if kind == "periodic":
        return f"u{axis} periodic"
    if (face, c) in problem.faces.tied:
        return f"f{axis} = {_value(loads[Key('f', face, c)])} (rigid)"
    letter = "u" if kind == "dirichlet" else "t"
    load, spring = loads.get(Key(letter, face, c)), problem.faces.springs.get((face, c))
    text = f"{letter}{axis} = {_value(load)}" if load else f"t{axis} = 0" + " (free)" * (not spring)
    return text + (f" with k{axis} = {_value(spring)}" if spring else "")


def _thermal_condition(heat: Heat, loads: Loads, face: str) -> str:
    if heat.faces.kinds[face, 0] == "periodic":
        return "periodic"
    given = [load for key, load in loads.items() if is_heat(key) and key.place == face]
    given += filter(None, [heat.faces.springs.get((face, 0))])
    return ", ".join(f"{g.name.rpartition('.')[2]} = {_value(g)}" for g in given) or "insulated"


def _value(load: Load) -> str:
    if callable(load.value):
        return "a table over time"
    return f"{load.factor * load.value:g}" if is_number(load.value) else "an array"
