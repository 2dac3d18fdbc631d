"""Where the loads are on their path, step by step."""

from __future__ import annotations

import json
from collections import deque
from typing import Any

import numpy as np

from .._boundary.supports import Values
from .._case.loads import Key, Loads, TimeTable, is_heat
from .._case.section import Section
from .._case.stages import Stage, changed
from .._errors import InputError
from .._model import Model
from .._process.collective import together


class Path:
    """Within a stage, each load ramps from the value that it had to the stage's. Collective."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._ahead = deque(model.problem.stages)
        self._stage = Stage(0, 1.0, {})
        self._taken = 0  # steps of this stage
        self._start_time = 0.0
        self._loads: Loads = {}
        self._start: Values = {}
        self._end: Values = {}
        self.steps_done = 0
        self.steps_left = sum(stage.steps for stage in self._ahead)
        self._step_duration = self._ahead[0].duration / self._ahead[0].steps
        self.log: list[list[Any]] = []  # all that `replay` needs and the case does not tell

    def redirect(self, keys: dict[str, Any], fraction: float) -> list[str]:
        """Stop at this fraction of the step, and follow a stage instead of what was ahead.

        Returns the names of the case's first loads that are lost so, since they have not yet begun.
        """
        problem = self._model.problem
        with together(self._model.domain.comm):
            section = Section(keys, "stage", problem.folder)
            stage = problem.reader.stage(
                section, 1, section.integer("steps", 1) * self._step_duration
            )
        planned = {} if self.log else changed(problem.stages[0].changes, stage.changes)
        dropped = [
            load.name
            for key, load in planned.items()
            if key not in stage.changes
            and (key.kind == "stress" or callable(load.value) or np.any(load.value))
        ]
        reached = self.values(fraction)
        self._model.check_stages([stage], self._loads, reached, self.time(fraction))
        self._start = self._end = {key: reached[key] for key in self._end}
        self._start_time = self.time(fraction)
        self._stage, self._taken = Stage(0, 0.0, {}), 0
        self._ahead, self.steps_left = deque([stage]), stage.steps
        self.log.append([self.steps_done, "redirect", fraction, _storable(keys)])
        return list(dict.fromkeys(dropped))

    def replay(self, log: list[list[Any]], steps: int) -> None:
        """Walk to where a path with this log was after `steps` steps."""
        for step, event, first, second in [*log, [steps, "end", None, None]]:
            while self.steps_done < step:
                self.end_step()
            if event == "begin":
                self.begin_step(first, second)
            elif event == "redirect" and second is None:
                raise InputError(
                    f"cannot resume: step {step + 1} was given an array or a function by a script, "
                    "and a checkpoint holds only the numbers that a script gives"
                )
            elif event == "redirect":
                self.redirect(second, first)

    def begin_step(self, gradient: list[float], stress: list[float]) -> None:
        """A component that changes from gradient to stress control, or back, starts from these.

        They are in the load's axes.
        """
        if self._taken < self._stage.steps:
            return
        start, time = self.values(0.0), self.time(0.0)
        stage = self._ahead[0]
        loads = changed(self._loads, stage.changes)
        for key in loads.keys() - start.keys():
            if key.kind in ("gradient", "stress"):
                start[key] = (gradient if key.kind == "gradient" else stress)[key.component]
        constants = {
            key: load
            for key, load in loads.items()
            if (key in stage.changes or key not in self._loads) and not callable(load.value)
        }
        held = {
            key: value
            for key, value in self._end.items()
            if key in loads and key not in stage.changes
        }
        self._end = held | self._model.sample(constants, time)
        transient = self._model.problem.is_transient
        start |= {  # these take their values at once
            key: value
            for key, value in self._end.items()
            if key.kind == "ratio" or (transient and is_heat(key))
        }
        self._start, self._start_time, self._loads = start, time, loads
        self._stage, self._taken = self._ahead.popleft(), 0
        self._step_duration = stage.duration / stage.steps
        self.log.append([self.steps_done, "begin", gradient, stress])

    def end_step(self) -> None:
        self._taken += 1
        self.steps_done += 1
        self.steps_left -= 1

    def time(self, fraction: float) -> float:
        """At this fraction of the step that has begun."""
        return self._start_time + self._stage.duration * self._progress(fraction)

    def values(self, fraction: float) -> Values:
        s = self._progress(fraction)
        functions = self._functions()
        values = self._model.sample(functions, self.time(fraction)) if functions else {}
        for key, end in self._end.items():
            start = self._start.get(key, 0.0)
            values[key] = end if s == 1 else start + s * (end - start)
        return dict(sorted(values.items()))

    def changes(self) -> Values:
        """How far each load has come by the end of the step: a ramp since its stage began, and a
        function since the step did."""
        changes = {
            key: self._progress(1.0) * (end - self._start.get(key, 0.0))
            for key, end in self._end.items()
        }
        if functions := self._functions():
            before, after = (self._model.sample(functions, self.time(f)) for f in (0.0, 1.0))
            changes |= {key: after[key] - before[key] for key in functions}
        return dict(sorted(changes.items()))

    def corners(self) -> list[float]:
        """The fractions inside the step at which a table over time changes its slope."""
        tables = [load.value for load in self._loads.values() if isinstance(load.value, TimeTable)]
        start, end = self.time(0.0), self.time(1.0)
        fractions = (np.concatenate([[], *(t.corners for t in tables)]) - start) / (end - start)
        return sorted(set(fractions[(fractions > 1e-9) & (fractions < 1 - 1e-9)].tolist()))

    def name_of(self, key: Key) -> str:
        return self._loads[key].name if key in self._loads else "a load"

    def _functions(self) -> Loads:
        return {key: load for key, load in self._loads.items() if callable(load.value)}

    def _progress(self, fraction: float) -> float:
        return (self._taken + fraction) / max(self._stage.steps, 1)


def _storable(keys: dict[str, Any]) -> dict[str, Any] | None:
    try:
        return json.loads(json.dumps(keys, default=lambda number: number.item()))
    except (AttributeError, TypeError, ValueError):
        return None
