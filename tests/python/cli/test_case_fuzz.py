"""Whatever stands under any key, a case is either accepted or refused with an `InputError`."""

import copy
import datetime
import math
import random
import warnings
from pathlib import Path

import numpy as np
import pytest
from cli_support import PLASTIC, write_case

import voxmech
from voxmech._case.problem import Problem
from voxmech._case.record import fingerprint, resolved_case
from voxmech._model import Model
from voxmech._output.files import to_json
from voxmech._process.mpi import world

TABLE = {"time": [0, 1], "value": [0, 1]}
CUBIC = {"c11": 3.0, "c12": 1.0, "c44": 1.0}
POWER = {"rate0": 1, "exponent": 5, "tau0": 1, "tau_sat": 2, "h0": 1, "hardening_exponent": 1}
FULL = {
    "grid": {"ids": np.arange(8).reshape(2, 2, 2), "size": [1, 1, 1]},
    "material": [
        {"id": [0, 6], "name": "a", "law": "elastic", "young": 1, "poisson": 0.3, "expansion": 1},
        {"id": 1, "law": "j2", "bulk": 1, "shear": 1, "yield_stress": 1, "hardening": 1},
        {"id": 2, "law": "elastic", **CUBIC, "euler": [10, 20, 30], "eigenstrain": {"xy": 0.1}},
        {"id": 3, "law": "elastic", "stiffness": np.eye(6), "orientations": {3: [10, 20, 30]}},
        {"id": 4, "law": "elastic", "young": [1, 1, 1], "poisson": [0, 0, 0], "shear": [1, 1, 1]},
        {"id": 5, "law": "crystal_power", "lattice": "fcc", "euler": [0, 0, 0], "latent": 1}
        | CUBIC
        | POWER,
        {"id": 7, "law": "void"},
    ],
    "boundary": {
        "periodic": ["z"],
        "xmin": {"ux": 0, "uy": 0, "uz": 0},
        "xmax": {"tx": dict(TABLE), "ky": 1.0, "tz": [[1, 2], [3, 4]]},
    },
    "nodes": [
        {"name": "n", "box": [[1, 0, 0], [1, 1, 1]], "id": [4], "ux": 0.1, "fy": 1.0},
        {"name": "m", "mask": np.ones((3, 3, 3), bool), "where": lambda x, y, z: x > 0},
    ],
    "loading": {
        **{"steps": 2, "duration": 1.0, "repeat": 2, "temperature": 0.1, "body_force": {"x": 1}},
        **{"gradient": {"xx": 0.1}, "strain": {"xy": 0.1, "yx": 0.1}, "stress": {"zz": 0}},
        "stage": [
            {"steps": 1, "duration": 2, "factor": 2, "eigenstrain": {"a": 0.1}},
            {"boundary": {"xmax": {"tx": 1}}, "nodes": {"n": {"ux": 0}}},
        ],
    },
    "solver": {"scheme": "hex1", "kinematics": "small", "method": "auto", "tolerance": 1e-3}
    | {"preconditioner": "b0", "precision": "auto", "max_iterations": 5},
    "output": {"fields": ["p"], "fields_every": 1, "fields_at": [1], "checkpoint_every": 1}
    | {"checkpoint_minutes": 1},
    "folder": ".",
}
RAW = {"file": "ids.npy", "dtype": "uint8", "offset": 0, "shape": [2, 2, 2], "threshold": 1}
GRIDS = [
    {"shape": [2, 2, 2], "size": [1, 1, 1]},
    RAW | {"file": "ids.raw", "size": [1, 1, 1], "array": None},
]
SPARSITY = 10
JUNK = [
    *[None, True, 0, -1, 2.5, math.nan, math.inf, 1e299, -1e308, 5e-324, 2**63, 10**400, 1j],
    *["", "x", "periodic", "grid", "a.npy", ".", "~nobody/a.b", "a\0.b", "a" * 5000 + ".b", b"x"],
    *[[], [[]], [None], [1, [2]], ["x", 1], [{}], [1e299] * 3, [5e-324] * 3, [2**40] * 3],
    *[{}, {"x": {"y": []}}, {1: 2}, {"²": [0, 0, 0]}, {10**30: [0, 0, 0]}, {"time": 1}, TABLE],
    *[np.zeros(0), np.array(1.0), np.ones((2, 2)), np.full(3, np.nan), np.array(["a"]), {1}],
    *[[np.ones((2, 2)), np.ones((2, 3))], datetime.date(2020, 1, 1), lambda *_: "x"],
]


def places(tree, path=()):
    entries = enumerate(tree) if isinstance(tree, list) else tree.items()
    for key, value in entries:
        yield (*path, key)
        if isinstance(value, dict | list):
            yield from places(value, (*path, key))


def spoiled(case, path, junk):
    case = copy.copy(case)
    case[path[0]] = spoiled(case[path[0]], path[1:], junk) if path[1:] else junk
    return case


def fault(case):
    """What the checks raise or warn of, other than an `InputError` of one line."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("error", RuntimeWarning)
            problem = Problem(voxmech.Case(**case) if isinstance(case, dict) else case)
            to_json([resolved_case(problem, problem.green_operator), fingerprint(problem, 0)])
            Model(problem, world())
    except voxmech.InputError as error:
        return str(error) if "\n" in str(error) else None
    except Exception as error:
        return repr(error)[:200]


def faults(case, paths):
    """A seeded sample of all pairs of a key and a value."""
    rng = random.Random(0)
    found = (
        (path, repr(junk)[:30], fault(spoiled(case, path, junk)))
        for path in paths
        for junk in rng.sample(JUNK, len(JUNK) // SPARSITY)
    )
    return "\n".join(str(entry) for entry in found if entry[2])


@pytest.mark.parametrize("section", FULL)
def test_junk_under_every_key(section):
    voxmech.Simulation(voxmech.Case(**FULL))
    paths = [path for path in places(FULL) if path[0] == section and path[-1] not in (1, 2)]
    assert not faults(FULL, paths)


@pytest.mark.parametrize("grid", GRIDS, ids=["shape", "file"])
def test_junk_in_other_grids(grid):
    Path("ids.raw").write_bytes(bytes(range(8)))
    case = {"grid": grid, "material": FULL["material"][:2]}
    voxmech.Simulation(voxmech.Case(**case))
    assert not faults(case, places({"grid": grid}))


def test_mangled_case_files():
    rng, path = random.Random(0), Path(write_case(PLASTIC))
    pieces = [b"", b"[", b"]", b"{", b'"', b"=", b".", b"\n", b"\xff", b"\0", b"e400", b"9" * 5000]
    for _ in range(150):
        at, data = rng.randrange(len(PLASTIC)), PLASTIC.encode()
        path.write_bytes(data[:at] + rng.choice(pieces) + data[at + rng.randrange(3) :])
        assert not fault(path), path.read_bytes()
