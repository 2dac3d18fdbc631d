"""Steady and transient conduction, against a direct solve and closed forms."""

import numpy as np
import pytest
from direct_heat import FACES, assert_matches_direct, random_heat_case
from scipy.optimize import brentq

import voxmech as vm
from bodies import foam

pytestmark = pytest.mark.filterwarnings("error")
SHAPES = [(5, 4, 3), (4, 5, 6), (9, 1, 4), (1, 5, 5), (3, 3, 1)]
METAL = {"id": 0, "conductivity": 2.0}


def conduct(shape, heat, material=METAL, size=(1, 1, 1), **sections):
    ids = shape if isinstance(shape, np.ndarray) else np.zeros(shape, np.uint8)
    materials = material if isinstance(material, list) else [material]
    case = vm.Case(grid={"ids": ids, "size": size}, material=materials, heat=heat, **sections)
    return vm.Simulation(case)


@pytest.mark.parametrize("seed", range(40))
def test_random_faces_and_materials(seed):
    solver = {"preconditioner": "multilevel"} if seed % 4 > 1 else {}
    case = random_heat_case(
        seed, SHAPES[seed % 5], precision=["double", "single"][seed // 20], **solver
    )
    assert_matches_direct(vm.Simulation(vm.Case(**case)).run(), case)


def test_a_wall_with_a_source_and_a_film():
    heat = {"xmin": {"temperature": 30}, "xmax": {"film": 5, "ambient": 10}, "initial": 20}
    wall = conduct(
        (8, 2, 3), heat | {"source": 12}, size=(2, 1, 3), solver={"tolerance": 1e-10}
    ).run()
    x, slope = np.linspace(0, 2, 9), (12 * 2 + 5 * (10 - 30 + 12)) / (2 + 5 * 2)
    assert wall.field("temperature")[:, 1, 2] == pytest.approx(30 + slope * x - 3 * x**2)
    flux = -2 * (slope - 6 * (x[1:] + x[:-1]) / 2)
    assert wall.field("heat_flux")[:, 0, 0] == pytest.approx(np.outer(flux, [1, 0, 0]), abs=1e-8)
    row = {name: column[-1] for name, column in wall.history.items()}
    assert row["xmin_heat"] == pytest.approx(-2 * slope * 3)
    assert sum(row[f"{face}_heat"] for face in FACES) == pytest.approx(-12 * 6)
    assert row["xmax_temperature"] == pytest.approx(30 + 2 * slope - 12)
    assert row["mean_temperature"] == pytest.approx(30 + slope - 4 - 3 / 96)
    assert row["heat_flux_x"] == pytest.approx(flux.mean())


def test_steady_loads_ramp_from_the_initial_temperature_and_follow_stages():
    heat = {"xmin": {"temperature": 100}, "xmax": {"flux": 0}, "initial": 20}
    stages = [{"steps": 2}, {"heat": {"xmax": {"flux": 4}}}, {"factor": 0}]
    simulation = conduct((4, 1, 1), heat, loading={"stage": stages}).run()
    assert simulation.history["xmax_temperature"] == pytest.approx([60, 100, 102, 20])
    row = simulation.step(heat={"xmin": {"temperature": 5}}, heat_source={"id 0": 8})
    assert row["xmax_temperature"] == pytest.approx(7)


def test_balanced_fluxes_keep_the_mean_temperature():
    bar = conduct((6, 2, 2), {"xmin": {"flux": 3}, "xmax": {"flux": -3}, "initial": 7}).run()
    assert bar.field("temperature")[:, 0, 0] == pytest.approx(7 + np.linspace(0.75, -0.75, 7))


@pytest.mark.parametrize("preconditioner", ["auto", "multilevel"])
@pytest.mark.parametrize(("biot", "steps"), [(np.inf, 1), (np.inf, 8), (2.0, 3)])
def test_a_cooling_slab_whatever_the_steps(biot, steps, preconditioner):
    face = {"temperature": 20} if biot == np.inf else {"film": 2 * biot, "ambient": 20}
    slab = conduct(
        (48, 1, 2),
        {"xmax": face, "initial": 120},
        METAL | {"capacity": 5.0},
        loading={"steps": steps, "duration": 0.5},
        solver={"preconditioner": preconditioner},
    ).run()
    roots = np.pi * (np.arange(20) + 0.5)
    if biot < np.inf:
        roots = np.array(
            [brentq(lambda r: r * np.tan(r) - biot, r - np.pi / 2, r - 1e-9) for r in roots]
        )
    terms = 400 * np.sin(roots) / (2 * roots + np.sin(2 * roots)) * np.exp(-(roots**2) * 0.2)
    expected = 20 + np.cos(np.outer(np.linspace(0, 1, 49), roots)) @ terms
    assert slab.field("temperature")[:, 0, 0] == pytest.approx(expected, abs=0.1)
    assert slab.history["xmax_heat"][-1] == pytest.approx(
        -2 * terms @ (roots * np.sin(roots)), rel=0.003
    )


def test_an_insulated_body_keeps_the_heat_of_a_pulse_within_a_step():
    ids = vm.geometry.spheres((8, 8, 8), 0.3)
    pulse = {"time": [0.2, 0.21, 0.22], "value": [0, 100, 0]}
    hot = {"id": 1, "conductivity": 9.0, "capacity": 3.0, "heat_source": pulse}
    body = conduct(ids, {}, [METAL | {"capacity": 1.0}, hot], loading={"duration": 10}).run()
    share = ids.mean()
    assert body.field("temperature") == pytest.approx(share / (1 + 2 * share), rel=1e-3)


def test_a_conductivity_per_voxel_gives_the_harmonic_mean_in_series():
    layers = np.random.default_rng(0).uniform(1, 50, (7, 1, 1))
    graded = {"id": 0, "conductivity": np.broadcast_to(layers, (7, 2, 2))}
    bar = conduct((7, 2, 2), {"xmin": {"temperature": 1}, "xmax": {"temperature": 0}}, graded).run()
    assert bar.history["xmin_heat"][-1] == pytest.approx(1 / np.mean(1 / layers), rel=1e-4)


@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_units_do_not_matter(unit):
    def heat(k, length):
        ids = vm.geometry.spheres((6, 6, 6), 0.3)
        faces = {"xmin": {"temperature": 1}, "xmax": {"film": k / length}}
        materials = [{"id": 0, "conductivity": k}, {"id": 1, "conductivity": 9 * k}]
        run = conduct(ids, faces, materials, [length] * 3, solver={"precision": "single"}).run()
        return run.history["xmin_heat"][-1] / (k * length)

    assert heat(unit, 1e-9) == pytest.approx(heat(1, 1), rel=1e-5)


def test_two_faces_may_meet_at_different_temperatures():
    sides = {face: {"temperature": float(face == "xmin")} for face in FACES[:4]}
    with pytest.warns(UserWarning, match="two faces meet"):
        square = conduct((8, 8, 1), sides).run()
    assert square.field("temperature")[4, 4, 0] == pytest.approx(0.25, rel=1e-4)


def test_a_face_in_the_air_is_reported():
    ids = np.pad(np.zeros((3, 3, 3), np.uint8), ((0, 1), (0, 0), (0, 0)), constant_values=1)
    materials = [METAL, {"id": 1, "law": "void"}]
    with pytest.warns(UserWarning, match="heat.xmax touches no matter"):
        conduct(ids, {"xmin": {"temperature": 1}, "xmax": {"temperature": 0}}, materials)
    with pytest.raises(vm.InputError, match=r"heat\.xmax\.flux acts on void alone"):
        conduct(ids, {"xmin": {"temperature": 1}, "xmax": {"flux": 1}}, materials)


@pytest.mark.parametrize("preconditioner", ["auto", "multilevel"])
def test_a_heated_island_has_no_steady_state(preconditioner):
    ids = np.zeros((9, 4, 4), np.uint8)
    ids[4:6] = 1
    heat, materials = (
        {"xmin": {"temperature": 0}, "source": 1},
        [METAL, {"id": 1, "conductivity": 0}],
    )
    with pytest.raises((vm.ConvergenceError, vm.InputError), match="cannot lose"):
        conduct(ids, heat, materials, solver={"preconditioner": preconditioner}).run()


@pytest.mark.parametrize(
    ("heat", "more", "message"),
    [
        ({"xmin": {"flux": 1}}, {}, "no steady state"),
        ({"xmin": {"temperature": 1, "film": 2}}, {}, "both temperature and film"),
        ({"xmin": {"ambient": 1}}, {}, "needs a film"),
        ({"xmin": {"film": -1}}, {}, "zero or more"),
        ({"xmin": {"temprature": 1}}, {}, "temperature"),
        ({"periodic": ["x"], "xmin": {"flux": 1}}, {}, "is periodic"),
        ({"gradient": {"x": 1}}, {}, "periodic along x"),
        ({}, {"boundary": {"xmin": {"ux": 0}}}, "need a law"),
        ({}, {"loading": {"gradient": {"xx": 1}}}, "need a law"),
        ({}, {"loading": {"stage": [{"heat": {"xmin": {"temperature": 1}}}]}}, "change the kind"),
        ({}, {"material": METAL | {"conductivity": -1}}, "zero or more"),
        ({}, {"material": METAL | {"conductivity": [1, 0, 1]}}, "positive"),
        ({}, {"material": METAL | {"conductivity": 0}}, "void|conducts"),
        ({}, {"material": METAL | {"young": 1}}, "young"),
        ({}, {"material": [METAL | {"capacity": 1}, METAL | {"id": 1}]}, "capacity is missing"),
        (
            {"source": 0},
            {"material": {"id": 0, "law": "elastic", "young": 1, "poisson": 0}},
            "needs a conductivity",
        ),
    ],
)
def test_mistakes_are_named(heat, more, message):
    with pytest.raises(vm.InputError, match=message):
        conduct((2, 2, 2), heat, **more)


def effective(ids, conductivities, boundary, **solver):
    materials = [{"id": i, "conductivity": k} for i, k in enumerate(conductivities)]
    case = vm.Case(grid={"ids": ids, "spacing": 1}, material=materials, solver=solver)
    return vm.homogenize(case, boundary, property="conductivity")


@pytest.mark.parametrize("boundary", ["periodic", "mixed"])
def test_the_laminate(boundary):
    ids = (np.indices((3, 8, 2))[1] < 2).astype(np.uint8)
    found = effective(ids, [1.0, 1e3], boundary, tolerance=1e-9)
    along, across = 0.75 + 250, 1 / (0.75 + 0.25e-3)
    assert found.conductivity == pytest.approx(np.diag([along, across, along]), abs=1e-6)
    assert (found.voigt[1, 1], found.reuss[1, 1]) == pytest.approx((along, across))
    assert found.tortuosity is None


def test_the_square_inclusion_of_obnosov():
    def error(n):
        ids = np.zeros((n, n, 1), np.uint8)
        ids[: n // 2, : n // 2] = 1
        return (
            effective(ids, [100, 1], "periodic").conductivity[0, 0] / (100 * np.sqrt(103 / 301)) - 1
        )

    assert 0 < error(128) < error(64) / 2.3 < 1e-3


def test_the_kinds_of_faces_lie_in_order_between_the_bounds():
    ids = foam((9, 8, 7), 1).astype(np.uint8)
    found = [effective(ids, [1.0, 20.0], kind) for kind in ("neumann", "periodic", "dirichlet")]
    rising = [found[0].reuss, *(result.conductivity for result in found), found[0].voigt]
    assert np.linalg.eigvalsh(np.diff(rising, axis=0)).min() > 0


@pytest.mark.parametrize("preconditioner", ["auto", "multilevel"])
@pytest.mark.parametrize("boundary", ["periodic", "mixed"])
def test_the_tortuosity_of_a_straight_channel_and_of_a_closed_pore(boundary, preconditioner):
    ids = np.zeros((10, 9, 9), np.uint8)
    ids[:, 1:3, 1:4] = ids[3:8, 5:7, 5:7] = 1
    found = effective(ids, [0, 3.0], boundary, preconditioner=preconditioner)
    assert found.conductivity == pytest.approx(np.diag([3 * 6 / 81, 0, 0]), abs=1e-6)
    assert found.tortuosity == pytest.approx([80 / 60, np.inf, np.inf])
    with pytest.raises(vm.InputError, match="uniform flux is meaningless"):
        effective(ids, [0, 3.0], "neumann")


@pytest.mark.parametrize("seed", range(10))
def test_the_operator_in_single_precision_is_that_in_double(seed):
    case = random_heat_case(seed, [(19, 4, 5), *SHAPES][seed % 6], precision="single")
    system = vm.Simulation(vm.Case(**case)).run()._model.conduction._system
    (field, flows), (change, force) = system.directions(1.0), map(system.scratch, (1, 2))
    assert field.values.dtype == np.float32
    field.values[:] *= 1 / np.abs(field.values).max()
    change.values[:] = field.values
    assert system.stiffness(field, flows) == pytest.approx(system.stiffness(change, force), 1e-5)
    assert flows.values == pytest.approx(force.values, abs=1e-5 * np.abs(force.values).max())


@pytest.mark.parametrize(
    ("shape", "contrast"), [((16, 16, 16), 1e4), ((16, 16, 16), 1e-9), ((2000, 3, 3), 10)]
)
def test_single_precision_takes_hardly_more_iterations(shape, contrast):
    ids = (np.random.default_rng(0).random(shape) < 0.2).astype(np.uint8)
    materials = [METAL, {"id": 1, "conductivity": 2 * contrast}]
    heat = {"xmin": {"temperature": 0}, "xmax": {"flux": 1}}
    single, double = (
        conduct(ids, heat, materials, shape, solver={"precision": p, "tolerance": 1e-8})
        .run()
        .history
        for p in ("single", "double")
    )
    assert single["xmax_temperature"] == pytest.approx(double["xmax_temperature"], rel=1e-6)
    assert single["iterations"] < 1.3 * double["iterations"]


@pytest.mark.parametrize("preconditioner", ["auto", "multilevel"])
def test_islands_do_not_count_in_the_mean_temperatures(preconditioner):
    ids = np.ones((8, 6, 1), np.uint8)
    ids[:, 0] = ids[1:3, 2:] = ids[5:7, 3] = 0  # a wall, and two islands
    ids[4, 1] = 0  # a bump, which touches a further voxel by an edge alone
    ids[5, 2] = 0
    heat = {"xmin": {"temperature": 400}, "xmax": {"temperature": 400}}
    solver = {"preconditioner": preconditioner, "tolerance": 1e-9}
    body = conduct(ids, heat, [METAL, {"id": 1, "law": "void"}], solver=solver).run()
    for place in ("mean", *FACES):
        assert body.history[f"{place}_temperature"] == pytest.approx(400)
    reached = body._model.heat.without_islands()[0]
    assert reached.solid_count == 8 + 2 + 2


def test_a_broken_path_draws_a_warning_and_a_source_without_conduction_is_refused():
    ids = np.array([0, 0, 1, 0], np.uint8)[:, None, None]
    gap, heat = {"id": 1, "conductivity": 0}, {"xmin": {"temperature": 1}, "xmax": {"film": 1}}
    with pytest.warns(UserWarning, match="no conducting matter joins xmin and xmax"):
        conduct(ids, heat, [METAL, gap])
    with pytest.warns(UserWarning), pytest.raises(vm.InputError, match="conductivity above 0"):
        conduct(ids, heat, [METAL, gap | {"heat_source": 5}])


def test_a_function_with_other_arguments_is_refused():
    with pytest.raises(vm.InputError, match="heat_source must take t alone"):
        conduct((2, 2, 2), {}, METAL | {"heat_source": lambda x, y, z, t: x})
    with pytest.raises(vm.InputError, match="flux must take x, y, z and t"):
        conduct((2, 2, 2), {"xmin": {"flux": lambda t: t}})
