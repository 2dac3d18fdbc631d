"""DREAM.3D's .dream3d, file versions 7 and 8."""

from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._microstructure import Phase, Phases
from .._orientations import warn_if_degrees
from .._process.memory import require_memory
from .common import Image, box_size, by_id, choose_array
from .hdf5 import dataset_image, datasets, open_file
from .orientation_map import map_image

_FEATURE_IDS = ("featureids", "grainids")
_ANGLES = "eulerangles"
_FEATURE_GROUPS = ("CellFeatureData", "Cell Feature Data", "Grain Data")


def open_image(path: Path, array: str | None) -> Image:
    with open_file(path) as file:
        found = {}
        for name, dataset in datasets(file).items():
            counts, spacing = _geometry(dataset.parent.parent)
            tails = [(), (1,), *[(3,)] * name.lower().endswith(_ANGLES)]
            if counts and dataset.shape in ((*counts[::-1], *tail) for tail in tails):
                found[name] = dataset, spacing
        scalars = [name for name, (data, _) in found.items() if data.shape[3:] != (3,)]
        names = (
            scalars
            if array is None and len(scalars) == 1 and "phases" not in scalars[0].lower()
            else found
        )
        name = choose_array(names, array, (*_FEATURE_IDS, _ANGLES))
        dataset, spacing = found[name]
        if dataset.shape[3:] == (3,):
            image = _cell_orientations(path, dataset)
        else:
            image = dataset_image(path, dataset, "zyx")
        image.size = box_size(image.shape, spacing)
        if name.lower().endswith(_FEATURE_IDS):
            _add_features(path, image, dataset)
        return image


def _geometry(container: Any) -> tuple[tuple[int, ...], list[float]]:
    """The voxel counts and spacing of an image geometry; empty for any other group."""
    if "_SIMPL_GEOMETRY" in container:
        entries, prefix = container["_SIMPL_GEOMETRY"], ""
    else:
        entries, prefix = container.attrs, "_"
    counts, spacing = (np.ravel(entries.get(prefix + k, [])) for k in ("DIMENSIONS", "SPACING"))
    if len(counts) != 3 or len(spacing) != 3:
        return (), []
    return tuple(counts.tolist()), spacing.tolist()


def _phase_names(container: Any) -> dict[int, str]:
    for group in (group for group in container.values() if hasattr(group, "keys")):
        for key in ("PhaseName", "MaterialName"):
            if hasattr(names := group.get(key), "dtype") and names.dtype.kind in "OS":
                return dict(enumerate(names.asstr(errors="replace")[()].ravel()))
    return {}


def _cell_orientations(path: Path, angles: Any) -> Image:
    """Phase 0 is DREAM.3D's for a cell that is not indexed."""
    require_memory(100 * angles.size, "an orientation for each voxel")
    euler, cells = angles[()].swapaxes(0, 2).astype(float), angles.parent
    phases = np.ones(euler.shape[:3], int)
    if "Phases" in cells:
        phases = cells["Phases"][()].reshape(angles.shape[:3]).T.astype(int)
    warn_if_degrees(euler[phases > 0], str(path))
    return map_image(
        np.degrees(euler), np.where(phases > 0, phases, -1), _phase_names(cells.parent)
    )


def _add_features(path: Path, image: Image, ids: Any) -> None:
    """Angles per feature, stored in radians. Row 0 belongs to no feature."""
    container = ids.parent.parent
    tables = {n: d for n, d in datasets(container).items() if d.shape[1:] == (3,)}
    for key in ("AvgEulerAngles", "EulerAngles"):
        groups = {n.rpartition("/")[0]: d for n, d in tables.items() if n.endswith(f"/{key}")}
        try:
            table = groups[choose_array(groups, None, _FEATURE_GROUPS)]
        except InputError:
            continue
        require_memory(300 * len(table), f"a table of {len(table)} orientations")
        angles = table[1:].astype(float)
        known = np.flatnonzero(np.isfinite(angles).all(axis=1))
        warn_if_degrees(angles[known], str(path))
        image.orientations = by_id(known + 1, np.degrees(angles[known]))
        image.phases = _feature_phases(table.parent, ids)
        return
    image.phases = _feature_phases({}, ids)


def _feature_phases(features: Any, ids: Any) -> Phases:
    """From the features' own table, or else from their cells."""
    numbers: dict[int, int] = {}
    if "Phases" in features:
        numbers = dict(enumerate(features["Phases"][()].ravel().tolist()))
    elif "Phases" in ids.parent:
        for plane, phases in zip(ids, ids.parent["Phases"], strict=True):
            found, first = np.unique(plane, return_index=True)
            numbers |= zip(found.tolist(), phases.ravel()[first].tolist(), strict=True)
    names = _phase_names(ids.parent.parent)
    return {i: Phase(n, names.get(n, "")) for i, n in numbers.items() if i and n}
