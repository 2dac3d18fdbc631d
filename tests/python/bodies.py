"""Bodies and materials that the tests against physics share."""

from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

import voxmech as vm

CLAMP = {"ux": 0, "uy": 0, "uz": 0}
PERIODIC = {"periodic": ["x", "y", "z"]}
SOLID = {"id": 0, "law": "elastic", "young": 1000.0, "poisson": 0.3}
STEEL = {"id": 0, "law": "j2", "young": 200e3, "poisson": 0.3, "yield_stress": 200.0}
VOID = {"id": 1, "law": "void"}
SCHEMES = ["tetra2", "hex1", "hex8", "hex1s"]
BRICKS = ["hex8", "hex1s"]
BONE = Path(__file__).parents[3] / "shared" / "samples" / "bone" / "trab1240_labels.npz"
BONE_VOXEL = 0.0606985


def case(ids, material=SOLID, scheme="hex1s", size=None, solver=(), **sections):
    """`ids` is an array, in which 1 is void unless `material` is a list; or a shape."""
    ids = ids if isinstance(ids, np.ndarray) else np.zeros(ids, np.uint8)
    return vm.Case(
        grid={"ids": ids, "size": ids.shape if size is None else size},
        material=material if isinstance(material, list) else [material, VOID][: ids.max() + 1],
        solver={"scheme": scheme} | dict(solver),
        **sections,
    )


def solve(*arguments, **keys):
    return vm.Simulation(case(*arguments, **keys)).run()


def last(simulation, column):
    return simulation.history[column][-1]


def largest_piece(solid):
    """Ids that keep the largest face-connected piece alone."""
    labels, _ = ndimage.label(solid)
    return (labels != np.bincount(labels[labels > 0]).argmax()).astype(np.uint8)


def foam(shape, seed, solid=0.5, smoothing=1.0):
    """Where a smooth random field is low."""
    noise = np.random.default_rng(seed).normal(size=shape)
    field = ndimage.gaussian_filter(noise, smoothing, mode="wrap")
    return field < np.quantile(field, solid)


def bone():
    if not BONE.exists():
        pytest.skip("the bone scan is not here")
    return np.load(BONE)["labels"].T > 0
