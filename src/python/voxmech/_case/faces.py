"""The [boundary] section."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

from .._errors import InputError
from .loads import Key, Load, Loads, read_load
from .section import AXES, Section

FACES = tuple(axis + side for axis in AXES for side in ("min", "max"))


def axis_of(face: str) -> int:
    return AXES.index(face[0])


@dataclass(frozen=True)
class Faces:
    """What stays the same throughout a run."""

    kinds: dict[tuple[str, int], str]  # periodic, dirichlet or neumann, by face and component
    springs: dict[tuple[str, int], Load]
    tied: list[tuple[str, int]]  # rigid platens: held like a dirichlet face, but driven by a force

    def extensions(self) -> list[list[list[str]]]:
        """Indexed [component][axis][side]."""
        components = range(len(self.kinds) // len(FACES))
        return [[[self.kinds[a + s, c] for s in ("min", "max")] for a in AXES] for c in components]


def periodic_axes(section: Section) -> list[str]:
    periodic = [str(axis).lower() for axis in section.items("periodic")]
    if not set(periodic) <= set(AXES):
        raise section.error("periodic", 'a list of axes, such as ["x", "y"]')
    return periodic


def read_faces(boundary: Section, shape: tuple[int, ...]) -> Faces:
    boundary.allow("periodic", *FACES)
    periodic = periodic_axes(boundary)
    kinds, springs, tied = {}, {}, []
    for name, (c, axis) in itertools.product(FACES, enumerate(AXES)):
        face = boundary.section(name)
        face.allow(*(letter + a for letter in "utkf" for a in AXES), "pressure")
        u, f, k = "u" + axis, "f" + axis, "k" + axis
        given = [key for key in (u, f, "t" + axis, k) if key in face]
        if (u in face or f in face) and len(given) > 1:
            raise InputError(
                f"{face.where} has both {given[0]} and {given[1]}; a component takes one of them"
            )
        if name[0] in periodic and given and not _is_periodic(face, u):
            raise InputError(f"{face.name(given[0])} is given, but the {name[0]} axis is periodic")
        if name[0] in periodic or _is_periodic(face, u):
            kinds[name, c] = "periodic"
        else:
            kinds[name, c] = "dirichlet" if u in face or f in face else "neumann"
        tied += [(name, c)] * (f in face)
        if k in face:
            springs[name, c] = read_spring(face, k, face_shapes(name, shape)[0])
    for (name, c), kind in kinds.items():
        opposite = FACES[FACES.index(name) ^ 1]
        if kind == "periodic" and kinds[opposite, c] != kind:
            raise InputError(
                f'boundary.{name}.u{AXES[c]} is "periodic", '
                f"so boundary.{opposite}.u{AXES[c]} must be too"
            )
    return Faces(kinds, springs, tied)


def read_face_loads(boundary: Section, faces: Faces, shape: tuple[int, ...]) -> Loads:
    """Displacements are given at a face's nodes, and tractions on its cells or at its nodes."""
    loads = {}
    for name, (c, axis) in itertools.product(FACES, enumerate(AXES)):
        face = boundary.section(name)
        cells, nodes = face_shapes(name, shape)
        own = "rigid" if (name, c) in faces.tied else faces.kinds[name, c]
        if "pressure" in face and c == axis_of(name):
            if own != "neumann":
                raise InputError(f"{face.name('pressure')} needs a face whose u{axis} is free")
            loads[Key("p", name)] = read_load(face, "pressure")
        arrays = {"u": [nodes], "t": [cells, nodes]}
        for letter, kind in (("u", "dirichlet"), ("t", "neumann"), ("f", "rigid")):
            shapes = arrays.get(letter, [])
            key = letter + axis
            if key not in face or (_is_periodic(face, key) and faces.kinds[name, c] == "periodic"):
                continue
            if own != kind:
                raise InputError(
                    f"{face.name(key)} would change the kind of this face's condition, "
                    f"which stays {own} throughout a run"
                )
            loads[Key(letter, name, c)] = read_load(face, key, *shapes, of_position=letter != "f")
    return loads


def _is_periodic(face: Section, key: str) -> bool:
    value = face.value(key, None)
    return key[0] == "u" and isinstance(value, str) and value.lower() == "periodic"


def face_shapes(face: str, shape: tuple[int, ...]) -> tuple[tuple[int, ...], tuple[int, ...]]:
    cells = tuple(n for axis, n in enumerate(shape) if axis != axis_of(face))
    return cells, tuple(n + 1 for n in cells)


def read_spring(face: Section, key: str, cells: tuple[int, ...]) -> Load:
    stiffness = face.array(key, (), cells, files=True)
    if stiffness.min() < 0:
        raise face.error(key, "zero or more")
    return Load(face.name(key), stiffness if stiffness.ndim else float(stiffness))
