"""Pistoia's failure load of a bone scan: at which 2 % of the bone passes a strain of 0.7 %.

The scan is glued between platens on its z faces. Units: mm, MPa and N.
"""

import argparse

import numpy as np
import study

import voxmech

YOUNG = 1e4


def failure_load(bone: np.ndarray, voxel: float) -> None:
    size = voxel * np.array(bone.shape)
    case = voxmech.Case(
        grid={"ids": bone, "size": size},
        material=[
            {"id": 0, "law": "void"},
            {"id": 1, "law": "elastic", "young": YOUNG, "poisson": 0.3},
        ],
        boundary={"zmin": study.CLAMP, "zmax": study.CLAMP | {"uz": -0.01 * size[2]}},
        solver={"scheme": "hex8"},
    )
    simulation = voxmech.Simulation(case).run()
    energy = simulation.field("energy_density")[bone]
    factor = 0.007 / np.percentile(np.sqrt(2 * energy / YOUNG), 98)
    study.report("mean energy density", energy.mean())
    study.report("factor", factor)
    study.report("failure load", factor * simulation.history["zmax_fz"][-1])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scan", help="an image file in which bone is above 0")
    parser.add_argument("--voxel", type=float, required=True, help="its edge in mm")
    args = parser.parse_args()
    failure_load(voxmech.read_microstructure(args.scan).ids > 0, args.voxel)
