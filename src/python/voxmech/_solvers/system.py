"""What a solver may ask of the problem."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from .._native import Field


class SolveError(Exception):
    """This attempt has failed. A smaller step may succeed, unless it is `final`.

    One that is `explained` needs no guess at its cause.
    """

    def __init__(self, cause: str, final: bool = False, explained: bool = False) -> None:
        super().__init__(cause)
        self.final, self.explained = final or explained, explained


class TooLongError(Exception):
    """The end of this step alone would miss what happens on the way. It must be cut."""


class Balance(NamedTuple):
    """How far a displacement is from equilibrium."""

    norm: float  # of the residual
    allowed: float  # the norm at which it counts as converged

    @property
    def converged(self) -> bool:
        return self.norm <= self.allowed


class System(Protocol):
    """Displacements and forces are fields. A force is zero where the displacement is given."""

    symmetric: bool
    may_buckle: bool  # a motion of negative stiffness is the body's own, and worth following

    def scratch(self, number: int) -> Field:
        """A work field, the same one for the same number."""

    def directions(self, norm: float) -> tuple[Field, Field]:
        """Work fields for a search direction and its force, at a residual of this size: the
        scratch fields 1 and 2, or two in single precision where that pays and does no harm."""

    def is_coarse(self, direction: Field, curvature: float) -> bool:
        """Whether one of those, with this `stiffness`, needs double precision after all."""

    def residual(self, u: Field, out: Field, with_tangent: bool = False) -> Balance:
        """The force that is out of balance. Raises `SolveError` where a law has no answer."""

    def stiffness(self, change: Field, out: Field) -> float:
        """The last tangent times `change`. Returns the work of that force on `change`."""

    def analyse(self, force: Field, norm: float) -> float:
        """Start to apply the Green operator: an iteration. Returns the force's work on it."""

    def synthesise(self, out: Field, keep: float) -> None:
        """out = keep * out + that result."""

    def work(self, force: Field, displacement: Field) -> float: ...

    def product(self, a: Field, b: Field) -> float:
        """The inner product of two forces that gives the residual's norm."""

    def advance(self, u: Field, r: Field, p: Field, q: Field, step: float) -> float:
        """u += step p and r -= step q. Returns the norm of r."""
