"""What `auto` takes, how users learn of it, and when the levels are built anew."""

import json

import numpy as np
import pytest
from porous import MULTILEVEL, PLATENS, foam_case

import voxmech as vm
from bodies import SOLID, case, foam
from voxmech._cli import main
from voxmech._preconditioners.multilevel import Renewal

N = 32
SPHERE = vm.geometry.spheres((N, N, N), 0.3)
PORES = (~foam((N, N, N), 0, 0.3, 1.5)).astype(np.uint8)
PARTICLES = vm.geometry.spheres((N, N, N), 0.07, count=80, seed=1)


def filled(ids, young):
    return case(ids, [SOLID, SOLID | {"id": 1, "young": young}], boundary=PLATENS)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("problem", "multilevel"),
    [
        (case(PORES, boundary=PLATENS), True),
        (filled(PORES, 1e-2), True),
        (filled(PORES, 10.0), False),
        (filled(SPHERE, 1e8), False),
        (filled(PARTICLES, 1e8), False),
        (case(SPHERE, boundary=PLATENS), False),
        (case(PORES, scheme="hex1", boundary=PLATENS), False),
        (case(PORES, solver={"method": "anderson"}, boundary=PLATENS), False),
        (case(PORES, solver={"preconditioner": "b0"}, boundary=PLATENS), False),
        (case(SPHERE, solver=MULTILEVEL, boundary=PLATENS), True),
    ],
)
def test_auto_takes_the_levels_for_a_network_of_struts(problem, multilevel):
    assert vm.Simulation(problem)._model.domain.multilevel == multilevel


@pytest.mark.parametrize(("ids", "name"), [(PORES, "multilevel"), (SPHERE, "b0")])
def test_check_the_log_and_the_record_name_the_choice(ids, name, tmp_path, capsys):
    np.save(tmp_path / "ids.npy", ids)
    path = tmp_path / "case.toml"
    path.write_text(
        'grid = { file = "ids.npy", size = [1, 1, 1] }\n'
        'material = [{ id = 0, law = "elastic", young = 1, poisson = 0.3 }, '
        '{ id = 1, law = "void" }]\n'
        "boundary = { zmin = { uz = 0 }, zmax = { uz = 0.01 } }\n"
    )
    assert not main(["check", str(path)])
    assert f"preconditioner {name}," in capsys.readouterr().out
    assert not main(["run", str(path), "--output", str(tmp_path / "out")])
    assert f"preconditioner: {name}\n" in capsys.readouterr().out
    record = json.loads((tmp_path / "out" / "run.json").read_text())
    assert record["case"]["solver"]["preconditioner"] == name


@pytest.mark.parametrize("solver", [{"scheme": "hex1"}, {"method": "anderson"}])
def test_what_it_cannot_serve_is_refused(solver):
    with pytest.raises(vm.InputError, match='"multilevel" works neither'):
        vm.Simulation(foam_case(8, "hex1s", solver=MULTILEVEL | solver))


@pytest.mark.parametrize(("later", "due"), [(0.5, False), (0.4, False), (0.9, True)])
def test_the_levels_are_renewed_only_when_the_pace_has_dropped(later, due):
    renewal = Renewal()
    for factor in (0.5, later):
        assert not renewal.note_tangent()
        for work in factor ** np.arange(40):
            renewal.note_iteration(work)
    assert renewal.note_tangent() == due
