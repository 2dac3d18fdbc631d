"""A material's `fracture` table."""

from __future__ import annotations

from typing import NamedTuple

from .._errors import InputError
from .section import Section


class Fracture(NamedTuple):
    """The constants of a phase-field crack."""

    energy: float  # G_c, per area of crack
    length: float  # over which the crack is smeared
    model: str  # "at2" or "at1"


def read_fracture(material: Section, finite: bool) -> Fracture | None:
    if "fracture" not in material:
        return None
    section = material.section("fracture")
    section.allow(*Fracture._fields)
    if str(material.value("law")).lower() != "elastic" or finite:
        raise InputError(f'{section.where} needs law = "elastic" and small strain')
    return Fracture(
        section.number("energy", positive=True),
        section.number("length", positive=True),
        section.choice("model", ("at2", "at1"), "at2"),
    )
