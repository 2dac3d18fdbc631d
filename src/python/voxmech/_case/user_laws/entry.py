"""From a material's entry to a user's law that is ready to run, and its elastic stiffness."""

from __future__ import annotations

import numpy as np

from ..._errors import InputError
from ..._native import core
from ..._process.warnings import warn
from ..moduli import VOIGT
from ..section import Section
from . import function, mfront, umat
from .common import UserLaw, flag

KINDS = {
    "python": (function.read, function.FILE_KEYS),
    "mfront": (mfront.read, mfront.KEYS),
    "umat": (umat.read, umat.KEYS),
}
_PROBE = 1e-6  # a strain: below any yield point, and above the tolerance of a law's own solver


def own_keys(section: Section) -> tuple[str, ...] | None:
    """The keys that the entry's kind of user's law adds, or None if it names no such law."""
    law = section.value("law", None)
    if isinstance(law, function.Law) or callable(law):
        return (*function.KEYS, "symmetric")
    if isinstance(law, str) and law.lower() in KINDS:
        return (*KINDS[law.lower()][1], "symmetric")
    return None


def read_user_law(
    section: Section, finite: bool, oriented: bool, loading: Section
) -> tuple[UserLaw, np.ndarray]:
    """With its elastic stiffness, in its own axes."""
    kind = section.value("law")
    law = KINDS[kind.lower() if isinstance(kind, str) else "python"][0](section, finite, loading)
    law.symmetric, law.where = flag(section, "symmetric", law.symmetric), section.where
    stiffness = _elastic_stiffness(law, loading, section.where)
    if oriented:
        law.native = core().oriented(law.native)
    return law, stiffness


def _elastic_stiffness(law: UserLaw, loading: Section, where: str) -> np.ndarray:
    """By central differences about the initial state, over the time of the first load step."""
    first = [*loading.sections("stage"), loading][0]
    duration = first.number(
        "duration", loading.number("duration", 1.0, positive=True), positive=True
    )
    dt = duration / first.integer("steps", loading.integer("steps", 1))
    strains = np.zeros((6, 3, 3))
    i, j = np.transpose(VOIGT)
    strains[range(6), i, j] = _PROBE
    strains = (strains + strains.swapaxes(1, 2)) / 2
    if law.robust:  # to see the state that it writes once it yields
        law.native.first_step(1e4 * strains, dt)
        law.raise_pending()
    answer = law.native.first_step(np.concatenate([strains, -strains]), dt)
    law.raise_pending()
    trial = f"a strain of {_PROBE:g} from its initial state"
    if answer is None:
        raise InputError(f"{where}: the law refuses {trial}{law.complaint()}")
    if not np.isfinite(answer[0]).all():
        raise InputError(f"{where}: the law's stress is not finite for {trial}")
    forth, back = np.reshape(answer[0], (2, 6, 3, 3))
    change = (forth - back) / (2 * _PROBE)
    stiffness = (change[:, i, j] + change[:, j, i]) / 2
    stiffness = (stiffness + stiffness.T) / 2
    if np.linalg.eigvalsh(stiffness)[0] <= 1e-12 * np.abs(stiffness).max():
        raise InputError(f"{where}: the law's stiffness for {trial} is not positive definite")
    tangent = np.reshape(answer[1], (12, 9, 9)).mean(0)
    gap = np.abs(strains.reshape(6, 9) @ tangent.T / _PROBE - change.reshape(6, 9)).max()
    if gap > 0.1 * np.abs(stiffness).max():
        remedy = "return none" if law.kind == "python" else "set tangent = false"
        warn(f"{where}: the law's tangent does not fit its stress at {trial}; mend it, or {remedy}")
    return stiffness
