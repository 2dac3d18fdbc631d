"""The compiled core, in the best build that this processor can run."""

import functools
import importlib
import os
from typing import Any

from .._errors import InputError, unknown_name

_BUILDS = ("generic", "avx2", "avx512")
_TRANSPOSES = ("shared", "messages", "heffte")

Field = Any  # the core's nodal vector field with its 3x3 `macro` part


def transposes() -> str:
    """How the ranks exchange their parts of a transform. The core reads the same variable."""
    kind = os.environ.get("VOXMECH_TRANSPOSES", _TRANSPOSES[0])
    if kind not in _TRANSPOSES:
        raise unknown_name("VOXMECH_TRANSPOSES", kind, _TRANSPOSES)
    return kind


@functools.cache
def core() -> Any:
    """The core's module. VOXMECH_ISA names the newest instruction set that it may use."""
    limit = os.environ.get("VOXMECH_ISA", _BUILDS[-1]).lower()
    if limit not in _BUILDS:
        raise unknown_name("VOXMECH_ISA", limit, _BUILDS)
    level = min(importlib.import_module("._cpu", __name__).level, _BUILDS.index(limit))
    for build in reversed(_BUILDS[: level + 1]):
        try:
            module = importlib.import_module(f".{build}._core", __name__)
        except ModuleNotFoundError:
            continue
        if transposes() == "heffte" and not module.heffte_version():
            raise InputError("VOXMECH_TRANSPOSES asks for heFFTe, which is not in this build")
        return module
    raise InputError("voxmech was built for a newer processor than this one; build it again")
