"""VTK's XML image data, .vti, and even rectilinear grids, .vtr."""

import html
import math
import mmap
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from .._errors import InputError
from .common import Image, Shape, box_size, choose_array, grid_shape, numbers
from .legacy_vtk import ID_ARRAYS
from .streams import File, Lines, ascii_image, binary_values, flat_image
from .vti_binary import Encoding, array_bytes

# Raw appended data is not XML, and inline data must not be held, so no XML library will do.
_TAG = re.compile(rb"""<(/?)([\w:.-]+)((?:\s+[\w:.-]+\s*=\s*(?:"[^"]*"|'[^']*'))*)\s*(/?)>""")
_ATTRIBUTE = re.compile(r"""([\w:.-]+)\s*=\s*(["'])(.*?)\2""", re.DOTALL)
_NUMERIC = re.compile(r"U?Int(8|16|32|64)|Float(32|64)")


@dataclass
class _Element:
    """An XML element. Its longest run of text lies between the bytes `start` and `end`."""

    name: str
    attributes: dict[str, str]
    start: int = 0
    end: int = 0
    children: list["_Element"] = field(default_factory=list)

    def all(self, name: str) -> list["_Element"]:
        return [child for child in self.children if child.name == name]

    def get(self, key: str, default: str = "") -> str:
        return self.attributes.get(key, default)


def open_image(path: Path, array: str | None) -> Image:
    file = File(path, text=True)
    with file.mapped() as data:
        root = _parse(data)
    if not (grids := root.all("ImageData") + root.all("RectilinearGrid")):
        kind = root.get("type", "no VTK data")
        raise InputError(f"it holds {kind}, not ImageData or a RectilinearGrid")
    grid = grids[0]
    arrays = _arrays(grid)
    on_cells, pieces = arrays[choose_array(arrays, array, (*ID_ARRAYS, "materialpoint"))]
    origin, shape = _box(grid, "WholeExtent", on_cells)
    parts = []
    for piece, element in pieces:
        corner, counts = _box(piece, "Extent", on_cells)
        box = [slice(c - o, c - o + n) for c, o, n in zip(corner, origin, counts, strict=True)]
        parts.append((box, _array_image(file, root, element, counts)))
    image = _assemble(shape, parts)
    spacing = numbers(grid.get("Spacing").split(), float, "Spacing", 3, 0)
    if grid.name == "RectilinearGrid":
        spacing = [_even_step(file, root, grid, axis) for axis in range(3)]
    image.size = box_size(shape, spacing)
    return image


def _even_step(file: File, root: _Element, grid: _Element, axis: int) -> float:
    steps = []
    for piece in grid.all("Piece"):
        array = piece.all("Coordinates")[0].all("DataArray")[axis]
        line = _array_image(file, root, array, (_box(piece, "Extent", False)[1][axis], 1, 1))
        steps.append(np.diff(line.read(slice(0, 1), slice(0, 1)).ravel().astype(float)))
    every = np.concatenate(steps)
    if every.size and np.ptp(every) > 1e-2 * np.abs(every).max():
        raise InputError(f"its {'xyz'[axis]} coordinates are not evenly spaced")
    return float(every.mean()) if every.size else 0.0


def _parse(data: bytes | mmap.mmap) -> _Element:
    """The VTKFile element, read up to the start of any appended data."""
    stack, position = [_Element("", {})], 0
    while (found := data.find(b"<", position)) >= 0:
        parent = stack[-1]
        if found - position > parent.end - parent.start and _has_text(data, position, found):
            parent.start, parent.end = position, found
        if data[found + 1 : found + 2] in (b"?", b"!"):
            closer = b"-->" if data[found : found + 4] == b"<!--" else b">"
            if (position := data.find(closer, found)) < 0:
                break
            position += len(closer)
            continue
        if not (tag := _TAG.match(data, found)):
            raise InputError(f"the XML is truncated or malformed at byte {found}")
        closes, name, text, empty = (group.decode(errors="replace") for group in tag.groups())
        position = tag.end()
        if closes:
            if stack.pop().name != name:
                raise InputError(f"the XML is malformed: </{name}> at byte {found} closes nothing")
            if len(stack) == 1:
                return parent
            continue
        element = _Element(name, {k: html.unescape(v) for k, _, v in _ATTRIBUTE.findall(text)})
        parent.children.append(element)
        if name == "AppendedData":
            element.start = data.find(b"_", position) + 1
            element.end = data.rfind(b"</AppendedData>")
            if not 0 < element.start <= element.end:
                break
            return parent
        if not empty:
            stack.append(element)
    raise InputError("the file is truncated, or is not VTK's XML: </VTKFile> is missing")


def _has_text(data: bytes | mmap.mmap, start: int, end: int) -> bool:
    return re.compile(rb"\S").search(data, start, end) is not None


def _arrays(grid: _Element) -> dict[str, tuple[bool, list[tuple[_Element, _Element]]]]:
    """For each array of one number per voxel: whether it is on cells, and its part per piece."""
    arrays = {}
    for section in ("PointData", "CellData"):
        found: dict[str, list[tuple[_Element, _Element]]] = {}
        for piece in grid.all("Piece"):
            for element in (e for data in piece.all(section) for e in data.all("DataArray")):
                scalar = element.get("NumberOfComponents", "1").strip() == "1"
                if scalar and _NUMERIC.fullmatch(element.get("type")):
                    found.setdefault(element.get("Name"), []).append((piece, element))
        arrays.update({name: (section == "CellData", parts) for name, parts in found.items()})
    arrays.pop("vtkGhostType", None)
    return arrays


def _box(element: _Element, key: str, on_cells: bool) -> tuple[list[int], Shape]:
    """The first index and the voxel counts of an extent, which counts points inclusively."""
    extent = numbers(element.get(key).split(), int, key, 6)
    points = grid_shape(extent[a + 1] - extent[a] + 1 for a in (0, 2, 4))
    return extent[::2], grid_shape(max(n - on_cells, 1) for n in points)


def _array_image(file: File, root: _Element, array: _Element, shape: Shape) -> Image:
    order = ">" if root.get("byte_order") == "BigEndian" else "<"
    dtype = np.dtype(order + np.dtype(array.get("type").lower()).str[1:])
    layout, start, end, base64 = array.get("format"), array.start, array.end, True
    if layout == "ascii":
        lines = Lines(file)
        lines.position = start
        lines.skip_words(math.prod(shape) - 1)
        if len(file.fetch(lines.position, max(0, end - lines.position)).split()) != 1:
            raise InputError(f"its array does not have the {math.prod(shape)} values of its extent")
        return ascii_image(file, start, end, shape, dtype)
    if layout == "appended" and root.all("AppendedData"):
        appended = root.all("AppendedData")[0]
        start = appended.start + numbers([array.get("offset")], int, "offset", 1)[0]
        end, base64 = appended.end, appended.get("encoding") != "raw"
    elif layout != "binary":
        raise InputError(f"it has no data for an array of format '{layout}'")
    header = np.dtype(order + ("u8" if root.get("header_type") == "UInt64" else "u4"))
    encoding = Encoding(header, root.get("compressor"), base64, inline=layout == "binary")
    begin = array_bytes(file, start, end, encoding, math.prod(shape) * dtype.itemsize)
    return flat_image(shape, dtype, lambda: binary_values(begin(), dtype))


def _assemble(shape: Shape, parts: list[tuple[list[slice], Image]]) -> Image:
    """One image from pieces, which may overlap but must leave no gap."""
    boxes = [box for box, _ in parts]
    cuts = [
        sorted({0, n} | {edge for box in boxes for edge in (box[a].start, box[a].stop)})
        for a, n in enumerate(shape)
    ]
    covered = np.zeros([len(c) - 1 for c in cuts], bool)
    for box in boxes:
        spans = (slice(c.index(s.start), c.index(s.stop)) for c, s in zip(cuts, box, strict=True))
        covered[tuple(spans)] = True
    if not covered.all() or [(c[0], c[-1]) for c in cuts] != [(0, n) for n in shape]:
        raise InputError("the extents of its pieces do not make up WholeExtent")
    if len(parts) == 1:
        return parts[0][1]
    dtype = np.result_type(*{image.dtype for _, image in parts})

    def read(y: slice, z: slice) -> np.ndarray:
        block = np.empty((shape[0], y.stop - y.start, z.stop - z.start), dtype, order="F")
        for (xs, ys, zs), image in parts:
            if (rows := _overlap(y, ys)) and (planes := _overlap(z, zs)):
                block[xs, rows[0], planes[0]] = image.read(rows[1], planes[1])
        return block

    return Image(shape, dtype, read)


def _overlap(a: slice, b: slice) -> list[slice]:
    """What two ranges share, counted from the start of each; empty if they share nothing."""
    low, high = max(a.start, b.start), min(a.stop, b.stop)
    return [slice(low - s.start, high - s.start) for s in (a, b) if low < high]
