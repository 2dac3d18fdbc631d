"""Loading a user's shared library."""

from __future__ import annotations

import ctypes
from pathlib import Path
from typing import Any

from ..._errors import InputError
from ..._native import core
from ..section import Section
from .common import State, file_hash, flag, flat

_loaded: dict[Path, str] = {}  # the hash that each library had then; none is ever unloaded


class Library:
    """A shared library that has been loaded, with the hash of its file."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self.hash = file_hash(self.path)
        if _loaded.get(self.path, self.hash) != self.hash:
            raise InputError(
                f"{self.path} has changed since this process loaded it; start Python again"
            )
        try:
            self.symbols = ctypes.CDLL(str(self.path))
        except OSError as error:
            cause = str(error).removeprefix(f"{self.path}: ")
            raise InputError(f"{self.path} cannot be loaded as a shared library: {cause}") from None
        _loaded[self.path] = self.hash
        if handler := self.address("voxmech_stop"):  # of utilities.f90
            ctypes.c_void_p.from_address(handler).value = core().stop_fortran

    def address(self, *names: str) -> int | None:
        """Of the first of these symbols that the library has."""
        for name in names:
            try:
                return ctypes.cast(self.symbols[name], ctypes.c_void_p).value
            except (AttributeError, ValueError):
                continue
        return None


def routine(
    section: Section,
    address: int,
    finite: bool,
    properties: Any,
    state: State,
    tangent: bool = True,
) -> Any:
    kinematics = core().Kinematics.finite if finite else core().Kinematics.small
    return core().Routine(
        address, kinematics, properties, flat(state), flag(section, "tangent", tangent)
    )
