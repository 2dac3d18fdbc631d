"""A law written in Python."""

from __future__ import annotations

import functools
import inspect
import runpy
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._errors import ConvergenceError, InputError, unknown_name
from ..._native import core
from ..section import Section
from .common import State, UserLaw, arrays, file_hash, flat, table

KEYS = ("parameters", "state")
FILE_KEYS = (*KEYS, "file", "function")
_ENERGIES = ("stored", "dissipated")


@dataclass(frozen=True, eq=False)
class Law:
    """A material law in Python, to be given as a material's `law`.

    Args:
        function: called as `function(points, **parameters)` for many points at once, with the
            material's `parameters`. It reads `points.strain` or `points.gradient`, updates
            `points.state`, and returns the stress [n, i, j], which in finite strain is the first
            Piola-Kirchhoff stress. It may return `(stress, tangent)`, with d stress_ij /
            d gradient_kl as [n, i, j, k, l]. It raises `ConvergenceError` for a smaller step.
        state: the initial value of each variable at one point, which also gives its shape.
        symmetric: whether the tangent has major symmetry.
    """

    function: Callable[..., Any]
    state: Mapping[str, ArrayLike] = field(default_factory=dict, kw_only=True)
    symmetric: bool = field(default=False, kw_only=True)


@dataclass(frozen=True, eq=False)
class Points:
    """What a law's function is given. The first index of each array counts the points."""

    gradient: np.ndarray  # of the displacement, at the end of the step
    old_gradient: np.ndarray
    old_stress: np.ndarray
    state: dict[str, np.ndarray]  # arrives as at the start of the step, and leaves as at its end
    time: float  # at the end of the step
    dt: float
    finite: bool
    wants_tangent: bool
    energy: dict[
        str, np.ndarray
    ]  # "stored" and "dissipated", which a law may update like its state
    #: Changes since the start of the run. In a material with a conductivity, one for each point.
    old_temperature: float | np.ndarray
    temperature: float | np.ndarray

    @functools.cached_property
    def strain(self) -> np.ndarray:
        """The small strain, or that of Green and Lagrange in finite strain."""
        h, h_t = self.gradient, self.gradient.swapaxes(1, 2)
        return (h + h_t + h_t @ h) / 2 if self.finite else (h + h_t) / 2


def read(section: Section, finite: bool, _loading: Section) -> UserLaw:
    law, source = section.value("law"), None
    if isinstance(law, str):
        law, source = (
            _from_file(section),
            [file_hash(section.path("file")), section.text("function")],
        )
    law = law if isinstance(law, Law) else Law(law)
    if not callable(law.function):
        raise InputError(f"{section.where}: a law must be a function, not {law.function!r}")
    state = arrays(Section({"state": law.state}, section.name("law"), section.folder), "state")
    for name, value in arrays(section, "state").items():
        if law.state and name not in state:
            raise InputError(f"{section.where}: {unknown_name('state variable', name, state)}")
        if value.shape != state.get(name, value).shape:
            raise InputError(
                f"{section.name('state')}.{name} must have the shape {list(state[name].shape)}"
            )
        state[name] = value
    parameters = table(section, "parameters")
    _check_signature(law.function, parameters, section.where)
    callback = _Callback(
        law.function, parameters, state, finite, section.where, "conductivity" in section
    )
    given = [source or _source(law.function), sorted(parameters.items())]
    return UserLaw(core().python_law(callback, flat(state)), "python", state, given, law.symmetric)


def _from_file(section: Section) -> Any:
    path, name = section.path("file"), section.text("function")
    file_hash(path)  # names a file that cannot be read
    try:
        names = runpy.run_path(str(path), run_name="voxmech_user_law")
    except (Exception, SystemExit) as error:
        raise _raised(error, str(path), section.where) from error
    laws = [key for key, value in names.items() if isinstance(value, Law) or callable(value)]
    if name not in laws:
        raise InputError(f"{path}: {unknown_name('function', name, laws)}")
    return names[name]


def _check_signature(function: Callable[..., Any], parameters: dict[str, Any], where: str) -> None:
    try:
        signature = inspect.signature(function)
    except ValueError:  # a compiled function may have none
        return
    try:
        signature.bind_partial(None, **parameters)
        signature.bind(None, **parameters)
    except TypeError as error:
        raise InputError(
            f"{where}.parameters do not fit the law's function {signature}: {error}"
        ) from None


def _source(function: Any) -> Any:
    """The function's own text, since the rest of a driver changes between a run and its resume."""
    if isinstance(function, functools.partial):
        return [_source(function.func), function.args, function.keywords]
    try:
        return inspect.getsource(function if inspect.isroutine(function) else type(function))
    except (OSError, TypeError):
        return function


def _raised(error: BaseException, file: str | None, where: str) -> InputError:
    """Names the innermost line of the user's file, which is more use than one inside NumPy."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if frame.filename == (file or frames[0].filename)]
    place = f" at {own[-1].filename}, line {own[-1].lineno}" if own else ""
    text = str(error)
    if isinstance(error, SyntaxError):
        place, text = f" at {error.filename}, line {error.lineno}", error.msg
    return InputError(
        f"{where}: the law raised {type(error).__name__}{place}" + (text and f": {text}")
    )


@dataclass
class _Callback:
    """Stands between the core's flat arrays and the user's function, and checks what comes back."""

    function: Callable[..., Any]
    parameters: dict[str, Any]
    initial: State
    finite: bool
    where: str
    conducts: bool

    def __call__(
        self,
        gradient: np.ndarray,
        old_gradient: np.ndarray,
        old_stress: np.ndarray,
        stored: np.ndarray,
        energies: np.ndarray,
        time: float,
        dt: float,
        old_temperature: np.ndarray,
        temperature: np.ndarray,
        wants_tangent: bool,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray | None] | None:
        n, first, state = len(gradient), 0, {}
        for name, value in self.initial.items():
            state[name] = stored[:, first : first + value.size].reshape(n, *value.shape).copy()
            first += value.size
        energy = {name: energies[:, k].copy() for k, name in enumerate(_ENERGIES)}
        points = Points(
            gradient,
            old_gradient,
            old_stress,
            state,
            time,
            dt,
            self.finite,
            wants_tangent,
            energy,
            *(t if self.conducts else float(t[0]) for t in (old_temperature, temperature)),
        )
        try:
            result = self.function(points, **self.parameters)
        except ConvergenceError:
            return None
        except (Exception, SystemExit) as error:
            raise _raised(error, None, self.where) from error

        pair = isinstance(result, tuple) and len(result) == 2
        stress, tangent = result if pair else (result, None)
        stress = self._checked(stress, "stress", (n, 3, 3))
        if state.keys() != self.initial.keys():
            name = min(map(str, state.keys() ^ self.initial.keys()))
            raise InputError(
                f"{self.where}: the law has added or removed '{name}'; declare all of its state"
            )
        columns = [
            self._checked(state[name], f"state '{name}'", (n, *value.shape)).reshape(n, -1)
            for name, value in self.initial.items()
        ]
        for k, name in enumerate(_ENERGIES):
            energies[:, k] = self._checked(energy.get(name), f"{name} energy", (n,))
        return (
            stress,
            np.hstack([stored[:, :0], *columns]),
            energies,
            self._tangent(tangent, n) if wants_tangent else None,
        )

    def _tangent(self, tangent: Any, n: int) -> np.ndarray | None:
        if tangent is None:
            return None
        tangent = self._checked(tangent, "tangent", (n, 3, 3, 3, 3), (3, 3, 3, 3))
        if not self.finite:  # a derivative by the strain, made into one by the gradient
            tangent = (tangent + tangent.swapaxes(-1, -2)) / 2
        return np.broadcast_to(tangent, (n, 3, 3, 3, 3))

    def _checked(self, value: Any, what: str, *shapes: tuple[int, ...]) -> np.ndarray:
        try:
            array = np.asarray(value)
        except (TypeError, ValueError):
            array = np.array(None)
        real = array.dtype.kind in "biuf"
        if not real or array.shape not in shapes:
            found = list(array.shape) if real else f"{type(value).__name__} of other contents"
            raise InputError(
                f"{self.where}: for {shapes[0][0]} points, the law's {what} must be real numbers "
                f"of the shape {list(shapes[0])}, not {None if value is None else found}"
            )
        return array
