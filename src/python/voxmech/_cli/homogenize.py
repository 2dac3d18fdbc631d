"""`voxmech homogenize`."""

from pathlib import Path
from typing import Any

import numpy as np

from .._case.case import read_case
from .._case.moduli import VOIGT
from .._case.section import AXES
from .._drivers.effective_stiffness import engineering_constants
from .._drivers.homogenize import BOUNDARIES, homogenize
from .._drivers.unit_loads import VoidOnFacesError
from .._errors import InputError
from .._output.files import write_file, writing
from .._process.collective import together
from .._process.mpi import world
from .run import results_folder

_RISING = ("Reuss", "neumann", "mixed", "periodic", "dirichlet", "Voigt")


def main(
    case: str, property: Any, boundary: str | None, output: str | None, overwrite: bool
) -> None:
    """PROPERTY.csv has the first kind of faces. Where all are solved, each has a file too."""
    comm, folder = world(), results_folder(case, output)
    kinds, file = [boundary] if boundary else BOUNDARIES, folder / f"{property}.csv"
    with together(comm):
        read = read_case(case)
        if comm.rank == 0:
            _claim(file, overwrite)
    found: dict[str, np.ndarray] = {}
    tortuosities, notes = {}, []
    for kind in kinds:
        try:
            result = homogenize(read, kind, property=property, progress=True)
        except VoidOnFacesError as error:
            if boundary:
                raise
            notes.append(f"neumann is left out: {error}.")
            continue
        found |= {kind: getattr(result, property), "Reuss": result.reuss, "Voigt": result.voigt}
        if (tortuosity := getattr(result, "tortuosity", None)) is not None:
            tortuosities[kind] = tortuosity
        with together(comm), writing(folder):
            if comm.rank == 0:
                _save(file, kind, found[kind], first=kind == kinds[0], alone=bool(boundary))
    if comm.rank == 0:
        matrices = {name: found[name] for name in _RISING if name in found}
        if property == "stiffness":
            _print_stiffness(matrices)
        else:
            _print_conductivity(matrices, tortuosities)
        print(*notes, f"{file} has the {property} under {kinds[0]} faces", sep="\n")


def _claim(file: Path, overwrite: bool) -> None:
    if file.exists() and not overwrite:
        raise InputError(
            f"{file.parent} already holds {file.name}; replace it with --overwrite, "
            "or choose another folder"
        )
    with writing(file.parent):
        file.parent.mkdir(parents=True, exist_ok=True)


def _save(file: Path, kind: str, matrix: np.ndarray, first: bool, alone: bool) -> None:
    text = "".join(",".join(map(repr, row)) + "\n" for row in matrix.tolist()).encode()
    if first:
        for other in BOUNDARIES:
            file.with_stem(f"{file.stem}-{other}").unlink(missing_ok=True)
        write_file(file, text)
    if not alone:
        write_file(file.with_stem(f"{file.stem}-{kind}"), text)


def _print_table(columns: dict[str, dict[str, float]]) -> None:
    rows = list(dict.fromkeys(row for column in columns.values() for row in column))
    width = max(11, *(len(row) for row in rows))
    print("\n" + " " * width + "".join(f"{name:>13}" for name in columns))
    for row in rows:
        cells = (
            f"{column[row]:13.6g}" if row in column else " " * 13 for column in columns.values()
        )
        print(f"{row:<{width}}{''.join(cells)}".rstrip())


def _print_conductivity(
    matrices: dict[str, np.ndarray], tortuosities: dict[str, np.ndarray]
) -> None:
    columns = {}
    for name, matrix in matrices.items():
        shown = np.where(np.abs(matrix) < 1e-10 * np.abs(matrix).max(), 0.0, matrix)
        columns[name] = {f"k_{AXES[i]}{AXES[j]}": shown[i, j] for i, j in VOIGT}
        columns[name] |= {
            f"tortuosity_{a}": t for a, t in zip(AXES, tortuosities.get(name, ()), strict=False)
        }
    _print_table(columns)


def _print_stiffness(matrices: dict[str, np.ndarray]) -> None:
    entries = [(k, k) for k in range(6)] + [(1, 2), (0, 2), (0, 1)]
    columns = {
        name: {f"c{i + 1}{j + 1}": matrix[i, j] for i, j in entries} | engineering_constants(matrix)
        for name, matrix in matrices.items()
    }
    for column in columns.values():  # what is left of a zero is rounding
        size = max(column["c11"], column["c22"], column["c33"])
        noise = [k for k, v in column.items() if abs(v) < 1e-10 * (1 if "poisson" in k else size)]
        column |= dict.fromkeys(noise, 0.0)
    _print_table(columns)
    lower = next((name for name in ("neumann", "mixed") if name in columns), None)
    if lower and "dirichlet" in columns:
        gaps = [
            1 - columns[lower][key] / (columns["dirichlet"][key] or 1) for key in ("bulk", "shear")
        ]
        print(
            f"\n{lower} is below dirichlet by {gaps[0]:.1%} in bulk and {gaps[1]:.1%} in shear; "
            "a larger sample narrows this spread."
        )
