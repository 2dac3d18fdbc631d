"""Seeded cases for the comparison with the direct solve."""

import numpy as np

import voxmech
from direct import AXES, Direct, UnbalancedError, assert_matches, to_corners

CLAMP = {"ux": 0, "uy": 0, "uz": 0}
MATERIALS = [
    {"id": 0, "law": "elastic", "young": 1.0, "poisson": 0.3},
    {"id": 1, "law": "elastic", "young": 7.0, "poisson": 0.15},
    {"id": 2, "law": "void"},
]


def sample(shape=(4, 3, 5), seed=0, voids=0.0, solver=(), **sections):
    """Two random phases in voxels of 0.5 x 0.75 x 0.625."""
    shares = [(1 - voids) / 2, (1 - voids) / 2, voids]
    ids = np.random.default_rng(seed).choice(3, shape, p=shares)
    return {
        "grid": {"ids": ids, "size": np.multiply(shape, [0.5, 0.75, 0.625])},
        "material": MATERIALS,
        "solver": {"tolerance": 1e-12} | dict(solver),
        **sections,
    }


def solve(case, **options):
    return voxmech.Simulation(voxmech.Case(**case), **options).run()


def check(case, **options):
    simulation = solve(case, **options)
    assert_matches(simulation, Direct(**case))
    return simulation


def random_faces(seed, shape, voids=0.0, **solver):
    """One of the 5^9 face conditions under a mean gradient, with random values on every face."""
    case, rng = sample(shape, seed, voids, solver), np.random.default_rng([1, seed])
    boundary = {axis + side: {} for axis in AXES for side in ("min", "max")}
    for component in AXES:
        kinds = rng.choice(["pp", "uu", "ut", "tu", "tt"], 3)
        waves = np.where(kinds == "pp", 2 * np.pi, 2.0) / case["grid"]["size"]

        def wave(x, y, z, t, k=waves, phase=rng.uniform(0, 6)):  # noqa: B008
            return 0.1 * t * np.cos(k[0] * x + k[1] * y + k[2] * z + phase)

        for a, pair in enumerate(kinds):
            for side, kind in zip(("min", "max"), pair, strict=True):
                value = {"p": "periodic", "u": wave, "t": rng.normal(size=np.delete(shape, a))}
                boundary[AXES[a] + side][kind.replace("p", "u") + component] = value[kind]
    gradient = {i + j: 0.1 * rng.normal() for i in AXES for j in AXES}
    return case | {"boundary": boundary, "loading": {"gradient": gradient}}


def _some_voxels(rng, case):
    solid = np.flatnonzero(case["grid"]["ids"] < 2)
    chosen = np.zeros(case["grid"]["ids"].shape)
    chosen.flat[rng.choice(solid, 1 + len(solid) // 20)] = 1
    return chosen


def random_supports(seed, shape, **solver):
    """Random faces, of which the free ones may have springs, with sets and mean stresses."""
    case, rng = random_faces(seed, shape, **solver), np.random.default_rng([2, seed])
    boundary, stress = case["boundary"], {}
    pins, pull = (rng.random(np.add(shape, 1)) < 0.2 for _ in range(2))
    if solver.get("scheme") in ("tetra2", "hex1"):  # they refuse lone nodes
        pins, pull = (to_corners(_some_voxels(rng, case), range(3)) > 0 for _ in range(2))
    nodes = [{"name": "pins", "mask": pins}, {"name": "pull", "mask": pull}]
    for axis in AXES:
        for face in boundary.values():
            if "t" + axis in face and rng.random() < 0.3:
                face["k" + axis] = rng.uniform(0, 3)
            if callable(face.get("u" + axis)):
                face["u" + axis] = 0.05
        nodes[0] |= {"u" + axis: 0.05} if rng.random() < 0.6 else {}
        nodes[1]["f" + axis] = rng.normal()
        if rng.random() < 0.3:
            stress[axis * 2] = case["loading"]["gradient"].pop(axis * 2)
    case["loading"] |= {"stress": stress, "body_force": {"y": rng.normal(size=shape)}}
    return case | {"nodes": nodes}


def balanced(case):
    """The case, less its tractions if nothing resists them."""
    try:
        Direct(**case)
    except UnbalancedError:
        faces = case["boundary"].items()
        boundary = {name: {k: v for k, v in face.items() if k[0] != "t"} for name, face in faces}
        return case | {"boundary": boundary}
    return case


def _patch(x, y, z, t):
    return -0.3 * t * ((x > 1) & (z < 2))


def _box(low, high):
    return [np.multiply(corner, [0.5, 0.75, 0.625]) for corner in (low, high)]


def _features():
    rng = np.random.default_rng(5)
    mask = np.zeros((5, 4, 6), bool)
    mask[3:, 1:3, 2:4] = True
    foot = {"name": "Foot", "box": _box((0, 0, 0), (1, 1, 2)), **CLAMP}
    tip = {"name": "tip", "box": _box((3, 2, 3), (4, 3, 5))}
    core = {"name": "core", "box": _box((1, 1, 2), (2, 2, 3))}
    springs = {"kx": 0.7, "ky": 2.0, "kz": rng.uniform(0.1, 1, (4, 5))}
    periodic, held = {"periodic": list(AXES)}, {"xmin": CLAMP}
    rollers = {a + side: {"u" + a: 0} for a in AXES for side in ("min", "max")}
    return {
        "patch": {"boundary": held | {"ymax": {"ty": _patch, "tx": 0.1}}},
        "arrays": {
            "boundary": held
            | {"xmax": {"uy": rng.normal(size=(4, 6))}, "zmin": {"tx": rng.normal(size=(4, 3))}}
        },
        "floating": {"boundary": {"xmin": {"tx": -1.0}, "xmax": {"tx": 1.0}}},
        "strain": {"boundary": periodic, "loading": {"strain": {"xy": 0.1, "zz": -0.2}}},
        "uniaxial": {
            "boundary": periodic,
            "loading": {"gradient": {"xx": 0.1}, "stress": {"yy": 0, "zz": 0, "yz": 0}},
        },
        "stress": {
            "boundary": periodic,
            "loading": {"stress": {"xx": 0.3, "xy": 0.1, "yx": 0.1, "zz": -0.2}},
        },
        "stress between rollers": {
            "boundary": rollers,
            "loading": {"gradient": {"xx": 0.1}, "stress": {"yy": 0.05, "zz": 0}},
        },
        "body forces": {
            "boundary": held,
            "loading": {"body_force": {"x": 0.2, "y": _patch, "z": rng.normal(size=(4, 3, 5))}},
        },
        "inner force": {"boundary": held, "nodes": [core | {"fy": 0.5, "fz": -0.2}]},
        "mask": {"boundary": held, "nodes": [{"name": "m", "mask": mask, "ux": 0.1, "fz": 0.3}]},
        "punch": {
            "boundary": {"ymin": CLAMP},
            "nodes": [
                {"name": "punch", "where": lambda x, y, z: (y > 2) & (x > 0.9), "uy": _patch}
            ],
        },
        "by id": {
            "boundary": held,
            "nodes": [{"name": "grain", "id": 1, "box": _box((3, 0, 0), (4, 1, 5)), "uz": 0.1}],
        },
        "set on a held face": {
            "boundary": held | {"xmax": {"ty": 0.1}},
            "nodes": [foot, tip | {"fx": 0.2}],
        },
        "sets alone": {"nodes": [foot, tip | {"uy": 0.1, "fx": 0.2}]},
        "displaced sets alone": {"nodes": [foot, tip | {"uy": 0.1, "ux": 0.2}]},
        "sets hold one component": {"nodes": [core | {"uz": 0}, tip | {"uz": 0.1}]},
        "sets on periodic faces": {
            "boundary": periodic,
            "nodes": [foot, {"name": "pull", "box": _box((2, 2, 4), (3, 3, 5)), "fx": 0.4}],
            "loading": {"gradient": {"xy": 0.1}},
        },
        "sets under a mean stress": {
            "boundary": periodic,
            "nodes": [core | CLAMP],
            "loading": {"stress": {"xx": 0.2, "yy": 0}},
        },
        "springs": {"boundary": held | {"ymax": springs | {"ty": 0.2}}},
        "springs alone": {
            "boundary": {"ymin": springs, "ymax": {"ty": _patch}, "xmax": {"tz": 0.1}},
            "loading": {"body_force": {"x": 0.1}},
        },
        "springs all round": {
            "boundary": dict.fromkeys(rollers, springs | {"kz": 0.3}),
            "loading": {"body_force": {"y": _patch}},
        },
        "springs and periodic sides": {
            "boundary": {"periodic": ["x", "z"], "ymin": springs, "ymax": {"tx": _patch}}
        },
    }


FEATURES = _features()
