"""Files written by other tools, against the facts recorded with them."""

import json

import h5py
import numpy as np
import pytest
from input_files import SAMPLES, check, needs_samples, read_orientations

from voxmech._readers import open_source, read_microstructure

pytestmark = needs_samples
FACTS = json.loads((SAMPLES / "facts.json").read_text()) if SAMPLES.is_dir() else {}


@pytest.mark.parametrize("name", [name for name in FACTS if "shape_xyz" in FACTS[name]])
def test_shape_spacing_and_checksum(name):
    facts, ids = FACTS[name], read_microstructure(SAMPLES / name).ids
    assert list(ids.shape) == facts["shape_xyz"]
    assert len(np.unique(ids)) == facts["n_ids"]
    assert ids.ravel(order="F").astype(np.int64) @ np.arange(1, ids.size + 1) == facts["checksum"]
    size = tuple(np.multiply(facts["spacing"], ids.shape)) if "spacing" in facts else None
    check(SAMPLES / name, ids, size)


def test_raw_file_without_its_header():
    ids = read_microstructure(SAMPLES / "elastix/mask_fixed.mhd").ids
    check(SAMPLES / "elastix/mask_fixed.raw", ids, shape=[256, 256], dtype="int8", offset=0)


def test_neper_rewrite_has_the_same_orientations():
    old = open_source(SAMPLES / "neper/v21_ascii_4x4x4.tesr")
    assert old.orientations == read_orientations(SAMPLES / "neper/v22_binary16_4x4x4.tesr")
    assert old.void_ids == (0,)


@pytest.mark.parametrize(("version", "root"), [(7, "DataContainers"), (8, "DataStructure")])
def test_dream3d_features_have_the_angles_of_their_voxels(version, root):
    path = SAMPLES / f"damask/2phase_irregularGrid_v{version}.dream3d"
    with h5py.File(path) as file:
        cells = file[f"{root}/SyntheticVolumeDataContainer/CellData"]
        radians, phases = cells["EulerAngles"][()], cells["Phases"][..., 0]
    grains = read_microstructure(path)
    assert sorted(grains.orientations) == list(range(1, 19))
    angles = [grains.orientations[i] for i in grains.ids.T.ravel()]
    np.testing.assert_allclose(np.radians(angles), radians.reshape(-1, 3), atol=1e-6)
    assert read_orientations(path) == grains.orientations
    assert check(path, phases.T, grains.size, array="Phases").orientations is None
