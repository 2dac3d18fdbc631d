"""Progress of a run: one self-updating bar on a terminal, plain lines in a log."""

from __future__ import annotations

import math
import os
import sys
from collections import deque
from pathlib import Path
from time import monotonic
from typing import Any, TextIO

_REDRAW_SECONDS = 0.1
_LONG_STEP_SECONDS = 30.0  # a log gets a line from inside a step after this much silence
_THINNED_SECONDS = 2.0  # the least time between the lines of quick steps
_UNTHINNED_STEPS = 50

_RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "SLURM_PROCID")
_LAUNCHERS = ("mpirun", "mpiexec", "orterun", "prterun")


class Progress:
    """Reports on one rank. A stream that fails silences the reports, and never ends the run."""

    def __init__(
        self, total_steps: int | None, enabled: bool, stream: TextIO | None = None, name: str = ""
    ) -> None:
        """`stream` defaults to `sys.stdout`, as it is at this call. A `name` replaces "step"."""
        self._total, self._name = total_steps, name
        self._enabled = enabled
        self._stream = stream or sys.stdout
        self._width = _terminal_width(self._stream) if enabled else 0  # 0 in a log
        self._blocks = "━─" if "utf" in str(getattr(self._stream, "encoding", "")).lower() else "#-"
        self._durations: deque[float] = deque(maxlen=10)
        self._step_began = self._shown_at = monotonic()
        if self._width:
            self._shown_at = -math.inf
        self._reported = self._last_step = 0
        self._bar = ""  # what stands on the terminal's last line
        self._held_back = ""  # the line of the last step, if the log has not had it

    def iteration(self, step: int, count: int, residual: float) -> None:
        pause = _REDRAW_SECONDS if self._width else _LONG_STEP_SECONDS
        if self._enabled and monotonic() - self._shown_at >= pause:
            text = f"{self._label(step)}  iteration {count}  residual {residual:.2e}"
            self._show(step - 1, text + self._time_left(step - 1))

    def step_done(self, row: dict[str, Any]) -> None:
        if not self._enabled:
            return
        step = int(row["step"])
        self._step_began = monotonic()
        self._durations.append(row["seconds"])
        self._reported += 1
        solved = f"iterations {row['iterations']}  residual {row['residual']:.2e}"
        if self._width:
            text, due = solved, self._step_began - self._shown_at >= _REDRAW_SECONDS
        else:
            text = f"time {row['time']:.6g}  {solved}  took {_duration(row['seconds'])}"
            due = self._step_began - self._shown_at >= _THINNED_SECONDS
        self._last_step = step
        self._held_back = f"{self._label(step)}  {text}{self._time_left(step)}"
        if due or step == self._total or self._reported <= _UNTHINNED_STEPS:
            self._catch_up()

    def solved(self, iterations: int, seconds: float) -> None:
        """Like `step_done`, for one solve that has a name."""
        self._held_back = f"{self._name}  iterations {iterations}  took {_duration(seconds)}"

    def note(self, text: str) -> None:
        """Print a line that stays."""
        self._catch_up()
        self._write(f"\r\x1b[K{text}\n{self._bar}" if self._bar else text + "\n")

    def close(self) -> None:
        self._catch_up()
        if self._bar:
            self._write("\n")
        self._enabled = False

    def _catch_up(self) -> None:
        if self._held_back:
            self._show(self._last_step, self._held_back)

    def _label(self, step: int) -> str:
        if self._name:
            return self._name
        return (
            f"step {step:>{len(str(self._total))}}/{self._total}" if self._total else f"step {step}"
        )

    def _time_left(self, done: int) -> str:
        if not self._total or not self._durations or done >= self._total:
            return ""
        pace = sum(self._durations) / len(self._durations)
        this_step = max(pace - (monotonic() - self._step_began), 0.0)
        return f"  {_duration(this_step + pace * (self._total - done - 1))} left"

    def _show(self, done: int, text: str) -> None:
        self._shown_at, self._held_back = monotonic(), ""
        if not self._width:
            self._write(text + "\n")
            return
        self._width = _terminal_width(self._stream) or self._width  # it may have been narrowed
        if self._total and self._width >= 76:
            length = min(self._width - 68, 30)
            full = min(length * done // self._total, length)
            text = f"{self._blocks[0] * full}{self._blocks[1] * (length - full)} {text}"
        self._bar = text[: self._width - 1]  # a line that wraps cannot be redrawn
        self._write(f"\r{self._bar}\x1b[K")

    def _write(self, text: str) -> None:
        if not self._enabled:
            return
        try:
            try:
                self._stream.write(text)
            except UnicodeEncodeError:
                self._stream.write(text.encode("ascii", "backslashreplace").decode())
            self._stream.flush()
        except (OSError, ValueError):
            self._enabled = False


def _duration(seconds: float) -> str:
    if seconds < 59.5:
        return f"{seconds:.2f} s" if seconds < 10 else f"{seconds:.0f} s"
    minutes, rest = divmod(round(seconds), 60)
    return (
        f"{minutes} min {rest:02} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60:02} min"
    )


def _terminal_width(stream: TextIO) -> int:
    """The columns of the terminal on which a person sees `stream`, or 0 if there is none."""
    try:
        if not stream.isatty() or os.environ.get("TERM") == "dumb":
            return 0
        if any(name in os.environ for name in _RANK_VARIABLES):
            return _launcher_width()
        return os.get_terminal_size(stream.fileno()).columns or 80
    except (OSError, ValueError, AttributeError):
        return 0


def _launcher_width() -> int:
    """Ranks get a pseudo-terminal even in a batch job; only the launcher's own output tells."""
    pid = os.getppid()
    while pid > 1:
        process = Path("/proc", str(pid))
        name, _, rest = (process / "stat").read_text().partition("(")[2].rpartition(")")
        if name.startswith(_LAUNCHERS):
            if not os.readlink(process / "fd/1").startswith(("/dev/pts/", "/dev/tty")):
                return 0
            descriptor = os.open(process / "fd/1", os.O_WRONLY | os.O_NOCTTY | os.O_NONBLOCK)
            try:
                return os.get_terminal_size(descriptor).columns or 80
            finally:
                os.close(descriptor)
        pid = int(rest.split()[1])
    return 0
