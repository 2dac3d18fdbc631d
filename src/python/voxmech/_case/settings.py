"""The [solver] and [output] sections."""

from __future__ import annotations

from dataclasses import dataclass

from .._errors import InputError
from .section import Section, is_number


@dataclass(frozen=True)
class SolverSettings:
    """The keys of [solver], with their defaults filled in."""

    scheme: str
    kinematics: str
    method: str
    preconditioner: str
    precision: str
    tolerance: float
    max_iterations: int
    accuracy: float | None  # of the integration over time, if substeps are to be chosen for it

    @property
    def finite(self) -> bool:
        return self.kinematics == "finite"

    @property
    def allows_multilevel(self) -> bool:
        return self.scheme != "hex1" and self.method != "anderson"


def read_solver(section: Section) -> SolverSettings:
    section.allow(*SolverSettings.__annotations__)
    if section.number("tolerance", 0, positive=True) >= 1:
        raise section.error("tolerance", "below 1")
    solver = SolverSettings(
        section.choice("scheme", ("tetra2", "hex1", "hex8", "hex1s"), "tetra2"),
        section.choice("kinematics", ("small", "finite"), "small"),
        section.choice("method", ("auto", "anderson", "cg", "newton"), "auto"),
        section.choice("preconditioner", ("auto", "c0", "2mu0", "b0", "multilevel"), "auto"),
        section.choice("precision", ("auto", "single", "double"), "auto"),
        section.number("tolerance", 1e-5),
        section.integer("max_iterations", 10000),
        section.number("accuracy", None, positive=True),
    )
    if solver.accuracy and not 10 * solver.tolerance <= solver.accuracy < 1:
        raise section.error("accuracy", "below 1, and at least 10 times the tolerance")
    if solver.preconditioner == "multilevel" and not solver.allows_multilevel:
        raise InputError(
            'solver.preconditioner = "multilevel" works neither with method = "anderson" nor with '
            'scheme = "hex1", whose hourglass modes it cannot see; use "auto" or "hex1s" for those'
        )
    return solver


@dataclass(frozen=True)
class OutputSettings:
    """The keys of [output], likewise."""

    fields: tuple[str, ...]
    fields_every: int  # 0 for the last step only
    fields_at: tuple[int, ...]
    per_id: int  # every so many steps; 0 for never
    checkpoint_every: int  # 0 for none by steps
    checkpoint_minutes: float

    def wants_fields(self, step: int) -> bool:
        return step in self.fields_at or (self.fields_every > 0 and step % self.fields_every == 0)


def read_output(section: Section, usual_fields: list[str]) -> OutputSettings:
    section.allow(*OutputSettings.__annotations__)
    fields, steps = section.items("fields", usual_fields), section.items("fields_at")
    if not all(isinstance(name, str) for name in fields):
        raise section.error("fields", "a list of names")
    if not all(is_number(step) and 1 <= step < 2**62 and step == int(step) for step in steps):
        raise section.error("fields_at", "a list of step numbers")
    per_id = section.value("per_id", False)
    return OutputSettings(
        tuple(fields),
        section.integer("fields_every", 0, least=0),
        tuple(map(int, steps)),
        int(per_id) if isinstance(per_id, bool) else section.integer("per_id", least=0),
        section.integer("checkpoint_every", 0, least=0),
        section.number("checkpoint_minutes", 10.0, positive=True),
    )
