"""From a file's voxels to the grid's, against NumPy and SciPy on the whole array."""

import sys

import numpy as np
import pytest
import tifffile
from scipy import ndimage

import voxmech as vm
from bodies import CLAMP, SOLID, VOID, foam, last
from launch import mpirun
from voxmech._readers import open_source, source

PORE, MATTER = VOID | {"id": 0}, SOLID | {"id": 1}


def otsu(grey):
    """The least of the upper class, by trying every split."""
    splits = np.unique(grey)[1:]
    spread = [sum(c.size * c.var() for c in (grey[grey < t], grey[grey >= t])) for t in splits]
    return splits[np.argmin(spread)]


@pytest.mark.parametrize("seed", range(12))
def test_random_preparations(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(source, "_SLAB_VOXELS", 300)
    random = np.random.default_rng(seed)
    grey = 90 * foam((14, 13, 12), seed) + random.uniform(0, 120, (14, 13, 12))
    grey = grey.astype(["u1", ">i2", "f4"][seed % 3], order="CF"[seed % 2])
    np.save(tmp_path / "a.npy", grey)
    low, high, factor = random.integers(0, 4, 3), random.integers(9, 13, 3), 1 + seed // 4
    axis, spacing = random.integers(3), random.uniform(1, 2, 3)
    keys = {"spacing": spacing, "crop": [low, high], "downsample": factor, "threshold": "otsu"}
    keys["plates"] = {"axis": "xyz"[axis], "thickness": 2, "id": 300}

    counts = (high - low) // factor
    part = grey[tuple(map(slice, low, low + factor * counts))].astype(float)
    means = part.reshape(np.column_stack([counts, [factor] * 3]).ravel()).mean((1, 3, 5))
    margins = [(2 * (a == axis),) * 2 for a in range(3)]
    expected = np.pad((means >= otsu(means)).astype(int), margins, constant_values=300)
    image = vm.read_microstructure(tmp_path / "a.npy", **keys)
    np.testing.assert_array_equal(image.ids, expected)
    assert image.size == pytest.approx(factor * spacing * expected.shape)
    for y, z in np.s_[1:2, :1], np.s_[-1:, 1:]:
        np.testing.assert_array_equal(
            open_source(tmp_path / "a.npy", **keys).read(y, z), expected[:, y, z]
        )


def test_downsampled_ids_are_the_commonest_and_ties_favour_none(tmp_path):
    ids = np.random.default_rng(0).integers(0, 2, (40, 40, 1)) + 2 * foam((40, 40, 1), 0)
    np.save(tmp_path / "a.npy", ids)
    coarse = vm.read_microstructure(tmp_path / "a.npy", downsample=2, spacing=1)
    assert coarse.size == (40, 40, 1)
    blocks = ids.reshape(20, 2, 20, 2).swapaxes(1, 2).reshape(400, 4)
    for block, found in zip(blocks, coarse.ids.flat, strict=True):
        assert np.bincount(block)[found] == np.bincount(block).max()
    assert np.mean(coarse.ids % 2) == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"crop": [[0, 0, 0], [5, 4, 4]]}, r"at most the \[4, 4, 4\] voxels"),
        ({"crop": [0, 4]}, "crop must be"),
        ({"downsample": 1.5}, "downsample must be a whole number"),
        ({"downsample": 5}, "exceeds"),
        ({"spacing": [1, 2]}, "spacing must be"),
        ({"size": [1, 1, 1]}, "either size or spacing"),
        ({"threshold": "otsu"}, "one value"),
        ({"threshold": "auto"}, 'or "otsu"'),
        ({"plates": 2}, "plates must be like"),
        ({"keep": "held"}, "would remove all matter"),
        ({"keep": "biggest"}, "unknown grid.keep"),
    ],
)
def test_mistakes_are_named(keys, cause):
    grid = {"ids": np.zeros((4, 4, 4), int), "spacing": 1} | keys
    with pytest.raises(vm.InputError, match=cause):
        vm.Simulation(vm.Case(grid=grid, material=[SOLID]))


def test_a_size_that_was_meant_for_the_cropped_box_draws_a_warning():
    grid = {"ids": np.zeros((4, 4, 8), int), "size": [1, 1, 1], "crop": [[0, 0, 0], [4, 4, 4]]}
    with pytest.warns(UserWarning, match="size is that of the whole image"):
        vm.Simulation(vm.Case(grid=grid, material=[SOLID]))


def kept(solid, keep, **sections):
    grid = {"ids": solid, "spacing": 1, "keep": keep}
    simulation = vm.Simulation(vm.Case(grid=grid, material=[PORE, MATTER], **sections))
    assert (simulation.field("id") == simulation.field("solid")).all()
    return simulation.field("solid") > 0


@pytest.mark.parametrize("seed", range(4))
def test_the_pieces_that_stay(seed):
    solid = foam((9, 8, 7), seed, 0.25, 0.6)
    solid[4, 4, 3] = True
    labels, _ = ndimage.label(solid)
    assert (kept(solid, "largest") == (labels == np.bincount(labels[solid]).argmax())).all()
    pin = {"name": "pin", "box": [[4, 4, 3], [4, 4, 3]], "uz": 0}
    holding = {"boundary": {"xmin": CLAMP, "zmax": {"kx": 1}}, "solver": {"scheme": "hex8"}}
    held = np.concatenate([labels[0], labels[:, :, -1], labels[3:5, 3:5, 2:4]], axis=None)
    assert (kept(solid, "held", nodes=[pin], **holding) == solid & np.isin(labels, held)).all()


def test_a_piece_goes_on_across_a_periodic_face_and_a_tie_goes_to_the_first():
    solid = np.array([1, 0, 1, 1, 0, 1, 1]).reshape(7, 1, 1)
    assert kept(solid, "largest").ravel().tolist() == [0, 0, 1, 1, 0, 0, 0]
    periodic = kept(solid, "largest", boundary={"periodic": ["x"]})
    assert periodic.ravel().tolist() == [1, 0, 0, 0, 0, 1, 1]


SCAN = """
[grid]
file = "scan.tif"
spacing = 0.5
crop = [[1, 0, 2], [25, 24, 22]]
downsample = 2
threshold = "otsu"
plates = { thickness = 1, id = 1 }
keep = "held"
[[material]]
id = 0
law = "void"
[[material]]
id = 1
law = "j2"
young = { grey = [0, 255], value = [0, 2550] }
poisson = 0.3
yield_stress = { grey = [0, 255], value = [10, 20] }
hardening = 200
[boundary]
zmin = { ux = 0, uy = 0, uz = 0 }
zmax = { ux = 0, uy = 0, uz = -0.03 }
[solver]
scheme = "hex1s"
preconditioner = "multilevel"
tolerance = 1e-7
"""


def test_a_scan_is_the_same_on_three_ranks_and_runs_again_from_its_results(tmp_path):
    noise = np.random.default_rng(1).normal(0, 20, (26, 24, 24))
    grey = (60 + 120 * foam(noise.shape, 1, 0.35, 1.2) + noise).clip(0, 255).astype("u1")
    tifffile.imwrite(tmp_path / "scan.tif", grey.T, compression="lzw")
    (tmp_path / "scan.toml").write_text(SCAN)

    def command(ranks, *words):
        done = mpirun(ranks, sys.executable, "-m", "voxmech", *words, cwd=tmp_path)
        assert done.returncode == 0 and not done.stderr, done.stderr
        return done.stdout

    report = command(3, "check", "scan.toml", "--plot", "slices.png")
    means = grey[1:25, :, 2:22].reshape(12, 2, 12, 2, 10, 2).mean((1, 3, 5))
    labels, count = ndimage.label(
        np.pad(means >= otsu(means), [(0,), (0,), (1,)], constant_values=1)
    )
    loose = np.count_nonzero(labels > 1)
    assert f'removed by keep = "held": {count - 1} pieces, {loose} voxels in all' in report
    assert "pieces: 1;" in report and (tmp_path / "slices.png").stat().st_size > 10_000
    assert "Otsu's threshold" in command(3, "run", "scan.toml")
    results = vm.read_results(tmp_path / "scan-results")
    assert (results.field("solid") == (labels == 1)).all()
    again = vm.Simulation(results.case).run()
    assert last(again, "zmax_fz") == pytest.approx(last(results, "zmax_fz"), rel=1e-5)
    resumed = vm.Simulation(tmp_path / "scan.toml", output=tmp_path / "scan-results", resume=True)
    assert resumed.finished
