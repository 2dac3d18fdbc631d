"""`voxmech check`."""

from collections.abc import Iterator

from .._case.faces import FACES
from .._case.loads import TENSOR_KEYS, Key, Load
from .._case.problem import Problem
from .._case.section import AXES, is_number
from .._memory import format_bytes
from .._model.footprint import memory_needed
from .._model.model import Model
from .._mpi import leave_slurm_shell, world
from .._parallel import together
from .._warnings import WarningLog


def main(case: str) -> None:
    leave_slurm_shell()
    comm = world()
    with WarningLog(comm).active():
        with together(comm):
            problem = Problem(case)
        model = Model(problem, comm)
    if comm.rank == 0:
        print("\n".join([*_describe(model), "the case is valid"]))


def _describe(model: Model) -> Iterator[str]:
    problem, domain, solver = model.problem, model.domain, model.problem.solver
    loads = problem.stages[0].changes
    shape, size = (" x ".join(f"{n:g}" for n in three) for three in (domain.shape, domain.size))
    yield f"grid: {shape} voxels in a box of {size}"
    yield "materials, by volume fraction:"
    for material, count in zip(problem.materials, domain.counts, strict=True):
        law = material.law.replace("anisotropic", "elastic (anisotropic)")
        grains = f", {material.rows} orientations" if material.rows > 1 else ""
        yield f"  {count / domain.voxel_count:8.6f}  {material.name}: {law}{grains}"
    yield "faces" + (", in the first stage:" if len(problem.stages) > 1 else ":")
    for face in FACES:
        yield f"  {face}: " + ", ".join(_condition(problem, face, c) for c in range(3))
    for key, load in sorted(loads.items()):
        if key.kind in ("gradient", "stress"):
            yield f"mean {key.kind} {TENSOR_KEYS[key.component]} = {_value(load)}"
        elif key.kind not in ("u", "t"):
            yield f"{load.name} = {_value(load)}"
    steps = sum(stage.steps for stage in problem.stages)
    end = sum(stage.duration for stage in problem.stages)
    yield f"loading: {steps} step{'s' * (steps > 1)} to time {end:g}"
    yield (
        f"solver: {solver.scheme}, {solver.kinematics} strain, method {solver.method}, "
        f"preconditioner {domain.preconditioner}, tolerance {solver.tolerance:g}"
    )
    memory = memory_needed(problem, domain.counts, domain.stored_nodes)
    yield f"memory: about {format_bytes(memory)} over all ranks"


def _condition(problem: Problem, face: str, c: int) -> str:
    kind, axis, loads = problem.faces.kinds[face, c], AXES[c], problem.stages[0].changes
    if kind == "periodic":
        return f"u{axis} periodic"
    letter = "u" if kind == "dirichlet" else "t"
    load, spring = loads.get(Key(letter, face, c)), problem.faces.springs.get((face, c))
    text = f"{letter}{axis} = {_value(load)}" if load else f"t{axis} = 0" + " (free)" * (not spring)
    return text + (f" with k{axis} = {_value(spring)}" if spring else "")


def _value(load: Load) -> str:
    if callable(load.value):
        return "a table over time"
    return f"{load.factor * load.value:g}" if is_number(load.value) else "an array"
