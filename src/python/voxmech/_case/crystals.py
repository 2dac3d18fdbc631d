"""A crystal's entry: its systems, their parameters and their interaction."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from .._errors import InputError, unknown_name
from .._native import core
from .law_forms import Form, FormReader, terms
from .section import Section
from .slip_systems import SLIP, TWINS, System, family, twin_shear

_MOST_SYSTEMS = 60
_PARAMETERS = {
    "crystal_power": ("rate0", "exponent", "tau0", "tau_sat", "h0", "hardening_exponent", "latent"),
    "crystal_dislocation": (
        *("tau0", "mu_h", "burgers", "a_self", "a_latent"),
        *("kappa", "recovery", "rho0", "drag", "exponent"),
    ),
}
#: The parameters that a matrix replaces, with the values that leave it as it is.
_INTERACTION = {"latent": 0.0, "a_self": 1.0, "a_latent": 0.0}
_LIST_KEYS = ("families", "systems", "c_over_a", "interaction", "backstress", "twinning")
_TWIN_MODULI = ("h_slip_twin", "h_twin_slip", "h_twin_twin")


def _read(law: str, section: Section) -> Form:
    lattice = section.choice("lattice", tuple(SLIP))
    for key in ("c_over_a", "c13", "c33"):
        if (key in section) != (lattice == "hcp"):
            raise InputError(f"{section.name(key)} is needed for an hcp lattice, and only for that")
    by_family = [key for key in _PARAMETERS[law] if _is_list(section.value(key, None))]
    if lattice != "hcp" and not by_family and not any(key in section for key in _LIST_KEYS):
        return Form(law, viscous=True, derive=lambda _: {"bcc": lattice == "bcc"})

    ratio = section.number("c_over_a", 1.0, positive=True)
    families = _slip_families(section, lattice, ratio)
    twinning = section.section("twinning")
    twins, shears = _twin_families(twinning, lattice, ratio)
    systems = [system for members in (*families, *twins) for system in members]
    if len(systems) > _MOST_SYSTEMS:
        raise InputError(f"{section.where} has {len(systems)} systems; the most is {_MOST_SYSTEMS}")
    directions, normals = np.stack([system.vectors(ratio) for system in systems], axis=1)
    slips = sum(map(len, families))

    bounds = {p.name: p.bound.name for p in core().catalogue()[law].parameters}
    table, fixed = np.full((len(_PARAMETERS[law]), len(systems)), np.nan), dict[str, Any]()
    for row, key in zip(table, _PARAMETERS[law], strict=True):
        if key in _INTERACTION and "interaction" in section:
            if key in section:
                raise InputError(f"{section.where} takes either {key} or interaction, not both")
            fixed[key] = _INTERACTION[key]
        elif key in by_family:
            row[:slips], fixed[key] = _per_system(section, key, families, bounds[key]), 1.0
        if twins and (key == "tau0" or key in twinning):
            row[slips:] = _per_system(twinning, key, twins, bounds[key])
        elif twins and key in ("h0", "tau_sat", "hardening_exponent", "latent"):
            row[slips:] = key != "h0"
        elif twins and key in by_family:
            raise InputError(f"{twinning.name(key)} is missing")

    coplanar = np.abs(normals @ normals.T) > 1 - 1e-9
    interaction = 1.0 * (coplanar if law == "crystal_power" else np.eye(len(systems)))
    if "interaction" in section:
        interaction[:slips, :slips] = _interaction(section, families)
    back = _back_stresses(section, families, len(systems) - slips)
    hardening = [twinning.number(key, 0.0) for key in _TWIN_MODULI]
    if min(hardening) < 0:
        raise twinning.error(_TWIN_MODULI[np.argmin(hardening)], "zero or more")
    schmid = directions[:, :, None] * normals[:, None]
    lists = schmid, table, interaction, *back, shears, hardening, [float(lattice != "hcp")]
    counted = ("slip", "slip_rate", "strength", "dislocation_density")
    sizes = dict.fromkeys(counted, len(systems))
    sizes |= {"slip_backstress": back.shape[1], "twin_fraction": int(bool(twins))}
    notes = [f"{k:2} {'twin' if k >= slips else 'slip'} {s}" for k, s in enumerate(systems)]
    return Form(f"{law}:listed", lists, sizes, viscous=True, derive=lambda _: fixed, notes=notes)


def _is_list(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return not any(isinstance(item, list | tuple | np.ndarray) for item in value)
    return isinstance(value, np.ndarray) and value.ndim == 1


def _names(section: Section, known: dict[str, System], default: list[str]) -> list[str]:
    names = [str(name).lower().strip("{}") for name in section.items("families", default)]
    for name in names:
        if name not in known:
            raise InputError(f"{section.where}: {unknown_name('family', name, known)}")
        if names.count(name) > 1:
            raise InputError(f"{section.name('families')} has '{name}' twice")
    return names


def _slip_families(section: Section, lattice: str, ratio: float) -> list[list[System]]:
    """Each of the user's own systems counts as a family."""
    known = SLIP[lattice]
    default = [] if lattice == "hcp" or "systems" in section else list(known)[:1]
    families = [family(known[name]) for name in _names(section, known, default)]
    width = 4 if lattice == "hcp" else 3
    own = section.array("systems") if "systems" in section else np.zeros((0, 2, width))
    if own.shape[1:] != (2, width):
        raise section.error(
            "systems", f"a list of pairs [direction, plane] of {width} indices each"
        )
    for pair in own:
        system = System(*map(tuple, pair.tolist()))
        improper = not pair.any(1).all() or (width == 4 and np.abs(pair[:, :3].sum(1)).max() > 1e-9)
        if improper or abs(np.dot(*system.vectors(ratio))) > 1e-9:
            raise InputError(
                f"{section.name('systems')}: {system} is not a plane with a direction in it"
            )
        families.append([system])
    if not families:
        raise InputError(f"{section.where} needs families, among: {', '.join(known)}")
    return families


def _twin_families(
    table: Section, lattice: str, ratio: float
) -> tuple[list[list[System]], list[float]]:
    """With the characteristic shear of each system."""
    table.allow("families", "tau0", "rate0", "exponent", *_TWIN_MODULI)
    known, families, shears = TWINS[lattice], [], []
    for name in _names(table, known, list(known)[:1]) if list(table) else ():
        (direction, plane), shear = known[name], twin_shear(name, ratio)
        if abs(shear) < 1e-3:
            raise InputError(f"{table.where}: at this c_over_a, the twin {name} has no shear")
        sense = tuple(n if shear > 0 else -n for n in direction)
        families.append(family(System(sense, plane), one_way=True))
        shears += [abs(shear)] * len(families[-1])
    if list(table) and not families:
        raise InputError(f"{table.where} needs families, among: {', '.join(known)}")
    return families, shears


def _per_system(section: Section, key: str, families: list[list[System]], bound: str) -> np.ndarray:
    values = section.array(key)
    if values.shape not in ((), (len(families),)):
        raise section.error(key, f"one number, or one for each of the {len(families)} families")
    section.require(key, values, bound)
    return np.repeat(values * np.ones(len(families)), [len(members) for members in families])


def _interaction(section: Section, families: list[list[System]]) -> np.ndarray:
    counts = [len(members) for members in families]
    shapes = (sum(counts),) * 2, (len(counts),) * 2
    matrix = section.array("interaction", *shapes, files=True)
    section.require("interaction", matrix, "non_negative")
    return matrix if len(matrix) == sum(counts) else matrix.repeat(counts, 0).repeat(counts, 1)


def _back_stresses(section: Section, families: list[list[System]], twins: int) -> np.ndarray:
    columns = terms(section, "backstress", "C, gamma", len(families))
    if not columns.size:
        return columns
    if columns.shape[1] not in (1, len(families)):
        raise section.error("backstress", "one term [C, gamma], or one for each family")
    section.require("backstress", columns, "non_negative")
    by_system = (columns * np.ones(len(families))).repeat(list(map(len, families)), axis=1)
    return np.pad(by_system, [(0, 0), (0, twins)])


READERS = {
    law: FormReader(
        functools.partial(_read, law),
        ("euler", "direction", "c11", "c12", "c44", "c13", "c33", *parameters),
        ("orientations", "lattice", *_LIST_KEYS[: None if law == "crystal_power" else -1]),
    )
    for law, parameters in _PARAMETERS.items()
}
