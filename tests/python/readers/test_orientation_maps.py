"""Files with an orientation per voxel, and the phases of grains."""

import h5py
import numpy as np
import pytest
from input_files import SAMPLES, needs_samples, read_orientations, refused

import voxmech as vm
from bodies import PERIODIC, SOLID, last

ANGLES = np.random.default_rng(0).uniform(0, 180, (4, 3, 2, 3)).round(2)
CUBIC = {"law": "elastic", "c11": 170e3, "c12": 120e3, "c44": 75e3}


def per_voxel(image):
    return np.array([image.orientations[i] for i in image.ids.flat]).reshape(*image.ids.shape, 3)


def ang(path, points):
    header = "# Phase 1\n# MaterialName  \tNickel\n# GRID: SqrGrid\n#\n"
    rows = ("{:.8f} {:.8f} {:.8f} {:.4f} {:.4f} 99.0 {} 0 1 0.5\n".format(*p) for p in points)
    path.write_text(header + "".join(rows))
    return path


def test_ang_on_a_square_grid_with_a_point_that_is_not_indexed(tmp_path):
    points = [
        [*np.radians(ANGLES[i, j, 0]), 5 + 0.2 * i, 0.1 * j, 0.8] for j, i in np.ndindex(3, 4)
    ]
    points[1] = [4 * np.pi] * 3 + [5.2, 0, -1]
    path, expected = ang(tmp_path / "a.ang", points), ANGLES[:, :, :1].copy()
    expected[1, 0] = expected[1, 1]
    with pytest.warns(UserWarning, match=r"8\.33% of its points are not indexed"):
        image = vm.read_microstructure(path)
    assert per_voxel(image) == pytest.approx(expected)
    assert image.size == pytest.approx((0.8, 0.3, 0.2))
    assert set(image.phases.values()) == {(1, "Nickel")}
    kept = vm.read_microstructure(path, unindexed="keep").ids
    assert np.argwhere(kept == 0).tolist() == [[1, 0, 0]]


def test_a_hexagonal_grid_is_sampled_at_the_nearest_points(tmp_path):
    centres = [(i + j % 2 / 2, j * 0.75**0.5) for j in range(24) for i in range(20 - j % 2)]
    points = [[x / 10, y / 10, 0, x, y, 0.5] for x, y in centres]
    image = vm.read_microstructure(ang(tmp_path / "a.ang", points))
    assert image.size == pytest.approx((20, 21, 1), rel=1e-4)
    where = 10 * np.radians(per_voxel(image)[:, :, 0, :2])
    assert np.abs(where - np.moveaxis(np.indices((20, 21)), 0, -1)).max() <= 0.5 + 1e-6


def test_ctf_with_decimal_commas_and_a_hexagonal_phase(tmp_path):
    text = "Channel Text File\nPhases\t2\n3,6;3,6;3,6\t90;90;90\tCopper\t11\t225\n"
    text += "3,2;3,2;5,2\t90;90;120\tMagnesium\t9\t194\n"
    text += "Phase\tX\tY\tBands\tError\tEuler1\tEuler2\tEuler3\tMAD\n"
    for j, i in np.ndindex(3, 4):
        cells = [1 + (i > 1), i / 2, j / 2, 7, 0, *ANGLES[i, j, 0], 0.3]
        text += "\t".join(map(str, cells)).replace(".", ",") + "\n"
    (tmp_path / "a.ctf").write_text(text, "utf-16")
    image, expected = vm.read_microstructure(tmp_path / "a.ctf"), ANGLES[:, :, :1].copy()
    expected[2:, ..., 2] += 30
    assert per_voxel(image) == pytest.approx(expected)
    assert image.size == (2, 1.5, 0.5) and image.phases[image.ids[3, 0, 0]] == (2, "Magnesium")


def test_evpfft_with_orientations_by_grain_and_by_voxel(tmp_path):
    grains = 1 + 2 * (np.indices((4, 3, 2))[0] // 2)
    for angles in (ANGLES.reshape(-1, 3)[grains], ANGLES):
        places = np.random.default_rng(0).permutation(list(np.ndindex(4, 3, 2)))
        rows = [[*angles[tuple(at)], *at + 1, grains[tuple(at)], 1] for at in places]
        np.savetxt(tmp_path / "a.txt", rows, "%g")
        image = vm.read_microstructure(tmp_path / "a.txt")
        assert per_voxel(image) == pytest.approx(angles)
        assert (image.ids == grains).all() == (angles is not ANGLES)
    np.savetxt(tmp_path / "a.txt", rows[:-1], "%g")
    refused(tmp_path / "a.txt", "do not name each of")


def dream3d(path, angles):
    with h5py.File(path, "w") as file:
        box = file.create_group("DataStructure/Box")
        box.attrs["_DIMENSIONS"], box.attrs["_SPACING"] = [4, 3, 2], [1.0, 1, 1]
        box["Cell Data/FeatureIds"] = box["Cell Data/Phases"] = np.repeat([1, 2], 12).reshape(
            2, 3, 4, 1
        )
        box["Cell Data/EulerAngles"] = np.radians(ANGLES).swapaxes(0, 2)
        box["Grain Data/AvgEulerAngles"] = angles
        box["Cell Ensemble Data/PhaseName"] = ["Invalid", "Alpha", "Beta"]
    return path


def test_the_cells_of_a_dream3d_file_and_degrees_in_it(tmp_path):
    path = dream3d(tmp_path / "a.dream3d", [[0, 0, 0], [257.0, 53, 157], [0, 0, 0]])
    assert per_voxel(vm.read_microstructure(path, array="EulerAngles")) == pytest.approx(ANGLES)
    with pytest.warns(UserWarning, match="reach 257, so they look like degrees"):
        assert vm.read_microstructure(path).phases == {1: (1, "Alpha"), 2: (2, "Beta")}


def pulled(grid, materials):
    loading = {"gradient": {"xx": 1e-3}}
    case = vm.Case(grid=grid, material=materials, boundary=PERIODIC, loading=loading)
    return last(vm.Simulation(case).run(), "stress_xx")


@pytest.mark.filterwarnings("error")
def test_an_entry_selects_a_phase_and_one_over_several_warns(tmp_path):
    grid = {"file": dream3d(tmp_path / "a.dream3d", np.zeros((3, 3)))}
    crystal, soft = CUBIC | {"orientations": "grid"}, {"law": "elastic", "lame": 120e3, "shear": 1}
    with pytest.warns(UserWarning, match="spans the phases 1 'Alpha', 2 'Beta'"):
        assert pulled(grid, [crystal]) == pytest.approx(170)
    assert pulled(grid, [crystal | {"phase": [1, "beta"]}]) == pytest.approx(170)
    by_ids = pulled(grid, [crystal | {"id": 1}, soft | {"id": 2}])
    assert by_ids < 150
    assert pulled(grid, [crystal, soft | {"phase": "Beta"}]) == pytest.approx(by_ids)
    with pytest.raises(vm.InputError, match="phase must be among 1 'Alpha', 2 'Beta', not 3"):
        pulled(grid, [crystal, soft | {"phase": 3}])

    grain = "  - constituents: [{{O: [1, 0, 0, 0], phase: {}, v: 1}}]\n"
    (tmp_path / "m.yaml").write_text("material:\n" + "".join(map(grain.format, ["Al", "Fe", "Ti"])))
    crystal["orientations"] = tmp_path / "m.yaml"
    grid = {"ids": np.arange(2).reshape(1, 1, 2), "spacing": 1}
    assert pulled(grid, [crystal, soft | {"phase": "Fe"}]) == pytest.approx(by_ids)
    with pytest.raises(vm.InputError, match="has phases; name the ids"):
        pulled(grid, [SOLID, soft | {"phase": "Fe"}])


def test_tables_of_dream3d_and_of_three_bare_columns(tmp_path):
    text = "2\nFeature_ID,Active,AvgEulerAngles_0,AvgEulerAngles_1,AvgEulerAngles_2,Phases\n"
    text += "1,1,1.5,0.5,0,1\n2,1,0,3,0,1\nFeature_ID,NumNeighbors,NeighborList\n1,1,2\n2,1,1\n"
    (path := tmp_path / "a.csv").write_text(text)
    assert np.radians(read_orientations(path)[1]) == pytest.approx([1.5, 0.5, 0])
    assert list(read_orientations(path)) == [1, 2]
    path.write_text("# Bunge\n10.5 20 30\n40 50 60\n")
    assert read_orientations(path) == {0: (10.5, 20, 30), 1: (40, 50, 60)}
    path.write_text("phi1 (rad),Phi (rad),phi2 (rad)\n10.5,20,30\n")
    with pytest.warns(UserWarning, match="look like degrees"):
        read_orientations(path)


@needs_samples
@pytest.mark.parametrize("version", [7, 8])
def test_the_phases_of_a_public_file_match_its_cells(version):
    path = SAMPLES / f"damask/2phase_irregularGrid_v{version}.dream3d"
    image, cells = vm.read_microstructure(path), vm.read_microstructure(path, array="Phases")
    assert [image.phases[i].number for i in image.ids.flat] == cells.ids.ravel().tolist()
    assert set(image.phases.values()) == {(1, "Primary"), (2, "Precipitate")}
