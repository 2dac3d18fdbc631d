"""The effective properties of a sample, under four kinds of faces."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Literal, overload

from .._case.case import Case, as_case
from .._case.section import Section
from .._process.collective import together
from .._process.mpi import communicator, in_turn
from .._process.warnings import WarningLog
from .effective_conductivity import EffectiveConductivity, effective_conductivity
from .effective_stiffness import Homogenized, effective_stiffness

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

BOUNDARIES = ("periodic", "dirichlet", "neumann", "mixed")
PROPERTIES = ("stiffness", "conductivity")


@overload
def homogenize(
    case: Case | str | os.PathLike[str],
    boundary: str = ...,
    *,
    property: Literal["stiffness"] = ...,
    comm: Intracomm | None = ...,
    progress: bool = ...,
) -> Homogenized: ...


@overload
def homogenize(
    case: Case | str | os.PathLike[str],
    boundary: str = ...,
    *,
    property: Literal["conductivity"],
    comm: Intracomm | None = ...,
    progress: bool = ...,
) -> EffectiveConductivity: ...


def homogenize(
    case: Case | str | os.PathLike[str],
    boundary: str = "periodic",
    *,
    property: str = "stiffness",
    comm: Intracomm | None = None,
    progress: bool = False,
) -> Homogenized | EffectiveConductivity:
    """The effective "stiffness", from each material's elastic moduli, or "conductivity".

    The case's faces and loads are ignored. `boundary` is "periodic", "dirichlet" (a uniform strain
    or temperature gradient), "neumann" (a uniform traction or flux) or "mixed" (compatible with
    periodicity). With `progress`, each load is reported on standard output.
    """
    comm = communicator(comm)
    with in_turn(comm), WarningLog(comm).active():
        with together(comm):
            given = Section({"boundary": boundary, "property": property}, "", Path())
            boundary, read = given.choice("boundary", BOUNDARIES), as_case(case)
            conducts = given.choice("property", PROPERTIES) == "conductivity"
        find = effective_conductivity if conducts else effective_stiffness
        return find(read, boundary, comm, progress and comm.rank == 0)
