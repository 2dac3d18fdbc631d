"""The result folder of one run: starting it, adding to it, and taking it up again."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import voxmech

from .._errors import InputError
from .._parallel import together
from .._warnings import warn
from .arrays import GridArray
from .checkpoint import CHECKPOINT, Checkpoint, DamagedError, require_version, write_checkpoint
from .files import PARTIAL, FolderLock, numbered, sync_folder, to_json, write_file, writing
from .tables import CONVERGENCE, EMPTY, HISTORY, MATERIALS, Mark, Table
from .vti import COLLECTION, FIELDS, Image, write_collection, write_image

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

RUN = "run.json"
VERSION = 1

_TABLES = (MATERIALS, CONVERGENCE, HISTORY)  # history.csv last: its row vouches for the others
_DAMAGED = ".damaged"
_START_AGAIN = "start again with --overwrite"


def read_run(folder: Path) -> dict[str, Any] | None:
    """The contents of run.json, or None if it is missing or damaged."""
    try:
        run = json.loads((folder / RUN).read_bytes())
        require_version(folder / RUN, run["format"], VERSION)
        return run if all(isinstance(run[key], dict) for key in ("fingerprint", "case")) else None
    except InputError:
        raise
    except (OSError, ValueError, TypeError, KeyError):
        return None


def setting(run: dict[str, Any], section: str, key: str) -> Any:
    """A value of the case in run.json, or None."""
    return (run["case"].get(section) or {}).get(key)


class Results:
    """The files of one run. Every method is collective, and fails on all ranks or on none.

    For each step call `record`, then `write_fields`, then `save_checkpoint`: a resumed run does
    not return to a step that its checkpoint covers. With `resume`, `checkpoint` is the state to
    go on from, or None to start from step 0.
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
    ) -> None:
        if resume and overwrite:
            raise InputError("--resume and --overwrite exclude each other")
        self.directory: Path = comm.bcast(Path(directory).absolute())
        self.checkpoint: Checkpoint | None = None
        self._comm, self._root = comm, comm.rank == 0
        self._shape, self._size = [int(n) for n in shape], [float(length) for length in size]
        self._fingerprint = dict(fingerprint)
        self._lock: FolderLock | None = None
        self._tables = {name: Table(self.directory / name) for name in _TABLES}
        self._marks = {0: dict.fromkeys(_TABLES, EMPTY)}  # the tables after each step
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
                step = int(row["step"])
                self._tables[MATERIALS].append(materials)
                self._tables[CONVERGENCE].append(
                    [{"step": step, "iteration": n, "residual": value} for n, value in residuals]
                )
                self._tables[HISTORY].append([row])
                self._marks[step] = {name: table.mark for name, table in self._tables.items()}

    def keep_warnings(self, messages: list[str]) -> None:
        """Add the first rank's new warnings to run.json."""
        with self._together():
            if self._root and (new := [m for m in messages if m not in self._run["warnings"]]):
                self._run["warnings"] += new
                write_file(self.directory / RUN, to_json(self._run, indent=2) + b"\n")

    def write_fields(self, step: int, time: float, arrays: list[GridArray]) -> None:
        """Write the .vti of a step and add it to fields.pvd."""
        path = self.directory / FIELDS.format(step)
        write_image(path, self._comm, self._shape, self._size, time, arrays)
        with self._together():
            if self._root:
                self._times[step] = time
                write_collection(self.directory, self._times)

    def save_checkpoint(self, step: int, meta: dict[str, Any], arrays: list[GridArray]) -> None:
        """Save the state after `step` steps. Of the earlier checkpoints, the last one stays."""
        with self._together():
            if self._root:
                for table in self._tables.values():
                    table.sync()
                sync_folder(self.directory)
        header = {
            "step": step,
            "voxmech": voxmech.__version__,
            "fingerprint": self._fingerprint,
            "tables": self._marks[max(done for done in self._marks if done <= step)],
            "meta": meta,
        }
        path = self.directory / CHECKPOINT.format(step)
        write_checkpoint(path, self._comm, self._shape, header, arrays)
        with self._together():
            if self._root:
                saved = numbered(self.directory, CHECKPOINT)
                for old in [done for done in saved if done < step][:-1]:
                    saved[old].unlink()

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

    def _own_files(self, suffix: str = "") -> list[Path]:
        """Our files, in an order of removal that a kill may interrupt anywhere."""
        series = (CHECKPOINT, CHECKPOINT + _DAMAGED, FIELDS)
        paths = [p for name in series for p in numbered(self.directory, name + suffix).values()]
        single = (COLLECTION, MATERIALS + _DAMAGED, CONVERGENCE + _DAMAGED, *_TABLES, RUN)
        paths += [self.directory / (name + suffix) for name in single]
        return [path for path in paths if os.path.lexists(path)]

    def _claim(self, resume: bool, overwrite: bool) -> None:
        """Lock the folder, and check that this run may have it."""
        folder = self.directory
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file, and the results need a folder")
        folder.mkdir(parents=True, exist_ok=True)
        self._lock = FolderLock(folder)
        if overwrite or not self._own_files():
            return
        if not resume:
            raise InputError(
                f"{folder} already holds results; go on with --resume, replace them with "
                "--overwrite, or choose another folder"
            )
        if run := read_run(folder):
            self._require_same_case(run["fingerprint"], folder)
        elif numbered(folder, CHECKPOINT):  # they carry the fingerprint too
            warn(f"{folder / RUN} is missing or damaged")
        else:
            raise InputError(f"cannot resume: {folder / RUN} is missing or damaged; {_START_AGAIN}")

    def _require_same_case(self, stored: dict[str, str], where: Path) -> None:
        ours = self._fingerprint
        if changed := [part for part in ours | stored if ours.get(part) != stored.get(part)]:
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
        """Leave in the folder only what comes before the first step to solve."""
        earlier = (read_run(self.directory) or {}).get("warnings") if self.checkpoint else None
        self._run = {
            "format": VERSION,
            "voxmech": voxmech.__version__,
            "shape": self._shape,
            "size": self._size,
            "fingerprint": self._fingerprint,
            "case": case,
            "warnings": earlier if isinstance(earlier, list) else [],
        }
        text = to_json(self._run, indent=2) + b"\n"
        if self.checkpoint:
            self._rewind(self.checkpoint, damaged)
        for path in self._own_files(PARTIAL) + ([] if self.checkpoint else self._own_files()):
            path.unlink()
        write_file(self.directory / RUN, text)

    def _rewind(self, checkpoint: Checkpoint, damaged: dict[Path, str]) -> None:
        step = checkpoint.step
        marks: dict[str, Mark] = checkpoint.header["tables"]
        changed = [name for name in _TABLES if not self._tables[name].holds(marks[name])]
        lacks = f"lacks the rows that it had at step {step}, or they were changed"
        if HISTORY in changed:
            raise InputError(
                f"cannot resume: {self.directory / HISTORY} {lacks}; restore it, or {_START_AGAIN}"
            )
        for path, cause in damaged.items():
            warn(f"{cause}; resuming from {checkpoint.path.name}")
            path.replace(path.with_name(path.name + _DAMAGED))
        for name in changed:
            path = self.directory / name
            warn(f"{path} {lacks}; it starts again at step {step + 1}")
            if path.exists():
                path.replace(path.with_name(name + _DAMAGED))
        self._marks[step] = marks | dict.fromkeys(changed, EMPTY)
        for name, table in self._tables.items():
            table.cut(self._marks[step][name])
        self._rewind_fields(step)

    def _rewind_fields(self, last: int) -> None:
        images = numbered(self.directory, FIELDS)
        for step in (step for step in images if step <= last):
            try:
                self._times[step] = Image(images[step]).time
            except InputError as error:
                warn(f"{error}; it is left out of {COLLECTION}")
        if self._times:
            write_collection(self.directory, self._times)
        else:
            (self.directory / COLLECTION).unlink(missing_ok=True)
        for step in (step for step in images if step > last):
            images[step].unlink()
