"""The `voxmech` command."""

from __future__ import annotations

import argparse
import os
import sys
import warnings
from contextlib import redirect_stderr, redirect_stdout
from typing import Any

import voxmech

from .._drivers.homogenize import BOUNDARIES, PROPERTIES
from .._errors import ConvergenceError, InputError, OutputError
from .._plots.views import VIEWS
from .._process.signals import Stopped
from . import check, example, homogenize, info, run
from .console import Forgiving

_STATUS = {InputError: 2, MemoryError: 2, ConvergenceError: 3, OutputError: 4}
_LAUNCHER_RANKS = ("OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="voxmech", description=voxmech.__doc__, allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"voxmech {voxmech.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, action: Any, summary: str) -> Any:
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.set_defaults(action=action)
        return sub.add_argument

    def solving(name: str, action: Any, summary: str) -> Any:
        add = command(name, action, summary)
        add("case", metavar="CASE", help="a TOML case file")
        add(
            "--output",
            metavar="DIR",
            help="where the results go; by default NAME-results for NAME.toml",
        )
        add("--overwrite", action="store_true", help="replace the results that DIR already holds")
        return add

    add = solving("run", run.main, "solve a case")
    add("--resume", action="store_true", help="go on from the last good checkpoint in DIR")
    add("--profile", action="store_true", help="print where the time went")
    add = solving("homogenize", homogenize.main, "find an effective property of a case's sample")
    add("--property", choices=PROPERTIES, default=PROPERTIES[0], help="by default the stiffness")
    add("--boundary", choices=BOUNDARIES, help="one kind of faces; by default all, side by side")
    add = command("check", check.main, "validate a case without solving it, and describe it")
    add("case", metavar="CASE", help="a TOML case file")
    add(
        "--plot", metavar="FILE", help="draw three slices with their materials, and the grey values"
    )
    add = command("plot", _plot, "draw a run's fields, load curve and convergence")
    add("directory", metavar="DIR", help="the results of a run")
    add("--view", choices=list(VIEWS), default="slice", help="what the main panel shows")
    add("--field", help="such as von_mises, stress_xx, displacement or ipf_z")
    add("--step", type=int, help="by default the last under load that has fields")
    add("--normal", choices=["x", "y", "z"], help="the axis across the slice")
    add("--position", type=float, default=0.5, help="of the slice, from 0 to 1")
    add("--scale", type=float, help="magnifies the displacement")
    add("--boundaries", action="store_true", help="draw lines between the ids of the slice")
    add("--x", metavar="COLUMN", help="the history's column along the load curve")
    add("--y", metavar="COLUMN", help="the history's column up the load curve")
    add("--output", metavar="FILE", help="by default DIR/plot.png")
    add = command("example", example.main, "write a starter case to NAME.toml")
    add("name", metavar="NAME", nargs="?", help=f"one of: {', '.join(example.names())}")
    command("info", info.main, "print the libraries and vector instructions in use")
    return parser


def _plot(**options: Any) -> None:
    if _is_first():
        print(voxmech.plot(**options))


def _is_first() -> bool:
    """Whether this process speaks for the run. It must be known even where MPI cannot start."""
    return all(os.environ.get(name, "0") == "0" for name in _LAUNCHER_RANKS)


def _say(kind: str, message: object) -> None:
    if _is_first():
        print(f"voxmech: {kind}: {message}", file=Forgiving(sys.stderr), flush=True)


def main(arguments: list[str] | None = None) -> int:
    options = vars(_parse(arguments))
    warnings.showwarning = lambda message, *_, **__: _say("warning", message)
    try:
        with redirect_stdout(out := Forgiving(sys.stdout)):
            options.pop("action")(**options)
            out.flush()
        if out.failure:
            _say("error", f"cannot write to standard output: {out.failure.strerror}")
            return _STATUS[OutputError]
    except (InputError, MemoryError, ConvergenceError, OutputError) as error:
        _say("error", "out of memory" if isinstance(error, MemoryError) else error)
        return _leave(next(s for kind, s in _STATUS.items() if isinstance(error, kind)), error)
    except Stopped as stop:
        _say("stopped", f"{stop}; {_what_is_saved(stop)}")
        return _leave(128 + stop.number, stop)
    except KeyboardInterrupt:
        return 130
    return 0


def _what_is_saved(stop: Stopped) -> str:
    if stop.saved is None:
        return "no step had converged, so nothing is saved"
    steps, fraction = stop.saved
    where = f"{fraction:.0%} into step {steps + 1}" if fraction else f"after step {steps}"
    return f"the state {where} is saved, go on with --resume"


def _parse(arguments: list[str] | None) -> argparse.Namespace:
    if _is_first():
        return _parser().parse_args(arguments)
    try:
        with open(os.devnull, "w") as quiet, redirect_stdout(quiet), redirect_stderr(quiet):
            return _parser().parse_args(arguments)
    except SystemExit:
        sys.exit(0)  # a failing status would have the launcher end the first rank before it speaks


def _leave(status: int, error: BaseException) -> int:
    """All ranks share these errors, except for a lack of memory, which may strike one alone."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi and mpi.COMM_WORLD.size > 1:
        if isinstance(error, MemoryError):
            print(
                f"voxmech: error: out of memory on rank {mpi.COMM_WORLD.rank}",
                file=sys.stderr,
                flush=True,
            )
            mpi.COMM_WORLD.Abort(status)
        mpi.COMM_WORLD.Barrier()
        return status
    return status if _is_first() else 0
