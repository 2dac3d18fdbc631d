"""The fields, tables and checkpoints that a run writes, on one rank and on several."""

import csv
import errno
import json
import os
import shutil
import sys
import weakref
from xml.etree import ElementTree

import fake_run
import numpy as np
import pytest
from fake_run import KINDS, ODD_NAME, SHAPE, SIZE, advance, contents, expected, open_results, whole

import voxmech
from launch import mpirun
from voxmech._errors import OutputError
from voxmech._output.arrays import GridArray, Layout, write_arrays


def run(ranks, folder, action):
    return mpirun(ranks, sys.executable, "-m", "mpi4py", fake_run.__file__, folder, action)


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """The same two steps, from one rank and from four."""
    serial, parallel = tmp_path_factory.mktemp("serial"), tmp_path_factory.mktemp("parallel")
    results = open_results(serial)
    advance(results, [1, 2], [1, 2])
    results.close()
    done = run(4, parallel, "write")
    assert done.returncode == 0, done.stderr
    return {1: serial, 4: parallel}


@pytest.mark.parametrize("ranks", [1, 4])
def test_vtk_reads_the_fields(folders, ranks):
    reader = pytest.importorskip("vtkmodules.vtkIOXML").vtkXMLImageDataReader()
    from vtkmodules.util.numpy_support import vtk_to_numpy

    entries = ElementTree.parse(folders[ranks] / "fields.pvd").findall("Collection/DataSet")
    assert [float(entry.get("timestep")) for entry in entries] == [1 / 3, 2 / 3]
    for step, entry in enumerate(entries, 1):
        reader.SetFileName(str(folders[ranks] / entry.get("file")))
        reader.Update()
        image = reader.GetOutput()
        assert image.GetDimensions() == (5, 6, 4)
        assert image.GetBounds()[1::2] == pytest.approx(SIZE, rel=1e-15)
        assert image.GetPointData().GetVectors().GetName() == "displacement"
        for name, (on_nodes, _, dtype) in KINDS.items():
            data = image.GetPointData() if on_nodes else image.GetCellData()
            values = vtk_to_numpy(data.GetArray(name))
            assert values.dtype == dtype
            assert np.array_equal(values.ravel(), expected(name, step).ravel())


def test_no_file_depends_on_the_rank_count(folders):
    assert contents(folders[1]) == contents(folders[4])


def test_tables_keep_every_digit_and_names_stay_text(folders):
    assert rows(folders[4] / "history.csv") == [
        ["step", "time", f"'{ODD_NAME}_ux"],
        ["1", "0.3333333333333333", "0.1"],
        ["2", "0.6666666666666666", "0.2"],
    ]
    assert rows(folders[4] / "materials.csv")[2] == ["2", "'" + ODD_NAME, "1.0"]
    assert rows(folders[4] / "convergence.csv")[::4] == [
        ["step", "iteration", "residual"],
        ["2", "2", "5e-08"],
    ]


def test_the_case_and_version_are_saved(folders):
    saved = json.loads((folders[4] / "run.json").read_text())
    assert saved["case"] == {"loading": {"steps": 3}}
    assert (saved["format"], saved["voxmech"]) == (2, voxmech.__version__)


def test_two_ranks_resume_from_four_and_share_a_write_failure(folders, tmp_path):
    folder = shutil.copytree(folders[4], tmp_path / "run")
    done = run(2, folder, "full")
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines() == [
        f"cannot write {folder / name}: {os.strerror(errno.EFBIG)}"
        for name in ["fields_000003.vti"] * 2 + ["checkpoint_000003.bin"] * 2
    ]
    assert contents(folder) == contents(folders[4])


def test_damage_seen_by_the_last_rank_sends_all_to_the_previous_checkpoint(folders, tmp_path):
    folder = shutil.copytree(folders[4], tmp_path / "run")
    results = open_results(folder, resume=True)
    advance(results, [3], [3])
    results.close()
    with (folder / "checkpoint_000003.bin").open("r+b") as file:
        file.seek(64 + expected("displacement", 3).nbytes - 8)
        file.write(bytes(8))
    done = run(2, folder, "resume")
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("checkpoint_000003.bin is damaged") == 1


def test_a_kill_inside_a_checkpoint_loses_only_that_step(folders, tmp_path):
    folder = shutil.copytree(folders[4], tmp_path / "run")
    assert run(1, folder, "kill").returncode == -9
    assert (folder / "checkpoint_000003.bin.part").exists()
    results = open_results(folder, resume=True)
    assert results.checkpoint.step == 2
    advance(results, [3])
    results.end_run()
    results.close()
    unbroken = open_results(tmp_path / "unbroken")
    advance(unbroken, [1, 2, 3], [1, 2])
    unbroken.close()
    assert contents(folder) == contents(tmp_path / "unbroken")


def test_a_full_disk_leaves_no_torn_row(tmp_path, monkeypatch):
    results = open_results(tmp_path)
    results.record({"step": 1, "time": 0.5}, [], [])
    pwrite = os.pwrite

    def nearly_full(descriptor, data, offset):
        if offset > 18:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return pwrite(descriptor, data[:1], offset)

    monkeypatch.setattr(os, "pwrite", nearly_full)
    with pytest.raises(OutputError, match=r"history\.csv: No space"):
        results.record({"step": 2, "time": 1.0}, [], [])
    results.close()
    assert (tmp_path / "history.csv").read_text() == "step,time\n1,0.5\n"


def test_one_slab_is_held_at_a_time(tmp_path):
    def slabs():
        for z in range(SHAPE[2]):
            block = np.zeros((1, 5, 4, 1))
            alive = weakref.ref(block)
            yield 0, z, block
            del block
            assert alive() is None

    results = open_results(tmp_path)
    results.write_fields(1, 1.0, [GridArray("a", False, 1, float, slabs)])
    results.close()


@pytest.mark.parametrize("shape", [(2, 5, 4, 1), (4, 5, 4, 1), (3, 5, 3, 1)])
def test_slabs_that_do_not_tile_the_grid_make_no_file(tmp_path, shape):
    results = open_results(tmp_path)
    with pytest.raises(ValueError, match="'a'"):
        results.write_fields(1, 1.0, [whole("a", np.zeros(shape))])
    results.close()
    assert os.listdir(tmp_path) == ["run.json"]


def test_offsets_beyond_32_bits(tmp_path):
    from mpi4py import MPI

    path, values = tmp_path / "sparse", np.arange(4.0).reshape(2, 2, 1, 1)
    path.touch()
    slabs = [(np.int32(0), np.int32(z), values[z : z + 1]) for z in (0, 1)]
    array = GridArray("a", False, 1, float, lambda: iter(slabs))
    write_arrays(path, path, MPI.COMM_SELF, [array], [Layout.of(array, (1, 2, 2), 2**32 + 8)])
    assert np.fromfile(path, offset=2**32 + 8).tolist() == [0, 1, 2, 3]
    path.unlink()
