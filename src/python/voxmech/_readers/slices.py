"""A folder or a pattern with one picture per z, in the natural order of their names."""

import fnmatch
import re
from pathlib import Path

import numpy as np

from .._errors import InputError
from .._process.warnings import warn
from . import picture, tiff
from .common import Image, reading

SUFFIXES = tiff.SUFFIXES + picture.SUFFIXES
_GREYS = np.arange(256).repeat(3).reshape(-1, 3)


def listed(path: Path) -> list[Path]:
    """The files of a folder, or those that a name with wildcards matches in any letter case."""
    folder, pattern = (path, "*") if path.is_dir() else (path.parent, path.name.lower())
    files = [p for p in folder.iterdir() if fnmatch.fnmatchcase(p.name.lower(), pattern)]
    if not files and folder != path:
        raise InputError("no file matches this pattern")
    return sorted(p for p in files if p.name[0] != "." and p.is_file())


def open_image(paths: list[Path]) -> Image:
    if not paths:
        raise InputError(f"it holds no slices ({', '.join(SUFFIXES)} or DICOM)")
    paths.sort(key=lambda path: (_split(path), path.name))
    _require_one_sequence(paths)
    layers = [_open_slice(path) for path in paths]
    first, (nx, ny, _) = layers[0], layers[0].shape
    for path, layer in zip(paths, layers, strict=True):
        if layer.shape != first.shape or _kind(layer) != _kind(first):
            raise InputError(
                f"{path.name} has {layer.shape[:2]} pixels of {layer.dtype}, "
                f"but {paths[0].name} has {first.shape[:2]} of {first.dtype}"
            )
    tables = _common_values(layers, paths)
    dtype = np.result_type(
        *{layer.dtype for layer in layers}, *(t for t in tables if t is not None)
    )

    def read(y: slice, z: slice) -> np.ndarray:
        block = np.empty((nx, y.stop - y.start, z.stop - z.start), dtype, order="F")
        for k, (path, layer, table) in enumerate(zip(paths[z], layers[z], tables[z], strict=True)):
            with reading(path):
                values = layer.read(y, slice(0, 1))
                block[:, :, k : k + 1] = values if table is None else table[values.astype(np.intp)]
        return block

    image = Image((nx, ny, len(paths)), dtype, read)
    if first.size and not np.isclose(first.size[2], first.size[0] / nx):  # it states its depth
        image.size, image.unit = (*first.size[:2], first.size[2] * len(paths)), first.unit
    return image


def _kind(layer: Image) -> np.dtype:
    return np.dtype(np.uint8) if layer.dtype == bool else layer.dtype


def _common_values(layers: list[Image], paths: list[Path]) -> list[np.ndarray | None]:
    """For each slice, a table from its values to the volume's, unless they are the same.

    Writers that make small files choose a bit depth and a palette for each picture.
    """
    bilevel = [layer.bilevel or layer.dtype == bool for layer in layers]
    palettes = [layer.palette for layer in layers if layer.palette is not None]
    if not palettes:
        white = None if all(bilevel) else np.array([0, 255], np.uint8)
        return [white if flag else None for flag in bilevel]
    longest = max(palettes, key=len)
    if len(palettes) == len(layers) and all((p == longest[: len(p)]).all() for p in palettes):
        return [None] * len(layers)
    colours: dict[tuple[int, ...], int] = {}
    tables: list[np.ndarray | None] = []
    for layer, flag in zip(layers, bilevel, strict=True):
        palette = layer.palette if layer.palette is not None else _GREYS[:: 255 if flag else 1]
        table = np.zeros(len(palette), np.int32)
        for index in np.unique(layer.read(slice(0, layer.shape[1]), slice(0, 1))).astype(int):
            table[index] = colours.setdefault(tuple(palette[index].tolist()), len(colours))
        tables.append(table)
    named = ", ".join(
        "{} is #{:02x}{:02x}{:02x}".format(i, *c) for c, i in list(colours.items())[:12]
    )
    warn(f"the slices in {paths[0].parent} have different palettes, so ids go by colour: {named}")
    return tables


def _open_slice(path: Path) -> Image:
    with reading(path):
        image = (tiff if path.suffix.lower() in tiff.SUFFIXES else picture).open_image(path)
        if image.shape[2] != 1:
            raise InputError(f"it has {image.shape[2]} pages, but a slice must have one")
        return image


def _split(path: Path) -> list[str | int]:
    """A name's text and numbers in turn, so that slice 10 sorts after slice 9."""
    parts = re.split(r"(\d+)", path.stem.lower())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)]


def _pattern(path: Path) -> str:
    return str(path.with_name(re.sub(r"\d+(?=\D*$)", "[0-9]*", path.stem) + path.suffix))


def _require_one_sequence(paths: list[Path]) -> None:
    """Refuse a stray picture or a missing slice, which would silently distort the volume."""
    names = [_split(path) for path in paths]
    if all(len(name) == 1 for name in names):
        return
    for path, name in zip(paths, names, strict=True):
        if name[::2] != names[0][::2]:
            raise InputError(
                f"{paths[0].name} and {path.name} are not slices of one sequence; name the slices "
                f"by a pattern, such as '{_pattern(paths[len(paths) // 2])}'"
            )
    counters = [column for column in zip(*names, strict=True) if len(set(column)) > 1]
    if len(counters) == 1:
        steps = np.diff(counters[0])
        for k in np.flatnonzero((steps != steps.min()) | (steps == 0))[:1]:
            raise InputError(
                f"a slice is missing or repeated between {paths[k].name} and {paths[k + 1].name}"
            )
