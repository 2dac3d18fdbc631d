"""Projects the cost of the paper's L-beam at 150x50x175, from whole runs on coarser grids.

The time of the finest whole run is multiplied by the ratio of the voxels, by the growth of the
iterations (a power of the resolution, fitted to the whole runs), and by how much dearer per voxel
an iteration is in the first steps at full size.
"""

import argparse
from functools import partial

import numpy as np
from probe import measure

FULL, TIMED_STEPS = 50, 3

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("resolutions", nargs="*", type=int, default=[12, 18, 26])
    parser.add_argument("--preconditioner", default="auto")
    arguments = parser.parse_args()
    resolutions, runs = arguments.resolutions, []
    solve = partial(measure, "l_beam", preconditioner=arguments.preconditioner)
    for n in resolutions:
        runs.append(run := solve(n))
        sweeps = sum(run["history"]["law_sweeps"])
        print(
            f"{n} across: {run['iterations']} iterations, {sweeps:.0f} sweeps, "
            f"{run['seconds']:.0f} s; the tip moves by {run['history']['zmax_uy'][-1]:.4g}",
            flush=True,
        )
    full, finest = solve(FULL, steps=TIMED_STEPS), runs[-1]
    price, coarse_price = (run["per_iteration"] / run["voxels"] for run in (full, finest))
    print(
        f"{FULL} across, {TIMED_STEPS} steps: {full['iterations']} iterations in "
        f"{full['seconds']:.0f} s, "
        f"{full['bytes'] / 2**30:.1f} GiB; {1e9 * price:.0f} ns per voxel and iteration, "
        f"against {1e9 * coarse_price:.0f} at {resolutions[-1]} across"
    )
    power = np.polyfit(np.log(resolutions), np.log([run["iterations"] for run in runs]), 1)[0]
    hours = finest["seconds"] / 3600 * full["voxels"] / finest["voxels"] * price / coarse_price
    growth = (FULL / resolutions[-1]) ** max(power, 0)
    print(f"iterations grow as resolution^{power:.2f}")
    print(f"projection: {hours * growth:.1f} core-hours; {hours:.1f} with no more iterations")
