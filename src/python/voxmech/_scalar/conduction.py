"""Conduction of heat: the steady state, or the way there."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import numpy as np

from .._boundary.face_means import FaceMeans
from .._boundary.reactions import Reactions
from .._boundary.supports import Conditions, Values
from .._case.faces import FACES
from .._case.section import AXES
from .._case.settings import SolverSettings
from .._domain.corners import mean_of_corners, to_corners
from .._domain.domain import Domain
from .._native import Field
from .._solvers.cg import solve_linear
from .._solvers.system import SolveError, TooLongError
from .._solvers.tally import Tally
from .equation import ScalarEquation
from .heat_loads import TENSOR, HeatLoads
from .state import ScalarState

_GAMMA = 1 - math.sqrt(0.5)  # the first stage's share of a substep
_ACCURACY = 0.003  # of the largest change of temperature, unless the case says otherwise
_SHORTEST = 2.0**-40  # substep, of a solve
_BRIEF = 1 / 4  # likewise, where the mechanics has to keep pace


class Conduction(ScalarState):
    """`field` is the temperature less the initial one: w at the nodes, and a mean gradient.

    In time it takes substeps of its own, by a two-stage diagonally implicit Runge-Kutta method,
    which is of second order and damps a sudden change of the loads.
    """

    name = "temperature"

    def __init__(self, loads: HeatLoads, solver: SolverSettings, tally: Tally) -> None:
        super().__init__(loads.domain, peak_flux=0.0, peak=0.0, substep=math.inf)
        self._loads, self._tally, domain = loads, tally, loads.domain
        self._tolerance, self._accuracy = solver.tolerance, solver.accuracy or _ACCURACY
        table = loads.conductivity
        isotropic = np.allclose(table, table[:, :1] * [1, 1, 1, 0, 0, 0], 0, 1e-15 * table[:, :1])
        b = table[:, :1] if isotropic else table
        self._system = ScalarEquation(domain, solver, tally, b, loads.supports.held)
        self._reactions = Reactions(domain, loads.supports)
        self._system.on_residual = self._reactions.note
        self._capacity: Field | None = None
        if loads.settings.transient:
            self._capacity = domain.new_field()
            domain.write(self._capacity, to_corners(domain.by_row(loads.capacity) * domain.solid))
        along = domain.positions(domain.cells, centres=True)
        counts = (domain.solid.sum(axes, keepdims=True) for axes in ((0, 1), (0, 2), (1, 2)))
        moments = [np.sum(x * count) for x, count in zip(along, counts, strict=True)]
        self._centre = domain.sum(np.array(moments, float)) / domain.solid_count
        self.initial = loads.settings.initial
        self._rate = math.nan  # the factor on the capacity that the system has
        self.error = 0.0  # of the last solve, on the scale of the tolerance

    def advance(self, values_at: Callable[[float], Values], dt: float, brief: bool) -> None:
        """Go on by this time. `values_at` gives the loads at a fraction of it.

        If it must be `brief`, and takes more than a few substeps, this raises `TooLongError`.
        """
        if self._capacity is None:
            self._solve(values_at(1.0))
            return
        domain, accuracy, done, scale = self.domain, self._accuracy, 0.0, 0.0
        self._impose(self._loads.conditions(values_at(0.0)))
        length = 2.0 ** math.floor(math.log2(min(self.notes["substep"] / dt, 1)) + 1e-9)
        start, first = domain.new_field(), domain.new_field()
        while done < 1:
            if brief and length < _BRIEF:
                raise TooLongError
            notes, rate = dict(self.notes), 1 / (_GAMMA * length * dt)
            start.combine([(1, self.field)])
            self._solve(values_at(done + _GAMMA * length), rate, start)
            first.combine([(1 / _GAMMA, self.field), (1 - 1 / _GAMMA, start)])  # of first order
            self.field.combine([(1 - _GAMMA, first), (_GAMMA, start)])
            self._solve(values_at(done + length), rate, self.field)
            first.combine([(1, self.field), (-1, first)])
            first.values[self._system.held] = 0
            scale = max(scale, self.notes["peak"])  # a rejected substep shows what lies ahead
            error = self._largest(first) / (accuracy * scale or math.inf)
            if error > 1 and length <= _SHORTEST:
                raise SolveError(
                    "the temperature changes too suddenly to be followed", explained=True
                )
            if error > 1:
                self.field.combine([(1, start)])
                self.notes, length = notes, length / (2 if error < 4 else 8)
                continue
            done += length
            length *= 2 if error < 0.22 and math.fmod(done, 2 * length) == 0 else 1
            length *= 2 if error < 0.22 and done == 1 else 1
        self.notes["substep"] = length * dt

    def solve_from_rest(self, values: Values) -> None:
        """One more steady state, which owes nothing to those before."""
        self.field.combine([])
        self.notes |= {"peak_flux": 0.0, "peak": 0.0}
        self._solve(values)

    @property
    def mean_flux(self) -> np.ndarray:
        return 0.0 - self._system.mean_flux

    def columns(self) -> dict[str, float]:
        """The history's columns for the last solve."""
        flux, initial = self._system.mean_flux, self.initial
        means, flows, _ = self._reactions.at_places(self.field, self._conditions, flux[None], {})
        mean = self._mean()
        if self._reached:
            domain, face_means = self._reached
            means, inside = face_means(self.field)[0], mean_of_corners(self.changes())[domain.solid]
            mean = domain.comm.allreduce(float(inside.sum())) / domain.solid_count
        columns = {"mean_temperature": initial + mean}
        columns |= {f"heat_flux_{axis}": q for axis, q in zip(AXES, self.mean_flux, strict=True)}
        columns |= {
            f"{f}_temperature": initial + t for f, t in zip(FACES, means[:, 0], strict=True)
        }
        columns |= {f"{face}_heat": q for face, q in zip(FACES, flows[:, 0], strict=True)}
        return {name: float(value) for name, value in columns.items()}

    @functools.cached_property
    def _reached(self) -> tuple[Domain, FaceMeans] | None:
        """The matter without its islands, whose temperature is arbitrary; None if it has none."""
        found = self._loads.without_islands()
        return found and (found[0], FaceMeans(*found))

    @property
    def mean_gradient(self) -> np.ndarray:
        """From the faces' mean temperatures."""
        flux = self._system.mean_flux[None]
        return self._reactions.at_places(self.field, self._conditions, flux, {})[2][0]

    def changes(self, z: slice = slice(None)) -> np.ndarray:
        """Of the temperature, at the corners of these planes of voxels: [z, y, x]."""
        domain, planes = self.domain, range(len(self.domain.solid))[z]
        nodes = domain.read(self.field, slice(planes.start, planes.stop + 1))[0]
        if self.field.macro.any():
            first = domain.nodes[2].start + planes.start
            along = domain.positions([*domain.nodes[:2], slice(first, first + len(nodes))])
            nodes += sum(g * x for g, x in zip(self.field.macro, along, strict=False))
        return nodes

    def voxel_changes(self) -> np.ndarray:
        """Likewise each voxel's mean. One that does not conduct keeps its temperature."""
        return mean_of_corners(self.changes()) * self.domain.solid

    def fluxes(self, z: slice) -> np.ndarray:
        """At the centres of these planes of voxels: [z, y, x, component]."""
        domain, nodes = self.domain, self.changes(z)
        slopes = np.stack(
            [mean_of_corners(nodes, across=2 - axis) / h for axis, h in enumerate(domain.spacing)],
            -1,
        )
        tensors = self._loads.conductivity[domain.rows_at(z)][..., TENSOR]
        return 0.0 - np.einsum("...ij,...j->...i", tensors, slopes)

    def _mean(self) -> float:
        """Over the matter."""
        return self._system.mean + self.field.macro[:3] @ self._centre

    def _largest(self, field: Field) -> float:
        """Over the matter."""
        values = field.values if self._capacity is None else field.values[self._capacity.values > 0]
        size = max(values.max(initial=0), -values.min(initial=0))
        return float(self.domain.max(np.array([size]))[0])

    def _impose(self, conditions: Conditions) -> None:
        self._loads.supports.impose(self.field, conditions.held)
        self.field.macro[:] = conditions.mean.gradient

    def _solve(self, values: Values, rate: float = 0.0, before: Field | None = None) -> None:
        """rate * capacity * (field - before) - div(conductivity grad field) = sources"""
        system, domain, notes = self._system, self.domain, self.notes
        self._conditions = conditions = self._loads.conditions(values)
        self._set_rate(rate)
        driving = self._set_load(conditions, rate, before)
        system.least_flux = max(driving, self._tolerance * notes["peak_flux"])
        self._impose(conditions)
        given = [np.abs(v).max(initial=0) for k, v in values.items() if k.kind == "heat_ambient"]
        ambient = domain.max(np.array([max(given, default=0)], float))[0]
        slope = np.abs(self.field.macro).max() * domain.extent
        system.begin(max(self._largest(self.field), slope, ambient, notes["peak"]))
        self._tally.renew()
        try:
            self.error = system.error(solve_linear(system, self.field).norm)
        except SolveError as error:
            cause = str(error).replace("is loose or hinged", "is loose")
            cause = cause.replace(
                "a loaded part is loose", "heat enters matter that cannot lose it"
            )
            raise SolveError(f"in the conduction of heat, {cause}", explained=True) from None
        if self._loads.floats:
            self.field.values[:] -= (level := self._mean())
            system.mean -= level
        notes["peak_flux"] = max(notes["peak_flux"], system.flux)
        notes["peak"] = max(notes["peak"], self._largest(self.field))

    def _set_load(self, conditions: Conditions, rate: float, before: Field | None) -> float:
        """Returns the flux that the sources and the given fluxes stand for."""
        system, forces = self._system, conditions.forces
        if not (conditions.applied or before):
            system.load = None
            return 0.0
        system.load = load = system.load or self.domain.new_field()
        load.combine([])
        np.add.at(load.values, forces.index, forces.values)
        driving = 0.0 if self._loads.film_total else math.sqrt(system.product(load, load))
        if before and self._capacity:
            load.values[:] += rate * self._capacity.values * before.values
        return driving

    def _set_rate(self, rate: float) -> None:
        if rate == self._rate:
            return
        self._rate, domain, system, films = (
            rate,
            self.domain,
            self._system,
            self._loads.supports.springs,
        )
        a, shift = None, 0.0
        if self._capacity is not None:
            a = domain.new_field()
            a.combine([(rate, self._capacity)])
            shift = domain.comm.allreduce(float(a.values.sum())) / domain.solid_count
        if self._loads.film_total:
            a = a or domain.new_field()
            np.add.at(a.values, films.index, films.values)
            slowest = system.typical * (math.pi / domain.extent) ** 2
            shift += min(self._loads.film_total / domain.solid_count, slowest)
        system.set_a(a, shift)
