"""Which two columns of history.csv make the load curve."""

import math
from typing import Any

import numpy as np

from .._errors import unknown_name
from .results import setting
from .slices import AXES

Columns = dict[str, np.ndarray]

_FACES = [axis + end for axis in AXES for end in ("min", "max")]


def conjugates(history: Columns) -> dict[str, str]:
    """The force or stress column of each displacement or gradient column."""
    pairs = {f"grad_{i}{j}": f"stress_{i}{j}" for i in AXES for j in AXES}
    pairs |= {n: f"{n[:-2]}f{n[-1]}" for n in history if n.endswith(("_ux", "_uy", "_uz"))}
    return {u: f for u, f in pairs.items() if u in history and f in history}


def load_columns(
    history: Columns, run: dict[str, Any], x: str | None, y: str | None
) -> tuple[str, str]:
    """The columns asked for, completed by their conjugates or by the pair that does most work."""
    for name in (x, y):
        if name is not None and name not in history:
            raise unknown_name("history column", name, history)
    pairs = conjugates(history)
    # A face and the mean often do the same work: the one that the case loads wins the tie.
    mean_loaded = setting(run, "loading", "gradient") or setting(run, "loading", "stress")

    def work(u: str) -> float:
        if u.startswith("grad_") and pairs[u].startswith("stress_"):
            weight = math.prod(run.get("size", [1.0])) * (4.0 if mean_loaded else 0.25)
        else:
            weight = 1.0 if u[:-3] in _FACES else 2.0
        force = np.append(0.0, history[pairs[u]])
        increments = np.diff(history[u], prepend=0.0) * (force[1:] + force[:-1])
        return weight * float(np.nansum(np.abs(increments)))

    if y is not None:
        clock = "time" if "time" in history else "step"
        return x or next((u for u, f in pairs.items() if f == y), clock), y
    best = max(pairs, key=work, default="step")
    return x or best, pairs.get(x or best) or pairs.get(best, list(history)[-1])
