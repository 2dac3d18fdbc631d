"""The [[material]] entries."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._errors import InputError
from .._native import core
from .._orientations import rotation_matrices, warn_if_radians
from .._readers.orientations import read_orientations
from .._user_laws import entry as user_laws
from . import moduli
from .grid import Grid
from .section import Section, is_number, is_path

_COMMON_KEYS = ("id", "law", "name")
_SOLID_KEYS = (*_COMMON_KEYS, "eigenstrain", "expansion")
_ORIENTATION_KEYS = ("euler", "orientations")
_DERIVED = {  # the case keys behind the parameters that are not given as such
    "lame": moduli.ISOTROPIC_KEYS,
    "shear": (),
    "stiffness": (*moduli.ISOTROPIC_KEYS, *moduli.ANISOTROPIC_KEYS, *_ORIENTATION_KEYS),
    "rotation": _ORIENTATION_KEYS,
    "bcc": ("lattice",),
}
_BOUNDS = {
    "non_negative": (lambda value: value >= 0, "zero or more"),
    "positive": (lambda value: value > 0, "positive"),
    "at_least_one": (lambda value: value >= 1, "at least 1"),
}


@dataclass(frozen=True)
class Material:
    """One entry. Its arrays have one row, or one for each id where each has its orientation."""

    name: str
    ids: np.ndarray
    law: str  # its name in the core's catalogue, "void", or the kind of a user's law
    parameters: np.ndarray
    stiffness: np.ndarray  # elastic, in the sample's axes
    expansion: np.ndarray  # nine components
    state: tuple[tuple[str, int], ...] = ()
    linear: bool = True  # in small strain
    symmetric: bool = True  # its tangent
    user_law: Any = None
    given: Any = None  # the numbers as they were read, which are the same on every machine
    implied: bool = False  # by the grid's file, not listed in the case
    euler: np.ndarray | None = None  # the Bunge angles of its rows, if it was given any
    symmetry: str = "triclinic"  # of its lattice, or else of its stiffness

    @property
    def rows(self) -> int:
        return len(self.parameters)


def void(name: str, ids: np.ndarray) -> Material:
    return Material(name, ids, "void", np.zeros((1, 0)), np.zeros((1, 6, 6)), np.zeros((1, 9)))


def read_materials(
    sections: list[Section], grid: Grid, finite: bool, loading: Section
) -> list[Material]:
    if not sections:
        raise InputError("the case has no material")
    named = [_ids(section) if "id" in section else None for section in sections]
    taken = np.concatenate([np.zeros(0, int), *(ids for ids in named if ids is not None)])
    materials = [
        _user_material(s, keys, ids, grid, finite, loading)
        if (keys := user_laws.own_keys(s))
        else _material(s, ids, taken, grid)
        for s, ids in zip(sections, named, strict=True)
    ]
    ids, counts = np.unique(np.concatenate([m.ids for m in materials]), return_counts=True)
    if counts.max() > 1:
        raise InputError(f"id {ids[counts > 1][0]} has more than one material")
    names = [material.name.lower() for material in materials]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two materials are named '{twice[0]}'")
    if grid.source and len(implied := np.setdiff1d(grid.source.void_ids, ids)):
        materials.append(replace(void("void", implied.astype(int)), implied=True))
    return materials


def _ids(section: Section) -> np.ndarray:
    ids = section.items("id")
    if not ids or not all(is_number(i) and abs(i) < 2**63 and i == int(i) for i in ids):
        raise section.error("id", "a whole number or a list of them")
    return np.array(ids, np.int64)


def _material(section: Section, ids: np.ndarray | None, taken: np.ndarray, grid: Grid) -> Material:
    catalogue = core().catalogue()
    if "law" not in section:
        known = {key for law in catalogue.values() for key in _keys_of(law)}
        section.allow(*sorted(known.union(*(keys for _, keys in user_laws.KINDS.values()))))
    law = section.choice(
        "law", ["void", *sorted(set(catalogue) - {"anisotropic"}), *user_laws.KINDS]
    )
    if law == "elastic":
        section.allow(*_keys_of(catalogue["anisotropic"]))
        law = "anisotropic" if moduli.is_anisotropic(section) else law
    else:
        section.allow(*(_COMMON_KEYS if law == "void" else _keys_of(catalogue[law])))
    ids, euler = _orientations(section, ids, taken, grid)
    rotations = rotation_matrices(euler)
    name = _name(section, ids)
    if law == "void":
        return void(name, ids)

    kind = catalogue[law]
    names = [parameter.name for parameter in kind.parameters]
    if "rotation" in names and not any(key in section for key in _ORIENTATION_KEYS):
        raise InputError(f"{section.where} needs euler or orientations")
    derived: dict[str, Any] = {"rotation": rotations.reshape(-1, 9)}
    if "lame" in names:
        derived["lame"], derived["shear"] = moduli.isotropic_moduli(section)
        stiffness = moduli.isotropic(derived["lame"], derived["shear"])
    else:
        stiffness = moduli.anisotropic_stiffness(section)
    symmetry = moduli.symmetry(stiffness)
    stiffness = moduli.to_sample_axes(stiffness, rotations)
    derived["stiffness"] = stiffness[(slice(None), *np.triu_indices(6))]
    if "bcc" in names:
        derived["bcc"] = section.choice("lattice", ("fcc", "bcc")) == "bcc"
    if "hardening" in names and section.number("hardening", 0) <= -3 * derived["shear"]:
        raise section.error("hardening", "above -3 times the shear modulus")
    columns = [
        derived[p.name] if p.name in derived else _parameter(section, p) for p in kind.parameters
    ]
    return Material(
        name,
        ids,
        law,
        np.hstack([np.ones((len(rotations), 1)) * column for column in columns]),
        stiffness,
        _expansion(section, rotations),
        tuple((variable.name, variable.size) for variable in kind.state),
        kind.linear,
        kind.symmetric,
        given=[euler.round(6) + 0.0, _constants(section)],
        euler=euler if any(key in section for key in _ORIENTATION_KEYS) else None,
        symmetry=symmetry,
    )


def _user_material(
    section: Section,
    keys: tuple[str, ...],
    ids: np.ndarray | None,
    grid: Grid,
    finite: bool,
    loading: Section,
) -> Material:
    if "orientations" in section:
        raise InputError(
            f"{section.where}: a user's law takes no orientations; use euler, in an entry each"
        )
    section.allow(*_SOLID_KEYS, "euler", *keys)
    ids, euler = _orientations(section, ids, np.zeros(0, int), grid)
    rotations = rotation_matrices(euler)
    law = user_laws.read_user_law(section, finite, rotations[0])
    expansion = section.array("expansion") if "expansion" in section else None
    return Material(
        _name(section, ids),
        ids,
        law.kind,
        np.zeros((1, 0)),
        user_laws.elastic_stiffness(law, loading, section.where)[None],
        _expansion(section, rotations),
        tuple((name, value.size) for name, value in law.state.items()),
        linear=False,
        symmetric=law.symmetric,
        user_law=law,
        given=[euler.round(6) + 0.0, expansion, law.state, law.given],
        euler=euler if "euler" in section else None,
    )


def _name(section: Section, ids: np.ndarray) -> str:
    default = f"id {ids[0]}" if len(ids) == 1 else f"ids {ids.min()} to {ids.max()}"
    return section.text("name", default)


def _constants(section: Section) -> dict[str, Any]:
    """The entry's keys that describe its law, with numbers and names spelt in one way."""
    keys = sorted(set(section) - {*_COMMON_KEYS, *_ORIENTATION_KEYS, "eigenstrain"})
    return {
        key: section.text(key).lower() if key == "lattice" else section.array(key, files=True)
        for key in keys
    }


def _keys_of(law: Any) -> list[str]:
    return [*_SOLID_KEYS, *(key for p in law.parameters for key in _DERIVED.get(p.name, [p.name]))]


def _parameter(section: Section, parameter: Any) -> float:
    if parameter.name not in section and parameter.fallback is not None:
        return parameter.fallback
    value = section.number(parameter.name)
    holds, wording = _BOUNDS.get(parameter.bound.name, (bool, ""))
    if wording and not holds(value):
        raise section.error(parameter.name, wording)
    return value


def _expansion(section: Section, rotations: np.ndarray) -> np.ndarray:
    principal = section.array("expansion", (), (3,)) if "expansion" in section else 0
    return (rotations.transpose(0, 2, 1) * principal @ rotations).reshape(-1, 9)


def _orientations(
    section: Section, ids: np.ndarray | None, taken: np.ndarray, grid: Grid
) -> tuple[np.ndarray, np.ndarray]:
    """The entry's ids, and the Bunge angles of its rows."""
    if "orientations" not in section:
        if ids is None:
            raise InputError(f"{section.name('id')} is missing")
        euler = section.array("euler", (3,))[None] if "euler" in section else np.zeros((1, 3))
        warn_if_radians(euler, section.name("euler"))
        return ids, euler
    if "euler" in section:
        raise InputError(f"{section.where} takes either euler or orientations, not both")
    table = _orientation_table(section, grid)
    if ids is None:
        ids = np.setdiff1d(list(table), taken).astype(np.int64)
    if not len(ids):
        raise InputError(f"{section.name('orientations')} has no id that is left for this entry")
    if missing := [i for i in ids.tolist() if i not in table]:
        raise InputError(f"{section.name('orientations')} has no orientation for id {missing[0]}")
    return ids, np.array([table[i] for i in ids.tolist()], float)


def _orientation_table(section: Section, grid: Grid) -> Mapping[int, Any]:
    given = section.value("orientations")
    if isinstance(given, str) and given.lower() == "grid":
        if not grid.orientations:
            raise InputError(f'{section.name("orientations")} is "grid", but the grid has none')
        return grid.orientations
    if is_path(given):
        return read_orientations(section.path("orientations"))
    rows = list(given.values()) if isinstance(given, Mapping) else given
    angles = Section({"orientations": rows}, section.where, section.folder).array("orientations")
    keys = list(given) if isinstance(given, Mapping) else range(angles.size // 3)
    if angles.shape[1:] != (3,) or not all(re.fullmatch(r"-?\d{1,18}", str(k)) for k in keys):
        raise section.error("orientations", 'a file, "grid", or three Bunge angles for each id')
    warn_if_radians(angles, section.name("orientations"))
    return dict(zip(map(int, keys), angles, strict=True))
