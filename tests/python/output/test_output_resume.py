"""Who may use a result folder, and what a resumed run finds in it."""

import errno
import fcntl
import hashlib
import json
import os
import shutil
import struct

import numpy as np
import pytest
from fake_run import KINDS, advance, contents, expected, open_results, whole

from voxmech._errors import InputError
from voxmech._output import files

NEWEST = "checkpoint_000003.bin"


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(files, "LOCK_PATIENCE", 0.0)
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)


@pytest.fixture
def folder(tmp_path):
    """Four steps, of which the last has no checkpoint."""
    results = open_results(tmp_path / "run")
    advance(results, [1, 2, 3, 4], [1, 2, 3])
    results.close()
    return tmp_path / "run"


def resume(folder, **options):
    results = open_results(folder, resume=True, **options)
    results.close()
    return results.checkpoint


def refused(folder, message, **options):
    before = contents(folder)
    with pytest.raises(InputError, match=message):
        open_results(folder, **{"resume": True} | options)
    assert contents(folder) == before


def test_the_checkpoint_reads_back(folder):
    assert sorted(p.name for p in folder.glob("check*")) == ["checkpoint_000002.bin", NEWEST]
    checkpoint = resume(folder)
    assert (checkpoint.step, checkpoint.names) == (3, list(KINDS))
    assert checkpoint.meta == {"limit": np.inf, "time": 1.0}
    for name in KINDS:
        for y, z in [np.s_[:, :], np.s_[1:4, 2:], np.s_[2:2, :], np.s_[:, 0:0]]:
            assert np.array_equal(checkpoint.read(name, y, z), expected(name, 3)[z, y])


def test_a_resumed_run_ends_with_the_same_files(folder):
    uninterrupted = contents(folder)
    for name in ("history.csv", "materials.csv", "convergence.csv"):
        with (folder / name).open("a") as file:
            file.write('5,"to')
    before = contents(folder)
    resume(folder)
    assert contents(folder) == before
    results = open_results(folder, resume=True)
    advance(results, [4])
    aside = contents(folder / "superseded-000001")
    assert all(aside[name] == before[name] for name in ("history.csv", "fields_000004.vti"))
    results.end_run()
    results.close()
    assert contents(folder) == uninterrupted


def test_a_checkpoint_at_step_zero_with_an_empty_array(tmp_path):
    results = open_results(tmp_path)
    results.save_checkpoint(0, {}, [whole("none", np.zeros((3, 5, 4, 0)))])
    advance(results, [1])
    results.close()
    checkpoint = resume(tmp_path)
    assert checkpoint.step == 0
    assert checkpoint.read("none", slice(0, 2), slice(0, 3)).shape == (3, 2, 4, 0)


def test_without_a_checkpoint_the_run_starts_again(folder, tmp_path):
    assert resume(tmp_path / "new" / "deeper") is None
    for path in folder.glob("checkpoint*"):
        path.unlink()
    before = contents(folder)
    with pytest.warns(UserWarning, match="4 solved steps but no checkpoint"):
        results = open_results(folder, resume=True)
    advance(results, [1])
    results.end_run()
    results.close()
    assert (folder / "fields.pvd").read_text().count("<DataSet") == 1
    assert contents(folder / "superseded-000001") | {"fields.pvd": before["fields.pvd"]} == before


def test_any_damage_falls_back_to_the_previous_checkpoint(folder, tmp_path):
    good = (folder / NEWEST).read_bytes()
    places = [*range(0, 64, 7), 8, *range(64, len(good), 311), len(good) - 1]
    variants = [good[:k] + bytes([good[k] ^ 1 << k % 8]) + good[k + 1 :] for k in places]
    variants += [good[:k] for k in (0, 20, 40, 1000, -1)] + [good + b"\0"]
    variants.append(good[:64] + good[184:304] + good[64:184] + good[304:])  # two rows swapped
    for number, bad in enumerate(variants):
        copy = shutil.copytree(folder, tmp_path / str(number))
        (copy / NEWEST).write_bytes(bad)
        with pytest.warns(UserWarning, match=f"{NEWEST} is damaged"):
            assert resume(copy).step == 2
        assert (copy / f"{NEWEST}.damaged").read_bytes() == bad


def test_all_checkpoints_damaged(folder):
    for path in folder.glob("checkpoint*"):
        os.truncate(path, 100)
    refused(folder, f"{NEWEST} is damaged.*checkpoint_000002.bin is damaged")


def test_formats_from_the_future(folder):
    data = bytearray((folder / NEWEST).read_bytes())
    data[8] = 3
    (header,) = struct.unpack_from("<Q", data, 16)
    data[32:64] = hashlib.sha256(data[:32] + data[header:]).digest()
    (folder / NEWEST).write_bytes(data)
    refused(folder, f"{NEWEST} has format version 3")
    (folder / "run.json").write_text(json.dumps({"format": 7}))
    refused(folder, "run.json has format version 7")


def test_a_changed_case_is_named(folder):
    changed = {"grid": "a", "material": "B", "solver": "d"}
    refused(folder, "changed in material, solver, loading since", fingerprint=changed)
    (folder / "run.json").write_text("{")
    with pytest.warns(UserWarning, match="run.json is missing or damaged"):
        refused(folder, f"changed in material.*{NEWEST}", fingerprint=changed)
        assert resume(folder).step == 3


def test_a_changed_history_is_named(folder):
    path = folder / "history.csv"
    good = path.read_bytes()
    for bad in (good[: good.index(b"\n3,")], good.replace(b",0.2", b",0.7")):
        path.write_bytes(bad)
        refused(folder, "history.csv lacks the rows")
    path.unlink()
    refused(folder, "history.csv lacks the rows")


def test_other_damage_is_named_and_the_run_goes_on(folder):
    (folder / "convergence.csv").unlink()
    os.truncate(folder / "fields_000001.vti", 2000)
    with pytest.warns(UserWarning) as caught:
        results = open_results(folder, resume=True)
    advance(results, [4])
    results.close()
    assert "convergence.csv" in str(caught[0].message)
    assert "fields_000001.vti" in str(caught[1].message)
    assert (folder / "convergence.csv").read_text().startswith("step,iteration,residual\n4,1,")
    assert (folder / "fields.pvd").read_text().count("<DataSet") == 3


def test_rows_and_data_are_durable_before_the_checkpoint_appears(tmp_path, monkeypatch):
    results, synced = open_results(tmp_path), set()

    def fsync(descriptor):
        if not (tmp_path / "checkpoint_000001.bin").exists():
            synced.add(os.fstat(descriptor).st_ino)

    monkeypatch.setattr(os, "fsync", fsync)
    advance(results, [1], [1])
    results.close()
    names = ("history.csv", "materials.csv", "fields_000001.vti", "checkpoint_000001.bin")
    assert {(tmp_path / name).stat().st_ino for name in names} <= synced


def test_only_overwrite_replaces_results_and_only_ours(folder):
    theirs = ["case.toml", "checkpoint_notes.bin", "fields_1.vti", "mine.part"]
    for name in theirs:
        (folder / name).touch()
    refused(folder, "--resume.*--overwrite", resume=False)
    refused(folder, "exclude", overwrite=True)
    for name in ("plot.png", "stiffness.csv", "stiffness-mixed.csv"):
        (folder / name).touch()
    open_results(folder, overwrite=True).close()
    assert sorted(os.listdir(folder)) == [*theirs, "run.json"]
    (folder / "run.json").unlink()
    open_results(folder).close()
    with pytest.raises(InputError, match="is a file"):
        open_results(folder / "case.toml")


def test_resume_does_not_clear_results_of_unknown_origin(tmp_path):
    (tmp_path / "history.csv").write_text("precious")
    refused(tmp_path, "run.json is missing")


def test_two_runs_cannot_share_a_folder(tmp_path):
    first = open_results(tmp_path)
    refused(tmp_path, "another run", resume=False, overwrite=True)
    first.close()
    first.close()
    assert resume(tmp_path) is None


def test_a_file_system_without_locks(folder, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", flock)
    assert resume(folder).step == 3
