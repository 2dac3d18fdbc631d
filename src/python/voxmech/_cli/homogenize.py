"""`voxmech homogenize`."""

from pathlib import Path

import numpy as np

from .._case.case import read_case
from .._errors import InputError
from .._homogenize import BOUNDARIES, VoidOnFacesError, engineering_constants, homogenize
from .._mpi import world
from .._output.files import write_file, writing
from .._parallel import together
from .run import results_folder

_RISING = ("Reuss", "neumann", "mixed", "periodic", "dirichlet", "Voigt")
_MAIN_FILE = "stiffness.csv"


def main(case: str, boundary: str | None, output: str | None, overwrite: bool) -> None:
    """stiffness.csv has the first kind of faces. Where all are solved, each has a file too."""
    comm, folder = world(), results_folder(case, output)
    kinds = [boundary] if boundary else BOUNDARIES
    with together(comm):
        read = read_case(case)
        if comm.rank == 0:
            _claim(folder, overwrite)
    found: dict[str, np.ndarray] = {}
    notes = []
    for kind in kinds:
        try:
            result = homogenize(read, kind, progress=True)
        except VoidOnFacesError as error:
            if boundary:
                raise
            notes.append(f"neumann is left out: {error}.")
            continue
        found |= {kind: result.stiffness, "Reuss": result.reuss, "Voigt": result.voigt}
        with together(comm), writing(folder):
            if comm.rank == 0:
                _save(folder, kind, result.stiffness, first=kind == kinds[0], alone=bool(boundary))
    if comm.rank == 0:
        _print_table({name: found[name] for name in _RISING if name in found})
        print(*notes, f"{folder / _MAIN_FILE} has the stiffness under {kinds[0]} faces", sep="\n")


def _claim(folder: Path, overwrite: bool) -> None:
    if (folder / _MAIN_FILE).exists() and not overwrite:
        raise InputError(
            f"{folder} already holds {_MAIN_FILE}; replace it with --overwrite, "
            "or choose another folder"
        )
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)


def _save(folder: Path, kind: str, stiffness: np.ndarray, first: bool, alone: bool) -> None:
    text = "".join(",".join(map(repr, row)) + "\n" for row in stiffness.tolist()).encode()
    if first:
        for other in BOUNDARIES:
            (folder / f"stiffness-{other}.csv").unlink(missing_ok=True)
        write_file(folder / _MAIN_FILE, text)
    if not alone:
        write_file(folder / f"stiffness-{kind}.csv", text)


def _print_table(matrices: dict[str, np.ndarray]) -> None:
    entries = [(k, k) for k in range(6)] + [(1, 2), (0, 2), (0, 1)]
    columns = {
        name: {f"c{i + 1}{j + 1}": matrix[i, j] for i, j in entries} | engineering_constants(matrix)
        for name, matrix in matrices.items()
    }
    for column in columns.values():  # what is left of a zero is rounding
        size = max(column["c11"], column["c22"], column["c33"])
        noise = [k for k, v in column.items() if abs(v) < 1e-10 * (1 if "poisson" in k else size)]
        column |= dict.fromkeys(noise, 0.0)
    print("\n" + " " * 11 + "".join(f"{name:>13}" for name in columns))
    for row in columns["Voigt"]:
        print(f"{row:<11}" + "".join(f"{column[row]:13.6g}" for column in columns.values()))
    lower = next((name for name in ("neumann", "mixed") if name in columns), None)
    if lower and "dirichlet" in columns:
        gaps = [
            1 - columns[lower][key] / (columns["dirichlet"][key] or 1) for key in ("bulk", "shear")
        ]
        print(
            f"\n{lower} is below dirichlet by {gaps[0]:.1%} in bulk and {gaps[1]:.1%} in shear; "
            "a larger sample narrows this spread."
        )
