"""An Abaqus-style UMAT."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from ..._errors import InputError
from ..._native import core
from ..._process.warnings import warn
from ..grains import ORIENTATION_KEYS
from ..section import Section, is_number
from . import fortran
from .common import State, UserLaw, arrays, flat
from .library import Library, routine

KEYS = (
    "source",
    "flags",
    "convention",
    "library",
    "symbol",
    "properties",
    "state",
    "cmname",
    "temperature",
    "tangent",
)
_STRAN = "umat_strain"
_MOST_STATE = 100_000
# By a case's loading, then by address: materials with the same library share one UEXTERNALDB.
_databases: WeakKeyDictionary[Section, dict[int, _ExternalDatabase]] = WeakKeyDictionary()


def read(section: Section, finite: bool, loading: Section) -> UserLaw:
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

    if ("source" in section) == ("library" in section):
        raise InputError(f"{section.where} needs either the UMAT's source or its library")
    if "flags" in section and "library" in section:
        raise InputError(f"{section.name('flags')} is for a source; a library is already built")
    path, digest = fortran.build(section) if "source" in section else (section.path("library"), "")
    library, symbol = Library(path), section.text("symbol", "umat")
    if (address := _subroutine(library, symbol)) is None:
        raise InputError(
            f"{library.path} has none of the symbols {', '.join(_spellings(symbol))}; "
            f"set {section.name('symbol')} to the subroutine's name"
        )
    cast3m = section.choice("convention", ("abaqus", "amitex", "cast3m"), "abaqus") != "abaqus"
    if finite and not cast3m and any(key in section for key in ORIENTATION_KEYS):
        warn(
            f"{section.where}: unlike in Abaqus, the UMAT's axes do not turn with the material; "
            "it must follow DFGRD1 or DROT itself"
        )
    started = _databases.setdefault(loading, {})
    if (database := _subroutine(library, "uexternaldb")) and database not in started:
        started[database] = _ExternalDatabase(database, section.where)
        started[database]("start", 0.0, 0.0)
    initial = dict(state)
    if (sdvini := _subroutine(library, "sdvini")) and not isinstance(
        section.value("state", 0), Mapping
    ):
        initial |= _initialised(sdvini, {k: v for k, v in state.items() if k != _STRAN}, section)
    own = routine(section, address, finite, properties, initial, tangent=not cast3m)
    given = [digest or library.hash, symbol.lower(), properties, name, temperature]
    return UserLaw(
        core().umat_law(own, name, temperature, cast3m),
        "umat",
        state,
        given + ["cast3m"] * cast3m,
        listener=started.get(database or 0),
        robust=bool(digest),
    )


def _spellings(symbol: str) -> list[str]:
    return list(dict.fromkeys([symbol, f"{symbol.lower()}_", symbol.lower(), symbol.upper()]))


def _subroutine(library: Library, symbol: str) -> int | None:
    return library.address(*_spellings(symbol))


def _call(address: int, name: str, *arguments: np.ndarray | int | float) -> None:
    """Integers have 64 bits, whose first half serves a routine that expects 32."""
    arrays = [np.atleast_1d(argument) for argument in arguments]
    if not core().call_fortran(address, [array.ctypes.data for array in arrays]):
        raise InputError(f"{name} has called XIT or STOP")


@dataclass
class _ExternalDatabase:
    """Calls a UMAT's UEXTERNALDB at the events of a run."""

    address: int
    where: str
    increment: int = 0

    def __call__(self, event: str, time: float, dt: float) -> None:
        operation = ("start", "increment", "end", "finish").index(event)
        arguments = (
            operation,
            0,
            np.full(2, float(time)),
            float(dt),
            1,
            self.increment + (event in ("increment", "end")),
        )
        _call(self.address, f"{self.where}: UEXTERNALDB", *arguments)
        self.increment += event == "end"


def _initialised(sdvini: int, state: State, section: Section) -> State:
    size = flat(state).size
    values, elsewhere = np.zeros((2, size + _MOST_STATE))
    name = f"{section.where}: SDVINI"
    _call(sdvini, name, values, np.zeros(3), size, 3, 1, 1, 1, 1)
    _call(sdvini, name, elsewhere, np.array([0.3, 0.7, 1.9]), size, 3, 2, 1, 1, 1)
    if not np.array_equal(values, elsewhere, equal_nan=True):
        warn(f"{name} varies with the place, but all points get its values for COORDS 0, NOEL 1")
    if values[size:].any():
        raise InputError(
            f"{section.where}: SDVINI writes to STATEV({np.flatnonzero(values)[-1] + 1}), but the "
            f"state has {size} numbers; raise `state`"
        )
    parts = np.split(values, np.cumsum([value.size for value in state.values()], dtype=int))
    return dict(zip(state, parts, strict=False))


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
