"""The exceptions that users catch, and the wording of a misspelt name or a missing library."""

import difflib
import importlib
from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """A case, file or argument that cannot be used. The message names the cause."""


class ConvergenceError(RuntimeError):
    """A load step that could not be solved. Every earlier step is kept."""


class OutputError(OSError):
    """Results could not be written. What was written earlier is intact."""


def unknown_name(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one suggested."""
    names = list(known)
    near = difflib.get_close_matches(str(name).lower(), names, n=1)
    hint = f"did you mean '{near[0]}'?" if near else f"expected one of: {', '.join(names)}"
    return InputError(f"unknown {what} '{name}'; {hint}")


def optional_module(name: str, extra: str, purpose: str = "reading it") -> Any:
    """Import a module that one of the package's extras installs."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the module {name.partition('.')[0]}: pip install 'voxmech[{extra}]', "
            f"or in a clone pip install '.[{extra}]'"
        ) from error
