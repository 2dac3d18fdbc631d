import runpy
import sys

import numpy as np
import pytest
from specimens import (
    BULK,
    CUBIC,
    ELASTIC,
    EULER,
    HARDENING,
    HERE,
    J2,
    SHEAR,
    YIELD,
    assert_same,
    composite,
    polycrystal,
    solve,
    voxel,
)

import voxmech
from launch import mpirun

EXAMPLE = HERE.parents[2] / "examples" / "python_law.py"
STEEL = {"bulk": BULK, "shear": SHEAR, "yield_stress": YIELD, "hardening": HARDENING}
OWN_J2 = {"law": "python", "file": EXAMPLE, "function": "j2", "parameters": STEEL}
EYE = np.eye(3)


def hooke(points):
    strain = points.strain
    stress = 2 * SHEAR * strain + (BULK - 2 * SHEAR / 3) * np.einsum("nii,jk->njk", strain, EYE)
    return (EYE + points.gradient) @ stress if points.finite else stress


@pytest.mark.parametrize(
    ("method", "scheme"), [("auto", "tetra2"), ("newton", "hex1"), ("anderson", "tetra2")]
)
def test_the_example_matches_the_built_in_j2(method, scheme):
    own, built_in = (solve(composite(law, method=method, scheme=scheme)) for law in (OWN_J2, J2))
    assert_same(own, built_in)
    assert built_in.field("p").max() > 1e-3
    np.testing.assert_allclose(own.field("p"), built_in.field("p"), atol=1e-8)


@pytest.mark.parametrize("scheme", ["tetra2", "hex1"])
def test_a_body_that_is_uniform_until_it_yields(scheme):
    """Its first residual is rounding alone, which the solver must not try to remove."""
    hard = OWN_J2 | {"parameters": STEEL | {"yield_stress": 500}}
    own = solve(composite(OWN_J2, hard, scheme=scheme))
    assert_same(own, solve(composite(J2, J2 | {"yield_stress": 500}, scheme=scheme)))


def test_differences_stand_in_for_a_missing_tangent():
    j2 = runpy.run_path(str(EXAMPLE))["j2"]

    def stress_only(points):
        result = j2.function(points, **STEEL)
        return result[0] if points.wants_tangent else result

    law = voxmech.Law(stress_only, state=j2.state)
    assert_same(solve(composite({"law": law})), solve(composite(J2)))


@pytest.mark.parametrize("method", ["newton", "anderson"])
def test_finite_strain_with_an_eigenstrain(method):
    own, built_in = (
        solve(
            composite(law | {"eigenstrain": 0.01}, strain=0.05, kinematics="finite", method=method)
        )
        for law in ({"law": hooke}, ELASTIC)
    )
    assert_same(own, built_in)


def test_euler_turns_the_law_and_its_tangent():
    tangent = CUBIC["c12"] * np.multiply.outer(EYE, EYE) + 2 * CUBIC["c44"] * np.einsum(
        "ik,jl", EYE, EYE
    )
    tangent[range(3), range(3), range(3), range(3)] = CUBIC["c11"]
    law = {"law": lambda points: (np.tensordot(points.strain, tangent), tangent), "euler": EULER}
    built_in = {"law": "elastic", "euler": EULER, **CUBIC}
    assert_same(solve(composite(law, J2)), solve(composite(built_in, J2)))


@pytest.mark.parametrize("refusal", ["exception", "stress", "state"])
def test_a_refused_step_is_cut_back_and_leaves_no_trace(refusal):
    def cautious(points):
        points.state["steps"] += 1
        if abs(points.gradient - points.old_gradient).max() < 0.3:
            return hooke(points)
        if refusal == "exception":
            raise voxmech.ConvergenceError
        points.state["steps"] *= np.nan if refusal == "state" else 1
        return hooke(points) * (np.nan if refusal == "stress" else 1)

    law = voxmech.Law(cautious, state={"steps": 10})
    assert solve(voxel({"law": law}, gradient={"xx": 1.0})).field("steps").item() == 14


def test_time_and_the_last_stress_give_maxwell_relaxation():
    def maxwell(points):
        change = points.gradient - points.old_gradient
        points.state["clock"][:] = points.time
        return (points.old_stress + change + change.swapaxes(1, 2)) / (1 + points.dt)

    law = {"law": maxwell, "state": {"clock": 0}}
    run = solve(voxel(law, steps=4, duration=2.0, gradient={"xx": 1.0}))
    np.testing.assert_allclose(run.history["stress_xx"], 1 - 1.5 ** -np.arange(1, 5))
    assert run.field("clock").item() == 2


def test_resume_continues_exactly_and_notices_an_edited_law(tmp_path):
    file = tmp_path / "law.py"
    file.write_text(EXAMPLE.read_text())
    case = composite(OWN_J2 | {"file": file})
    case.output = {"checkpoint_every": 1}
    first = voxmech.Simulation(case, output=tmp_path / "out")
    first.step()
    first.step()
    resumed = voxmech.Simulation(case, output=tmp_path / "out", resume=True)
    assert len(resumed.history["step"]) == 2
    np.testing.assert_array_equal(resumed.run().field("stress"), solve(case).field("stress"))
    file.write_text(EXAMPLE.read_text().replace("1.5 *", "1.6 *"))
    with pytest.raises(voxmech.InputError, match="material"):
        voxmech.Simulation(case, output=tmp_path / "out", resume=True)


def cubic(points, c11, c12, c44):
    strain = points.strain
    trace = np.trace(strain, axis1=1, axis2=2)[:, None, None]
    return 2 * c44 * strain + EYE * (c12 * trace + (c11 - c12 - 2 * c44) * strain)


@pytest.mark.parametrize("scheme", ["tetra2", "hex1s"])
def test_an_orientation_table(scheme):
    own, built_in = (
        solve(polycrystal(law, scheme=scheme))
        for law in ({"law": cubic, "parameters": CUBIC}, {"law": "elastic", **CUBIC})
    )
    assert_same(own, built_in, as_fast=False)


def test_the_temperature_follows_the_load():
    def softening(points):
        points.state["before"][:] = points.old_temperature
        return (1000 - points.temperature) * points.strain

    law = {"law": voxmech.Law(softening, state={"before": 0.0})}
    run = solve(voxel(law, steps=4, gradient={"xx": 0.01}, temperature=200))
    assert run.field("before").item() == 150
    np.testing.assert_allclose(run.history["stress_xx"], [2.375, 4.5, 6.375, 8])


def assign(name, value):
    return voxmech.Law(lambda p: p.state.update({name: value}) or hooke(p), state={"p": 0})


@pytest.mark.parametrize(
    ("material", "message"),
    [
        ({"law": lambda p: None}, r"stress must be .* \[\d+, 3, 3\], not None"),
        ({"law": lambda p: p.strain.reshape(-1, 9)}, r"stress must be .* not \[\d+, 9\]"),
        ({"law": lambda p: (p.strain, np.eye(6))}, r"tangent must be .* not \[6, 6\]"),
        ({"law": assign("p", np.zeros(3))}, "state 'p' must be"),
        ({"law": assign("q", 0)}, "added or removed 'q'"),
        ({"law": lambda p: -p.strain}, "not positive definite"),
        ({"law": lambda p: p.strain * np.nan}, "not finite"),
        ({"law": lambda p: np.linalg.inv(p.old_stress)}, r"LinAlgError at .*test_python_law.py"),
        ({"law": lambda p: sys.exit(0)}, "SystemExit"),
        ({"law": voxmech.Law(3)}, "must be a function"),
        ({"law": hooke, "state": {"a": "text"}}, "finite numbers"),
        ({"law": hooke, "symmetric": "yes"}, "true or false"),
        ({"law": hooke, "orientations": [EULER], "euler": EULER}, "euler"),
        (OWN_J2 | {"parameters": STEEL | {"Bulk": 1}}, "unexpected keyword argument 'Bulk'"),
        (OWN_J2 | {"state": {"pp": 1}}, "did you mean 'p'"),
        (OWN_J2 | {"state": {"p": [1, 2]}}, "must have the shape"),
        (OWN_J2 | {"function": "j22"}, "did you mean 'j2'"),
        (OWN_J2 | {"file": "absent.py"}, "absent.py: No such file"),
        (OWN_J2 | {"file": HERE / "umats.f90"}, r"SyntaxError at .*umats.f90, line \d"),
    ],
)
def test_mistakes_are_named(material, message):
    with pytest.raises(voxmech.InputError, match=message):
        solve(voxel(material, gradient={"xx": 0.01}))


def test_two_ranks_match_the_built_in_law():
    script = (
        "from test_python_law import *;assert_same(solve(composite(OWN_J2)), solve(composite(J2)))"
    )
    done = mpirun(
        2, sys.executable, "-c", f"import sys; sys.path[:0] = ['.', '..']; {script}", cwd=HERE
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("error", "status"), [("ValueError('too hot')", 2), ("KeyboardInterrupt", 130)]
)
def test_an_exception_on_one_rank_ends_all(tmp_path, error, status):
    (tmp_path / "my.py").write_text(
        "from mpi4py import MPI\n"
        "def law(points, modulus):\n"
        "    if points.time > 0.6 and MPI.COMM_WORLD.rank == 1:\n"
        f"        raise {error}\n"
        "    return modulus * points.strain\n"
    )
    (tmp_path / "case.toml").write_text(
        "grid = { shape = [4, 4, 4], size = [1, 1, 1] }\n"
        'boundary = { periodic = ["x", "y", "z"] }\n'
        "loading = { steps = 2, gradient = { xx = 0.01 } }\n"
        '[[material]]\nid = 0\nlaw = "python"\nfile = "my.py"\nfunction = "law"\n'
        "parameters = { modulus = 5.0 }\n"
    )
    done = mpirun(2, sys.executable, "-m", "voxmech", "run", "case.toml", cwd=tmp_path)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    assert done.stderr.count("my.py, line 4: too hot") == (status == 2)
