"""What the solves of a homogenisation share: their report, and the check of their faces."""

from __future__ import annotations

import functools
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from .._boundary.supports import Supports
from .._case.faces import FACES
from .._domain.domain import Domain
from .._errors import ConvergenceError, InputError
from .._output.progress import Progress
from .._solvers.system import SolveError
from .._solvers.tally import Tally


class VoidOnFacesError(InputError):
    """A uniform traction or flux cannot be applied to this sample."""


@contextmanager
def unit_load(tally: Tally, name: str, boundary: str, progress: bool) -> Iterator[None]:
    """Around the solve for the load of this name."""
    report, start = Progress(None, progress, name=f"{boundary} {name}"), time.perf_counter()
    tally.iterations, tally.listener = 0, functools.partial(report.iteration, 1)
    tally.renew()
    try:
        yield
        report.solved(tally.iterations, time.perf_counter() - start)
    except SolveError as error:
        raise ConvergenceError(
            f"the {name} load under {boundary} faces did not converge: {error}"
        ) from None
    finally:
        report.close()


def require_solid_faces(domain: Domain, supports: Supports) -> None:
    """Collective."""
    voids = domain.sum(np.array([(~face.solid).sum() for face in supports.faces.values()]))
    load, result = ("flux", "conductivity") if domain.components == 1 else ("traction", "stiffness")
    if voids.any():
        raise VoidOnFacesError(
            f"uniform {load} is meaningless here: voids lie on the face {FACES[voids.argmax()]} "
            f"and cannot carry it, so its {result} would be zero. Use the mixed faces instead"
        )
