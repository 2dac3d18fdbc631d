import numpy as np
import pytest
from specimens import (
    BULK,
    ELASTIC,
    HARDENING,
    HERE,
    J2,
    SHEAR,
    YIELD,
    assert_same,
    compiled,
    composite,
    solve,
    voxel,
)

import voxmech


@pytest.fixture(scope="module")
def umat(tmp_path_factory):
    library = compiled("gfortran", "umats.f90", tmp_path_factory.mktemp("umat"))

    def entry(name, *more, **keys):
        return {
            "law": "umat",
            "library": library,
            "cmname": name,
            "properties": [BULK, SHEAR, *more],
            **keys,
        }

    return entry


@pytest.mark.parametrize("tangent", [True, False])
def test_small_strain_j2(umat, tangent):
    own = solve(composite(umat("j2", YIELD, HARDENING, state=["p"], tangent=tangent)))
    built_in = solve(composite(J2))
    assert_same(own, built_in)
    np.testing.assert_allclose(own.field("p"), built_in.field("p"), atol=1e-8)
    for name in ("stored_energy", "dissipated_energy"):
        np.testing.assert_allclose(own.history[name], built_in.history[name], 1e-6)


def test_a_symmetric_state_reaches_vtk_in_its_order(umat, tmp_path):
    law = umat("recorder", 1.0, state=6)
    strain = {"xy": 1e-5, "yz": 2e-5, "xz": 3e-5}
    case = voxel(law, "finite", strain=strain)
    case.output = {"fields": ["umat_strain"]}
    live = voxmech.Simulation(case, output=tmp_path).run().field("umat_strain")
    assert live.ravel()[3:] == pytest.approx([2e-5, 6e-5, 4e-5], rel=1e-3)
    assert (voxmech.read_results(tmp_path).field("umat_strain") == live).all()
    reader = pytest.importorskip("vtkmodules.vtkIOXML").vtkXMLImageDataReader()
    reader.SetFileName(str(tmp_path / "fields_000001.vti"))
    reader.Update()
    shown = reader.GetOutput().GetCellData().GetArray("umat_strain").GetTuple(0)
    assert shown[3:] == pytest.approx([2e-5, 4e-5, 6e-5], rel=1e-3)


def test_the_converted_tangent_converges_as_the_built_in_neo_hooke(umat):
    rubber = ELASTIC | {"law": "neo_hooke"}
    own, built_in = (
        solve(composite(law, rubber | {"young": 1e6}, strain=0.3, kinematics="finite"))
        for law in (umat("rubber"), rubber)
    )
    assert_same(own, built_in)
    assert own.history["iterations"].sum() <= 1.05 * built_in.history["iterations"].sum()


def test_simple_shear_follows_the_jaumann_rate(umat):
    """Dienes's solution: the shear stress is G sin γ, and the normal one is G (1 - cos γ)."""
    steps, gamma = 100, 2.0
    law = umat("recorder", 1.0, state=6, temperature=400)
    run = solve(voxel(law, "finite", steps=steps, duration=3.0, gradient={"xy": gamma}))
    step = gamma / steps
    cauchy = run.field("cauchy")[0, 0, 0] / SHEAR
    # The increment is added after the rotation, which lags by half a step.
    np.testing.assert_allclose(cauchy[0, :2], [1 - np.cos(gamma), np.sin(gamma)], atol=step)
    turn = -2 * np.arctan(step / 4)
    expected = [steps, 3.0, 400, np.sin(turn), gamma - step, cauchy[0, 1]]
    np.testing.assert_allclose(run.field("statev").ravel(), expected)


def test_pnewdt_cuts_the_step_back(umat):
    law = umat("recorder", 0.003, state={"steps": 10, "rest": np.zeros(5)})
    assert solve(voxel(law, gradient={"xx": 0.01})).field("steps").item() == 14


def test_resume_in_finite_strain(umat, tmp_path):
    case = composite(umat("j2", YIELD, HARDENING, state=1), kinematics="finite")
    case.output = {"checkpoint_every": 1}
    voxmech.Simulation(case, output=tmp_path).step()
    resumed, whole = voxmech.Simulation(case, output=tmp_path, resume=True).run(), solve(case)
    for name in ("stress", "statev", "umat_strain"):
        np.testing.assert_array_equal(resumed.field(name), whole.field(name))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"library": "absent.so"}, "absent.so: No such file"),
        ({"library": HERE / "umats.f90"}, "cannot be loaded as a shared library"),
        ({"library": HERE}, "Is a directory"),
        ({"symbol": "vumat"}, "none of the symbols vumat, vumat_"),
        ({"cmname": "unknown"}, "not positive definite"),
        ({"cmname": "x" * 81}, "at most 80"),
        ({"state": ["p", "p"]}, "distinct names"),
        ({"state": -1}, "at least 0"),
        ({"propertes": [1]}, "did you mean 'properties'"),
    ],
)
def test_mistakes_are_named(umat, keys, message):
    with pytest.raises(voxmech.InputError, match=message):
        voxmech.Simulation(voxel(umat("rubber") | keys))


def test_a_library_rebuilt_after_loading_is_refused(umat, tmp_path):
    law, copy, rebuilt = umat("rubber"), tmp_path / "a.so", tmp_path / "b.so"
    copy.write_bytes(law["library"].read_bytes())
    voxmech.Simulation(voxel(law | {"library": copy}))
    rebuilt.write_bytes(copy.read_bytes() + b"\0")
    rebuilt.replace(copy)
    with pytest.raises(voxmech.InputError, match="has changed"):
        voxmech.Simulation(voxel(law | {"library": copy}))
