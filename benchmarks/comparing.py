"""What makes a comparison fair: equal accuracy, alternating runs, and medians with their range."""

import statistics
from collections.abc import Callable, Sequence

LADDER = [float(f"{m}e-{e}") for e in range(1, 8) for m in (7, 5, 4, 3, 2, 1.5, 1)]
ACCURACY = 1e-5  # of the final mean stress


def loosest(stress: Callable[[float], float], converged: float, start: float) -> float:
    """Goes up the tolerances from `start` while the stress stays accurate, or down until it is."""

    def accurate(rung: int) -> bool:
        return abs(stress(LADDER[rung]) / converged - 1) <= ACCURACY

    rung = LADDER.index(start)
    if accurate(rung):
        while rung > 0 and accurate(rung - 1):
            rung -= 1
        return LADDER[rung]
    return next(LADDER[k] for k in range(rung + 1, len(LADDER)) if accurate(k))


def ratio(over: Sequence[float], under: Sequence[float]) -> str:
    """Of runs that were made in pairs."""
    ratios = [a / b for a, b in zip(over, under, strict=True)]
    return f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def in_turn(runs: dict[str, Callable[[], float]], unit: str, repeats: int = 3) -> None:
    """Alternates the runs, so that a drift of the machine touches all alike."""
    columns = list(zip(*([run() for run in runs.values()] for _ in range(repeats)), strict=True))
    for name, column in zip(runs, columns, strict=True):
        relative = "" if column is columns[0] else f"  {ratio(column, columns[0])} of the first"
        print(f"  {name:34} {statistics.median(column):8.2f} {unit}{relative}", flush=True)
