"""A folder with one picture per z, in the natural order of their names."""

import re
from pathlib import Path

import numpy as np

from .._errors import InputError
from . import picture, tiff
from .common import Image, reading


def open_image(folder: Path) -> Image:
    suffixes = tiff.SUFFIXES + picture.SUFFIXES
    paths = [p for p in folder.iterdir() if p.suffix.lower() in suffixes and p.name[0] != "."]
    if not paths:
        raise InputError(f"the folder holds no slices ({', '.join(suffixes)})")
    paths.sort(key=lambda path: (_split(path), path.name))
    _require_one_sequence(paths)
    first = _open_slice(paths[0])
    nx, ny, _ = first.shape

    def read(y: slice, z: slice) -> np.ndarray:
        block = np.empty((nx, y.stop - y.start, z.stop - z.start), first.dtype, order="F")
        for k, path in enumerate(paths[z]):
            with reading(path):
                image = _open_slice(path)
                if (image.shape, image.dtype) != (first.shape, first.dtype):
                    raise InputError(
                        f"it has {image.shape[:2]} pixels of {image.dtype}, "
                        f"but {paths[0].name} has {first.shape[:2]} of {first.dtype}"
                    )
                block[:, :, k : k + 1] = image.read(y, slice(0, 1))
        return block

    return Image((nx, ny, len(paths)), first.dtype, read)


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


def _require_one_sequence(paths: list[Path]) -> None:
    """Refuse a stray picture or a missing slice, which would silently distort the volume."""
    names = [_split(path) for path in paths]
    if all(len(name) == 1 for name in names):
        return
    for path, name in zip(paths, names, strict=True):
        if name[::2] != names[0][::2]:
            raise InputError(f"{paths[0].name} and {path.name} are not slices of one sequence")
    counters = [column for column in zip(*names, strict=True) if len(set(column)) > 1]
    if len(counters) == 1:
        steps = np.diff(counters[0])
        for k in np.flatnonzero((steps != steps.min()) | (steps == 0))[:1]:
            raise InputError(
                f"a slice is missing or repeated between {paths[k].name} and {paths[k + 1].name}"
            )
