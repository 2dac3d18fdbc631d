"""Run under a launcher: compare with the direct solve on the first N ranks, for each N given."""

import itertools
import sys

import numpy as np
from linear_cases import FEATURES, balanced, random_faces, sample, solve
from mpi4py import MPI

import voxmech
from direct import Direct, assert_matches

NAMES = ["patch", "arrays", "body forces", "by id", "sets on periodic faces", "springs alone"]
SHAPES = [(3, 5, 4), (4, 1, 2), (5, 1, 1), (2, 7, 1)]


def cases():
    for name, scheme in itertools.product(NAMES, ("tetra2", "hex1s")):
        case = sample(solver={"tolerance": 1e-11, "scheme": scheme}, **FEATURES[name])
        case["grid"]["ids"][1:3, :2, 3:] = 2
        yield case
    for seed, shape in enumerate(SHAPES):
        yield balanced(random_faces(seed, shape, scheme=["tetra2", "hex1"][seed % 2]))
        yield balanced(random_faces(seed, shape, scheme=["hex8", "hex1s"][seed % 2]))
    pull = {"name": "pull", "box": [[1, 0, 0], [1.5, 9, 9]], "fx": 0.3}
    springs = {"xmin": {"kx": 1, "ky": 1, "kz": 1}, "zmax": {"tx": lambda x, y, z, t: x}}
    yield sample((3, 1, 2), boundary=springs, nodes=[pull])


world = MPI.COMM_WORLD
for ranks in map(int, sys.argv[1:]):
    comm = world.Split(world.rank < ranks, -world.rank)
    if world.rank < ranks:
        for case in cases():
            assert_matches(solve(case, comm=comm), Direct(**case))
        case = voxmech.Case(**sample((2, 2, 3), voids=0.1))
        ours, alone = (voxmech.homogenize(case, "mixed", comm=c) for c in (comm, MPI.COMM_SELF))
        np.testing.assert_allclose(ours.stiffness, alone.stiffness, atol=1e-9)
    if world.rank == 0:
        print("agreed on", ranks)
