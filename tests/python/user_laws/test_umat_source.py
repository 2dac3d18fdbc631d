"""UMATs as they come: Fortran source that counts on what Abaqus, AMITEX or Cast3M provide."""

import ctypes
import shutil
import sys

import numpy as np
import pytest
from specimens import CUBIC, HERE, assert_same, composite, polycrystal, solve, voxel

import voxmech
from launch import mpirun

pytestmark = [
    pytest.mark.skipif(not shutil.which("gfortran"), reason="needs gfortran"),
    pytest.mark.filterwarnings("error::UserWarning"),
]
BUILT_IN = {"law": "elastic", **CUBIC}
PREPARED = {"law": "umat", "source": HERE / "prepared.f90"}
PAIRS = ([0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2])


@pytest.fixture(scope="module", autouse=True)
def cache(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cache")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(folder))
        yield folder


def legacy(name, *more, **keys):
    properties = [*CUBIC.values(), *more]
    return {
        "law": "umat",
        "source": HERE / "legacy.f",
        "cmname": name,
        "properties": properties,
        **keys,
    }


def test_long_lines_are_read_whole():
    run = solve(voxel(legacy("tangent"), gradient={"xx": 0.01}))
    np.testing.assert_allclose(np.diag(run.field("stress")[0, 0, 0]), [1700, 1200, 1200])


def test_an_unset_tangent_is_replaced():
    assert_same(solve(composite(legacy("none", 1))), solve(composite(legacy("tangent"))))


def test_a_wrong_tangent_draws_a_warning():
    with pytest.warns(UserWarning, match="tangent does not fit .* tangent = false"):
        voxmech.Simulation(voxel(legacy("wrong"), gradient={"xx": 0.01}))
    voxmech.Simulation(voxel(legacy("wrong", tangent=False), gradient={"xx": 0.01}))


@pytest.mark.parametrize("onset", [0, 1e-3, 0.02])
def test_too_little_state_is_refused(onset):
    """At the start, unless the UMAT keeps within its state up to a strain of 1 %."""
    case = voxel(legacy("yields", onset, state=5), gradient={"xx": 0.03})
    with pytest.raises(voxmech.InputError, match=r"STATEV\(6\), but its state has 5"):
        solve(case) if onset > 0.01 else voxmech.Simulation(case)


@pytest.mark.parametrize("name", ["xit", "stop", "exit"])
def test_stopping_cuts_the_step_back(name):
    run = solve(voxel(legacy(name, 0.003, state=1), gradient={"xx": 0.01}))
    assert run.field("statev").item() == 4
    with pytest.raises(voxmech.InputError, match="called XIT or STOP"):
        voxmech.Simulation(voxel(legacy(name, 0)))


@pytest.mark.parametrize("lstr", [1, 2])
@pytest.mark.parametrize("values", [[3, -1, 2, 0.5, -4, 1.5], [1, 1, 1, 2, 2, 2], [0] * 6])
def test_the_utility_routines(values, lstr):
    def tensor(six, shear):
        full = np.zeros((3, 3))
        full[PAIRS] = full.T[PAIRS] = np.divide(six, [1, 1, 1, shear, shear, shear])
        return full

    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    law = legacy("utilities", *values, lstr, *rotation.T.ravel(), state=23)
    state = solve(voxel(law, gradient={"xx": 0.01})).field("statev").ravel()
    turned, invariants, principal, paired, directions = np.split(state, [6, 8, 11, 14])
    given, stress, directions = tensor(values, lstr), tensor(values, 1), directions.reshape(3, 3).T
    mean = stress.trace() / 3
    for found, expected in (
        (tensor(turned, lstr), rotation @ given @ rotation.T),
        (invariants, [mean, 1.5**0.5 * np.linalg.norm(stress - mean * np.eye(3))]),
        (np.sort(principal), np.linalg.eigvalsh(given)),
        (directions @ directions.T, np.eye(3)),
        (directions.T * paired @ directions, given),
    ):
        np.testing.assert_allclose(found, expected, atol=1e-13)


def test_the_temperature_follows_the_load():
    law = legacy("warm", state=2, temperature=300)
    run = solve(voxel(law, steps=4, gradient={"xx": 0.01}, temperature=200))
    assert run.field("statev").ravel().tolist() == [450, 50]


def test_an_orientation_table():
    assert_same(solve(polycrystal(legacy("tangent"))), solve(polycrystal(BUILT_IN)), as_fast=False)
    with pytest.warns(UserWarning, match="axes do not turn"):
        voxmech.Simulation(polycrystal(legacy("tangent"), kinematics="finite"))


@pytest.mark.parametrize(
    ("state", "stress"), [(2, 15), (["factor", "seen"], 15), ({"factor": 2, "seen": 0}, 10)]
)
def test_sdvini_gives_the_state_unless_the_case_does(state, stress):
    run = solve(voxel(PREPARED | {"state": state}, gradient={"xx": 0.01}))
    assert run.history["stress_xx"][-1] == pytest.approx(stress)


def test_sdvini_is_checked():
    with pytest.raises(voxmech.InputError, match=r"SDVINI writes to STATEV\(2\)"):
        voxmech.Simulation(voxel(PREPARED | {"state": 1}))
    with pytest.warns(UserWarning, match="SDVINI varies with the place"):
        voxmech.Simulation(voxel(PREPARED | {"state": 3}, gradient={"xx": 0.01}))


def test_materials_share_one_uexternaldb(cache):
    law = PREPARED | {"state": 2}
    voxmech.Simulation(composite(law, law))
    (library,) = (
        found
        for found in map(ctypes.CDLL, cache.glob("voxmech/*.so"))
        if hasattr(found, "uexternaldb_")
    )
    calls, last = (
        np.ctypeslib.as_array((ctypes.c_double * size).in_dll(library, name))
        for name, size in (("calls", 4), ("last", 12))
    )
    calls[:] = 0
    run = solve(composite(law, law))
    assert run.field("statev")[..., 1].min() == 500
    assert calls.tolist() == [1, 4, 4, 1]
    time, dt, increment = last.reshape(3, 4).tolist()
    assert (time, dt[1:3], increment) == ([0, 1.5, 2, 2], [0.5, 0.5], [0, 4, 4, 4])


@pytest.mark.parametrize("kinematics", ["small", "finite"])
def test_the_convention_of_amitex(kinematics):
    law = PREPARED | {"symbol": "castem", "convention": "amitex", "state": {"seen": [0] * 6}}
    loads = {"gradient": {"xx": 0.1, "xy": 0.04, "yx": 0.0}}
    run = solve(voxel(law, kinematics, **loads))
    np.testing.assert_allclose(run.field("seen").ravel(), [2, 0, 0.5, 0.1, 0.04, 0], atol=1e-12)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("      x = (\n      end\n", {}, "cannot build .*own.f"),
        ("      x = 1".ljust(132) + "+ 2\n      end\n", {}, "Line truncated"),
        ("      subroutine umat\n      call getvrm\n      end\n", {}, "own.f.*getvrm"),
        ("", {"library": "own.so"}, "either the UMAT's source or its library"),
        ("", {"flags": "'"}, "options as on a command line"),
        ("", {"source": "absent.f"}, "absent.f: No such file"),
    ],
    ids=["syntax", "columns", "routine", "both", "flags", "absent"],
)
def test_mistakes_are_named(tmp_path, text, keys, message):
    (tmp_path / "own.f").write_text(text)
    with pytest.raises(voxmech.InputError, match=message):
        voxmech.Simulation(voxel({"law": "umat", "source": tmp_path / "own.f"} | keys))


def test_a_changed_include_file_is_built_again(tmp_path):
    (tmp_path / "own.f").write_text(
        "      subroutine umat(s,a,b,c,d,e,f,g,h,o,stran,dstran)".ljust(72) + "UMAT0010\n"
        "      real*8 s(6),stran(6),dstran(6)\n"
        "      include 'modulus.inc'\n"
        "      s = young*(stran + dstran)\n"
        "      end\n"
    )
    law = {"law": "umat", "source": tmp_path / "own.f", "flags": "-ffixed-line-length-72"}
    for young in (100, 200):
        (tmp_path / "modulus.inc").write_text(f"      parameter (young={young})\n")
        run = solve(voxel(law, gradient={"xx": 0.01}))
        assert run.history["stress_xx"][-1] == pytest.approx(young / 100)


@pytest.mark.parametrize("broken", [False, True])
def test_two_ranks(tmp_path, broken):
    (tmp_path / "own.f").write_text((HERE / "legacy.f").read_text() + "      x = (\n" * broken)
    (tmp_path / "case.toml").write_text(
        "grid = { shape = [4, 4, 4], size = [1, 1, 1] }\n"
        'boundary = { periodic = ["x", "y", "z"] }\n'
        "loading = { gradient = { xx = 0.01 }, stress = { yy = 0, zz = 0 } }\n"
        '[[material]]\nid = 0\nlaw = "umat"\nsource = "own.f"\nproperties = [3, 1, 1, 1]\n'
    )
    command = (sys.executable, "-m", "voxmech", "run", "case.toml")
    done = mpirun(2, *command, cwd=tmp_path, env={"XDG_CACHE_HOME": str(tmp_path)}, timeout=60)
    assert done.returncode == 2 * broken, done.stderr
    assert done.stderr.count("gfortran cannot build") == broken
    if not broken:
        history = voxmech.read_results(tmp_path / "case-results").history
        assert history["stress_xx"][-1] == pytest.approx(0.025, rel=1e-4)
