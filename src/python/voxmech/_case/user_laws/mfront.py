"""A behaviour that MFront has compiled with its generic interface."""

from __future__ import annotations

import ctypes
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..._errors import InputError, unknown_name
from ..._native import core
from ..section import Section
from .common import State, UserLaw, arrays
from .library import Library, routine

KEYS = ("library", "behaviour", "properties", "parameters", "state", "external", "tangent")
_SIZES = {0: 1, 1: 6, 2: 3, 3: 9}  # by type: scalar, symmetric tensor, vector, tensor
_KINEMATICS = {(1, 1): "small", (2, 3): "finite"}  # by BehaviourType and BehaviourKinematic
_PARAMETER_TYPES = (
    ("setParameter", ctypes.c_double),
    ("setIntegerParameter", ctypes.c_int),
    ("setUnsignedShortParameter", ctypes.c_ushort),
)
_ORTHOTROPIC_MODULI = (
    *(f"YoungModulus{i}" for i in (1, 2, 3)),
    *(f"{name}{ij}" for name in ("PoissonRatio", "ShearModulus") for ij in (12, 23, 13)),
)
_TEMPERATURE = 293.15  # MFront's own reference, in the kelvins that it prescribes


class _Behaviour:
    """What a library exports about one behaviour in three dimensions."""

    def __init__(self, library: Library, name: str) -> None:
        self.library, self.name = library, name
        if library.address(f"{name}_api_version") is None or self.value("api_version") != 1:
            raise InputError(
                f"{library.path} has no behaviour '{name}' with version 1 of the generic "
                "interface; check the name's letter case, and build it with "
                "mfront --obuild --interface=generic"
            )
        if (entry := library.address(f"{name}_Tridimensional")) is None:
            raise InputError(f"behaviour '{name}' lacks the modelling hypothesis Tridimensional")
        self.entry = entry

    def find(self, what: str) -> int | None:
        return self.library.address(f"{self.name}_Tridimensional_{what}", f"{self.name}_{what}")

    def address(self, what: str) -> int:
        if (address := self.find(what)) is None:
            raise InputError(f"{self.library.path} lacks the symbol {self.name}_{what}")
        return address

    def value(self, what: str, kind: Any = ctypes.c_ushort) -> Any:
        return kind.from_address(self.address(what)).value

    def has(self, what: str) -> bool:
        return self.find(what) is not None and bool(self.value(what))

    def names(self, what: str) -> list[str]:
        return [name.decode() for name in self._list(what, what, ctypes.c_char_p)]

    def types(self, what: str) -> dict[str, int]:
        if self.find(f"{what}Types") is None:  # older versions leave it out for scalars
            return dict.fromkeys(self.names(what), 0)
        return dict(
            zip(self.names(what), self._list(what, f"{what}Types", ctypes.c_int), strict=True)
        )

    def sizes(self, what: str) -> dict[str, int]:
        types = self.types(what)
        if odd := [name for name, code in types.items() if code not in _SIZES]:
            raise InputError(f"behaviour '{self.name}': the type of '{odd[0]}' is not supported")
        return {name: _SIZES[code] for name, code in types.items()}

    def properties(self) -> list[str]:
        """The moduli of a tensor that the behaviour requires come first, and are not listed."""
        names: list[str] = []
        if self.has("requiresStiffnessTensor"):
            names += (
                _ORTHOTROPIC_MODULI
                if self.has("ElasticSymmetryType")
                else ("YoungModulus", "PoissonRatio")
            )
        if self.has("requiresThermalExpansionCoefficientTensor"):
            names += [f"ThermalExpansion{i}" for i in ("123" if self.has("SymmetryType") else [""])]
        return names + self.names("MaterialProperties")

    def _list(self, what: str, symbol: str, kind: Any) -> list[Any]:
        count = self.value(f"n{what}")
        return list((kind * count).from_address(self.address(symbol))) if count else []


def read(section: Section, finite: bool, _loading: Section) -> UserLaw:
    behaviour = _Behaviour(Library(section.path("library")), section.text("behaviour"))
    _require_kinematics(behaviour, finite, section.where)
    properties = _complete(section, "properties", dict.fromkeys(behaviour.properties(), 1), {})
    sizes = behaviour.sizes("ExternalStateVariables")
    unlisted = "TemperatureRemovedFromExternalStateVariables"  # older versions always have one
    if "Temperature" not in sizes and (behaviour.find(unlisted) is None or behaviour.has(unlisted)):
        sizes = {"Temperature": 1} | sizes
    slots = [name for name, size in sizes.items() for _ in range(size)]
    temperature = slots.index("Temperature") if "Temperature" in slots else -1
    external = _complete(section, "external", sizes, {"Temperature": np.array([_TEMPERATURE])})
    sizes = behaviour.sizes("InternalStateVariables")
    initial = {name: np.zeros(size) for name, size in sizes.items()} | _given(
        section, "state", sizes
    )
    state = {
        array: np.concatenate([initial[name] for name in names])
        for array, names in _grouped(sizes).items()
    }
    types = behaviour.types("Parameters")
    parameters = _given(section, "parameters", dict.fromkeys(types, 1))
    overrides = [
        _override(behaviour, name, types[name], value.item(), section)
        for name, value in parameters.items()
    ]
    native = core().mfront_law(
        routine(section, behaviour.entry, finite, properties, state),
        external,
        temperature,
        overrides,
    )
    given = [
        behaviour.library.hash,
        behaviour.name,
        properties,
        external,
        sorted(parameters.items()),
    ]
    return UserLaw(native, "mfront", state, given)


def _require_kinematics(behaviour: _Behaviour, finite: bool, where: str) -> None:
    own = _KINEMATICS.get((behaviour.value("BehaviourType"), behaviour.value("BehaviourKinematic")))
    start = f"{where}: behaviour '{behaviour.name}'"
    if own is None:
        raise InputError(f"{start} is neither a standard small-strain nor a finite-strain one")
    if (own == "finite") != finite:
        other = ', or build it with "@StrainMeasure Hencky;"' if finite else ""
        raise InputError(f'{start} is for {own} strain; set solver.kinematics = "{own}"{other}')


def _grouped(names: Iterable[str]) -> dict[str, list[str]]:
    """The elements a[0], a[1] of each array a; any other name stands alone."""
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(name.partition("[")[0], []).append(name)
    return groups


def _given(section: Section, key: str, sizes: dict[str, int]) -> State:
    """The case's values by MFront's names. It may use any letter case, and give an array whole."""
    known = _grouped(sizes) | {name: [name] for name in sizes}
    by_lower = {name.lower(): name for name in known}
    values: State = {}
    for word, value in arrays(section, key).items():
        if word.lower() not in by_lower:
            hint = str(unknown_name("name", word, by_lower)) if known else "the behaviour has none"
            for lower, name in by_lower.items():
                hint = hint.replace(f"mean '{lower}'", f"mean '{name}'")
            raise InputError(f"{section.name(key)}: {hint}")
        names = known[word if word in known else by_lower[word.lower()]]
        if value.size != (size := sum(sizes[name] for name in names)):
            raise InputError(
                f"{section.name(key)}.{word} must be {size} number(s), not {value.size}"
            )
        values |= zip(names, value.reshape(len(names), -1), strict=True)
    return values


def _complete(section: Section, key: str, sizes: dict[str, int], defaults: State) -> list[float]:
    values = defaults | _given(section, key, sizes)
    if missing := [name for name in sizes if name not in values]:
        raise InputError(f"{section.name(key)} lacks {', '.join(missing)}")
    return [float(number) for name in sizes for number in values[name]]


def _override(behaviour: _Behaviour, name: str, code: int, value: float, section: Section) -> Any:
    setter, kind = _PARAMETER_TYPES[code]
    if code and not (abs(value) < 2**31 and kind(int(value)).value == value):
        raise InputError(
            f"{section.name('parameters')}.{name} must be a whole number in its type's range"
        )
    symbol = name.replace("[", "_mfront_index_").replace("]", "")
    if behaviour.find(f"{symbol}_ParameterDefaultValue") is None:  # as older versions spell it
        symbol = name.replace("[", "__").replace("]", "__")
    fallback = behaviour.value(f"{symbol}_ParameterDefaultValue", kind)
    return core().Override(name, code, behaviour.address(setter), value, fallback)
