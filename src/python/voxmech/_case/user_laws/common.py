"""What every kind of user's law provides, and reading the tables that they share."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import InputError
from ..section import Section

State = dict[str, np.ndarray]  # the initial value of each variable, in the order of storage


class Interrupted(KeyboardInterrupt, Exception):
    """An interrupt inside a law. As an `Exception`, it reaches all ranks as any failure does."""


@dataclass
class UserLaw:
    """A user's law of any kind, ready for the core."""

    native: Any  # the core's PointLaw
    kind: str
    state: State
    given: Any  # for a checkpoint's fingerprint
    symmetric: bool = False
    where: str = ""
    listener: Any = None  # is called with an event, the time and the step, and has an `address`
    robust: bool = False  # it cannot end the process, so it may be tried with larger strains

    def raise_pending(self) -> None:
        """Raise what the law has raised on this rank during its last call."""
        try:
            self.native.raise_pending()
        except KeyboardInterrupt as interrupt:
            raise Interrupted from interrupt
        except ValueError as error:
            if isinstance(error, InputError):
                raise
            raise InputError(f"{self.where}: {error}") from None

    def complaint(self) -> str:
        """Its own words on why its last call failed, after a colon."""
        words = self.native.complaint().decode(errors="replace")
        return words and f": {words}"


def flat(state: State) -> np.ndarray:
    return np.concatenate([np.zeros(0), *(value.ravel() for value in state.values())])


def file_hash(path: Path) -> str:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def flag(section: Section, key: str, default: bool) -> bool:
    value = section.value(key, default)
    if not isinstance(value, bool | np.bool_):
        raise section.error(key, "true or false")
    return bool(value)


def table(section: Section, key: str) -> dict[str, Any]:
    """A table whose names keep their letter case."""
    value = section.value(key, {})
    if not isinstance(value, Mapping) or not all(isinstance(name, str) for name in value):
        raise section.error(key, "a table of names and values")
    return dict(value)


def arrays(section: Section, key: str) -> State:
    values = {}
    for name, value in table(section, key).items():
        one = Section({name: value}, section.name(key), section.folder)
        values[name] = one.array(name.lower())
        if not name or not values[name].size:
            raise InputError(f"{section.name(key)} needs a name and a value for each variable")
    return values
