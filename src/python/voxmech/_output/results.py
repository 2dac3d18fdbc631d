"""The result folder of one run: starting it, adding to it, and taking it up again."""

from __future__ import annotations

import io
import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import InputError
from .._process.collective import together
from .._process.warnings import warn
from .._version import __version__
from .arrays import GridArray
from .checkpoint import CHECKPOINT, Checkpoint, DamagedError, write_checkpoint
from .files import PARTIAL, FolderLock, numbered, sync_folder, to_json, write_file, writing
from .folder import DAMAGED, TABLES, clear, files_after, own_files
from .run_file import INPUT, RUN, VERSION, inelastic_fields, read_run, setting
from .superseded import drop_reproduced, set_aside
from .tables import (
    CONVERGENCE,
    EMPTY,
    HISTORY,
    LOAD_PATH,
    MATERIALS,
    PER_ID,
    Mark,
    Table,
    write_numbers,
)
from .vti import COLLECTION, FIELDS, Image, extend_collection, write_collection, write_image

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

_START_AGAIN = "start again with --overwrite"


class Results:
    """The files of one run. Every method is collective, and fails on all ranks or on none.

    For each step call `record`, then `write_fields`, then `save_checkpoint`: a resumed run does
    not return to a step that its checkpoint covers. With `resume`, `checkpoint` is the state to
    go on from, or None to start from step 0; and the folder stays as it is until the first of those
    calls. `changes` names the parts in which a stored fingerprint rules the case out, given the
    tolerances of the earlier runs.
    """

    def __init__(
        self,
        directory: str | os.PathLike[str],
        comm: Intracomm,
        *,
        shape: Sequence[int],
        size: Sequence[float],
        case: dict[str, Any],
        fingerprint: dict[str, str],
        resume: bool,
        overwrite: bool,
        changes: Callable[[dict[str, str], list[float]], list[str]] | None = None,
        inputs: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        if resume and overwrite:
            raise InputError("--resume and --overwrite exclude each other")
        self.directory: Path = comm.bcast(Path(directory).absolute())
        self.checkpoint: Checkpoint | None = None
        self._comm, self._root = comm, comm.rank == 0
        self._shape, self._size = [int(n) for n in shape], [float(length) for length in size]
        self._fingerprint = dict(fingerprint)
        self._lock: FolderLock | None = None
        self._tables = {name: Table(self.directory / name) for name in TABLES}
        self._changes, self._inputs = changes, inputs or {}
        self._marks = dict.fromkeys(TABLES, EMPTY)  # the tables after the last whole step
        self._saved: list[int] = []  # the steps that have checkpoints
        self._tolerances: list[float] = []  # of the earlier runs
        self._begun = False  # to write
        self._times: dict[int, float] = {}  # of the steps that have fields
        self._run: dict[str, Any] = {}  # the contents of run.json
        try:
            with self._together():
                if self._root:
                    self._claim(resume, overwrite)
            damaged = self._find_checkpoint() if resume else {}
            with self._together():
                if self._root:
                    self._prepare(case, damaged)
                    if overwrite:
                        clear(self.directory)
                    if not resume:
                        self._begin()
                    elif not self.checkpoint and (steps := len(self._tables[HISTORY].rows())):
                        warn(
                            f"{self.directory} has {steps} solved step{'s' * (steps > 1)} but no "
                            "checkpoint, so going on starts from step 1. They are kept until they "
                            "are solved again; to look at them, use voxmech.read_results"
                        )
        except BaseException:
            self.close()
            raise

    def record(
        self,
        row: dict[str, float | int],
        materials: list[dict[str, Any]],
        residuals: list[tuple[int, float]],
    ) -> None:
        """Add a finished step to history.csv, materials.csv and convergence.csv."""
        with self._together():
            if self._root:
                self._begin()
                step = int(row["step"])
                self._tables[MATERIALS].append(materials)
                self._tables[CONVERGENCE].append(
                    [{"step": step, "iteration": n, "residual": value} for n, value in residuals]
                )
                self._tables[HISTORY].append([row])
                self._marks = {name: table.mark for name, table in self._tables.items()}

    def write_per_id(self, step: int, columns: Mapping[str, np.ndarray]) -> None:
        with self._together():
            if self._root:
                self._begin()
                write_numbers(self.directory / PER_ID.format(step), columns)

    def record_path(self, events: list[Any]) -> None:
        """Add to load_path.csv, which keeps the checkpoints of a long path small."""
        with self._together():
            if self._root:
                self._begin()
                self._tables[LOAD_PATH].append([{"event": to_json(e).decode()} for e in events])
                self._marks[LOAD_PATH] = self._tables[LOAD_PATH].mark

    def saved_rows(self) -> tuple[list[dict[str, str]], list[Any]]:
        """The rows of the history at the checkpoint, and the events of `record_path`."""
        found = None
        with self._together():
            if self._root:
                rows, events = (self._tables[n].rows(self._marks[n]) for n in (HISTORY, LOAD_PATH))
                found = rows, [json.loads(row["event"]) for row in events]
        return self._comm.bcast(found)

    def end_run(self) -> None:
        """At the end of the load path."""
        with self._together():
            if self._root:
                drop_reproduced(self.directory)

    def keep_warnings(self, messages: list[str]) -> None:
        """Add the first rank's new warnings to run.json."""
        with self._together():
            if self._root and (new := [m for m in messages if m not in self._run["warnings"]]):
                self._run["warnings"] += new
                if self._begun:
                    self._write_run()

    def describe_fields(self, notes: dict[str, Any]) -> None:
        """Keep in run.json what a reader must know of the fields. A None is never taken back."""
        with self._together():
            if self._root:
                new = {k: v for k, v in notes.items() if self._run.get(k, ()) not in (None, v)}
                self._run |= new
                if new and self._begun:
                    self._write_run()

    def write_fields(self, step: int, time: float, arrays: list[GridArray]) -> None:
        """Write the .vti of a step and add it to fields.pvd."""
        with self._together():
            if self._root:
                self._begin()
        path = self.directory / FIELDS.format(step)
        write_image(path, self._comm, self._shape, self._size, time, arrays)
        with self._together():
            if self._root:
                later = step > next(reversed(self._times), step)
                if later and (self.directory / COLLECTION).exists():
                    extend_collection(self.directory, step, time)
                else:
                    write_collection(self.directory, self._times | {step: time})
                self._times[step] = time

    def save_checkpoint(self, step: int, meta: dict[str, Any], arrays: list[GridArray]) -> None:
        """Save the state after `step` steps. Of the earlier checkpoints, the last one stays."""
        with self._together():
            if self._root:
                self._begin()
                for table in self._tables.values():
                    table.sync()
                sync_folder(self.directory)
        header = {
            "step": step,
            "voxmech": __version__,
            "fingerprint": self._fingerprint,
            "tables": self._marks,
            "meta": meta,
        }
        path = self.directory / CHECKPOINT.format(step)
        write_checkpoint(path, self._comm, self._shape, header, arrays)
        with self._together():
            if self._root:
                earlier = [done for done in self._saved if done < step]
                for old in earlier[:-1]:
                    (self.directory / CHECKPOINT.format(old)).unlink(missing_ok=True)
                self._saved = [*earlier[-1:], step]

    @contextmanager
    def reopened(self) -> Iterator[None]:
        """Keep other runs out of the folder again, for a while after `close`."""
        try:
            with self._together():
                if self._root:
                    self._lock = FolderLock(self.directory)
            yield
        finally:
            self.close()

    def close(self) -> None:
        """Let other runs use the folder. Safe to repeat, and after a failure on one rank."""
        if self._lock:
            self._lock.release()

    @contextmanager
    def _together(self) -> Iterator[None]:
        with together(self._comm), writing(self.directory):
            yield

    def _claim(self, resume: bool, overwrite: bool) -> None:
        """Lock the folder, and check that this run may have it."""
        folder = self.directory
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file, and the results need a folder")
        folder.mkdir(parents=True, exist_ok=True)
        self._lock = FolderLock(folder)
        if overwrite or not own_files(folder):
            return
        if not resume:
            raise InputError(
                f"{folder} already holds results; go on with --resume, replace them with "
                "--overwrite, or choose another folder"
            )
        if run := read_run(folder):
            stated = [*run.get("tolerances", ()), setting(run, "solver", "tolerance")]
            self._tolerances = [value for value in dict.fromkeys(stated) if value]
            self._require_same_case(run["fingerprint"], folder)
        elif numbered(folder, CHECKPOINT):  # they carry the fingerprint too
            warn(f"{folder / RUN} is missing or damaged")
        else:
            raise InputError(f"cannot resume: {folder / RUN} is missing or damaged; {_START_AGAIN}")

    def _require_same_case(self, stored: dict[str, str], where: Path) -> None:
        ours = self._fingerprint
        changed = [part for part in ours | stored if ours.get(part) != stored.get(part)]
        if changed and self._changes:
            changed = self._changes(stored, self._tolerances)
        if changed:
            raise InputError(
                f"cannot resume: the case has changed in {', '.join(changed)} since {where} was "
                f"written; undo the change, or {_START_AGAIN}"
            )

    def _find_checkpoint(self) -> dict[Path, str]:
        """Take the newest good checkpoint. Returns the newer ones, with what is wrong in each."""
        saved = self._comm.bcast(numbered(self.directory, CHECKPOINT) if self._root else None)
        damaged = {}
        for path in reversed(saved.values()):
            try:
                self.checkpoint = Checkpoint(path, self._comm)
            except DamagedError as error:
                damaged[path] = str(error)
            else:
                self._require_same_case(self.checkpoint.header["fingerprint"], path)
                return damaged
        if damaged:
            raise InputError(f"cannot resume: {'; '.join(damaged.values())}; {_START_AGAIN}")
        return damaged

    def _prepare(self, case: dict[str, Any], damaged: dict[Path, str]) -> None:
        earlier = (read_run(self.directory) or {}) if self.checkpoint else {}
        warnings = earlier.get("warnings")
        self._run = {
            "format": VERSION,
            "voxmech": __version__,
            "shape": self._shape,
            "size": self._size,
            "fingerprint": self._fingerprint,
            "case": case,
            "tolerances": self._tolerances if self.checkpoint else [],
            "warnings": warnings if isinstance(warnings, list) else [],
        }
        self._run |= {key: earlier[key] for key in ("inelastic", "symmetry") if key in earlier}
        if earlier.get("format") == 1:
            self._run["inelastic"] = inelastic_fields(earlier)
        if self.checkpoint:
            self._check_tables(self.checkpoint, damaged)
            self._find_fields(self.checkpoint.step)

    def _check_tables(self, checkpoint: Checkpoint, damaged: dict[Path, str]) -> None:
        step = checkpoint.step
        marks: dict[str, Mark] = self._marks | checkpoint.header["tables"]
        changed = [name for name in TABLES if not self._tables[name].holds(marks[name])]
        lacks = f"lacks the rows that it had at step {step}, or they were changed"
        for name in (name for name in (HISTORY, LOAD_PATH) if name in changed):
            raise InputError(
                f"cannot resume: {self.directory / name} {lacks}; restore it, or {_START_AGAIN}"
            )
        for path, cause in damaged.items():
            warn(f"{cause}; resuming from {checkpoint.path.name}")
            path.replace(path.with_name(path.name + DAMAGED))
        for name in changed:
            path = self.directory / name
            warn(f"{path} {lacks}; it starts again at step {step + 1}")
            if path.exists():
                path.replace(path.with_name(name + DAMAGED))
        self._marks = marks | dict.fromkeys(changed, EMPTY)

    def _find_fields(self, last: int) -> None:
        for step, path in numbered(self.directory, FIELDS).items():
            try:
                if step <= last:
                    self._times[step] = Image(path).time
            except InputError as error:
                warn(f"{error}; it is left out of {COLLECTION}")

    def _begin(self) -> None:
        """Before the first write, leave in the folder only what comes before the step to solve."""
        if self._begun:
            return
        folder, step = self.directory, self.checkpoint.step if self.checkpoint else 0
        later = files_after(folder, step)
        if len(self._tables[HISTORY].rows()) > step:
            kept = (folder / name for name in (*TABLES, RUN))
            set_aside(folder, filter(Path.exists, kept), later)
        self._write_run()
        for name, table in self._tables.items():
            table.cut(self._marks[name])
        if self._times:
            write_collection(folder, self._times)
        else:
            (folder / COLLECTION).unlink(missing_ok=True)
        for path in later + own_files(folder, PARTIAL):
            path.unlink(missing_ok=True)
        for key, array in self._inputs.items():
            if not (folder / INPUT.format(key)).exists():
                np.save(data := io.BytesIO(), array)
                write_file(folder / INPUT.format(key), data.getbuffer())
        self._saved, self._begun = list(numbered(folder, CHECKPOINT)), True

    def _write_run(self) -> None:
        write_file(self.directory / RUN, to_json(self._run, indent=2) + b"\n")
