"""Phase-field fracture, against closed forms, Griffith's balance and Miehe's notched plate."""

import numpy as np
import pytest

import voxmech as vm
from bodies import CLAMP, PERIODIC, SCHEMES, SOLID, VOID, case, last, solve

pytestmark = pytest.mark.filterwarnings("error")
STRENGTHS = {"at2": 9 / 16 * np.sqrt(1 / 3), "at1": np.sqrt(3 / 8)}  # over sqrt(E G_c / l)


def brittle(model="at2", energy=0.01, length=4.0, **keys):
    return SOLID | {"fracture": {"energy": energy, "length": length, "model": model}} | keys


def pulled(by):
    return {"xmin": {"ux": 0}, "xmax": {"ux": by}}


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("model", STRENGTHS)
def test_the_strength_of_a_uniform_bar(model, scheme):
    strength = STRENGTHS[model] * np.sqrt(1000 * 0.01 / 4)
    strain = strength / 1000 * (16 / 9 if model == "at2" else 1)
    bar = solve(
        (3, 2, 2), brittle(model), scheme, boundary=pulled(6 * strain), loading={"steps": 10}
    )
    stress, strains = bar.history["xmax_fx"] / 4, strain * np.arange(1, 11) / 5
    assert (stress.max(), stress.argmax()) == (pytest.approx(strength, rel=3e-4), 4)
    driving = 1000 * strains**2 * 4 / 0.01
    damage = driving / (1 + driving) if model == "at2" else (1 - 3 / 8 / driving).clip(0)
    assert bar.history["max_damage"] == pytest.approx(damage, abs=2e-4)
    area = damage**2 / 8 if model == "at2" else 3 * damage / 32
    assert bar.history["crack_area"] == pytest.approx(12 * area, abs=1e-3)
    assert bar.history["dissipated_energy"] == pytest.approx(0.01 * bar.history["crack_area"])


@pytest.mark.parametrize(
    "stress", [{"xx": -50, "yy": 0, "zz": 0}, {"xx": -50, "yy": -9, "zz": -50}]
)
def test_pure_compression_does_no_damage(stress):
    cell = solve((2, 2, 2), brittle(), boundary=PERIODIC, loading={"stress": stress})
    assert last(cell, "max_damage") < 1e-4
    assert last(cell, "grad_xx") == pytest.approx(
        (-50 - 0.3 * (stress["yy"] + stress["zz"])) / 1000, rel=1e-4
    )


def test_nor_does_it_after_some_damage_or_with_a_scatter_of_the_modulus():
    young = 1000 * (1 + 0.01 * np.random.default_rng(0).normal(size=(8, 4, 4)))
    stages = [{}, {"factor": -20, "steps": 10}]  # to 15 times the tensile strength
    bar = solve((8, 4, 4), brittle(young=young), boundary=pulled(0.003), loading={"stage": stages})
    damage, force = bar.history["max_damage"], bar.history["xmax_fx"]
    assert damage[0] > 0.04
    assert damage[-1] == pytest.approx(damage[0], abs=1e-3)
    assert force[-1] / force[5] == pytest.approx(20 / 9.5, rel=1e-3)


@pytest.mark.parametrize("ratio", [1e3, 1e9])
def test_tough_grips_do_not_hide_the_damage_between_them(ratio):
    ids = np.repeat([1, 0, 1], [60, 60, 60]).astype(np.uint8)[:, None, None]
    materials = [brittle(length=2.0), brittle(energy=0.01 * ratio, length=2.0, id=1)]
    bar = solve(ids, materials, boundary=pulled(0.1))
    strain = np.diff(bar.field("displacement")[90:92, 0, 0, 0])[0]
    driving = 1000 * strain**2 * 2 / 0.01
    assert bar.field("damage")[90, 0, 0] == pytest.approx(driving / (1 + driving), rel=0.01)


def weak_bar(width, **keys):
    ids = np.zeros((40, width, 1), np.uint8)
    ids[20] = 1
    return solve(ids, [brittle("at1", length=2.5), brittle("at1", 0.007, 2.5, id=1)], **keys)


def test_a_small_force_does_not_stop_a_break_under_a_displacement():
    loading = {"steps": 4, "body_force": {"x": 1e-9}}
    bar = weak_bar(2, boundary=pulled(0.4) | {"ymin": {"uy": 0}}, loading=loading)
    assert last(bar, "crack_area") == pytest.approx(2 * (1 + 3 / 8 / 2.5), rel=0.1)


def test_a_closed_crack_carries_pressure_if_it_is_confined_and_else_draws_a_warning():
    boundary, loading = pulled(0.1) | {"periodic": ["z"]}, {"stage": [{"steps": 4}, {"factor": -1}]}
    rollers = {"ymin": {"uy": 0}, "ymax": {"uy": 0}}
    confined = weak_bar(4, boundary=boundary | rollers, loading=loading)
    bulk, uniaxial = 1000 / 1.2, 700 / (1.3 * 0.4)
    assert bulk < -last(confined, "xmax_fx") / 4 / (0.1 / 40) < uniaxial
    with pytest.warns(UserWarning, match="pressed shut"):
        weak_bar(4, boundary=boundary, loading=loading)


def test_a_uniform_damage_in_a_long_bar_draws_a_warning():
    with pytest.warns(UserWarning, match="the damage is uniform"):
        solve((40, 2, 1), brittle("at1", length=2.5), boundary=pulled(0.1))


def test_a_crack_never_heals_but_closes():
    stages = [{"steps": 3}, {"factor": 0.5}, {"factor": 0}, {"factor": -1}, {"factor": 1}]
    loading = {"gradient": {"xx": 0.01, "yy": 0.01, "zz": 0.01}, "stage": stages}
    history = solve((2, 2, 2), brittle(), boundary=PERIODIC, loading=loading).history
    damage = 300 / 301  # 2 ψ l / G_c = 300
    assert history["max_damage"][2:] == pytest.approx(damage, abs=1e-4)
    assert np.diff(history["max_damage"]).min() >= 0
    assert history["stress_xx"][3] == pytest.approx(history["stress_xx"][2] / 2, rel=0.03)
    assert history["stress_xx"][5] == pytest.approx(-25)
    assert history["stored_energy"][5] == pytest.approx(8 * 3 * 25 * 0.01 / 2)


def test_the_weaker_material_breaks_and_one_without_the_key_does_not():
    ids = np.repeat([0, 1, 2], 20).astype(np.uint8)[:, None, None]
    materials = [brittle("at1", 0.04), brittle("at1", id=1), SOLID | {"id": 2}]
    materials = [material | {"poisson": 0} for material in materials]
    strength = STRENGTHS["at1"] * np.sqrt(1000 * 0.01 / 4)
    with pytest.warns(UserWarning, match="along a material without `fracture`"):
        bar = solve(ids, materials, boundary=pulled(0.12 * strength), loading={"steps": 8})
    assert bar.history["xmax_fx"].max() == pytest.approx(strength, rel=1e-4)
    assert last(bar, "xmax_fx") < 0.02 * strength
    damage = bar.field("damage")[:, 0, 0]
    assert damage[20:41].max() > 0.98
    assert not damage[:12].any()
    assert not damage[41:].any()


@pytest.mark.parametrize(("model", "widening"), [("at1", 3 / 8), ("at2", 1 / 2)])
def test_a_growing_crack_dissipates_its_toughness_times_its_area(model, widening):
    """A strip is torn open by a displacement that travels along it."""
    ids = np.zeros((90, 31, 1), np.uint8)
    ids[:10, 15] = 1

    def opening(sign):
        return lambda x, y, z, t: sign * 0.016 * (1 - np.tanh((x - 60 * t) / 12)) / 2

    boundary = {
        "periodic": ["z"],
        "ymin": CLAMP | {"uy": opening(-1)},
        "ymax": CLAMP | {"uy": opening(1)},
    }
    for face in ("ymin", "ymax"):
        del boundary[face]["uz"]
    materials = [brittle(model, length=2.0), VOID]
    strip = vm.Simulation(case(ids, materials, "hex8", boundary=boundary, loading={"steps": 60}))
    tips, lost = [], []
    while not strip.finished:
        row = strip.step()
        tips.append(np.sum(strip.field("damage")[:, 15, 0] > 0.9))
        lost.append(row["external_work"] - row["stored_energy"])
    history, steady = strip.history, slice(35, None)
    assert tips[-1] - tips[35] == pytest.approx(24, abs=2)
    per_length = np.polyfit(tips[steady], lost[steady], 1)[0]
    per_area = np.polyfit(history["crack_area"][steady], lost[steady], 1)[0]
    assert per_area == pytest.approx(0.01, rel=0.05)
    assert per_length == pytest.approx(0.01 * (1 + widening / 2), rel=0.06)


def test_the_notched_plate_of_miehe_peaks_at_700_newtons():
    ids = np.zeros((134, 135, 1), np.uint8)
    ids[:67, 67] = 1
    steel = brittle(energy=2.7, length=0.015, young=210e3)
    stages = [{"steps": 2}, {"steps": 4, "boundary": {"ymax": {"uy": 0.0058}}}]
    boundary = {"periodic": ["z"], "ymin": {"ux": 0, "uy": 0}, "ymax": {"uy": 0.0054}}
    plate = solve(
        ids,
        steel,
        "tetra2",
        np.divide(ids.shape, 134),
        boundary=boundary,
        loading={"stage": stages},
    )
    force = plate.history["ymax_fy"] * 134
    assert force.max() == pytest.approx(700, rel=0.03)
    assert plate.history["ymax_uy"][force.argmax()] == pytest.approx(0.0056, rel=0.03)
    assert force[-1] < 10
    assert plate.field("damage")[68:, 67:69].min() > 0.95


def test_a_force_beyond_the_strength_is_not_called_converged():
    boundary = {"xmin": {"ux": 0}, "xmax": {"tx": 1.5 * STRENGTHS["at2"] * np.sqrt(2.5)}}
    bar = vm.Simulation(case((4, 1, 1), brittle(), boundary=boundary, loading={"steps": 4}))
    with pytest.raises(vm.ConvergenceError, match="breaks under this force"):
        bar.run()
    assert len(bar.history["step"]) == 2
    assert bar.field("damage").max() <= 1 / 4  # that of the peak


def test_an_alternation_that_is_cut_short_is_not_called_converged():
    loading = {"stress": {"xx": 0.99 * STRENGTHS["at2"] * np.sqrt(2.5)}}
    keys = {"boundary": PERIODIC, "loading": loading, "solver": {"max_iterations": 3}}
    cell = vm.Simulation(case((1, 1, 1), brittle(poisson=0), **keys))
    with pytest.raises(vm.ConvergenceError, match="damage still changes"):
        cell.run()
    assert not cell.history


@pytest.mark.parametrize("model", STRENGTHS)
def test_one_long_step_finds_the_crack_of_a_rising_load(model):
    """A crack along a face would cost less than this one, but nothing leads there."""
    ids = np.zeros((24, 21, 1), np.uint8)
    ids[:8, 10] = 1
    boundary = {"periodic": ["z"], "ymin": {"ux": 0, "uy": 0}, "ymax": {"uy": 0.06}}
    plate = solve(ids, brittle(model, length=2.0), boundary=boundary)
    assert plate.field("damage")[9:, 10:12].min() > 0.95
    assert last(plate, "external_work") > last(plate, "crack_energy")


def test_cooling_cracks_a_held_bar():
    material = brittle(conductivity=1.0, expansion=1e-5)
    bar = solve((3, 1, 1), material, boundary=pulled(0), heat={"xmin": {"temperature": -100}})
    assert last(bar, "max_damage") == pytest.approx(0.4 / 1.4, abs=2e-4)


def test_a_crack_along_a_clamp_draws_a_warning():
    boundary = {"xmin": CLAMP, "xmax": {"ux": 0.05}, "periodic": ["z"]}
    ids = np.repeat([0, 1], [6, 6]).astype(np.uint8)[:, None, None].repeat(4, 1)
    with pytest.warns(UserWarning, match="a crack runs along xmin"):
        solve(ids, [brittle(length=2.0), brittle(energy=0.1, length=2.0, id=1)], boundary=boundary)


def test_a_modulus_per_voxel_cracks_and_homogenizes_whole():
    young = np.array([1000.0, 1500, 1200]).reshape(3, 1, 1)
    bar = case((3, 1, 1), brittle("at1", young=young, poisson=0), boundary=pulled(-0.1))
    modulus = 1 / np.mean(1 / young)
    assert last(vm.Simulation(bar).run(), "xmax_fx") == pytest.approx(-0.1 / 3 * modulus, rel=1e-4)
    assert vm.homogenize(bar).stiffness[0, 0] == pytest.approx(modulus, rel=1e-4)
    bar.boundary = pulled(0.1)
    assert last(vm.Simulation(bar).run(), "max_damage") > 0.99


@pytest.mark.parametrize("scheme", ["tetra2", "hex1s"])
def test_both_preconditioners_open_and_close_the_same_crack(scheme):
    ids = np.zeros((10, 22, 3), np.uint8)
    ids[:, 10], ids[:5, 10] = 1, 2  # a soft layer leaves the crack no choice of its place
    layer = [brittle(energy=0.002 / k, length=2.0, id=k, young=250) for k in (1, 2)]
    materials = [brittle(length=2.0), *layer]
    boundary = {"periodic": ["x", "z"], "ymin": CLAMP, "ymax": CLAMP | {"uy": 0.08}}
    keys = {"boundary": boundary, "loading": {"stage": [{"steps": 2}, {"factor": -0.1}]}}
    green, multilevel = (
        solve(ids, materials, scheme, solver={"preconditioner": kind}, **keys)
        for kind in ("b0", "multilevel")
    )
    assert green.field("damage")[:, 11].min() > 0.99
    bulk, uniaxial = 1000 / 1.2, 700 / (1.3 * 0.4)
    assert bulk < -last(green, "ymax_fy") / 30 / (0.008 / (21 + 1000 / 250)) < uniaxial
    assert multilevel.history["ymax_fy"] == pytest.approx(green.history["ymax_fy"], abs=0.02)


def test_a_length_under_two_voxels_draws_a_warning():
    with pytest.warns(UserWarning, match="fracture length of 'id 0' is 1.5 voxels"):
        vm.Simulation(case((4, 4, 1), brittle(length=1.5), size=[4, 4, 100]))


@pytest.mark.parametrize(
    ("material", "solver", "message"),
    [
        (brittle(), {"kinematics": "finite"}, "small strain"),
        (brittle(law="j2", yield_stress=1), {}, 'law = "elastic"'),
        (brittle(energy=0), {}, "positive"),
        (brittle("at3"), {}, "at2"),
        (SOLID | {"fracture": {"energy": 1}}, {}, "length is missing"),
        (SOLID | {"fracture": 1}, {}, "table"),
    ],
)
def test_mistakes_are_named(material, solver, message):
    with pytest.raises(vm.InputError, match=message):
        vm.Simulation(case((2, 2, 2), material, solver=solver))
