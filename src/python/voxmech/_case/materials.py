"""The [[material]] entries."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._errors import InputError
from .._microstructure import Phase
from .._native import core
from .._orientations import rotation_matrices
from . import crystals, law_forms, moduli
from .fracture import Fracture, read_fracture
from .grains import ORIENTATION_KEYS, GrainReader, angles_of
from .grid import Grid
from .heat import MATERIAL_KEYS as THERMAL_KEYS
from .law_forms import Form, FormReader
from .section import REQUIRED, Section, is_number
from .user_laws import entry as user_laws
from .variation import VECTORS, RowSection, Variation, read_varying

_COMMON_KEYS = ("id", "phase", "law", "name")
_SOLID_KEYS = (*_COMMON_KEYS, "eigenstrain", "expansion", "fracture", *THERMAL_KEYS)
_THERMAL_NUMBERS = ("conductivity", "capacity")
CONDUCTOR = "conductor"  # the law of what conducts, in a case without mechanics
_DERIVED = {  # the case keys behind the parameters that are not given as such
    "lame": moduli.ISOTROPIC_KEYS,
    "shear": (),
    "stiffness": (*moduli.ISOTROPIC_KEYS, *moduli.ANISOTROPIC_KEYS, *ORIENTATION_KEYS),
    "rotation": ORIENTATION_KEYS,
}
_NOT_BY_VOXEL = ("orientations", "stiffness")


@dataclass(frozen=True)
class Material:
    """One entry. Its arrays have one row, or one for each orientation or set of parameters."""

    name: str
    ids: np.ndarray
    law: str  # its name in the core's catalogue, "void", or the kind of a user's law
    parameters: np.ndarray = field(default_factory=lambda: np.zeros((1, 0)))
    #: Elastic, in the sample's axes.
    stiffness: np.ndarray = field(default_factory=lambda: np.zeros((1, 6, 6)))
    expansion: np.ndarray = field(default_factory=lambda: np.zeros((1, 9)))  # nine components
    state: tuple[tuple[str, int], ...] = ()
    tangent_size: Sequence[int] = (0, 0)  # per point, in small and in finite strain
    linear: bool = True  # in small strain
    symmetric: bool = True  # its tangent
    user_law: Any = None
    given: Any = None  # the numbers as they were read, which are the same on every machine
    implied: bool = False  # by the grid's file, not listed in the case
    euler: np.ndarray | None = None  # the Bunge angles of its rows, if it was given any
    symmetry: str = "triclinic"  # of its lattice, or else of its stiffness
    phases: Sequence[Phase | None] = ()  # of its ids, where it spans several without saying so
    variation: Variation | None = None  # then its rows are made once the voxels are known
    constants: np.ndarray = field(default_factory=lambda: np.zeros(0))  # that its rows share
    viscous: bool = False  # whether time matters to it, as far as is known
    notes: Sequence[str] = ()  # for `voxmech check`
    conductivity: np.ndarray | None = None  # six components, in the sample's axes
    capacity: np.ndarray | None = None  # per volume
    fracture: Fracture | None = None

    @property
    def rows(self) -> int:
        return len(self.parameters)


def are_conductors(sections: list[Section]) -> bool:
    """Whether the entries describe a case without mechanics."""
    return any("conductivity" in s for s in sections) and all(
        _is_void(s) or ("law" not in s and "conductivity" in s) for s in sections
    )


def _is_void(section: Section) -> bool:
    return str(section.value("law", "")).lower() == "void"


def read_materials(
    sections: list[Section], grid: Grid, finite: bool, loading: Section, with_laws: bool
) -> list[Material]:
    if not sections:
        raise InputError("the case has no material")
    grains = GrainReader(sections, grid)

    def read(section: Section) -> Material:
        if not with_laws:
            return _conductor(section, grains, grid)
        fracture = read_fracture(section, finite) if "law" in section else None
        if keys := user_laws.own_keys(section):
            return _user_material(section, keys, grains, grid, finite, loading)
        return _material(section, grains, grid, fracture)

    materials = list(map(read, sections))
    ids, counts = np.unique(np.concatenate([m.ids for m in materials]), return_counts=True)
    if counts.max() > 1:
        raise InputError(f"id {ids[counts > 1][0]} has more than one material")
    names = [material.name.lower() for material in materials]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two materials are named '{twice[0]}'")
    if grid.source and len(implied := np.setdiff1d(grid.source.void_ids, ids)):
        materials.append(Material("void", implied.astype(int), "void", implied=True))
    if any(m.variation and "young" in m.variation.given for m in materials):
        materials.append(Material("without stiffness", np.zeros(0, int), "void", implied=True))
    return materials


@functools.cache
def _readers() -> dict[str, FormReader]:
    """For each built-in law. One that has no reader of its own takes its parameters as its keys."""
    readers, catalogue = law_forms.READERS | crystals.READERS, core().catalogue()
    for law in (
        law for law in catalogue if law not in (*readers, "anisotropic") and ":" not in law
    ):
        parameters = catalogue["anisotropic" if law == "elastic" else law].parameters
        keys = [key for p in parameters for key in _DERIVED.get(p.name, [p.name])]
        numbers = tuple(key for key in keys if key not in _NOT_BY_VOXEL)
        others = tuple(key for key in keys if key in _NOT_BY_VOXEL)
        readers[law] = FormReader(functools.partial(_plain_form, law), numbers, others)
    return readers


def _plain_form(law: str, section: Section) -> Form:
    return Form("anisotropic" if law == "elastic" and moduli.is_anisotropic(section) else law)


def _blank(
    section: Section, grains: GrainReader, ids: np.ndarray, euler: np.ndarray, law: str, **more: Any
) -> Material:
    """A material before its rows are filled in."""
    return Material(
        _name(section, ids),
        ids,
        law,
        np.zeros((len(euler), 0)),
        np.zeros((0, 6, 6)),
        np.zeros((0, 9)),
        euler=euler if any(key in section for key in ORIENTATION_KEYS) else None,
        phases=grains.unchosen_phases(section, ids),
        **more,
    )


def _conductor(section: Section, grains: GrainReader, grid: Grid) -> Material:
    """An entry without its law. What does not conduct is void."""
    if "law" not in section:
        section.allow(*_COMMON_KEYS, *ORIENTATION_KEYS, *THERMAL_KEYS)
    elif _is_void(section):
        section.allow(*_COMMON_KEYS, "pressure", *THERMAL_KEYS)
    varying = read_varying(section, (*_THERMAL_NUMBERS, *VECTORS), grid)
    ids, euler = grains(section, per_voxel=any(key in varying for key in VECTORS))
    given = section.value("conductivity", 0 if _is_void(section) else REQUIRED)
    if is_number(given) and given == 0:
        return Material(_name(section, ids), ids, "void")
    blank = _blank(section, grains, ids, euler, CONDUCTOR)

    def with_rows(rows: Section, euler: np.ndarray) -> Material:
        material = replace(blank, parameters=np.zeros((len(euler), 0)), given=euler.round(6) + 0.0)
        return _with_heat(material, rows, euler)

    return _by_voxel(blank, section, euler, varying, False, with_rows)


def _material(
    section: Section, grains: GrainReader, grid: Grid, fracture: Fracture | None
) -> Material:
    readers = _readers()
    if "law" not in section:
        known = {key for reader in readers.values() for key in (*reader.numbers, *reader.others)}
        known = known.union(_SOLID_KEYS, *(keys for _, keys in user_laws.KINDS.values()))
        section.allow(*sorted(known))
    law = section.choice("law", ["void", *sorted(readers), *user_laws.KINDS])
    if law == "void":
        section.allow(*_COMMON_KEYS, "pressure", *THERMAL_KEYS)
        ids, euler = grains(section)
        return _with_heat(Material(_name(section, ids), ids, "void"), section, euler)
    reader = readers[law]
    turns = ORIENTATION_KEYS if isinstance(section.value("conductivity", 0), list | tuple) else ()
    section.allow(*_SOLID_KEYS, *reader.numbers, *reader.others, *turns)
    varying = read_varying(section, ("expansion", *_THERMAL_NUMBERS, *reader.numbers), grid)
    ids, euler = grains(section, per_voxel=any(key in varying for key in VECTORS))
    form = reader.read(RowSection(section, dict.fromkeys(varying, euler)))
    kind, oriented = core().catalogue()[form.law], any(key in section for key in ORIENTATION_KEYS)
    if not oriented and any(parameter.name == "rotation" for parameter in kind.parameters):
        raise InputError(f"{section.where} needs euler or orientations")
    state = ((v.name, v.size or form.sizes[v.name]) for v in kind.state)
    blank = _blank(
        section,
        grains,
        ids,
        euler,
        form.law,
        state=tuple((name, size) for name, size in state if size),
        tangent_size=kind.tangent_size,
        linear=kind.linear,
        symmetric=kind.symmetric and form.symmetric,
        fracture=fracture,
        constants=form.constants,
        viscous=form.viscous,
        notes=form.notes,
    )
    scales = (
        list(varying) == ["young"] and "poisson" in section and not kind.state and len(euler) == 1
    )
    return _by_voxel(
        blank, section, euler, varying, scales, functools.partial(_with_rows, blank, form)
    )


def _by_voxel(
    blank: Material,
    section: Section,
    euler: np.ndarray,
    varying: dict[str, Any],
    scales: bool,
    with_rows: Callable[[Section, np.ndarray], Material],
) -> Material:
    """The material with its rows; or, if they differ by voxel, with the way to make them."""
    if not varying:
        return with_rows(section, euler)

    def build(values: dict[str, np.ndarray], grain: np.ndarray) -> Material:
        own = [angles_of(section, key, values[key]) for key in VECTORS if key in values]
        material = with_rows(RowSection(section, values), [*own, euler[grain]][0])
        given = [material.given, sorted(values.items())]
        return replace(material, given=given, variation=variation)

    variation = Variation(section.where, varying, scales, build)
    return replace(blank, variation=variation)


def _with_rows(material: Material, form: Form, section: Section, euler: np.ndarray) -> Material:
    """With its parameters, in a row for each orientation."""
    kind, rotations = core().catalogue()[material.law], rotation_matrices(euler)
    names = [parameter.name for parameter in kind.parameters]
    derived: dict[str, Any] = {"rotation": rotations.reshape(-1, 9)} | form.derive(section)
    if "lame" in names:
        if "lame" not in derived:
            derived["lame"], derived["shear"] = moduli.isotropic_moduli(section)
        stiffness = moduli.isotropic(derived["lame"], derived["shear"])
    else:
        stiffness = moduli.anisotropic_stiffness(section)
        derived |= {f"c{i + 1}{j + 1}": stiffness[..., i, j] for i, j in ((0, 2), (2, 2), (5, 5))}
    symmetry = "hexagonal" if "c_over_a" in section else moduli.symmetry(stiffness)
    stiffness = moduli.to_sample_axes(stiffness, rotations)
    derived["stiffness"] = stiffness[(slice(None), *np.triu_indices(6))]
    form.check(section, derived)
    columns = (
        derived[p.name] if p.name in derived else _parameter(section, p) for p in kind.parameters
    )
    material = replace(
        material,
        parameters=np.column_stack(
            [np.broadcast_to(c, (len(euler), *np.shape(c)[1:])) for c in columns]
        ).astype(float),
        stiffness=stiffness,
        expansion=_along_axes(section, "expansion", rotations),
        given=[
            euler.round(6) + 0.0,
            _constants(section),
            *[material.constants] * bool(form.lists),
            *filter(None, [material.fracture]),
        ],
        euler=None if material.euler is None else euler,
        symmetry=symmetry,
    )
    return _with_heat(material, section, euler)


def _with_heat(material: Material, section: Section, euler: np.ndarray) -> Material:
    """With any conductivity and capacity, in a row for each orientation."""
    if "conductivity" not in section:
        if "heat_source" in section:
            raise InputError(f"{section.where} has a heat_source, and so needs a conductivity")
        return material
    tensors = _along_axes(section, "conductivity", rotation_matrices(euler)).reshape(-1, 3, 3)
    given = section.array("conductivity")
    section.require("conductivity", given, "positive" if given.ndim else "non_negative")
    section.require("conductivity", tensors[:, 0, 0], "non_negative")
    section.require("capacity", capacity := section.number("capacity", 0.0), "non_negative")
    return replace(
        material,
        conductivity=tensors[(slice(None), *np.transpose(moduli.VOIGT))],
        capacity=np.broadcast_to(capacity, len(tensors)),
        given=[material.given, given, capacity],
    )


def _user_material(
    section: Section,
    keys: tuple[str, ...],
    grains: GrainReader,
    grid: Grid,
    finite: bool,
    loading: Section,
) -> Material:
    section.allow(*_SOLID_KEYS, *ORIENTATION_KEYS, *keys)
    varying = read_varying(section, (*VECTORS, *_THERMAL_NUMBERS), grid)
    ids, euler = grains(section, per_voxel=any(key in varying for key in VECTORS))
    oriented = any(key in section for key in ORIENTATION_KEYS)
    law, stiffness = user_laws.read_user_law(section, finite, oriented, loading)
    expansion = section.array("expansion") if "expansion" in section else None
    blank = _blank(
        section,
        grains,
        ids,
        euler,
        law.kind,
        state=tuple((name, value.size) for name, value in law.state.items()),
        tangent_size=(core().user_tangent_size,) * 2,
        linear=False,
        symmetric=law.symmetric,
        user_law=law,
        symmetry=moduli.symmetry(stiffness),
        viscous=bool(law.state),
    )

    def with_rows(rows: Section, euler: np.ndarray) -> Material:
        rotations = rotation_matrices(euler)
        material = replace(
            blank,
            parameters=rotations.reshape(-1, 9)[:, : 9 * oriented],
            stiffness=moduli.to_sample_axes(stiffness, rotations),
            expansion=_along_axes(rows, "expansion", rotations),
            given=[euler.round(6) + 0.0, expansion, law.state, law.given],
            euler=euler if oriented else None,
        )
        return _with_heat(material, rows, euler)

    return _by_voxel(blank, section, euler, varying, False, with_rows)


def _name(section: Section, ids: np.ndarray) -> str:
    default = f"phase {', '.join(map(str, section.items('phase')))}"
    if "phase" not in section:
        default = f"id {ids[0]}" if len(ids) == 1 else f"ids {ids.min()} to {ids.max()}"
    return section.text("name", default)


def _constants(section: Section) -> dict[str, Any]:
    """The entry's keys that describe its law, with numbers and names spelt in one way."""
    tables = ("eigenstrain", "flow_curve", "norton", "families", "twinning")  # or in its constants
    keys = sorted(
        set(section) - {*_COMMON_KEYS, *ORIENTATION_KEYS, *tables, "fracture", *THERMAL_KEYS}
    )
    return {
        key: section.text(key).lower() if key == "lattice" else section.array(key, files=True)
        for key in keys
    }


def _parameter(section: Section, parameter: Any) -> float:
    if parameter.name not in section and parameter.fallback is not None:
        return parameter.fallback
    value = section.number(parameter.name)
    section.require(parameter.name, value, parameter.bound.name)
    return value


def _along_axes(section: Section, key: str, rotations: np.ndarray) -> np.ndarray:
    """Nine components in the sample's axes, from one value or three along the material's."""
    principal = section.array(key, (), (3,)) if key in section else np.zeros(())
    if isinstance(section, RowSection) and not principal.ndim:
        principal = np.reshape(section.number(key, 0), (-1, 1, 1))
    return (rotations.transpose(0, 2, 1) * principal @ rotations).reshape(-1, 9)
