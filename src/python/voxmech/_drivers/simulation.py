"""The driver: solve a case step by step, and look at it in between."""

from __future__ import annotations

import os
import time
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import numpy as np

from .._case.case import Case
from .._case.problem import Problem
from .._errors import InputError
from .._loading.stepper import Stepper
from .._model import Model
from .._output.arrays import user_shape
from .._output.fields import field_array
from .._output.history import History
from .._output.progress import Progress
from .._process.collective import together
from .._process.mpi import communicator, in_turn
from .._process.signals import Signals
from .._process.warnings import WarningLog, warn_together
from .recorder import Recorder

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


class Simulation:
    """A case on its way along its load path. Under MPI, every rank makes every call.

    Args:
        case: a `Case`, or the path of a case file.
        output: a folder for history.csv, fields and checkpoints. Without it nothing is written.
        resume: go on from the last good checkpoint in `output`.
        overwrite: replace the results that `output` already holds.
        progress: report the steps on standard output.
        comm: the mpi4py communicator to run on; by default all ranks.
    """

    def __init__(
        self,
        case: Case | str | os.PathLike[str],
        *,
        output: str | os.PathLike[str] | None = None,
        resume: bool = False,
        overwrite: bool = False,
        progress: bool = False,
        comm: Intracomm | None = None,
    ) -> None:
        self._comm = communicator(comm)
        if resume and output is None:
            raise InputError("resume needs the output folder of the run to go on with")
        self._show_progress = progress and self._comm.rank == 0
        self._history = History()
        self._row: dict[str, float] = {}  # the last
        self._recorder = None
        self._announced = False
        self._log = WarningLog(self._comm)
        with in_turn(self._comm), self._log.active():
            with together(self._comm):
                problem = Problem(case)
            self._model = Model(problem, self._comm)
            self._stepper = Stepper(self._model)
            if output is not None:
                self._recorder = Recorder(
                    self._model, self._stepper, self._history, self._log, output, resume, overwrite
                )

    @property
    def history(self) -> dict[str, np.ndarray]:
        """The columns of history.csv, each with one value per converged step."""
        return self._history.columns()

    @property
    def finished(self) -> bool:
        """Whether the load path has no step left."""
        return self._stepper.path.steps_left == 0

    def run(self, **stage: Any) -> Simulation:
        """Solve the rest of the load path, and return the simulation.

        With the keys of a [[loading.stage]], that stage is solved instead of the rest of the path.
        It ends by writing the fields, even if no step was left.
        Raises `ConvergenceError` for a step that cannot be solved; the earlier ones are kept.
        """
        self._redirect(stage)
        self._solve(self._stepper.path.steps_left, ends_run=True)
        return self

    def step(self, **stage: Any) -> dict[str, float]:
        """Solve the next step, and return its row of the history.

        With the keys of a [[loading.stage]], the step goes to those loads and holds the others,
        and the rest of the path is dropped. It lasts as long as the last one, unless told.
        """
        self._redirect(stage)
        if self.finished:
            raise InputError("the load path has no step left; name the loads of a further one")
        self._solve(1, ends_run=not stage and self._stepper.path.steps_left == 1)
        return dict(self._row)

    def field(self, name: str) -> np.ndarray:
        """A whole field of the converged state, on every rank, indexed [x, y, z, ...].

        "displacement", "temperature" and "damage" are at the nodes. The others are the means of
        each voxel's points, with tensors as [..., i, j]. For a large grid under MPI, use
        `local_field`.
        """
        with in_turn(self._comm):
            parts = self._comm.allgather(self.local_field(name))
        if len(parts) == 1:
            return parts[0][1]
        shape = [max(block[axis].stop for block, _ in parts) for axis in range(3)]
        whole = np.empty((*shape, *parts[0][1].shape[3:]), parts[0][1].dtype)
        for block, values in parts:
            whole[block] = values
        return whole

    def local_field(self, name: str) -> tuple[tuple[slice, ...], np.ndarray]:
        """This rank's block of a field: its slices of the whole, and its values."""
        domain, name = self._model.domain, self._model.problem.field_name(name)
        with in_turn(self._comm):
            array = field_array(self._model, self._stepper.u, name)
        block = list(domain.cells)
        if array.on_nodes:
            block = [
                slice(part.start, part.start + domain.owned(a)) for a, part in enumerate(block)
            ]
        values = np.empty(
            [*(part.stop - part.start for part in block[::-1]), array.components], array.dtype
        )
        for _, z, slab in array.slabs():
            values[z - block[2].start :][: len(slab)] = slab
        return tuple(block), user_shape(name, values, array.tensor)

    def _redirect(self, stage: dict[str, Any]) -> None:
        if not stage:
            return
        with in_turn(self._comm), self._log.active():
            warn_together(self._comm, *self._stepper.redirect(stage))

    def _solve(self, steps: int, ends_run: bool) -> None:
        path, recorder = self._stepper.path, self._recorder
        signals = Signals(self._comm, saving=recorder is not None)
        progress = Progress(path.steps_done + path.steps_left, self._show_progress)
        with ExitStack() as stack:
            stack.enter_context(in_turn(self._comm))
            stack.callback(progress.close)
            stack.enter_context(self._log.active())
            if steps and not self._announced:
                for line in self._model.problem.grid.findings():
                    progress.note(line)
                progress.note(f"preconditioner: {self._model.preconditioner}")
                self._announced = True
            stack.enter_context(signals.deferred())
            if recorder:
                stack.enter_context(recorder.saving_on_stop())
                if not steps:
                    recorder.keep_state(last=True)
            for left in reversed(range(steps)):
                row, residuals = self._one_step(progress, signals)
                self._history.append(row)
                self._row = row
                progress.step_done(row)
                if recorder:
                    recorder.record(row, residuals, last=ends_run and not left)
                if left or not ends_run or not recorder:
                    signals.check()

    def _one_step(
        self, progress: Progress, signals: Signals
    ) -> tuple[dict[str, float], list[tuple[int, float]]]:
        recorder, step = self._recorder, self._stepper.path.steps_done + 1
        residuals: list[tuple[int, float]] = []

        def on_iteration(count: int, error: float) -> None:
            residuals.append((count, error))
            progress.iteration(step, count, error)
            signals.check()

        def clock() -> float:
            return time.perf_counter() - (recorder.seconds if recorder else 0)

        start = clock()
        row = self._stepper.step(on_iteration, recorder.save_if_due if recorder else lambda: None)
        row["seconds"] = clock() - start
        return row, [*residuals, (int(row["iterations"]), row["residual"])]
