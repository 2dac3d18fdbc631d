"""VTK image files with raw appended data, and the collection that lists them."""

from __future__ import annotations

import dataclasses
import os
import re
import struct
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

import numpy as np

from .._errors import InputError
from .._process.collective import together
from .arrays import NOTATIONS, GridArray, Layout, write_arrays
from .files import opened, shared_draft, write_at, write_file, writing

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

FIELDS = "fields_{:06d}.vti"
COLLECTION = "fields.pvd"

_LENGTH = struct.Struct("<Q")  # stands before each array
_OPENING = b'<AppendedData encoding="raw">\n_'
_CLOSING = b"\n</AppendedData>\n</VTKFile>\n"
_LIST_OPENING = b"""<?xml version="1.0"?>
<VTKFile type="Collection" version="1.0" byte_order="LittleEndian">
<Collection>
"""
_LIST_CLOSING = b"</Collection>\n</VTKFile>\n"
_KINDS = {"f": "Float", "i": "Int", "u": "UInt", "b": "UInt"}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_image(
    path: Path,
    comm: Intracomm,
    shape: Sequence[int],
    size: Sequence[float],
    time: float,
    arrays: Sequence[GridArray],
) -> None:
    """Write one .vti from all ranks. Collective."""
    arrays = [_in_vtk_order(array) if array.components == 6 else array for array in arrays]
    offsets = [0]
    for array in arrays:
        offsets.append(Layout.of(array, shape, offsets[-1] + _LENGTH.size).end)
    header = comm.bcast(_header(shape, size, time, arrays, offsets))
    layouts = [
        Layout.of(array, shape, len(header) + offset + _LENGTH.size)
        for array, offset in zip(arrays, offsets, strict=False)
    ]
    with shared_draft(path, comm) as draft:
        with together(comm), writing(path):
            if comm.rank == 0:
                with opened(draft, durable=False) as descriptor:  # synced with the arrays
                    write_at(descriptor, header, 0)
                    for layout in layouts:
                        length = _LENGTH.pack(layout.end - layout.offset)
                        write_at(descriptor, length, layout.offset - _LENGTH.size)
                    write_at(descriptor, _CLOSING, len(header) + offsets[-1])
        write_arrays(draft, path, comm, arrays, layouts)


def _in_vtk_order(array: GridArray) -> GridArray:
    order, shear = NOTATIONS[array.notation]

    def slabs() -> Iterator[tuple[int, int, np.ndarray]]:
        for y, z, block in array.slabs():
            yield y, z, block[..., order] / np.repeat([1, shear], 3)

    return dataclasses.replace(array, slabs=slabs)


def _header(
    shape: Sequence[int],
    size: Sequence[float],
    time: float,
    arrays: Sequence[GridArray],
    offsets: Sequence[int],
) -> bytes:
    extent = " ".join(f"0 {n}" for n in shape)
    spacing = " ".join(repr(float(length / n)) for length, n in zip(size, shape, strict=True))
    entries = {True: "", False: ""}
    for array, offset in zip(arrays, offsets, strict=False):
        dtype = np.dtype(array.dtype)
        name = quoteattr(_NOT_XML.sub("\ufffd", array.name))
        notation = f'Notation="{array.notation}" ' * (array.components == 6)
        notation += 'Tensor="1" ' * array.tensor
        entries[bool(array.on_nodes)] += (
            f'<DataArray type="{_KINDS[dtype.kind]}{8 * dtype.itemsize}" Name={name} {notation}'
            f'NumberOfComponents="{array.components}" format="appended" offset="{offset}"/>\n'
        )
    warped = any(array.on_nodes and array.name == "displacement" for array in arrays)
    vectors = ' Vectors="displacement"' if warped else ""
    text = f"""<?xml version="1.0" encoding="UTF-8"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<ImageData WholeExtent="{extent}" Origin="0 0 0" Spacing="{spacing}">
<FieldData>
<DataArray type="Float64" Name="TimeValue" NumberOfTuples="1" format="ascii">
{float(time)!r}
</DataArray>
</FieldData>
<Piece Extent="{extent}">
<PointData{vectors}>
{entries[True]}</PointData>
<CellData>
{entries[False]}</CellData>
</Piece>
</ImageData>
"""
    return text.encode() + _OPENING


def _entry(step: int, time: float) -> bytes:
    return f'<DataSet timestep="{float(time)!r}" part="0" file="{FIELDS.format(step)}"/>\n'.encode()


def write_collection(folder: Path, times: dict[int, float]) -> None:
    """Replace the list of the .vti files; `times` holds the time of each step."""
    entries = b"".join(_entry(step, time) for step, time in sorted(times.items()))
    write_file(folder / COLLECTION, _LIST_OPENING + entries + _LIST_CLOSING)


def extend_collection(folder: Path, step: int, time: float) -> None:
    """Add a later step to that list, in one write and whatever its length."""
    with writing(folder / COLLECTION), opened(folder / COLLECTION) as descriptor:
        size = os.fstat(descriptor).st_size
        end = size - len(_LIST_CLOSING)
        try:
            write_at(descriptor, _entry(step, time) + _LIST_CLOSING, end)
        except OSError:
            with suppress(OSError):
                os.ftruncate(descriptor, size)
                write_at(descriptor, _LIST_CLOSING, end)
            raise


class Image:
    """A file of `write_image`. Its `points` and `cells` are memory maps [z, y, x, component]."""

    def __init__(self, path: Path) -> None:
        try:
            self._open(path)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror or error}") from error
        except (ValueError, TypeError, LookupError, ElementTree.ParseError) as error:
            raise InputError(f"{path} is damaged, or was not written by voxmech") from error

    def restored(self, name: str, values: np.ndarray) -> np.ndarray:
        """Part of an array, with its components as the solver has them."""
        if name not in self._notations:  # version 1 stores all arrays so
            return values
        order, shear = self._notations[name]
        return (values * np.repeat([1, shear], 3))[..., np.argsort(order)]

    def _open(self, path: Path) -> None:
        raw = np.memmap(path, np.uint8, "c")
        start = raw[: 1 << 20].tobytes().index(_OPENING) + len(_OPENING)
        if raw[-len(_CLOSING) :].tobytes() != _CLOSING:
            raise ValueError("cut short")
        image = ElementTree.fromstring(raw[:start].tobytes() + _CLOSING)[0]
        self.shape = np.array(image.attrib["WholeExtent"].split()[1::2], int).reshape(3)
        self.spacing = np.array(image.attrib["Spacing"].split(), float).reshape(3)
        self.time = float(image.findtext("FieldData/DataArray", ""))

        def mapped(group: str, counts: np.ndarray) -> dict[str, np.ndarray]:
            return {
                entry.attrib["Name"]: np.ndarray(
                    (*counts[::-1], int(entry.attrib["NumberOfComponents"])),
                    np.dtype(entry.attrib["type"].lower()).newbyteorder("<"),
                    raw,
                    start + int(entry.attrib["offset"]) + _LENGTH.size,
                )
                for entry in image.iterfind(f"Piece/{group}/DataArray")
            }

        self._notations = {
            entry.attrib["Name"]: NOTATIONS[entry.attrib["Notation"]]
            for entry in image.iterfind("Piece/*/DataArray[@Notation]")
        }
        self.tensors = {e.attrib["Name"] for e in image.iterfind("Piece/*/DataArray[@Tensor]")}
        self.points = mapped("PointData", self.shape + 1)
        self.cells = mapped("CellData", self.shape)


def stored_step(
    folder: Path, steps: list[int], step: int | None, what: str = "fields", key: str = "fields"
) -> int:
    """`step`, if it is among those that have fields, or `what` else; by default the last."""
    if not steps:
        raise InputError(f"{folder} holds no {what}; ask for them with `{key}` in [output]")
    if step is not None and step not in steps:
        listed = steps if len(steps) <= 12 else [*steps[:6], "…", *steps[-3:]]
        raise InputError(f"step {step} has no {what}; these have: {', '.join(map(str, listed))}")
    return steps[-1] if step is None else step
