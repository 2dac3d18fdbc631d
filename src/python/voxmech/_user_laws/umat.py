"""An Abaqus-style UMAT."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .._case.section import Section, is_number
from .._errors import InputError
from .._native import core
from .common import State, UserLaw, arrays
from .library import Library, routine

KEYS = ("library", "symbol", "properties", "state", "cmname", "temperature", "tangent")
_STRAN = "umat_strain"
_MOST_STATE = 100_000


def read(section: Section, finite: bool) -> UserLaw:
    if finite and "euler" in section:
        raise InputError(
            f"{section.where}: in finite strain a UMAT takes no euler; use its properties"
        )
    properties = (
        section.array("properties", files=True).ravel() if "properties" in section else np.zeros(0)
    )
    name = section.text("cmname", "MATERIAL").upper()
    if len(name) > 80 or not name.isascii():
        raise section.error("cmname", "at most 80 ASCII characters")
    temperature = section.number("temperature", 0.0)
    state = _state(section)
    if _STRAN in state:
        raise InputError(f"{section.name('state')} cannot use the name '{_STRAN}'")
    if finite:
        state[_STRAN] = np.zeros(6)

    library, symbol = Library(section), section.text("symbol", "umat")
    spellings = dict.fromkeys([symbol, f"{symbol.lower()}_", symbol.lower(), symbol.upper()])
    if (address := library.address(*spellings)) is None:
        raise InputError(
            f"{library.path} has none of the symbols {', '.join(spellings)}; "
            f"set {section.name('symbol')} to the subroutine's name"
        )
    native = core().umat_law(
        routine(section, address, finite, properties, state), name, temperature
    )
    return UserLaw(
        native, "umat", state, [library.hash, symbol.lower(), properties, name, temperature]
    )


def _state(section: Section) -> State:
    given = section.value("state", 0)
    if isinstance(given, Mapping):
        return arrays(section, "state")
    if is_number(given):
        if (size := section.integer("state", 0, least=0)) > _MOST_STATE:
            raise section.error("state", f"at most {_MOST_STATE}")
        return {"statev": np.zeros(size)} if size else {}
    names = section.items("state")
    if not all(isinstance(name, str) and name for name in names) or len(set(names)) < len(names):
        raise section.error(
            "state", "a count, a list of distinct names, or a table of initial values"
        )
    return {name: np.zeros(()) for name in names}
