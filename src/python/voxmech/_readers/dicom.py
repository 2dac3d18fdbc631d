"""A DICOM series or a file of several frames, by pydicom. Columns are x, and rows are y."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError, optional_module
from .common import Image, box_size, choose_array, grid_shape, reading


class _Frame(NamedTuple):
    """One slice of a DICOM file."""

    path: Path
    header: Any
    number: int

    def value(self, group: str, key: str, default: Any = None) -> Any:
        """From the functional groups of an enhanced file, or else from the top of the header."""
        own = self.header.get("PerFrameFunctionalGroupsSequence", [])[self.number : self.number + 1]
        groups = [*own, *self.header.get("SharedFunctionalGroupsSequence", [])]
        places = [*(item for found in groups for item in found.get(group, [])), self.header]
        return next((p.get(key) for p in places if p.get(key) not in (None, "")), default)

    def pixels(self) -> np.ndarray:
        import pydicom.pixels

        syntax = self.header.file_meta.TransferSyntaxUID
        if syntax.is_compressed and not pydicom.pixels.get_decoder(syntax).is_available:
            raise InputError(f"it is stored as {syntax.name}, which needs: pip install python-gdcm")
        source = pydicom.dcmread(self.path) if syntax.is_deflated else self.path
        return pydicom.pixels.pixel_array(source, index=self.number)

    @property
    def rescale(self) -> tuple[float, float]:
        group = "PixelValueTransformationSequence"
        slope, intercept = (
            self.value(group, "RescaleSlope", 1),
            self.value(group, "RescaleIntercept", 0),
        )
        return float(slope), float(intercept)


def recognises(path: Path) -> bool:
    with path.open("rb") as file:
        return path.suffix.lower() == ".dcm" or file.read(132)[128:] == b"DICM"


def open_image(files: Path | list[Path], array: str | None) -> Image:
    frames, thickness = _in_order(_series([files] if isinstance(files, Path) else files, array))
    first = frames[0].header
    for frame in frames:
        if frame.header.get("SamplesPerPixel", 1) != 1:
            raise InputError(f"{frame.path.name} is a colour image; one value per voxel is needed")
        if (frame.header.Rows, frame.header.Columns) != (first.Rows, first.Columns):
            raise InputError(f"{frame.path.name} and {frames[0].path.name} differ in size")
    shape = grid_shape([first.Columns, first.Rows, len(frames)])
    whole = all(number % 1 == 0 for frame in frames for number in frame.rescale)
    dtype = np.dtype(np.int32 if whole and first.BitsAllocated <= 16 else float)

    def read(y: slice, z: slice) -> np.ndarray:
        block = np.empty((shape[0], y.stop - y.start, z.stop - z.start), dtype, order="F")
        for k, frame in enumerate(frames[z]):
            with reading(frame.path):
                stored = frame.pixels()
            block[:, :, k] = stored[y].T * frame.rescale[0] + frame.rescale[1]
        return block

    image = Image(shape, dtype, read, unit="mm")
    if edges := frames[0].value("PixelMeasuresSequence", "PixelSpacing"):
        image.size = box_size(shape, [edges[1], edges[0], thickness])
    return image


def _series(paths: list[Path], wanted: str | None) -> list[_Frame]:
    """Files without pixels, such as DICOMDIR, are passed over."""
    pydicom, by_uid = optional_module("pydicom", "scans"), dict[str, list[_Frame]]()
    for path in paths:
        with reading(path):
            header = pydicom.dcmread(path, stop_before_pixels=True)
            if "Rows" in header:
                frames = (_Frame(path, header, n) for n in range(header.get("NumberOfFrames") or 1))
                by_uid.setdefault(header.get("SeriesInstanceUID", ""), []).extend(frames)
    if len(by_uid) == len(paths) > 2:  # some converters give each slice a series of its own
        return [frame for frames in by_uid.values() for frame in frames]
    numbers = [str(frames[0].header.get("SeriesNumber")) for frames in by_uid.values()]
    named = dict(
        zip(numbers if len(set(numbers)) == len(numbers) else by_uid, by_uid.values(), strict=True)
    )
    return named[choose_array(named, None if wanted is None else str(wanted), ())]


def _in_order(frames: list[_Frame]) -> tuple[list[_Frame], float]:
    """Along the normal of the slices, and their distance; zero if that is not known."""
    places = [frame.value("PlanePositionSequence", "ImagePositionPatient") for frame in frames]
    one_file = len(frames) == frames[0].header.get("NumberOfFrames", 1)
    placed = None not in places and len({tuple(place) for place in places}) > 1
    if placed:
        axes = frames[0].value("PlaneOrientationSequence", "ImageOrientationPatient", np.eye(3)[:2])
        across = np.array(axes, float).reshape(2, 3)
        depths = np.array(places, float) @ np.cross(*across)
        if np.ptp(np.array(places, float) @ across.T, axis=0).max() > 0.01 * np.ptp(depths):
            raise InputError("its slices are shifted sideways, as by a tilted gantry; resample it")
    else:
        numbers = [f.number if one_file else f.header.get("InstanceNumber") for f in frames]
        if None in numbers:
            raise InputError("its slices have neither positions nor instance numbers to sort by")
        depths = np.array(numbers, float)
    order = np.argsort(depths, kind="stable")
    frames, steps = [frames[k] for k in order], np.diff(depths[order])
    usual = np.sort(steps)[(len(steps) - 1) // 2] if len(steps) else 0
    for k in np.flatnonzero((np.abs(steps - usual) > 0.25 * usual) | (steps == 0))[:1]:
        raise InputError(
            f"a slice is missing or repeated between {frames[k].path.name} and "
            f"{frames[k + 1].path.name}"
        )
    stated = frames[0].value("PixelMeasuresSequence", "SliceThickness", 0)
    stated = frames[0].value("PixelMeasuresSequence", "SpacingBetweenSlices", stated)
    return frames, float(steps.mean() if placed else abs(float(stated)))
