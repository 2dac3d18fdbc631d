"""A stand-in for the solver, whose fields are known formulas. As a program, it runs on any ranks.

Usage: fake_run.py FOLDER write|resume|full|kill
"""

import os
import resource
import signal
import sys

import numpy as np

from voxmech._errors import OutputError
from voxmech._output.arrays import GridArray
from voxmech._output.results import Results

SHAPE, SIZE = (4, 5, 3), (2.0, 1e-6 / 3, 6.0)
ODD_NAME = "=a<b>&\"c\", 'é'\n$_$"
KINDS = {  # on nodes, components, type
    "displacement": (True, 3, "f8"),
    "stress": (False, 9, "f4"),
    "id": (False, 1, "i4"),
    ODD_NAME: (False, 2, "u1"),
}


def expected(name, step):
    on_nodes, components, dtype = KINDS[name]
    z, y, x, c = np.indices((*(n + on_nodes for n in SHAPE[::-1]), components))
    return (60 * z + 11 * y + 2 * x + c + step + 1 / 3).astype(dtype)


def whole(name, values, on_nodes=False):
    """An array that one rank holds in one slab."""
    return GridArray(name, on_nodes, values.shape[-1], values.dtype, lambda: iter([(0, 0, values)]))


def share(comm):
    """This rank's y and z. Of four ranks, the first has nothing."""
    low, high, everything = slice(0, 2), slice(2, 9), slice(0, 9)
    return {
        1: [(everything, everything)],
        2: [(everything, low), (everything, high)],
        4: [(slice(0, 0), low), (low, everything), (high, low), (high, high)],
    }[comm.size][comm.rank]


def arrays(comm, step):
    y, z = share(comm)

    def slabs(name):
        block = np.asfortranarray(expected(name, step))[z, y]
        yield y.start, z.start, block[:1]
        yield y.start, z.start + 1, block[1:]

    return [GridArray(name, *kind, lambda name=name: slabs(name)) for name, kind in KINDS.items()]


def open_results(folder, comm=None, **options):
    from mpi4py import MPI

    defaults = {
        "shape": SHAPE,
        "size": SIZE,
        "case": {"loading": {"steps": 3}},
        "fingerprint": {"grid": "a", "material": "b", "loading": "c"},
        "resume": False,
        "overwrite": False,
    }
    return Results(folder, comm or MPI.COMM_SELF, **defaults | options)


def advance(results, steps, checkpoints=(), comm=None):
    from mpi4py import MPI

    for step in steps:
        fields = arrays(comm or MPI.COMM_SELF, step)
        results.record(
            {"step": step, "time": step / 3, ODD_NAME + "_ux": np.float64(0.1) * step},
            [{"step": step, "material": ODD_NAME, "volume_fraction": 1.0}],
            [(1, 0.5), (2, 1e-7 / step)],
        )
        results.write_fields(step, step / 3, fields)
        if step in checkpoints:
            results.save_checkpoint(step, {"limit": float("inf"), "time": step / 3}, fields)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def main(folder, action):
    from mpi4py.MPI import COMM_WORLD as comm

    results = open_results(folder, comm, resume=action != "write")
    if action == "write":
        advance(results, [1, 2], [1, 2], comm)
        return results.close()
    y, z = share(comm)
    for name in KINDS:
        assert np.array_equal(results.checkpoint.read(name, y, z), expected(name, 2)[z, y])
    fields = arrays(comm, 3)
    if action == "kill":
        fields.append(
            GridArray("last", False, 1, "f8", lambda: os.kill(os.getpid(), signal.SIGKILL))
        )
        advance(results, [3], comm=comm)
        results.save_checkpoint(3, {}, fields)
    if action == "full":
        if comm.rank == comm.size - 1:
            resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))
        for write, argument in ((results.write_fields, 1.0), (results.save_checkpoint, {})):
            try:
                write(3, argument, fields)
            except OutputError as error:
                messages = comm.gather(str(error))
                if comm.rank == 0:
                    print(*messages, sep="\n", flush=True)
    results.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
