"""The orientations and phases of the grains in DAMASK's material.yaml."""

from pathlib import Path

import numpy as np

from .._errors import InputError, optional_module
from .._microstructure import Grains, Phase
from .._orientations import euler_from_matrices, matrices_from_quaternions, require_unit_quaternion
from .common import by_id, numbers
from .text import read_text


def read_material(path: Path) -> Grains:
    """The id is the position in the list `material`, from 0."""
    yaml = optional_module("yaml", "io")
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    try:
        document = yaml.load(read_text(path, lenient=True), loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1
        raise InputError(f"line {line} is not valid YAML: {error.problem}") from None
    materials = document.get("material") if isinstance(document, dict) else None
    if not isinstance(materials, list) or not materials:
        raise InputError("it has no list 'material'")
    quaternions = np.array([_quaternion(m, f"material {i}") for i, m in enumerate(materials)])
    angles = euler_from_matrices(matrices_from_quaternions(quaternions))
    names = enumerate(material["constituents"][0].get("phase") for material in materials)
    phases = {i: Phase(None, str(name)) for i, name in names if name is not None}
    return Grains(by_id(range(len(materials)), angles), phases)


def _quaternion(material: object, where: str) -> list[float]:
    match material:
        case {"constituents": [{"O": [*components]}]}:
            quaternion = numbers(components, float, f"'O' of {where}", 4)
            require_unit_quaternion(quaternion, where)
            return quaternion
        case {"constituents": [_, _, *_]}:
            raise InputError(f"{where} has several constituents, but a voxel has one orientation")
    raise InputError(f"{where} has no constituent with an orientation 'O'")
