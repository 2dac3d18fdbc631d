"""Truncated and mutated files give their true contents or an `InputError`, and nothing else."""

import contextlib
import random

import numpy as np
import pytest
from input_files import IDS, WRITERS, fresh, read_orientations, refused, write_picture, write_tesr

from voxmech._errors import InputError
from voxmech._readers import open_source, read_microstructure
from voxmech._readers.tables import read_numbers
from voxmech._readers.text import read_text

CELLS = " **cell\n 2\n *id\n 4 9\n *ori\n axis-angle:active\n 1 0 0 30\n 0 1 1 45\n"
FILES = {
    **WRITERS,
    "a.png": write_picture,
    "a.bmp": write_picture,
    "cells.tesr": lambda path: write_tesr(path, IDS[:2, :2, :2] % 3, cell=CELLS),
}
TEXTS = [
    ("a.csv", 'Title\nid;phi1;Phi;phi2\n1;"10,5";20;30\n2;40;50;60\n', read_orientations),
    ("a.yaml", "material:\n- constituents:\n  - {O: [1, 0, 0, 0], v: 1}\n", read_orientations),
    ("a.txt", "# t u\n0 1e-3\n1 2.5\n", read_numbers),
    ("a.toml", 'a = "b" # c\n', read_text),
]


def mutations(data, count):
    rng = random.Random(0)
    for _ in range(count):
        mutant = bytearray(data)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(min(len(mutant), rng.choice([300, len(mutant)])))
            new = rng.choice([rng.randbytes(1), b"", b"-", b"0", b"9" * 11, b"\n", b"\xff" * 4])
            mutant[at : at + rng.choice([1, len(new)])] = new
        yield mutant


@pytest.mark.parametrize("name", FILES)
def test_truncation_never_changes_the_ids(tmp_path, name):
    path = tmp_path / name
    FILES[name](path)
    data, ids = path.read_bytes(), read_microstructure(path).ids
    for length in {*range(0, len(data), len(data) // 60 + 1), *range(len(data) - 12, len(data))}:
        fresh(path).write_bytes(data[:length])
        with contextlib.suppress(InputError):
            np.testing.assert_array_equal(read_microstructure(path).ids, ids)


@pytest.mark.parametrize("name", [name for name in WRITERS if name != "zlib.mha"])
def test_truncation_is_found_on_opening(tmp_path, name):
    path = tmp_path / name
    FILES[name](path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    refused(path, "truncated", open_source)


# HDF5's library is not fuzzed: it is not ours, and damage can end the process inside it.
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", [name for name in FILES if not name.endswith(".h5")])
def test_mutated_images(tmp_path, monkeypatch, name):
    monkeypatch.setattr("voxmech._process.memory.available_memory", lambda: 1 << 24)
    path = tmp_path / name
    FILES[name](path)
    for mutant in mutations(path.read_bytes(), 150):
        fresh(path).write_bytes(mutant)
        try:
            source = open_source(path)
            ids = source.read(slice(None), slice(None))
        except InputError as error:
            assert str(error).startswith(str(path))
        else:
            assert (ids.shape, ids.dtype.kind in "iu") == (source.shape, True)


@pytest.mark.filterwarnings("ignore:.*radians")
@pytest.mark.parametrize(("name", "text", "read"), TEXTS, ids=[entry[0] for entry in TEXTS])
def test_mutated_text(tmp_path, name, text, read):
    for encoding in "utf-8", "utf-16":
        for mutant in mutations(text.encode(encoding), 150):
            fresh(tmp_path / name).write_bytes(mutant)
            with contextlib.suppress(InputError):
                read(tmp_path / name)
