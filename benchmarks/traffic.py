"""The model of what a rank sends in one CG iteration, beside the counts of real runs."""

import math

from probe import measure


def model(n: int, py: int, pz: int) -> dict[str, tuple[float, float]]:
    """Messages and bytes per rank on a periodic cube: the means over the ranks."""
    spectrum = 3 * 4 * (n + 1) ** 3 / (py * pz)
    layers = [3 * 4 * (n + 1) * (n / other + 1) for cut, other in ((py, pz), (pz, py)) if cut > 1]
    return {
        "transposes": (6 * (py + pz - 2), 2 * spectrum * (2 - 1 / py - 1 / pz)),
        "halos": (2 * len(layers), 2 * sum(layers)),
    }


def counted(shape: str, n: int, ranks: int) -> tuple[tuple[int, int], dict[str, list[float]]]:
    """The difference of two runs leaves out what is sent only once."""
    short, long = (measure(shape, n, ranks, max_iterations=k, precision="single") for k in (2, 4))
    totals = [
        {
            kind: [sum(rank[kind][k] for rank in run["traffic"]) for k in (0, 1)]
            for kind in run["traffic"][0]
        }
        for run in (short, long)
    ]
    return long["parts"], {
        kind: [(b - a) / 2 / ranks for a, b in zip(totals[0][kind], totals[1][kind], strict=True)]
        for kind in totals[0]
    }


def line(traffic: dict) -> str:
    return ", ".join(
        f"{kind} {count:g} messages {size:.0f} B" for kind, (count, size) in traffic.items()
    )


if __name__ == "__main__":
    for n, ranks in ((64, 2), (64, 4), (64, 8), (64, 16), (12, 16)):
        (py, pz), counts = counted("elastic", n, ranks)
        expected = model(n, py, pz)
        agree = all(
            math.isclose(a, b, rel_tol=0.01)
            for kind in counts
            for a, b in zip(counts[kind], expected[kind], strict=True)
        )
        print(
            f"{n}^3 on {py} x {pz}: {line(counts)}; "
            + ("as modelled, within 1 %" if agree else f"model: {line(expected)}")
        )
    print(f"1024^3 on 64 x 64, modelled: {line(model(1024, 64, 64))}")
