"""The solver against the sparse direct solve, on one rank."""

import numpy as np
import pytest
from linear_cases import (
    CLAMP,
    FEATURES,
    balanced,
    check,
    random_faces,
    random_supports,
    sample,
    solve,
)

import voxmech
from direct import AXES, Direct, UnbalancedError, assert_matches

SHAPES = [(4, 3, 5), (3, 3, 3), (4, 4, 2), (5, 1, 4), (1, 4, 3), (4, 3, 1), (2, 2, 2), (1, 1, 6)]
SCHEMES = pytest.mark.parametrize("scheme", ["tetra2", "hex1", "hex8", "hex1s"])


@SCHEMES
@pytest.mark.parametrize("seed", range(32))
def test_random_faces(seed, scheme):
    solver = {
        "preconditioner": ["auto", "b0", "2mu0"][seed % 3],
        "precision": ["single", "double"][seed // 8 % 2],
    }
    check(balanced(random_faces(seed, SHAPES[seed % 8], scheme=scheme, **solver)))


@SCHEMES
@pytest.mark.parametrize("seed", range(40, 48))
def test_random_faces_with_voids(seed, scheme):
    check(balanced(random_faces(seed, SHAPES[seed % 3], voids=0.12, scheme=scheme)))


@pytest.mark.parametrize("seed", range(44))
def test_random_sets_springs_and_mean_stresses(seed):
    scheme = ["tetra2", "hex1", "hex8", "hex1s"][seed // 8 if seed < 32 else seed % 4]
    case = random_supports(
        seed, SHAPES[seed % 8 if seed < 32 else seed % 3], scheme=scheme, voids=0.15 * (seed // 32)
    )
    try:
        direct = Direct(**case)
    except UnbalancedError:
        with pytest.raises(
            (voxmech.InputError, voxmech.ConvergenceError), match=r"unbal|zero-en|loose"
        ):
            solve(case)
    else:
        assert_matches(solve(case), direct)


@pytest.mark.parametrize("seed", range(100, 124))
def test_a_load_is_refused_exactly_when_nothing_resists_it(seed):
    case = random_faces(seed, (3, 2, 3))
    kept = np.random.default_rng(seed).choice(list(case["boundary"]), 2, replace=False)
    case["boundary"] = {
        name: {k: v for k, v in face.items() if name in kept or not callable(v)}
        for name, face in case["boundary"].items()
    }
    try:
        direct = Direct(**case)
    except UnbalancedError:
        with pytest.raises(voxmech.InputError, match="unbalanced"):
            solve(case)
    else:
        assert_matches(solve(case), direct)


@SCHEMES
@pytest.mark.parametrize("method", ["cg", "anderson", "newton"])
@pytest.mark.parametrize("preconditioner", ["c0", "2mu0", "b0"])
def test_methods_and_preconditioners(preconditioner, method, scheme):
    boundary = {
        "periodic": ["z"],
        "xmin": {"ux": 0},
        "xmax": {"uy": 0, "uz": 0, "tx": 0.2},
        "ymin": {"uy": 0},
        "ymax": {"uy": 0},
    }
    solver = {"scheme": scheme, "method": method, "preconditioner": preconditioner}
    loading = {"gradient": {"yy": 0.1, "xz": 0.05}, "stress": {"zz": 0.1}}
    for precision in ("single", "double"):
        check(sample(boundary=boundary, loading=loading, solver=solver | {"precision": precision}))


@SCHEMES
@pytest.mark.parametrize("name", FEATURES)
def test_loads_and_supports(name, scheme):
    case = sample(solver={"scheme": scheme}, **FEATURES[name])
    if scheme == "hex1" and name == "springs alone":
        with pytest.raises(UnbalancedError):
            Direct(**case)
        with pytest.raises(voxmech.ConvergenceError, match=r'hinged.*furthest at.*"hex1s"'):
            solve(case)
    else:
        check(case)


@pytest.mark.parametrize("scheme", ["tetra2", "hex1s"])
@pytest.mark.parametrize("name", FEATURES)
def test_loads_and_supports_with_voids(name, scheme):
    case = sample(solver={"scheme": scheme}, **FEATURES[name])
    case["grid"]["ids"][1:3, :2, 3:] = 2
    check(case)


@pytest.mark.parametrize(("number", "name"), list(enumerate(FEATURES)))
def test_loads_and_supports_with_the_multilevel_preconditioner(number, name):
    solver = {"scheme": ["tetra2", "hex8", "hex1s"][number % 3], "preconditioner": "multilevel"}
    case = sample(solver=solver, **FEATURES[name])
    case["grid"]["ids"][1:3, :2, 3:] = 2
    check(case)


@pytest.mark.parametrize("seed", range(50, 74))
def test_random_faces_with_the_multilevel_preconditioner(seed):
    solver = {"scheme": ["tetra2", "hex8", "hex1s"][seed % 3], "preconditioner": "multilevel"}
    check(balanced(random_faces(seed, [(9, 2, 5), *SHAPES[1:]][seed % 8], **solver)))


@pytest.mark.parametrize("name", ["mask", "sets alone", "springs", "springs alone", "stress"])
def test_loads_and_supports_with_anderson(name):
    check(sample(solver={"method": "anderson"}, **FEATURES[name]))


def test_loads_from_files_and_time_tables(tmp_path):
    rng = np.random.default_rng(1)
    nodal, pushed = rng.normal(size=(5, 6)), rng.normal(size=(4, 6))
    mask = FEATURES["mask"]["nodes"][0]["mask"]
    np.save(tmp_path / "t.npy", nodal)
    np.save(tmp_path / "mask.npy", mask)
    np.savetxt(tmp_path / "u.csv", pushed, delimiter=",")
    table = {"time": [0, 0.5, 2], "value": [0, 1, -2]}

    def case(ty, uz, tx, mask):
        boundary = {"xmin": CLAMP, "ymax": {"ty": ty}, "xmax": {"uz": uz, "tx": tx}}
        return sample(boundary=boundary, nodes=[{"name": "m", "mask": mask, "fx": 0.3}])

    given = case("t.npy", "u.csv", table, "mask.npy")
    simulation = solve(given | {"folder": tmp_path, "loading": {"steps": 4}})
    cells = (nodal[1:, 1:] + nodal[:-1, 1:] + nodal[1:, :-1] + nodal[:-1, :-1]) / 4
    assert_matches(simulation, Direct(**case(cells, pushed, 0.0, mask)))
    area = 3 * 0.75 * 5 * 0.625
    assert simulation.history["xmax_fx"] == pytest.approx(area * np.array([0.5, 1, 0.5, 0]))


def test_stages_ramp_hold_and_change_control():
    stages = [
        {"steps": 2},
        {"steps": 2, "duration": 4, "stress": {"xx": -0.1}},
        {"steps": 2, "gradient": {"xx": 0.3, "yz": 0.1}},
        {"factor": -2},
    ]
    periodic, first = {"periodic": list(AXES)}, {"gradient": {"xx": 0.1}, "stress": {"yy": 0.05}}
    simulation = solve(sample(boundary=periodic, loading=first | {"stage": stages}))
    history = simulation.history
    assert history["time"] == pytest.approx([0.5, 1, 3, 5, 5.5, 6, 7])
    assert history["stress_yy"] == pytest.approx([0.025, *[0.05] * 5, -0.1])
    stress, gradient = history["stress_xx"], history["grad_xx"]
    assert stress[2:4] == pytest.approx([(stress[1] - 0.1) / 2, -0.1])
    assert gradient[4:] == pytest.approx([(gradient[3] + 0.3) / 2, 0.3, -0.2])
    last = {"gradient": {"xx": -0.2, "yz": 0.1}, "stress": {"yy": -0.1}}
    assert_matches(simulation, Direct(**sample(boundary=periodic, loading=last)))


def test_a_driver_changes_loads_between_steps():
    def case(ty, ux, **sections):
        tip = FEATURES["mask"]["nodes"][0] | {"ux": ux}
        return sample(boundary={"xmin": CLAMP, "ymax": {"ty": ty}}, nodes=[tip], **sections)

    simulation = voxmech.Simulation(voxmech.Case(**case(0.2, 0.1, loading={"steps": 2})))
    assert simulation.step()["m_fz"] == pytest.approx(0.15)
    with pytest.raises(voxmech.InputError, match="kind"):
        simulation.step(boundary={"ymax": {"uy": 0.1}})
    assert simulation.step()["time"] == 1
    assert simulation.finished
    patch = FEATURES["patch"]["boundary"]["ymax"]["ty"]
    simulation.step(boundary={"ymax": {"ty": lambda x, y, z, t: patch(x, y, z, 1)}})
    assert_matches(simulation, Direct(**case(patch, 0.1)))
    simulation.run(steps=2, nodes={"m": {"ux": -0.2}}, boundary={"ymax": {"ty": 0.4}})
    assert_matches(simulation, Direct(**case(0.4, -0.2)))
    assert simulation.history["time"] == pytest.approx([0.5, 1, 1.5, 2, 2.5])
    assert simulation.history["m_ux"][3] == pytest.approx(-0.05)
    with pytest.raises(voxmech.InputError, match="no step left"):
        simulation.step()


@pytest.mark.parametrize("scheme", ["hex8", "hex1s"])
@pytest.mark.parametrize("seed", range(3))
def test_bricks_of_any_anisotropy(seed, scheme):
    case = balanced(random_faces(seed, (3, 4, 3), voids=0.1, scheme=scheme))
    root = np.random.default_rng(seed).normal(size=(6, 6))
    anisotropic = {"id": 1, "law": "elastic", "stiffness": root @ root.T + np.eye(6)}
    check(case | {"material": [case["material"][0], anisotropic, case["material"][2]]})


@pytest.mark.parametrize("scheme", ["tetra2", "hex1"])
def test_a_force_on_a_zero_energy_mode_is_refused(scheme):
    ends = [([0, 0, 0], -1), ([0.5, 0, 0], 1)]
    nodes = [{"name": f"p{f}", "box": [at, at], "fx": f} for at, f in ends]
    case = sample(nodes=nodes, solver={"scheme": scheme})
    with pytest.raises(UnbalancedError):
        Direct(**case)
    with pytest.raises(voxmech.InputError, match="zero-energy"):
        solve(case)
