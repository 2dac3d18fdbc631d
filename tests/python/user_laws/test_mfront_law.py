"""Behaviours compiled by MFront where it is on the path, and stand-ins written in C."""

import shutil
import subprocess

import numpy as np
import pytest
from specimens import (
    BULK,
    ELASTIC,
    EULER,
    HARDENING,
    HERE,
    J2,
    POISSON,
    SHEAR,
    YOUNG,
    assert_same,
    compiled,
    composite,
    polycrystal,
    solve,
    voxel,
)

import voxmech

MODULI = {"FirstLameCoefficient": BULK - 2 * SHEAR / 3, "shearmodulus": SHEAR}


@pytest.fixture(scope="module")
def hooke(tmp_path_factory):
    library = compiled("cc", "behaviours.c", tmp_path_factory.mktemp("stand_in"))
    return {
        "law": "mfront",
        "library": library,
        "behaviour": "Hooke",
        "properties": MODULI,
        "external": {"Moisture": 0.25},
    }


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    if not shutil.which("mfront"):
        pytest.skip("needs mfront")
    folder = tmp_path_factory.mktemp("mfront")
    hencky = (
        (HERE / "Mises.mfront")
        .read_text()
        .replace("@Behaviour Mises;", "@Behaviour Hencky;\n@StrainMeasure Hencky;")
    )
    (folder / "Hencky.mfront").write_text(hencky)
    sources = [*HERE.glob("*.mfront"), "Hencky.mfront"]
    subprocess.run(["mfront", "--obuild", "--interface=generic", *sources], cwd=folder, check=True)
    return {"law": "mfront", "library": next(folder.glob("src/libBehaviour.*"))}


@pytest.mark.parametrize(
    ("behaviour", "kinematics", "strain"), [("Mises", "small", 0.004), ("Hencky", "finite", 0.05)]
)
def test_real_mfront_matches_the_built_in_j2(real, behaviour, kinematics, strain):
    properties = {"YoungModulus": YOUNG, "PoissonRatio": POISSON, "Hardening": HARDENING}
    soft = real | {"behaviour": behaviour, "properties": properties}
    hard = soft | {"parameters": {"InitialYield": 500, "iterMax": 50}}
    own = solve(composite(soft, hard, strain, kinematics=kinematics))
    built_in = solve(composite(J2, J2 | {"yield_stress": 500}, strain, kinematics=kinematics))
    assert_same(own, built_in)
    np.testing.assert_allclose(own.field("EquivalentPlasticStrain"), built_in.field("p"), atol=1e-8)


def test_real_mfront_orthotropy(real):
    young, poisson, shear = [200e3, 150e3, 100e3], [0.3, 0.25, 0.2], [40e3, 50e3, 60e3]
    properties = {"factor": 0.5} | {f"YoungModulus{i + 1}": e for i, e in enumerate(young)}
    for pair, ratio, modulus in zip(("23", "13", "12"), poisson, shear, strict=True):
        properties |= {f"PoissonRatio{pair}": ratio, f"ShearModulus{pair}": modulus}
    law = real | {
        "behaviour": "Orthotropic",
        "properties": properties,
        "euler": EULER,
        "parameters": {"scale": [7, 2]},
        "external": {"Temperature": 500},
    }
    built_in = {
        "law": "elastic",
        "young": young,
        "poisson": poisson,
        "shear": shear,
        "euler": EULER,
    }
    own = solve(composite(law, J2))
    assert_same(own, solve(composite(built_in, J2)))
    assert own.field("seen").max() == 500


def test_small_strain(hooke):
    assert_same(solve(composite(hooke, J2)), solve(composite(ELASTIC, J2)))


def test_finite_strain_without_a_tangent(hooke):
    own, built_in = (
        solve(composite(law, strain=0.05, kinematics="finite"))
        for law in (hooke | {"behaviour": "Kirchhoff"}, ELASTIC)
    )
    assert_same(own, built_in)


def test_a_parameter_stays_with_its_material(hooke):
    own = solve(composite(hooke, hooke | {"parameters": {"Scale": 4}}))
    assert_same(own, solve(composite(ELASTIC, ELASTIC | {"young": 4 * YOUNG})), as_fast=False)


def test_state_external_variables_and_a_rejected_step(hooke):
    law = hooke | {"parameters": {"LargestIncrement": 0.003}, "state": {"Steps": 10}}
    run = solve(voxel(law, gradient={"xx": 0.01}))
    assert run.field("Steps").item() == 14
    assert run.field("Seen").ravel().tolist() == [293.15, 0.25]


def test_a_behaviour_without_a_temperature(hooke):
    law = hooke | {"behaviour": "Athermal"}
    run = solve(voxel(law, gradient={"xx": 0.01}, temperature=50))
    assert run.field("Seen").ravel()[0] == 0.25


def test_the_temperature_follows_the_load(hooke):
    law = hooke | {"external": {"Moisture": 0.25, "Temperature": 400}}
    run = solve(voxel(law, steps=2, gradient={"xx": 0.01}, temperature=50))
    assert run.field("Seen").ravel().tolist() == [450, 0.25]


def test_an_orientation_table(hooke):
    lame = MODULI["FirstLameCoefficient"]
    built_in = {"law": "elastic", "c11": lame + 2 * SHEAR, "c12": lame, "c44": 3 * SHEAR}
    assert_same(
        solve(polycrystal(hooke | {"behaviour": "Cubic"})), solve(polycrystal(built_in)), False
    )


@pytest.mark.parametrize(
    ("keys", "kinematics", "message"),
    [
        ({}, "finite", "@StrainMeasure Hencky"),
        ({"behaviour": "Kirchhoff"}, "small", 'solver.kinematics = "finite"'),
        ({"behaviour": "hooke"}, "small", "no behaviour 'hooke'"),
        ({"properties": {"SheerModulus": 1}}, "small", "did you mean 'ShearModulus'"),
        ({"properties": {"ShearModulus": 1}}, "small", "lacks FirstLameCoefficient"),
        ({"properties": [1, 2]}, "small", "a table of names"),
        ({"external": {}}, "small", "lacks Moisture"),
        ({"state": {"Seen": [1, 2, 3]}}, "small", "must be 2 number"),
        ({"parameters": {"Scales": 2}}, "small", "did you mean 'Scale'"),
        ({"parameters": {"LargestIncrement": 0}}, "small", "refuses .* increment is too large"),
    ],
)
def test_mistakes_are_named(hooke, keys, kinematics, message):
    with pytest.raises(voxmech.InputError, match=message):
        voxmech.Simulation(voxel(hooke | keys, kinematics))
