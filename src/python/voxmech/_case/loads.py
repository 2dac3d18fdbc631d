"""The value of one load, and the keys that tell loads apart."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._errors import InputError
from .section import AXES, Section, is_path

TENSOR_KEYS = tuple(i + j for i in AXES for j in AXES)
FORCES = ("t", "f", "p", "pore", "set_f", "body_force", "stress")  # they prescribe no strain


class Key(NamedTuple):
    """`kind` is u, t, f or p on a face, set_u or set_f on a node set, eigenstrain or pore of a
    material, or gradient, stress, ratio, body_force or temperature, which have no `place`.
    The kinds of the thermal loads start with heat_."""

    kind: str
    place: str = ""
    component: int = 0


@dataclass(frozen=True)
class Load:
    """A constant or an array, which ramps; or a function, which gives the value at each time."""

    name: str
    value: float | np.ndarray | Callable[..., Any]
    of_position: bool = False  # the function takes x, y, z and t rather than t
    factor: float = 1.0

    def scaled(self, factor: float) -> Load:
        return replace(self, factor=self.factor * factor)

    def call(self, time: float, position: tuple[np.ndarray, ...] = ()) -> np.ndarray:
        """The value of a function, in the shape of the positions."""
        assert callable(self.value)
        shape = np.broadcast_shapes(*(p.shape for p in position))
        given = (
            self.value(*np.broadcast_arrays(*position), time)
            if self.of_position
            else self.value(time)
        )
        try:
            values = np.broadcast_to(np.asarray(given, float), shape)
        except (TypeError, ValueError):
            wanted = "one number for each position" if shape else "a number"
            raise InputError(f"the function for {self.name} must return {wanted}") from None
        if not np.isfinite(values).all():
            raise InputError(f"the function for {self.name} is not finite at time {time:g}")
        return self.factor * values


Loads = dict[Key, Load]
_Value = TypeVar("_Value")


def is_heat(key: Key) -> bool:
    return key.kind.startswith("heat_")


def without_heat(loads: dict[Key, _Value]) -> dict[Key, _Value]:
    return {key: value for key, value in loads.items() if not is_heat(key)}


@dataclass(frozen=True)
class TimeTable:
    """Linear between its times, and constant beyond them."""

    time: tuple[float, ...]
    value: tuple[float, ...]

    def __call__(self, time: float) -> float:
        return float(np.interp(time, self.time, self.value))

    @functools.cached_property
    def corners(self) -> np.ndarray:
        """The times at which its slope changes."""
        slopes = np.pad(np.diff(self.value) / np.diff(self.time), 1)
        return np.array(self.time)[np.abs(np.diff(slopes)) > 1e-9 * np.abs(slopes).max()]


def read_load(
    section: Section, key: str, *shapes: tuple[int, ...], of_position: bool = False
) -> Load:
    """A number, a function, a table over time, or an array in one of `shapes`."""
    name, value = section.name(key), section.value(key)
    if callable(value):
        if not _takes(value, 4 if of_position else 1):
            raise InputError(
                f"the function for {name} must take {'x, y, z and t' if of_position else 't alone'}"
            )
        return Load(name, value, of_position)
    if isinstance(value, Mapping):
        return Load(name, _time_table(section.section(key)))
    if isinstance(value, str) and "." not in value:  # not a file
        raise section.error(key, 'a number, a file or "periodic"' if key[0] == "u" else "a number")
    if shapes and (is_path(value) or isinstance(value, list | tuple) or np.ndim(value)):
        return Load(name, section.array(key, *shapes, files=True))
    return Load(name, section.number(key))


def _takes(function: Callable[..., Any], arguments: int) -> bool:
    try:
        inspect.signature(function).bind(*range(arguments))
    except ValueError:  # a built-in function may not tell
        return True
    except TypeError:
        return False
    return True


def _time_table(table: Section) -> TimeTable:
    table.allow("time", "value")
    times = table.array("time")
    if times.ndim != 1 or not times.size or (np.diff(times) <= 0).any():
        raise table.error("time", "a rising list of times")
    return TimeTable(tuple(times.tolist()), tuple(table.array("value", times.shape).tolist()))


def read_tensor(section: Section, kind: str, place: str = "", *, symmetric: bool = False) -> Loads:
    """Components by their keys xx to zz. If symmetric, xy also sets yx."""
    section.allow(*TENSOR_KEYS)
    loads = {}
    for key in section:
        load = read_load(section, key)
        for name in {key, key[::-1]} if symmetric else {key}:
            if name in section and read_load(section, name).value != load.value:
                raise InputError(f"{section.where} is symmetric, but {key} and {name} differ")
            loads[Key(kind, place, TENSOR_KEYS.index(name))] = load
    return loads


def read_eigenstrain(section: Section, key: str, material: str) -> Loads:
    """A symmetric tensor, or one value for the three normal components."""
    value = section.value(key)
    if isinstance(value, Mapping) and "time" not in section.section(key):
        return read_tensor(section.section(key), "eigenstrain", material, symmetric=True)
    return {Key("eigenstrain", material, k): read_load(section, key) for k in (0, 4, 8)}
