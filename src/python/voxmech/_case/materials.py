"""The [[material]] entries."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._errors import InputError
from .._microstructure import Phase
from .._native import core
from .._orientations import rotation_matrices
from .._user_laws import entry as user_laws
from . import moduli
from .grains import ORIENTATION_KEYS, GrainReader, angles_of
from .grid import Grid
from .section import Section
from .variation import VECTORS, RowSection, Variation, read_varying

_COMMON_KEYS = ("id", "phase", "law", "name")
_SOLID_KEYS = (*_COMMON_KEYS, "eigenstrain", "expansion")
_UNIFORM_KEYS = (*_COMMON_KEYS, "eigenstrain", "orientations", "stiffness", "lattice")
_DERIVED = {  # the case keys behind the parameters that are not given as such
    "lame": moduli.ISOTROPIC_KEYS,
    "shear": (),
    "stiffness": (*moduli.ISOTROPIC_KEYS, *moduli.ANISOTROPIC_KEYS, *ORIENTATION_KEYS),
    "rotation": ORIENTATION_KEYS,
    "bcc": ("lattice",),
}
_BOUNDS = {
    "non_negative": (lambda value: value >= 0, "zero or more"),
    "positive": (lambda value: value > 0, "positive"),
    "at_least_one": (lambda value: value >= 1, "at least 1"),
}


@dataclass(frozen=True)
class Material:
    """One entry. Its arrays have one row, or one for each orientation or set of parameters."""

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
    phases: Sequence[Phase | None] = ()  # of its ids, where it spans several without saying so
    variation: Variation | None = None  # then its rows are made once the voxels are known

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
    grains = GrainReader(sections, grid)
    materials = [
        _user_material(s, keys, grains, finite, loading)
        if (keys := user_laws.own_keys(s))
        else _material(s, grains, grid)
        for s in sections
    ]
    ids, counts = np.unique(np.concatenate([m.ids for m in materials]), return_counts=True)
    if counts.max() > 1:
        raise InputError(f"id {ids[counts > 1][0]} has more than one material")
    names = [material.name.lower() for material in materials]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two materials are named '{twice[0]}'")
    if grid.source and len(implied := np.setdiff1d(grid.source.void_ids, ids)):
        materials.append(replace(void("void", implied.astype(int)), implied=True))
    if any(m.variation and "young" in m.variation.given for m in materials):
        materials.append(replace(void("without stiffness", np.zeros(0, int)), implied=True))
    return materials


def _material(section: Section, grains: GrainReader, grid: Grid) -> Material:
    catalogue = core().catalogue()
    if "law" not in section:
        known = {key for law in catalogue.values() for key in _keys_of(law)}
        section.allow(*sorted(known.union(*(keys for _, keys in user_laws.KINDS.values()))))
    law = section.choice(
        "law", ["void", *sorted(set(catalogue) - {"anisotropic"}), *user_laws.KINDS]
    )
    keys = _keys_of(catalogue["anisotropic" if law == "elastic" else law]) if law != "void" else []
    section.allow(*keys or _COMMON_KEYS)
    varying = read_varying(section, (key for key in keys if key not in _UNIFORM_KEYS), grid)
    ids, euler = grains(section, per_voxel=any(key in varying for key in VECTORS))
    if law == "void":
        return void(_name(section, ids), ids)
    if law == "elastic" and moduli.is_anisotropic(
        RowSection(section, dict.fromkeys(varying, euler))
    ):
        law = "anisotropic"
    kind, oriented = catalogue[law], any(key in section for key in ORIENTATION_KEYS)
    if not oriented and any(parameter.name == "rotation" for parameter in kind.parameters):
        raise InputError(f"{section.where} needs euler or orientations")
    blank = Material(
        _name(section, ids),
        ids,
        law,
        np.zeros((len(euler), 0)),
        np.zeros((0, 6, 6)),
        np.zeros((0, 9)),
        tuple((variable.name, variable.size) for variable in kind.state),
        kind.linear,
        kind.symmetric,
        euler=euler if oriented else None,
        phases=grains.unchosen_phases(section, ids),
    )
    if not varying:
        return _with_rows(blank, section, euler)

    def build(values: dict[str, np.ndarray], grain: np.ndarray) -> Material:
        own = [angles_of(section, key, values[key]) for key in VECTORS if key in values]
        material = _with_rows(blank, RowSection(section, values), [*own, euler[grain]][0])
        return replace(
            material, given=[material.given, sorted(values.items())], variation=variation
        )

    scales = (
        list(varying) == ["young"] and "poisson" in section and not kind.state and len(euler) == 1
    )
    variation = Variation(section.where, varying, scales, build)
    return replace(blank, variation=variation)


def _with_rows(material: Material, section: Section, euler: np.ndarray) -> Material:
    """With its parameters, in a row for each orientation."""
    kind, rotations = core().catalogue()[material.law], rotation_matrices(euler)
    names = [parameter.name for parameter in kind.parameters]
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
    if "hardening" in names and np.any(section.number("hardening", 0) <= -3 * derived["shear"]):
        raise section.error("hardening", "above -3 times the shear modulus")
    columns = [
        derived[p.name] if p.name in derived else _parameter(section, p) for p in kind.parameters
    ]
    return replace(
        material,
        parameters=np.column_stack(
            [c if np.ndim(c) else np.full(len(euler), float(c)) for c in columns]
        ),
        stiffness=stiffness,
        expansion=_expansion(section, rotations),
        given=[euler.round(6) + 0.0, _constants(section)],
        euler=None if material.euler is None else euler,
        symmetry=symmetry,
    )


def _user_material(
    section: Section,
    keys: tuple[str, ...],
    grains: GrainReader,
    finite: bool,
    loading: Section,
) -> Material:
    if "orientations" in section:
        raise InputError(
            f"{section.where}: a user's law takes no orientations; use euler, in an entry each"
        )
    section.allow(*_SOLID_KEYS, "euler", *keys)
    ids, euler = grains(section)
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
        phases=grains.unchosen_phases(section, ids),
    )


def _name(section: Section, ids: np.ndarray) -> str:
    default = f"phase {', '.join(map(str, section.items('phase')))}"
    if "phase" not in section:
        default = f"id {ids[0]}" if len(ids) == 1 else f"ids {ids.min()} to {ids.max()}"
    return section.text("name", default)


def _constants(section: Section) -> dict[str, Any]:
    """The entry's keys that describe its law, with numbers and names spelt in one way."""
    keys = sorted(set(section) - {*_COMMON_KEYS, *ORIENTATION_KEYS, "eigenstrain"})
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
    if wording and not np.all(holds(value)):
        raise section.error(parameter.name, wording)
    return value


def _expansion(section: Section, rotations: np.ndarray) -> np.ndarray:
    principal = section.array("expansion", (), (3,)) if "expansion" in section else np.zeros(())
    if isinstance(section, RowSection) and not principal.ndim:
        principal = np.reshape(section.number("expansion", 0), (-1, 1, 1))
    return (rotations.transpose(0, 2, 1) * principal @ rotations).reshape(-1, 9)
