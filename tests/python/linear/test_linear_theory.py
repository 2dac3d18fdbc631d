"""Problems whose answer is known in closed form."""

import csv
import sys
from pathlib import Path

import numpy as np
import pytest
from linear_cases import CLAMP, FEATURES, MATERIALS, sample, solve

from direct import AXES, FACES, KEYS, hooke
from launch import mpirun

FIBRES = Path(__file__).parents[4] / "shared/samples/puma/50_artfibers.tif"
PERIODIC = {"periodic": list(AXES)}


def test_cantilever_follows_beam_theory():
    history = solve(
        {
            "grid": {"shape": [100, 10, 10], "size": [100, 10, 10]},
            "material": [{"id": 0, "law": "elastic", "lame": 120e3, "shear": 80e3}],
            "boundary": {"xmin": CLAMP, "ymax": {"ty": -1.0}},
        }
    ).history
    assert history["xmax_uy"][0] == pytest.approx(-10 * 100**4 / (8 * 208e3 * 1e4 / 12), rel=0.01)
    assert history["iterations"][0] <= 55


@pytest.mark.parametrize("scheme", ["tetra2", "hex1"])
@pytest.mark.parametrize("faces", ["periodic", "clamped", "pulled", "some of each"])
def test_uniform_stress_gives_exact_face_forces(faces, scheme):
    gradient = np.random.default_rng(0).normal(size=(3, 3))
    stress = np.einsum("ijkl,kl", hooke(1.0, 0.3), gradient)
    outward = {
        face: (1 if "max" in face else -1) * stress[:, AXES.index(face[0])] for face in FACES
    }
    pulled = {f: {"t" + a: t for a, t in zip(AXES, outward[f], strict=True)} for f in FACES}
    boundary = {
        "periodic": PERIODIC,
        "clamped": dict.fromkeys(FACES, CLAMP),
        "pulled": pulled,
        "some of each": {"periodic": ["y"], "xmax": pulled["xmax"]}
        | dict.fromkeys(["xmin", "zmin", "zmax"], CLAMP),
    }[faces]
    loading = {"gradient": dict(zip(KEYS, gradient.flat, strict=True))}
    case = sample(boundary=boundary, loading=loading, solver={"scheme": scheme})
    case["grid"]["ids"][:] = 0
    simulation, size = solve(case), case["grid"]["size"]
    assert np.abs(simulation.field("stress") - stress).max() < 1e-11
    for face in FACES:
        force = [simulation.history[f"{face}_f{a}"][0] for a in AXES]
        assert force == pytest.approx(
            outward[face] * size.prod() / size[AXES.index(face[0])], 1e-10
        )


@pytest.mark.parametrize("precision", ["single", "double"])
@pytest.mark.parametrize("method", ["cg", "anderson"])
@pytest.mark.parametrize(("metre", "pascal"), [(1e-6, 2e11), (1e-9, 1e-9), (1e6, 1e12)])
def test_units_do_not_matter(metre, pascal, method, precision):
    def run(m, pa):
        tip = {"name": "tip", "box": m * np.array([[1.5, 0, 0], [2, 0.75, 1.25]])}
        case = sample(
            boundary={"periodic": ["z"], "xmin": {"kx": pa / m, "uy": 0}, "ymax": {"tx": 0.1 * pa}},
            nodes=[tip | {"uz": 0.1 * m, "fy": 0.3 * pa * m**2}],
            loading={"body_force": {"y": 0.1 * pa / m}, "stress": {"zz": 0.2 * pa}},
            solver={"tolerance": 1e-11, "method": method, "precision": precision},
        )
        case["grid"]["size"] *= m
        case["material"] = [entry | {"young": entry["young"] * pa} for entry in MATERIALS[:2]]
        simulation = solve(case)
        forces = [simulation.history[name][0] / (pa * m**2) for name in ("xmin_fx", "xmin_fy")]
        return simulation.field("displacement") / m, simulation.field("stress") / pa, forces

    for scaled, plain in zip(run(metre, pascal), run(1.0, 1.0), strict=True):
        np.testing.assert_allclose(scaled, plain, atol=1e-7)


@pytest.mark.parametrize("method", ["cg", "anderson"])
@pytest.mark.parametrize("boundary", [{}, PERIODIC, {"xmin": CLAMP}], ids=["free", "cell", "held"])
def test_zero_load(boundary, method):
    simulation = solve(sample(boundary=boundary, loading={"steps": 2}, solver={"method": method}))
    assert not simulation.field("displacement").any()
    assert not simulation.history["iterations"].any()
    assert not simulation.history["residual"].any()


@pytest.mark.parametrize("method", ["cg", "anderson"])
@pytest.mark.parametrize("name", ["arrays", "uniaxial", "stress", "mask", "springs"])
def test_full_unloading(name, method):
    case = sample(solver={"method": method, "tolerance": 1e-8}, **FEATURES[name])
    stages = [{}, {"factor": 0, "steps": 3}, {}]
    simulation = solve(case | {"loading": case.get("loading", {}) | {"stage": stages}})
    peak = max(abs(simulation.history[f"stress_{key}"][0]) for key in KEYS)
    assert np.abs(simulation.field("stress")).max() < 1e-5 * peak
    assert (simulation.history["residual"] <= 1e-8).all()


@pytest.mark.parametrize("method", ["cg", "anderson"])
@pytest.mark.parametrize("holder", ["face", "set", "springs"])
def test_rigid_translation(holder, method):
    moved = {"ux": 0.3, "uy": -0.2, "uz": 0.1}
    sprung = {"kx": 2, "ky": 2, "kz": 2, "tx": 0.6, "ty": -0.4, "tz": 0.2}
    sections = {
        "face": {"boundary": {"xmin": moved}},
        "set": {"nodes": [{"name": "grip", "box": [[0, 0, 0], [1, 1.5, 2]], **moved}]},
        "springs": {"boundary": {"xmin": sprung}},
    }[holder]
    simulation = solve(sample(solver={"method": method, "tolerance": 1e-5}, **sections))
    assert np.abs(simulation.field("displacement") - [0.3, -0.2, 0.1]).max() < 1e-9
    assert np.abs(simulation.field("stress")).max() < 1e-9


@pytest.mark.skipif(not FIBRES.exists(), reason="the public samples are not here")
def test_fibre_scan_on_one_and_two_ranks(tmp_path):
    (tmp_path / "fibres.toml").write_text(f"""
        grid = {{ file = '{FIBRES}', threshold = 90, size = [65e-6, 65e-6, 65e-6] }}
        material = [{{ id = 0, law = "elastic", young = 3e9, poisson = 0.35 }},
                    {{ id = 1, law = "elastic", young = 230e9, poisson = 0.2 }}]
        boundary = {{ xmin = {{ ux = 0, uy = 0, uz = 0 }}, xmax = {{ ux = 65e-8 }} }}
        output.fields = []
    """)
    pulls = []
    for ranks in (1, 2):
        run = [sys.executable, "-m", "voxmech", "run", "fibres.toml", "--overwrite"]
        done = mpirun(ranks, *run, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        lines = (tmp_path / "fibres-results/history.csv").read_text().splitlines()
        row = {name: float(value) for name, value in next(csv.DictReader(lines)).items()}
        pulls.append(row["xmax_fx"])
        for axis in AXES:
            assert abs(sum(row[f"{face}_f{axis}"] for face in FACES)) < 1e-4 * pulls[-1]
        assert pulls[-1] == pytest.approx(row["stress_xx"] * 65e-6**2, rel=1e-4)
        assert 3e9 < row["stress_xx"] / 0.01 < 230e9
    assert pulls[0] == pytest.approx(pulls[1], rel=1e-4)
