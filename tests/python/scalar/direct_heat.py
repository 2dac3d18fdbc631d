"""Steady conduction by trilinear elements, assembled at Gauss points and solved directly."""

import itertools

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve
from scipy.spatial.transform import Rotation

FACES = [a + s for a in "xyz" for s in ("min", "max")]
CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))


def element(conductivity, spacing):
    signs, matrix = 2 * CORNERS - 1, np.zeros((8, 8))
    for point in signs / np.sqrt(3):
        factors = (1 + signs * point) / 2
        slopes = signs * factors.prod(1, keepdims=True) / factors / spacing
        matrix += slopes @ conductivity @ slopes.T * spacing.prod() / 8
    return matrix


def tensor(material):
    turn = Rotation.from_euler("ZXZ", material.get("euler", [0, 0, 0]), degrees=True).as_matrix()
    return turn * material.get("conductivity", 0) @ turn.T


def solve_directly(ids, size, materials, heat):
    """The temperature at the nodes, NaN without matter, and the heat that enters each face."""
    shape, spacing = np.array(ids.shape), np.divide(size, ids.shape)
    steps = np.indices(shape + 1)
    for axis in map("xyz".index, heat.get("periodic", [])):
        steps[axis] %= shape[axis]
    number = np.ravel_multi_index(steps, shape + 1)
    slope = np.array([heat.get("gradient", {}).get(axis, 0) for axis in "xyz"])
    matrix, load = sp.lil_array((number.size,) * 2), np.zeros(number.size)
    areas = {face: np.zeros(number.size) for face in FACES}
    for voxel in np.ndindex(ids.shape):
        material = materials[ids[voxel]]
        if not np.any(material.get("conductivity", 0)):
            continue
        nodes, local = number[tuple((voxel + CORNERS).T)], element(tensor(material), spacing)
        for (i, a), (j, b) in itertools.product(enumerate(nodes), repeat=2):
            matrix[a, b] += local[i, j]
        source = heat.get("source", 0) + material.get("heat_source", 0)
        np.add.at(load, nodes, source * spacing.prod() / 8 - local @ (CORNERS * spacing @ slope))
        for k, face in enumerate(FACES):
            axis, side = divmod(k, 2)
            if voxel[axis] == side * (shape[axis] - 1):
                on_face = nodes[CORNERS[:, axis] == side]
                np.add.at(areas[face], on_face, spacing.prod() / spacing[axis] / 4)
    matter = matrix.diagonal() > 0
    values, free, film = np.zeros(number.size), matter.copy(), np.zeros(number.size)
    given = {face: heat.get(face, {}) for face in FACES}
    for face, own in given.items():
        film += own.get("film", 0) * areas[face]
        load += (own.get("flux", 0) + own.get("film", 0) * own.get("ambient", 0)) * areas[face]
        if "temperature" in own:
            values[areas[face] > 0], free[areas[face] > 0] = own["temperature"], False
    matrix = (matrix + sp.diags_array(film)).tocsr()
    values[free] = spsolve(matrix[free][:, free], (load - matrix @ values)[free])
    reactions = matrix @ values - load
    flows = {
        face: reactions[areas[face] > 0].sum()
        if "temperature" in own
        else areas[face]
        @ (own.get("flux", 0) + own.get("film", 0) * (own.get("ambient", 0) - values))
        for face, own in given.items()
        if face[0] not in heat.get("periodic", [])
    }
    linear = np.einsum("a...,a->...", np.indices(shape + 1), spacing * slope)
    return np.where(matter, values, np.nan)[number] + linear, flows


def random_heat_case(seed, shape, **solver):
    """With oriented, isotropic and insulating voxels, and one axis that has given temperatures."""
    rng = np.random.default_rng(seed)
    ids = rng.choice(3, shape, p=[0.5, 0.4, 0.1] if min(shape) > 2 else [0.5, 0.5, 0]).astype(
        np.uint8
    )
    materials = [
        {"id": 0, "conductivity": 2.0, "heat_source": rng.normal()},
        {"id": 1, "conductivity": 30.0},
        {"id": 2, "law": "void"},
    ]
    if seed % 2:
        materials[1] |= {
            "conductivity": [30.0, 7.0, 1.0],
            "euler": rng.uniform(10, 170, 3).tolist(),
        }
    heat, held = {"source": rng.normal(), "periodic": []}, "xyz"[seed % 3]
    for axis in "xyz":
        if axis != held and rng.random() < 0.4:
            heat["periodic"].append(axis)
            continue
        for side in ("min", "max"):
            kinds = [
                {},
                {"flux": rng.normal()},
                {"film": rng.uniform(1, 9), "ambient": rng.normal()},
            ]
            if axis == held:
                kinds = [{"temperature": rng.normal()}, *kinds[2 if side == "min" else 0 :]]
            heat[axis + side] = kinds[rng.integers(len(kinds))]
    heat["gradient"] = {axis: rng.normal() for axis in heat["periodic"]}
    grid = {"ids": ids, "size": np.multiply(shape, [0.7, 1.3, 0.9]).tolist()}
    return {
        "grid": grid,
        "material": materials[: ids.max() + 1],
        "heat": heat,
        "solver": {"tolerance": 1e-11} | solver,
    }


def assert_matches_direct(simulation, case):
    grid, history = case["grid"], simulation.history
    expected, flows = solve_directly(grid["ids"], grid["size"], case["material"], case["heat"])
    matter = np.isfinite(expected)
    error = np.abs(simulation.field("temperature") - expected)[matter].max()
    assert error < 1e-8 * np.abs(expected[matter]).max()
    scale = max(map(abs, flows.values()))
    for face, flow in flows.items():
        assert abs(history[f"{face}_heat"][-1] - flow) < 1e-8 * scale
