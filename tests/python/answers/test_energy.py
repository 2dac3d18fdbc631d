"""Work, stored and dissipated energy: against closed forms, and against each other."""

import numpy as np
import pytest

import voxmech as vm
from bodies import CLAMP, PERIODIC, SCHEMES, SOLID, STEEL, case, foam, largest_piece, last, solve

UNIAXIAL = {"yy": 0, "zz": 0}
COPPER = {"id": 0, "law": "crystal_power", "lattice": "fcc", "euler": [10, 20, 30]}
COPPER |= {"c11": 168e3, "c12": 121e3, "c44": 75e3, "rate0": 1e-3, "exponent": 20, "tau0": 30}
COPPER |= {"tau_sat": 120, "h0": 300, "hardening_exponent": 2.25, "latent": 1.4}
TIGHT = {"tolerance": 1e-10}


def gap(simulation):
    h = simulation.history
    left = h["external_work"] - h["stored_energy"] - h["dissipated_energy"]
    return abs(left[-1]) / np.abs(h["external_work"]).max()


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_hardening_bar(scheme):
    loading = {"steps": 40, "gradient": {"xx": 0.01}, "stress": UNIAXIAL}
    material = STEEL | {"hardening": 5e3}
    bar = solve((2, 2, 2), material, scheme, (1, 2, 3), TIGHT, boundary=PERIODIC, loading=loading)
    p = (200e3 * 0.01 - 200) / (200e3 + 5e3)
    stress = 200 + 5e3 * p
    assert last(bar, "stored_energy") == pytest.approx(6 * stress**2 / 400e3)
    assert last(bar, "dissipated_energy") == pytest.approx(6 * (200 * p + 2.5e3 * p**2))
    assert gap(bar) < 1e-9  # a step ends on the yield point, so the trapezoids are exact
    assert bar.field("energy_density") == pytest.approx(stress**2 / 400e3)
    elastic = stress / 200e3 * np.diag([1, -0.3, -0.3])
    assert bar.field("elastic_strain")[1, 0, 1] == pytest.approx(elastic)


@pytest.mark.parametrize("scheme", ["tetra2", "hex8", "hex1s"])
@pytest.mark.parametrize("seed", range(2))
def test_every_kind_of_load_does_its_work(scheme, seed):
    random = np.random.default_rng(seed)
    ids = random.integers(0, 2, (5, 4, 3))
    a = (1e-3 * random.normal(size=8)).tolist()
    soft = SOLID | {"id": 1, "name": "soft", "young": 300.0, "expansion": [1, 2, 3]}
    stages = [{}, {"factor": -0.5, "eigenstrain": {"soft": {"xy": a[0]}}}, {"temperature": a[1]}]
    body = solve(
        ids,
        [SOLID, soft | {"euler": [20, 30, 40]}],
        scheme,
        (4, 4, 3.3),
        TIGHT,
        boundary={
            "periodic": ["z"],
            "xmin": CLAMP,
            "xmax": {"ux": a[2], "ty": 1e3 * a[3]},
            "ymax": {"ky": 40.0},
        },
        nodes=[{"name": "pin", "box": [[1.5, 1, 0], [2.5, 2, 2.3]], "fz": 1e3 * a[4]}],
        loading={
            "gradient": {"xz": a[5]},
            "stress": {"zz": 1e3 * a[6]},
            "body_force": {"y": 100 * a[7]},
            "stage": stages,
        },
    )
    h = body.history
    assert h["external_work"] == pytest.approx(h["stored_energy"], rel=1e-7)
    assert not h["dissipated_energy"].any()


@pytest.mark.parametrize(
    ("material", "scheme", "kinematics", "travel", "order"),
    [
        (SOLID | {"law": "neo_hooke", "expansion": 0.1}, "hex1s", "finite", 0.8, 2),
        (SOLID | {"expansion": [0.1, 0, -0.1]}, "hex8", "finite", 0.8, 2),
        (STEEL | {"hardening": 2e3}, "tetra2", "finite", 0.02, 1),
        (STEEL | {"hardening": 2e3}, "hex1s", "small", 0.02, 1),
        (COPPER, "hex1s", "finite", 0.01, 1),
    ],
)
def test_the_balance_closes_as_the_steps_shrink(material, scheme, kinematics, travel, order):
    ids = largest_piece(foam((4, 4, 3), 3, solid=0.85))

    def pulled(steps):
        return solve(
            ids,
            material,
            scheme,
            solver={"kinematics": kinematics, "tolerance": 1e-8},
            boundary={"xmin": CLAMP, "xmax": {"ux": travel, "uy": travel / 2}},
            loading={"steps": steps, "temperature": float("expansion" in material)},
        )

    coarse, fine = gap(pulled(10)), gap(pulled(40))
    assert fine < 0.02
    assert fine < 1.3 * coarse / 4**order


def test_neo_hooke_stores_its_potential_at_any_strain():
    material = {"id": 0, "law": "neo_hooke", "bulk": 7.0, "shear": 2.0}
    for shear in (1e-7, 0.8):
        loading = {"gradient": {"xy": shear}}
        block = solve(
            (1, 1, 1), material, solver={"kinematics": "finite"}, boundary=PERIODIC, loading=loading
        )
        assert last(block, "stored_energy") == pytest.approx(shear**2, rel=1e-7, abs=0)


def test_a_resumed_run_goes_on_with_its_totals(tmp_path):
    def specimen(*stages):
        return case(
            (4, 3, 3),
            STEEL | {"hardening": 1e3},
            solver=TIGHT,
            boundary={"xmin": CLAMP, "xmax": {"ux": 0.01, "ty": 5.0, "kz": 1e3}},
            loading={"steps": 3, "stage": list(stages)},
        )

    whole = vm.Simulation(specimen({}, {"factor": -1})).run()
    vm.Simulation(specimen({}), output=tmp_path).run()
    resumed = vm.Simulation(specimen({}, {"factor": -1}), output=tmp_path, resume=True).run()
    for name in ("external_work", "stored_energy", "dissipated_energy"):
        assert resumed.history[name] == pytest.approx(whole.history[name], rel=1e-6)


def test_a_python_law_has_energies_only_if_it_gives_them():
    def maxwell(points, tells):
        viscous, ratio = points.state["viscous"], points.dt / 0.5
        change = ratio / (1 + ratio) * (points.strain - viscous)
        viscous += change
        stress = 100 * (points.strain - viscous)
        if tells:
            points.energy["stored"] = np.square(stress).sum((1, 2)) / 200
            points.energy["dissipated"] += (stress * change).sum((1, 2))
        return stress

    law = vm.Law(maxwell, state={"viscous": np.zeros((3, 3))})
    told, silent = (
        solve(
            (1, 1, 1),
            {"id": 0, "law": law, "parameters": {"tells": tells}},
            "hex1",
            boundary=PERIODIC,
            loading={"steps": 200, "gradient": {"xx": 0.1}},
        )
        for tells in (True, False)
    )
    assert last(told, "stored_energy") == pytest.approx((5 * (1 - np.exp(-2))) ** 2 / 200, 0.01)
    assert gap(told) < 0.01
    assert last(silent, "external_work") == pytest.approx(last(told, "external_work"))
    assert not {"stored_energy", "dissipated_energy"} & set(silent.history)
    assert np.isnan(silent.field("energy_density")).all()


def test_the_history_is_the_callers_own_copy():
    bar = solve((1, 1, 1), boundary=PERIODIC, loading={"steps": 2, "gradient": {"xx": 0.1}})
    kept = bar.history
    for columns in (bar.history, dict(bar.history), dict(bar.history.items())):
        columns["time"] *= 3
        assert columns["time"].tolist() == [1.5, 3] and columns["step"].dtype == int
    bar.step(factor=2)
    assert bar.history["time"].tolist() == [0.5, 1, 1.5]
    assert kept["time"].tolist() == [0.5, 1]
