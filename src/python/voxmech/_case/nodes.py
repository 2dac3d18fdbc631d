"""The [[nodes]] entries: sets of nodes with a displacement or a force."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError
from .faces import FACES
from .grid import Grid
from .loads import Key, Loads, read_load
from .section import AXES, Section

_SELECTORS = ("box", "mask", "where", "id")
LOAD_KEYS = tuple(letter + axis for letter in "uf" for axis in AXES)


@dataclass(frozen=True)
class NodeSet:
    """The nodes that every given selector takes."""

    name: str
    held: tuple[bool, ...]  # the components with a prescribed or a common displacement
    box: np.ndarray | None
    mask: np.ndarray | None
    where: Callable[..., Any] | None
    ids: np.ndarray | None
    tied: tuple[bool, ...]  # those of them that move as one under a total force


def read_node_sets(sections: list[Section], grid: Grid) -> list[NodeSet]:
    sets = [_node_set(section, grid) for section in sections]
    names = [*FACES, "grad", "stress", *(nodes.name.lower() for nodes in sets)]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"the name '{twice[0]}' of a node set is already in use")
    return sets


def _node_set(section: Section, grid: Grid) -> NodeSet:
    section.allow("name", "rigid", *_SELECTORS, *LOAD_KEYS)
    if not any(key in section for key in _SELECTORS):
        raise InputError(
            f"{section.where} needs one of {', '.join(_SELECTORS)} to choose its nodes"
        )
    if "where" in section and not callable(section.value("where")):
        raise section.error("where", "a Python function of x, y and z")
    if not isinstance(rigid := section.value("rigid", False), bool | np.bool_):
        raise section.error("rigid", "true or false")
    tied = tuple(
        bool(rigid) and "u" + axis not in section and "f" + axis in section for axis in AXES
    )
    if rigid and not any(tied):
        raise InputError(
            f"{section.where} is rigid, so it needs a force: fx, fy or fz, which may be 0"
        )
    nodes = tuple(n + 1 for n in grid.shape)
    return NodeSet(
        section.text("name"),
        tuple("u" + axis in section or own for axis, own in zip(AXES, tied, strict=True)),
        np.sort(section.array("box", (2, 3)), axis=0) if "box" in section else None,
        section.array("mask", nodes, files=True, dtype=bool) if "mask" in section else None,
        section.value("where", None),
        section.array("id").ravel() if "id" in section else None,
        tied,
    )


def read_node_loads(section: Section, nodes: NodeSet) -> Loads:
    loads = {}
    for c, axis in enumerate(AXES):
        u, f = "u" + axis, "f" + axis
        if u in section and f in section:
            raise InputError(f"{section.where} has both {u} and {f}; a component takes one of them")
        key, other = (u, f) if nodes.held[c] and not nodes.tied[c] else (f, u)
        if other in section:
            raise InputError(
                f"{section.name(other)} would change the kind of this set's condition, "
                "which stays the same throughout a run"
            )
        if key in section:
            loads[Key("set_" + key[0], nodes.name, c)] = read_load(
                section, key, of_position=key == u
            )
    return loads
