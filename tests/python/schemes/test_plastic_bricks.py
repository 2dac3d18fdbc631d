"""HEX1S in plastic flow: limit loads, locking, invariances, and every way to run it."""

import itertools
import runpy
from pathlib import Path

import numpy as np
import pytest

import voxmech as vm
from bodies import BRICKS, CLAMP, PERIODIC, SOLID, STEEL, case, foam, largest_piece, last, solve

pytestmark = pytest.mark.filterwarnings("error", "ignore:hex8 locks")
HINGE_LOAD = 200 * 4**3 / 4 / 40
PYTHON_J2 = runpy.run_path(Path(__file__).parents[3] / "examples" / "python_law.py")["j2"]
CRYSTAL = {"law": "crystal_power", "lattice": "fcc", "c11": 106750, "c12": 60410, "c44": 28340}
CRYSTAL |= {"rate0": 1e-3, "exponent": 20, "tau0": 31, "tau_sat": 63, "h0": 75}
CRYSTAL |= {"hardening_exponent": 2.25, "latent": 1.4}


def cantilever(depth, material=STEEL, scheme="hex1s", tip=None, **loading):
    """Its load over that of a plastic hinge at the clamp, step by step."""
    boundary = {"xmin": CLAMP, "xmax": tip or {"uy": 4}}
    shape = (10 * depth, depth, depth)
    simulation = solve(shape, material, scheme, [40, 4, 4], boundary=boundary, loading=loading)
    return simulation.history["xmax_fy"] / HINGE_LOAD


def test_a_cantilever_collapses_as_with_hex1_and_stays_there():
    ours, free = (cantilever(4, scheme=scheme, steps=20) for scheme in ("hex1s", "hex1"))
    assert ours[5:] == pytest.approx(free[-1], rel=0.05)
    assert np.ptp(ours[8:]) < 0.005


@pytest.mark.parametrize("depth", [1, 2, 3, 4])
def test_the_plastic_moment_is_right_at_any_depth_and_step_size(depth):
    """Between platens that turn, a bar's moment ends at the yield stress times b h^2 / 4."""
    turned = {"ux": lambda x, y, z, t: 0.3 * t * (y - 2)}
    ends = {"xmin": {"ux": 0}, "xmax": turned}
    for steps in (1, 10):
        sets = [
            {"name": f"r{k}", "box": [[8, 4 * k / depth, 0], [8, 4 * k / depth, 4]], **turned}
            for k in range(depth + 1)
        ]
        history = solve(
            (2 * depth, depth, depth),
            STEEL,
            size=[8, 4, 4],
            boundary={"xmin": ends["xmin"]},
            nodes=sets,
            loading={"steps": steps},
        ).history
        moment = sum(history[f"r{k}_fx"][-1] * (4 * k / depth - 2) for k in range(depth + 1))
        assert moment == pytest.approx(200 * 4**3 / 4, rel=0.05)


def test_a_load_past_collapse_is_not_carried():
    with pytest.raises(vm.ConvergenceError, match="more than the body can carry"):
        cantilever(2, tip={"ty": 1.3 * HINGE_LOAD / 16})


def test_a_beam_is_elastic_until_its_surface_yields_and_unloads_elastically():
    first_yield = {"uy": 0.25}  # the tip's travel is 0.267 there
    elastic = cantilever(2, STEEL | {"yield_stress": 1e9}, tip=first_yield)
    assert cantilever(2, tip=first_yield) == pytest.approx(elastic, rel=1e-4)
    stages = [{"steps": 4}, {"boundary": {"xmax": {"uy": 3.75}}}]
    loaded, released = cantilever(2, stage=stages)[-2:]
    assert loaded - released == pytest.approx(elastic[0], rel=0.01)


def test_a_hardening_beam_two_voxels_deep_agrees_with_a_fine_one():
    hardening = STEEL | {"hardening": 2e4}
    coarse, fine = cantilever(2, hardening, steps=4), cantilever(6, hardening, "hex8", steps=4)
    assert coarse == pytest.approx(fine, rel=0.05)


def test_stiff_spheres_lock_neither_metal_nor_rubber():
    ids = vm.geometry.spheres((32, 32, 32), 0.4)
    stiff = {"id": 1, "law": "elastic", "poisson": 0.2}
    rubber = [{"id": 0, "law": "elastic", "shear": 1.0, "bulk": 5000.0}, stiff | {"young": 7e4}]
    metal = [STEEL | {"young": 70e3}, stiff | {"young": 4e5}]
    pulled = {"steps": 5, "gradient": {"xx": 0.05}, "stress": {"yy": 0, "zz": 0}}
    sheared = {"strain": {"xx": 1e-3, "yy": -1e-3}}
    for materials, loading, slack in ((rubber, sheared, 0.15), (metal, pulled, 0.05)):
        ours, free = (
            last(run, "stress_xx") - last(run, "stress_yy")
            for scheme in ("hex1s", "hex1")
            for run in [solve(ids, materials, scheme, boundary=PERIODIC, loading=loading)]
        )
        assert ours == pytest.approx(free, rel=slack)


def test_a_polycrystal_does_not_lock():
    ids = np.kron(vm.geometry.voronoi((8, 8, 8), 12, seed=1), np.ones((2, 2, 2), int))
    grains = [CRYSTAL | {"orientations": vm.geometry.random_orientations(12)}]
    loading = {"steps": 5, "duration": 20, "gradient": {"xx": 0.02}, "stress": {"yy": 0, "zz": 0}}
    ours, free = (
        solve(
            ids, grains, scheme, boundary=PERIODIC, loading=loading, solver={"kinematics": "finite"}
        )
        for scheme in ("hex1s", "hex1")
    )
    assert last(ours, "stress_xx") == pytest.approx(last(free, "stress_xx"), rel=0.02)


def rough(scheme, material=STEEL | {"hardening": 2e3}, axes=(0, 1, 2), unit=1.0, **solver):
    """A porous block that is sheared, squeezed, and partly released. `axes` permutes it."""
    ids = largest_piece(foam((6, 5, 7), 1, solid=0.7)).transpose(axes)
    x, _, z = ("xyz"[axes.index(axis)] for axis in range(3))
    return case(
        ids,
        material,
        scheme,
        unit * np.multiply([6, 5, 7], [1, 0.8, 1.3])[list(axes)],
        boundary={z + "min": CLAMP, z + "max": {"u" + z: -0.05 * unit, "u" + x: 0.08 * unit}},
        loading={"stage": [{"steps": 3}, {"factor": 0.5, "steps": 3}]},
        solver={"tolerance": 1e-8} | solver,
    )


def force(case, column="zmax_fz", **options):
    return vm.Simulation(case, **options).run().history[column]


@pytest.mark.parametrize("scheme", BRICKS)
@pytest.mark.parametrize("kinematics", ["small", "finite"])
def test_axes_units_and_methods_change_nothing(scheme, kinematics):
    expected = force(rough(scheme, kinematics=kinematics))
    slack = {"abs": 1e-5 * np.abs(expected).max()}
    for axes in itertools.islice(itertools.permutations(range(3)), 1, None, 2):
        z = "xyz"[axes.index(2)]
        found = force(rough(scheme, axes=axes, kinematics=kinematics), f"{z}max_f{z}")
        assert found == pytest.approx(expected, **slack)
    tiny = force(rough(scheme, unit=1e-6, kinematics=kinematics))
    assert 1e12 * tiny == pytest.approx(expected, **slack)
    fixed_point = rough(scheme, kinematics=kinematics, method="anderson", max_iterations=50_000)
    assert force(fixed_point) == pytest.approx(expected, **slack)


@pytest.mark.parametrize("scheme", BRICKS)
def test_a_users_law_gives_what_the_built_in_one_does(scheme):
    moduli = {"bulk": 200e3 / 1.2, "shear": 200e3 / 2.6, "yield_stress": 200, "hardening": 2e3}
    own = {"id": 0, "law": PYTHON_J2, "parameters": moduli}
    assert force(rough(scheme, own)) == pytest.approx(force(rough(scheme)), rel=1e-5)


def test_an_elastic_law_of_the_user_that_softens_is_not_taken_for_plastic():
    def law(points):
        return (
            1000
            * points.strain
            / np.sqrt(1 + 1e3 * np.square(points.strain).sum((1, 2), keepdims=True))
        )

    bent = {"xmin": CLAMP, "xmax": {"uy": 2.0}}
    simulation = solve(
        (10, 1, 1), {"id": 0, "law": law}, boundary=bent, loading={"stage": [{}, {"factor": 0}]}
    )
    loaded, released = simulation.history["xmax_fy"]
    assert abs(released) < 1e-4 * loaded


@pytest.mark.parametrize("scheme", BRICKS)
def test_a_checkpoint_holds_the_whole_state(scheme, tmp_path):
    whole = rough(scheme, kinematics="finite")
    whole.output = {"checkpoint_every": 1}
    stopped = vm.Simulation(whole, output=tmp_path)
    stopped.step(), stopped.step()
    assert force(whole, output=tmp_path, resume=True) == pytest.approx(force(whole), rel=1e-9)


@pytest.mark.parametrize("material", [SOLID, SOLID | {"law": "neo_hooke"}])
def test_newtons_method_has_the_true_tangent_in_finite_strain(material):
    """Then it gains digits faster and faster, so six more of them cost few sweeps."""
    bent = {"xmin": CLAMP, "xmax": {"uy": 2.0, "uz": 1.0}}
    loose, tight = (
        solve((8, 1, 1), material, boundary=bent, solver={"kinematics": "finite", "tolerance": t})
        for t in (1e-4, 1e-10)
    )
    assert last(tight, "law_sweeps") <= last(loose, "law_sweeps") + 3
