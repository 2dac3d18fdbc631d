"""Cases whose answers come from other programs, under each preconditioner that applies.

Unless a case's first line names another source, its values are from a sparse direct solve of the
same discrete problem; the copper crystal's are from a stiff integration of its law.
"""

import json
import re
from pathlib import Path

import pytest

import voxmech as vm

FOLDERS = sorted((Path(__file__).parent / "cases").iterdir())


def runs():
    for folder in FOLDERS:
        yield pytest.param(folder, {}, id=folder.name)
        if not re.search('"hex1"|"anderson"', (folder / "case.toml").read_text()):
            yield pytest.param(
                folder, {"preconditioner": "multilevel"}, id=folder.name + "-multilevel"
            )


def kind(column):
    return re.sub(r"^[xyz](min|max)_|[xyz]+$", "", column)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("folder", "solver"), list(runs()))
def test_reference_case(folder, solver):
    """An error is relative to the largest expected value of its kind."""
    case = vm.read_case(folder / "case.toml")
    case.solver |= solver
    history = vm.Simulation(case).run().history
    expected = json.loads((folder / "expected.json").read_text())
    for step, values in expected["steps"].items():
        for column, value in values.items():
            scale = max(abs(v) for c, v in values.items() if kind(c) == kind(column))
            error = abs(history[column][int(step) - 1] - value)
            assert error <= expected["tolerance"] * scale, (step, column)
