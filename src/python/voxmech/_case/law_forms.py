"""The laws whose keys are not simply the core's parameters: lists of terms, and other constants."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from . import moduli
from .section import Section, is_path


@dataclass(frozen=True)
class Form:
    """How the core runs an entry."""

    law: str  # in the core's catalogue
    lists: Sequence[Any] = ()  # the constants that all its rows share
    sizes: dict[str, int] = field(default_factory=dict)  # of the state that follows from those
    symmetric: bool = True
    viscous: bool = False  # whether time matters to it
    derive: Callable[[Section], dict[str, Any]] = lambda section: {}  # parameters, by name
    check: Callable[[Section, dict[str, Any]], None] = lambda section, derived: None  # may refuse
    notes: Sequence[str] = ()  # for `voxmech check`

    @property
    def constants(self) -> np.ndarray:
        return np.concatenate([[], *(np.append(np.size(part), part) for part in self.lists)])


class FormReader(NamedTuple):
    """A built-in law's keys, and the function that reads them."""

    read: Callable[[Section], Form]
    numbers: tuple[str, ...]  # its keys that may vary by voxel
    others: tuple[str, ...]


def terms(section: Section, key: str, names: str, most: int) -> np.ndarray:
    """The columns of a list of terms like [[a, b], ...]; one term needs no outer brackets."""
    width = len(names.split(","))
    rows = np.atleast_2d(section.array(key)) if key in section else np.zeros((0, width))
    rows = rows if rows.size else np.zeros((0, width))
    if rows.shape[1:] != (width,) or len(rows) > most:
        raise section.error(key, f"a list of at most {most} terms [{names}]")
    return rows.T


def _flow_curve(section: Section) -> tuple[np.ndarray, np.ndarray]:
    if "yield_stress" in section:
        raise InputError(f"{section.where} takes either yield_stress or flow_curve, not both")
    if is_path(section.value("flow_curve")):
        rows = section.array("flow_curve", files=True)
        if rows.shape[1:] != (2,):
            raise section.error("flow_curve", "a table of two columns, p and the stress")
        p, stress = rows.T[:: -1 if rows[0, 1] == 0 else 1]  # only p starts at zero
    else:
        table = section.section("flow_curve")
        table.allow("p", "stress")
        p = np.atleast_1d(table.array("p"))
        stress = table.array("stress", p.shape[:1])
    if p.ndim != 1 or not p.size or p[0] != 0 or (np.diff(p) <= 0).any() or stress.min() <= 0:
        raise InputError(
            f"{section.name('flow_curve')} needs positive stresses, at plastic strains p that rise "
            "from 0; from a total strain, subtract the stress over Young's modulus"
        )
    return p, stress


def _check_softening(section: Section, derived: dict[str, Any]) -> None:
    if np.any(section.number("hardening", 0) <= -3 * derived["shear"]):
        raise section.error("hardening", "above -3 times the shear modulus")


def _j2(section: Section) -> Form:
    if not any(key in section for key in READERS["j2"].others):
        return Form("j2", check=_check_softening)
    p, stress = _flow_curve(section) if "flow_curve" in section else np.zeros((2, 0))
    gain, speed = terms(section, "voce", "Q, b", 100)
    modulus, recall = terms(section, "backstress", "C, gamma", 8)
    for key, values in (("voce", speed), ("backstress", np.append(modulus, recall))):
        if (values < 0).any():
            raise section.error(key, "without a negative " + ("b" if key == "voce" else "number"))
    norton = []
    if "norton" in section:
        table = section.section("norton")
        table.allow("drag", "exponent", "rate")
        if (exponent := table.number("exponent")) < 1:
            raise table.error("exponent", "at least 1")
        drag, rate = table.number("drag", positive=True), table.number("rate", 1.0, positive=True)
        norton = [drag * rate ** (-1 / exponent), exponent]
    steepest = (np.diff(stress) / np.diff(p)).min(initial=0) + (gain * speed).clip(max=0).sum()

    def derive(rows: Section) -> dict[str, Any]:
        slope = steepest + rows.number("hardening", 0)
        if np.any(slope <= -3 * moduli.isotropic_moduli(rows)[1]):
            raise InputError(f"{rows.where} softens by more than 3 times the shear modulus")
        creeps_at_once = norton and not np.any(rows.number("yield_stress", 0))
        return {"yield_stress": 0} if p.size or creeps_at_once else {}

    lists = p, stress, gain, speed, modulus, recall, norton
    sizes = {"backstress": 6 * len(modulus)}
    return Form(
        "j2:extended", lists, sizes, not recall.any(), bool(norton), derive, _check_softening
    )


def _viscoelastic(section: Section) -> Form:
    section.value("prony")
    shear, bulk, time = terms(section, "prony", "g, k, tau", 24)
    if (
        not time.size
        or min(*shear, *bulk) < 0
        or time.min() <= 0
        or max(sum(shear), sum(bulk)) > 1 + 1e-12
    ):
        raise section.error(
            "prony", "terms [g, k, tau] with positive times, whose g and k each sum to at most 1"
        )
    return Form("viscoelastic", (shear, bulk, time), {"spring_strain": 6 * len(time)}, viscous=True)


def _rubber(read_terms: Callable[[Section], tuple[list[Any], list[float]]]) -> Form:
    def derive(section: Section) -> dict[str, Any]:
        mu, alpha = read_terms(section)
        if np.any((shear := sum(mu)) <= 0):
            raise InputError(f"{section.where}: its initial shear modulus must be positive")
        padded = [[*part, *[0.0] * (6 - len(part))] for part in (mu, alpha)]
        columns = (np.stack(np.broadcast_arrays(*part), -1).reshape(-1, 6) for part in padded)
        lame = section.number("bulk", positive=True) - 2 * shear / 3
        return {"lame": lame, "shear": shear} | dict(zip(("mu", "alpha"), columns, strict=True))

    return Form("ogden", derive=derive)


def _ogden_terms(section: Section) -> tuple[list[Any], list[float]]:
    mu, alpha = (np.atleast_1d(section.array(key)) for key in ("mu", "alpha"))
    if mu.ndim != 1 or mu.shape != alpha.shape or mu.size > 6:
        raise InputError(f"{section.where} needs as many mu as alpha, and at most 6")
    return mu.tolist(), alpha.tolist()


def _mooney_terms(section: Section) -> tuple[list[Any], list[float]]:
    return [2 * section.number("c10"), 2 * section.number("c01")], [2.0, -2.0]


_STRENGTHS, _COULOMB = ("yield_compression", "yield_tension"), ("cohesion", "friction_angle")


def _drucker_prager(section: Section) -> Form:
    given = tuple(key for key in (*_STRENGTHS, *_COULOMB) if key in section)
    if given not in (_STRENGTHS, _COULOMB):
        raise InputError(
            f"{section.where} needs {' and '.join(_STRENGTHS)}, or {' and '.join(_COULOMB)}"
        )

    def derive(rows: Section) -> dict[str, Any]:
        first, second = (rows.number(key, positive=True) for key in given)
        if np.any(second >= (first if given == _STRENGTHS else 90)):
            raise rows.error(given[1], f"below {given[0] if given == _STRENGTHS else 90}")
        if given == _STRENGTHS:
            strength, friction = (
                2 * first * second / (first + second),
                (first - second) / (first + second),
            )
        else:  # the cone through Mohr and Coulomb's edges of triaxial compression
            sine, cosine = np.sin(np.radians(second)), np.cos(np.radians(second))
            strength, friction = 6 * first * cosine / (3 - sine), 2 * sine / (3 - sine)
        share = rows.number("dilatancy", 1.0)
        if np.any((share < 0) | (share > 1)):
            raise rows.error("dilatancy", "between 0 and 1")
        return {"strength": strength, "friction": friction, "dilation": share * friction}

    plain = "dilatancy" not in section and "hardening" not in section
    return Form("drucker_prager", symmetric=plain, derive=derive, check=_check_softening)


READERS = {
    "j2": FormReader(
        _j2,
        (*moduli.ISOTROPIC_KEYS, "yield_stress", "hardening"),
        ("flow_curve", "voce", "backstress", "norton"),
    ),
    "viscoelastic": FormReader(_viscoelastic, moduli.ISOTROPIC_KEYS, ("prony",)),
    "ogden": FormReader(lambda _: _rubber(_ogden_terms), ("bulk",), ("mu", "alpha")),
    "mooney_rivlin": FormReader(lambda _: _rubber(_mooney_terms), ("bulk", "c10", "c01"), ()),
    "drucker_prager": FormReader(
        _drucker_prager,
        (*moduli.ISOTROPIC_KEYS, *_STRENGTHS, *_COULOMB, "dilatancy", "hardening"),
        (),
    ),
}
