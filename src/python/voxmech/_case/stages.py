"""The [loading] section: the path of the loads, as a list of stages."""

from __future__ import annotations

from dataclasses import dataclass

from .._errors import InputError
from .faces import FACES, Faces, read_face_loads
from .heat import Heat, read_heat_loads, read_stage_heat
from .loads import (
    TENSOR_KEYS,
    Key,
    Load,
    Loads,
    TimeTable,
    is_heat,
    read_eigenstrain,
    read_load,
    read_tensor,
)
from .materials import CONDUCTOR, Material
from .nodes import LOAD_KEYS, NodeSet, read_node_loads
from .section import AXES, Section

_BOX_KEYS = (
    "steps",
    "duration",
    "gradient",
    "strain",
    "stress",
    "stress_ratio",
    "body_force",
    "temperature",
)
_RIVAL = {"gradient": "stress", "stress": "gradient"}


@dataclass(frozen=True)
class Stage:
    """A part of the load path, in equal steps."""

    steps: int
    duration: float
    changes: Loads  # the loads that it names; the others are held


def changed(loads: Loads, changes: Loads) -> Loads:
    """The loads after a stage's changes. A mean stress replaces that gradient, and the reverse."""
    rivals = {key._replace(kind=_RIVAL[key.kind]) for key in changes if key.kind in _RIVAL}
    kept = {key: load for key, load in loads.items() if key not in rivals}
    old, new = ({k.component for k in part if k.kind == "ratio"} for part in (loads, changes))
    named = {key for key in changes if key.kind in _RIVAL}
    drives = {key for key in named if key.kind == "gradient" and key in loads}
    if new or any(key.component in old for key in named - drives):
        kept = {key: load for key, load in kept.items() if key.kind != "ratio"}
        for k in old - new:  # what a ratio no longer rules, and nothing else does, is unloaded
            if not any(key.component == k and key.kind in _RIVAL for key in kept | changes):
                kept[Key("stress", "", k)] = Load("loading.stress", 0.0)
    driven = any(key.kind == "gradient" and key.component in new for key in named)
    for k in new:
        kept.pop(Key("stress", "", k), None)
        if driven:
            kept.pop(Key("gradient", "", k), None)
    return kept | changes


def distinct(stages: list[Stage]) -> list[Stage]:
    """One round of a path that repeats."""
    return list({id(stage): stage for stage in stages}.values())


def unfinished_tables(stages: list[Stage]) -> list[str]:
    """A warning for each table over time that is still changing when the path ends."""
    loads: Loads = {}
    for stage in distinct(stages):
        loads = changed(loads, stage.changes)
    end = sum(stage.duration for stage in stages)
    return [
        f"the table of {load.name} runs to time {last:g}, but the load path ends at {end:g}; "
        "set loading.duration"
        for load in loads.values()
        if isinstance(load.value, TimeTable)
        and (last := load.value.corners.max(initial=0)) > end * (1 + 1e-9)
    ]


class StageReader:
    """Reads the case's own stages, and those that a driver adds between steps."""

    def __init__(
        self,
        case: Section,
        shape: tuple[int, ...],
        faces: Faces,
        sets: list[NodeSet],
        materials: list[Material],
        heat: Heat | None,
    ) -> None:
        self._shape, self._faces, self._heat = shape, faces, heat
        self._has_mechanics = not any(m.law == CONDUCTOR for m in materials)
        self._names = {
            m.name.lower(): m.name for m in materials if m.conductivity is not None or m.variation
        }
        self._sets = {nodes.name.lower(): nodes for nodes in sets}
        self._materials = {m.name.lower(): m.name for m in materials if m.law != "void"}
        self._voids = {m.name.lower(): m.name for m in materials if m.law == "void"}
        self._loading = case.section("loading")
        self._loading.allow(*_BOX_KEYS, "stage", "repeat", "frame")
        self.base = self._box_loads(self._loading) | read_face_loads(
            case.section("boundary"), faces, shape
        )
        for section, nodes in zip(case.sections("nodes"), sets, strict=True):
            self.base |= read_node_loads(section, nodes)
        for section, material in zip(case.sections("material"), materials, strict=False):
            if "heat_source" in section:
                self.base[Key("heat_source", material.name)] = read_load(section, "heat_source")
            if not self._has_mechanics:
                continue
            if "eigenstrain" in section:
                self.base |= read_eigenstrain(section, "eigenstrain", material.name)
            if "pressure" in section:
                self.base[Key("pore", material.name)] = read_load(section, "pressure")
        if heat:
            self.base |= read_heat_loads(case.section("heat"), heat, shape)
        self._require_physics(self.base)

    def stages(self) -> list[Stage]:
        """The first stage goes to the case's own loads, with its changes."""
        steps = self._loading.integer("steps", 1)
        duration = self._loading.number("duration", 1.0, positive=True)
        sections = self._loading.sections("stage") or [Section({}, "loading", self._loading.folder)]
        first, *rest = (self.stage(section, steps, duration) for section in sections)
        repeat = self._loading.integer("repeat", 1)
        if repeat * (1 + len(rest)) > 10**7:
            raise self._loading.error("repeat", "small enough for at most 10 million stages")
        return [
            Stage(first.steps, first.duration, changed(self.base, first.changes)),
            *rest,
        ] * repeat

    def stage(self, section: Section, steps: int, duration: float) -> Stage:
        section.allow(
            *_BOX_KEYS,
            "factor",
            "boundary",
            "nodes",
            "eigenstrain",
            "pressure",
            "heat",
            "heat_source",
        )
        boundary, nodes, eigenstrain = map(section.section, ("boundary", "nodes", "eigenstrain"))
        boundary.allow(*FACES)
        nodes.allow(*self._sets)
        eigenstrain.allow(*self._materials)
        for face in boundary:
            boundary.section(face).allow(
                *(letter + axis for letter in "utf" for axis in AXES), "pressure"
            )
        named = self._box_loads(section) | read_face_loads(boundary, self._faces, self._shape)
        for name in nodes:
            nodes.section(name).allow(*LOAD_KEYS)
            named |= read_node_loads(nodes.section(name), self._sets[name])
        for name in eigenstrain:
            named |= read_eigenstrain(eigenstrain, name, self._materials[name])
        (pores := section.section("pressure")).allow(*self._voids)
        named |= {Key("pore", self._voids[name]): read_load(pores, name) for name in pores}
        named |= self._heat_loads(section)
        self._require_physics(named)
        scaled = {}
        if "factor" in section:
            scaled = {
                key: load.scaled(1 if key.kind == "ratio" else section.number("factor"))
                for key, load in self.base.items()
            }
        return Stage(
            section.integer("steps", steps),
            section.number("duration", duration, positive=True),
            changed(scaled, named),
        )

    def _heat_loads(self, stage: Section) -> Loads:
        if not self._heat:
            for key in (key for key in ("heat", "heat_source") if key in stage):
                raise InputError(f"{stage.name(key)} needs a [heat] section in the case")
            return {}
        (sources := stage.section("heat_source")).allow(*self._names)
        loads = {
            Key("heat_source", self._names[name]): read_load(sources, name) for name in sources
        }
        return loads | read_stage_heat(stage.section("heat"), self._heat, self._shape)

    def _require_physics(self, loads: Loads) -> None:
        for key, load in loads.items():
            if not self._has_mechanics and not is_heat(key):
                raise InputError(f"{load.name} is a mechanical load, so the materials need a law")
            if self._heat and key.kind == "temperature":
                raise InputError(
                    f"{load.name} is a uniform temperature, but [heat] computes one; leave one out"
                )

    def _box_loads(self, section: Section) -> Loads:
        loads: Loads = {}
        for name, kind in (("gradient", "gradient"), ("strain", "gradient"), ("stress", "stress")):
            tensor = read_tensor(section.section(name), kind, symmetric=name == "strain")
            for key, load in tensor.items():
                if other := loads.get(key._replace(kind="gradient")):
                    raise InputError(
                        f"{other.name} and {load.name} both control the component "
                        f"{TENSOR_KEYS[key.component]}; give one of them"
                    )
            loads |= tensor
        (ratios := section.section("stress_ratio")).allow(*TENSOR_KEYS)
        for name in ratios:
            if rival := loads.get(Key("stress", "", TENSOR_KEYS.index(name))):
                raise InputError(f"{rival.name} and {ratios.name(name)} are both given; give one")
            loads[Key("ratio", "", TENSOR_KEYS.index(name))] = Load(
                ratios.name(name), ratios.number(name)
            )
        body = section.section("body_force")
        body.allow(*AXES)
        for axis in body:
            load = read_load(body, axis, self._shape, of_position=True)
            loads[Key("body_force", "", AXES.index(axis))] = load
        if "temperature" in section:
            loads[Key("temperature")] = read_load(section, "temperature")
        return loads
