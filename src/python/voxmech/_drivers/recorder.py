"""What a simulation writes to its folder, and when."""

from __future__ import annotations

import functools
import os
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import numpy as np

from .._case.loads import TENSOR_KEYS
from .._case.record import changed_parts, fingerprint, resolved_case
from .._errors import ConvergenceError, InputError, OutputError
from .._loading.restart import restore, snapshot
from .._loading.stepper import Stepper
from .._model import Model
from .._native import core
from .._output.arrays import checksum
from .._output.field_choice import field_notes, stored_names
from .._output.fields import Fields, field_array
from .._output.history import History
from .._output.per_id import PerId
from .._output.results import Results
from .._process.collective import is_shared
from .._process.signals import Stopped
from .._process.warnings import WarningLog

_MOST_EVENTS = 16  # of the load path in a checkpoint; earlier ones go to a table


class Recorder:
    """Every method is collective. Resuming fills `history`."""

    def __init__(
        self,
        model: Model,
        stepper: Stepper,
        history: History,
        log: WarningLog,
        folder: str | os.PathLike[str],
        resume: bool,
        overwrite: bool,
    ) -> None:
        self._model, self._stepper = model, stepper
        self._log = log
        self._settings = model.problem.output
        ours = fingerprint(model.problem, self._ids_checksum())
        inputs: dict[str, np.ndarray] = {}
        self._results = Results(
            folder,
            model.domain.comm,
            shape=model.domain.shape,
            size=model.domain.size,
            case=resolved_case(model.problem, model.stored_preconditioner, inputs),
            fingerprint=ours,
            resume=resume,
            overwrite=overwrite,
            changes=functools.partial(changed_parts, model.problem, ours),
            inputs=inputs,
        )
        self._events_written = 0
        self._per_id = PerId(model) if self._settings.per_id else None
        with closing(self._results):
            self._results.keep_warnings(log.messages)
            if checkpoint := self._results.checkpoint:
                rows, events = self._results.saved_rows()
                restore(model, stepper, checkpoint, events)
                self._events_written = len(events)
                for row in rows:
                    history.append(row)
        self._saved_at = time.monotonic()
        self.seconds = 0.0  # spent on output

    @contextmanager
    def saving_on_stop(self) -> Iterator[None]:
        """Around a run of steps: whatever ends it on all ranks, the converged state is saved."""
        with self._results.reopened():
            try:
                yield
            except (Exception, Stopped) as cause:
                everywhere = isinstance(cause, Stopped | ConvergenceError | InputError)
                if isinstance(cause, OutputError | MemoryError) or not (
                    everywhere or is_shared(cause)
                ):
                    raise
                with self._timed():
                    self._results.keep_warnings(self._log.messages)
                    if self._stepper.position.last_dt > 0:
                        if not isinstance(cause, Stopped):
                            self._write_fields()
                        self._save()
                        if isinstance(cause, Stopped):
                            cause.saved = (
                                self._stepper.path.steps_done,
                                self._stepper.position.fraction,
                            )
                raise

    def record(self, row: dict[str, float], residuals: list[tuple[int, float]], last: bool) -> None:
        """The step that has just converged."""
        with self._timed():
            self._results.keep_warnings(self._log.messages)
            self._results.record(row, self._material_means(row), residuals)
        self.keep_state(last)

    def keep_state(self, last: bool) -> None:
        """Write the fields and the checkpoint that are due after the latest step."""
        step, every = self._stepper.path.steps_done, self._settings.checkpoint_every
        if last or self._settings.wants_fields(step):
            with self._timed():
                self._write_fields()
        if self._per_id and (last or step % self._settings.per_id == 0):
            with self._timed():
                fields = Fields(self._model, self._stepper.u)
                self._results.write_per_id(step, self._per_id.table(fields))
        self.save_if_due(0 if last or (every and step % every == 0) else np.inf)
        if last:
            self._results.end_run()

    def save_if_due(self, seconds: float = np.inf) -> None:
        interval = min(60 * self._settings.checkpoint_minutes, seconds)
        if self._model.domain.comm.bcast(time.monotonic() - self._saved_at >= interval):
            with self._timed():
                self._save()

    @contextmanager
    def _timed(self) -> Iterator[None]:
        start = time.perf_counter()
        core().pause_profile(True)  # the sweeps that make the fields count as output
        try:
            yield
        finally:
            core().pause_profile(False)
        self.seconds += time.perf_counter() - start

    def _write_fields(self) -> None:
        """Within a step that was cut back, the converged state takes that step's number."""
        if names := stored_names(self._model):
            path, fraction = self._stepper.path, self._stepper.position.fraction
            arrays = [field_array(self._model, self._stepper.u, name) for name in names]
            self._results.describe_fields(field_notes(self._model))
            self._results.write_fields(
                path.steps_done + (fraction > 0), path.time(fraction), arrays
            )

    def _save(self) -> None:
        meta, arrays = snapshot(self._model, self._stepper)
        events = self._stepper.path.log[self._events_written :]
        if len(events) > _MOST_EVENTS:
            self._results.record_path(events)
            self._events_written, events = self._events_written + len(events), []
        meta["path"] = events
        self._results.save_checkpoint(self._stepper.path.steps_done, meta, arrays)
        self._saved_at = time.monotonic()

    def _material_means(self, row: dict[str, float]) -> list[dict[str, Any]]:
        domain, problem = self._model.domain, self._model.problem
        if not problem.has_mechanics:
            return []
        sums = domain.sum(
            np.reshape(self._model.system.materials.body.material_sums(self._stepper.u), (-1, 18))
        )
        names = [f"{tensor}_{key}" for tensor in ("grad", "stress") for key in TENSOR_KEYS]
        means = []
        for material, count in zip(problem.materials, domain.counts, strict=True):
            if count and material.law != "void":
                values = sums[domain.material_rows.rows[material.name]].sum(0) / count
                head = {"step": row["step"], "time": row["time"], "material": material.name}
                head["volume_fraction"] = count / domain.voxel_count
                means.append(head | dict(zip(names, values.tolist(), strict=True)))
        return means

    def _ids_checksum(self) -> int:
        domain = self._model.domain
        _, y, z = domain.cells
        arrays = [domain.ids]
        if any(material.variation for material in self._model.problem.materials):
            arrays.append(domain.rows_at(np.s_[:]))
            arrays += [] if domain.factors is None else [np.round(1e9 * domain.factors)]
        planes = (plane for array in arrays for plane in enumerate(array, z.start))
        return domain.comm.allreduce(
            sum(checksum(p.astype("<i8"), k * domain.shape[1] + y.start) for k, p in planes)
        )
