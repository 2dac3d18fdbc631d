"""Fields that follow from others, live and on reading, and the table per id."""

import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from test_energy import COPPER

import voxmech as vm
from bodies import BONE_VOXEL, CLAMP, PERIODIC, SOLID, STEEL, bone, case, solve
from launch import mpirun

INVARIANTS = ["von_mises", "hydrostatic_stress", "principal_stress", "principal_strain"]
DERIVED = ["gradient", "strain", "cauchy", "solid", "equivalent_strain", *INVARIANTS]
BENT = {"xmin": CLAMP, "xmax": {"ux": 0.2, "uy": 0.3}}


def test_invariants_of_a_known_stress():
    axes = Rotation.random(random_state=1).as_matrix()
    tensor = axes @ np.diag([-2.0, 5.0, 1.0]) @ axes.T
    stress = {a + b: tensor[i, j] for i, a in enumerate("xyz") for j, b in enumerate("xyz")}
    block = solve((2, 1, 1), boundary=PERIODIC, loading={"stress": stress})
    assert block.field("principal_stress")[1, 0, 0] == pytest.approx([5, 1, -2])
    assert block.field("hydrostatic_stress") == pytest.approx(4 / 3)
    strains = (1.3 * np.array([5, 1, -2]) - 0.3 * 4) / 1000
    assert block.field("principal_strain")[0, 0, 0] == pytest.approx(strains)
    assert block.field("equivalent_strain") == pytest.approx(np.sqrt(37) / (3 * 1000 / 2.6))
    assert block.field("energy_density") == pytest.approx(strains @ [5, 1, -2] / 2)
    assert block.field("solid").all()


@pytest.mark.parametrize("kinematics", ["small", "finite"])
@pytest.mark.parametrize("scheme", ["tetra2", "hex8", "hex1s"])
def test_reading_derives_what_the_simulation_gives(tmp_path, scheme, kinematics):
    ids = np.zeros((5, 4, 3), np.uint8)
    ids[2, 1:3] = 1
    specimen = case(
        ids, scheme=scheme, size=(5, 3, 2), solver={"kinematics": kinematics}, boundary=BENT
    )
    live, stored = vm.Simulation(specimen, output=tmp_path).run(), vm.read_results(tmp_path)
    for name in DERIVED + ["elastic_strain", "energy_density"] * (kinematics == "small"):
        np.testing.assert_allclose(stored.field(name), live.field(name), 0, 1e-11, err_msg=name)


def test_the_elastic_strain_is_derived_only_where_it_is_known(tmp_path):
    def run(name, material, fields, **stage):
        specimen = case((4, 3, 3), material, boundary={"xmin": CLAMP, "xmax": {"ux": 0.01}})
        specimen.output = {"fields": ["displacement", "stress", *fields]}
        live = vm.Simulation(specimen, output=tmp_path / name).run()
        return live.run(**stage), vm.read_results(tmp_path / name)

    heated = {"eigenstrain": {"id 0": 0.01}}
    for live, stored in (
        run("a", STEEL, ["plastic_strain"]),
        run("b", COPPER, ["plastic_gradient"]),
        run("c", SOLID, ["elastic_strain"], **heated),
    ):
        for name in ("elastic_strain", "energy_density")[: 2 - (len(live.history["step"]) > 1)]:
            np.testing.assert_allclose(stored.field(name), live.field(name), 0, 1e-12)
    for _, stored in (run("d", STEEL, []), run("e", SOLID, [], **heated)):
        with pytest.raises(
            vm.InputError, match=r"energy_density is not stored.*add it to `fields`"
        ):
            stored.field("energy_density")


def test_a_state_variable_keeps_a_name_that_a_field_has_since_taken(tmp_path):
    law = vm.Law(lambda points: points.strain, state={"Elastic_strain": np.arange(9.0)})
    specimen = case((1, 1, 1), {"id": 0, "law": law}, boundary=PERIODIC)
    specimen.output = {"fields": ["elastic_strain"]}
    for source in (vm.Simulation(specimen, output=tmp_path).run(), vm.read_results(tmp_path)):
        assert source.field("elastic_strain")[0, 0, 0].tolist() == list(range(9))


@pytest.mark.parametrize("material", [COPPER, {"id": 0, "law": "elastic", "euler": [10, 20, 30]}])
def test_the_orientation_turns_with_a_rigid_body(material):
    turn = Rotation.from_rotvec([0.2, -0.1, 0.3])
    moved = turn.as_matrix() - np.eye(3)
    gradient = {a + b: moved[i, j] for i, a in enumerate("xyz") for j, b in enumerate("xyz")}
    crystal = solve(
        np.arange(2).reshape(2, 1, 1),
        [material | {"c11": 168e3, "c12": 121e3, "c44": 75e3}, SOLID | {"id": 1}],
        solver={"kinematics": "finite"},
        boundary=PERIODIC,
        loading={"gradient": gradient},
    )
    turned = turn * Rotation.from_euler("ZXZ", [10, 20, 30], degrees=True)
    found = crystal.field("orientation")[:, 0, 0]
    assert found[0] == pytest.approx(turned.as_euler("ZXZ", degrees=True) % 360)
    assert np.isnan(found[1]).all()


POLYCRYSTAL = """
import sys, numpy as np, voxmech as vm
from test_derived_fields import polycrystal
simulation = vm.Simulation(polycrystal(), output=sys.argv[1]).run()
"""


def polycrystal(orientations=None):
    ids = vm.geometry.voronoi((6, 5, 4), 7) + 3
    ids[0, 0], ids[5, 4] = 0, 1
    angles = dict(enumerate(vm.geometry.random_orientations(7), 3))
    grains = {k: v for k, v in COPPER.items() if k not in ("id", "euler")}
    return case(
        ids,
        [grains | {"orientations": orientations or angles}, SOLID, {"id": 1, "law": "void"}],
        size=(3, 2.5, 2),
        solver={"kinematics": "finite"},
        boundary=PERIODIC,
        loading={"steps": 3, "gradient": {"xy": 0.03}},
        output={"per_id": 2},
    )


def test_the_table_per_id_on_two_ranks(tmp_path):
    folders = ":".join(str(folder) for folder in Path(__file__).parents[:2])
    done = mpirun(2, sys.executable, "-c", POLYCRYSTAL, tmp_path, env={"PYTHONPATH": folders})
    assert done.returncode == 0, done.stderr
    assert sorted(path.name[-5] for path in tmp_path.glob("per_id*")) == ["2", "3"]
    results = vm.read_results(tmp_path)
    table, ids = results.per_id(), results.field("id")
    assert table["id"].tolist() == [0, *range(3, 10)]
    for row, own in enumerate(ids == number for number in table["id"]):
        assert table["volume"][row] == own.sum() / 8
        for column, values in (
            ("stress_yx", results.field("stress")[own][:, 1, 0]),
            ("cauchy_yz", results.field("cauchy")[own][:, 1, 2]),
            ("strain_xy", results.field("strain")[own][:, 0, 1]),
            ("von_mises", results.field("von_mises")[own]),
        ):
            assert table[column][row] == pytest.approx(values.mean())
            assert table[column + "_std"][row] == pytest.approx(values.std())
        angles = [table[name][row] for name in ("phi1", "Phi", "phi2")]
        if row == 0:
            assert np.isnan(angles).all()
            continue
        voxels = Rotation.from_euler("ZXZ", results.field("orientation")[own], degrees=True)
        apart = voxels * Rotation.from_euler("ZXZ", angles, degrees=True).inv()
        assert np.linalg.norm(apart.as_rotvec().mean(0)) < 1e-6
        spread = np.degrees(np.sqrt(np.mean(apart.magnitude() ** 2)))
        assert table["orientation_std"][row] == pytest.approx(spread, rel=1e-3)

    again = vm.Simulation(polycrystal(tmp_path / "per_id_000003.csv")).field("orientation")
    assert again[ids == 4][0] == pytest.approx([table[name][2] for name in ("phi1", "Phi", "phi2")])


def pistoia(solid, voxel, folder):
    np.save(folder / "scan.npy", solid)
    script = Path(__file__).parents[3] / "examples" / "pistoia.py"
    done = mpirun(1, sys.executable, script, folder / "scan.npy", "--voxel", voxel)
    assert done.returncode == 0, done.stderr
    return [float(line.split(":")[1]) for line in done.stdout.splitlines()]


def test_pistoia_for_a_slender_column(tmp_path):
    energy, factor, load = pistoia(np.ones((2, 2, 400), bool), 0.5, tmp_path)
    assert [energy, factor, load] == pytest.approx([0.5, 0.7, -70], rel=2e-3)


def test_pistoia_on_the_bone_scan(tmp_path):
    energy, factor, _ = pistoia(bone(), BONE_VOXEL, tmp_path)
    assert [energy, factor] == pytest.approx([0.059093, 0.71216], rel=1e-3)
