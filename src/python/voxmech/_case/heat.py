"""The [heat] section, and the thermal keys of the materials."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._errors import InputError
from .faces import FACES, Faces, face_shapes, periodic_axes, read_spring
from .loads import Key, Loads, read_load
from .section import AXES, Section

MATERIAL_KEYS = ("conductivity", "capacity", "heat_source")
_FACE_LOADS = ("temperature", "flux", "ambient")


@dataclass(frozen=True)
class Heat:
    """What stays the same throughout a run."""

    faces: Faces  # of one component; a film is a spring
    initial: float  # the temperature at the start, at which the body is free of stress
    transient: bool


def read_heat(section: Section, shape: tuple[int, ...], transient: bool) -> Heat:
    section.allow("periodic", "initial", "source", "gradient", *FACES)
    periodic, kinds, films = periodic_axes(section), {}, {}
    for name in FACES:
        face = section.section(name)
        face.allow(*_FACE_LOADS, "film")
        if name[0] in periodic and list(face):
            raise InputError(f"{face.where} is given, but the {name[0]} axis is periodic")
        if "temperature" in face and (others := [key for key in face if key != "temperature"]):
            raise InputError(f"{face.where} has both temperature and {others[0]}; give one of them")
        kind = "dirichlet" if "temperature" in face else "neumann"
        kinds[name, 0] = "periodic" if name[0] in periodic else kind
        if "film" in face:
            films[name, 0] = read_spring(face, "film", face_shapes(name, shape)[0])
    return Heat(Faces(kinds, films, []), section.number("initial", 0.0), transient)


def read_heat_loads(section: Section, heat: Heat, shape: tuple[int, ...]) -> Loads:
    """Of the section itself, or of a stage's."""
    loads: Loads = {}
    for name in FACES:
        face, kind = section.section(name), heat.faces.kinds[name, 0]
        cells, nodes = face_shapes(name, shape)
        for key in (key for key in _FACE_LOADS if key in face):
            if kind != ("dirichlet" if key == "temperature" else "neumann"):
                raise InputError(
                    f"{face.name(key)} would change the kind of this face's condition, which stays "
                    "the same throughout a run"
                )
            if key == "ambient" and (name, 0) not in heat.faces.springs:
                raise InputError(f"{face.name(key)} needs a film coefficient on that face")
            shapes = [nodes] if key == "temperature" else [cells, nodes]
            loads[Key(f"heat_{key}", name)] = read_load(face, key, *shapes, of_position=True)
    (gradient := section.section("gradient")).allow(*AXES)
    for axis in gradient:
        if heat.faces.kinds[axis + "min", 0] != "periodic" or heat.transient:
            raise InputError(
                f"{gradient.name(axis)} needs a steady case that is periodic along {axis}; "
                "otherwise give the faces their temperatures"
            )
        loads[Key("heat_gradient", "", AXES.index(axis))] = read_load(gradient, axis)
    if "source" in section:
        loads[Key("heat_source")] = read_load(section, "source", shape, of_position=True)
    return loads


def read_stage_heat(section: Section, heat: Heat, shape: tuple[int, ...]) -> Loads:
    section.allow("source", "gradient", *FACES)
    for face in (name for name in FACES if name in section):
        section.section(face).allow(*_FACE_LOADS)
    return read_heat_loads(section, heat, shape)


def is_transient(materials: list[Section]) -> bool:
    """Whether the materials have a capacity."""
    conducting = [m for m in materials if "conductivity" in m]
    if not any("capacity" in m for m in materials):
        return False
    for material in (m for m in materials if "capacity" in m and m not in conducting):
        raise InputError(f"{material.where} has a capacity, and so needs a conductivity")
    for material in (m for m in conducting if "capacity" not in m):
        if not np.array_equal(material.value("conductivity"), 0):
            raise InputError(f"{material.name('capacity')} is missing; the others have one")
    return True
