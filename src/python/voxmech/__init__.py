"""A parallel FFT solver for solid mechanics on voxel grids, with any face conditions."""

from ._process import threads as _threads  # noqa: F401  (must run before NumPy is imported)

# isort: split
from . import geometry
from ._case.case import Case, read_case
from ._case.user_laws.function import Law
from ._drivers.homogenize import homogenize
from ._drivers.simulation import Simulation
from ._drivers.stored_results import read_results
from ._errors import ConvergenceError, InputError, OutputError
from ._microstructure import Microstructure
from ._plots import plot
from ._plots.body import draw_body
from ._readers import read_microstructure
from ._version import __version__ as __version__

__all__ = [
    "Case",
    "ConvergenceError",
    "InputError",
    "Law",
    "Microstructure",
    "OutputError",
    "Simulation",
    "draw_body",
    "geometry",
    "homogenize",
    "plot",
    "read_case",
    "read_microstructure",
    "read_results",
]
