"""DREAM.3D's .dream3d, file versions 7 and 8."""

from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._memory import require_memory
from .._microstructure import Orientations
from .common import Image, box_size, by_id, choose_array
from .hdf5 import dataset_image, datasets, open_file

_FEATURE_IDS = ("featureids", "grainids")
_FEATURE_GROUPS = ("CellFeatureData", "Cell Feature Data", "Grain Data")


def open_image(path: Path, array: str | None) -> Image:
    with open_file(path) as file:
        found = {}
        for name, dataset in datasets(file).items():
            counts, spacing = _geometry(dataset.parent.parent)
            if counts and dataset.shape in ((*counts[::-1], 1), counts[::-1]):
                found[name] = dataset, spacing
        name = choose_array(found, array, _FEATURE_IDS)
        dataset, spacing = found[name]
        image = dataset_image(path, dataset, "zyx")
        image.size = box_size(image.shape, spacing)
        if name.lower().endswith(_FEATURE_IDS):
            image.orientations = _feature_orientations(dataset.parent.parent)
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


def _feature_orientations(container: Any) -> Orientations | None:
    """Angles per feature, stored in radians. Row 0 belongs to no feature."""
    tables = {n: d for n, d in datasets(container).items() if d.shape[1:] == (3,)}
    for key in ("AvgEulerAngles", "EulerAngles"):
        groups = {n.rpartition("/")[0]: d for n, d in tables.items() if n.endswith(f"/{key}")}
        try:
            table = groups[choose_array(groups, None, _FEATURE_GROUPS)]
        except InputError:
            continue
        require_memory(300 * len(table), f"a table of {len(table)} orientations")
        angles = np.degrees(table[1:].astype(float))
        known = np.flatnonzero(np.isfinite(angles).all(axis=1))
        return by_id(known + 1, angles[known])
    return None
