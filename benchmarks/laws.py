"""What a law costs per voxel and sweep, with all other work of the steps."""

from functools import partial

from comparing import in_turn
from probe import measure, sweep_cost


def cost(name: str, n: int) -> float:
    return sweep_cost(measure(name, n))


if __name__ == "__main__":
    cases = {"plastic": 32, "polycrystal": 16, "hexagonal": 16}
    in_turn({f"{name}, {n}^3": partial(cost, name, n) for name, n in cases.items()}, "us", 5)
