"""Orientation conventions, against SciPy and the values that DAMASK and Neper publish."""

import warnings

import numpy as np
import pytest
from input_files import IDS, read_orientations, refused, write_tesr
from scipy.spatial.transform import Rotation

from voxmech._orientations import euler_from_matrices, rotation_matrices, warn_if_radians

DAMASK_QUATERNION = "0.79367, -0.28766, -0.34365, 0.41140"
DAMASK_BUNGE = pytest.approx((257.468, 53.251, 157.332), abs=2e-3)
BUNGE = (40.0, 65.0, 110.0)
TURN = Rotation.from_euler("ZXZ", BUNGE, degrees=True)  # of the sample axes into the crystal's


def test_matrices_and_back():
    turns = Rotation.random(200, 0)
    angles = turns.as_euler("ZXZ", degrees=True) % 360
    np.testing.assert_allclose(rotation_matrices(angles), turns.inv().as_matrix(), atol=1e-14)
    np.testing.assert_allclose(euler_from_matrices(turns.inv().as_matrix()), angles, atol=1e-10)


@pytest.mark.parametrize("tilt", [0, 1e-11, 1e-7, 180 - 1e-9, 180])
def test_angles_at_the_poles(tilt):
    matrices = Rotation.from_euler("ZXZ", [[20, tilt, 75]], degrees=True).inv().as_matrix()
    back = rotation_matrices(euler_from_matrices(matrices))
    np.testing.assert_allclose(back, matrices, atol=1e-12)


def test_radians_draw_a_warning(tmp_path):
    (tmp_path / "a.csv").write_text("phi1,Phi,phi2\n0.3,1.2,5.9\n")
    with pytest.warns(UserWarning, match=r"a\.csv.*radians"):
        read_orientations(tmp_path / "a.csv")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for angles in [[0, 0, 0]], [[0, 5, 0]], [[0.3, 1.2, 5.9], [30, 0, 0]]:
            warn_if_radians(angles, "euler")
        (tmp_path / "a.csv").write_text(f"phi1 (rad),Phi (rad),phi2 (rad)\n0,{np.pi / 2},0\n")
        assert read_orientations(tmp_path / "a.csv") == {0: (0, 90, 0)}


@pytest.mark.parametrize(
    "text",
    [
        "id,phi1,Phi,phi2\n7,10.5,20,30\n3,40,50,60\n",
        "Grains, set 2\n\nID;PHI1;PHI;PHI2\n7;10,5;20;30\n;;;\n3;40;50;60\n",
        "φ2 [°]\tΦ [°]\tφ₁ [°]\tGrain ID\tnote\n30\t20\t10.5\t7\tbig one\n60\t50\t40\t3\n",
        "# id phi_1 Phi phi_2\n7.0e0 10.5 20 30\n3.0e0 40 50 60\n",
    ],
)
def test_tables(tmp_path, text):
    (tmp_path / "a.csv").write_text(text, encoding="utf-16")
    assert read_orientations(tmp_path / "a.csv") == {7: (10.5, 20, 30), 3: (40, 50, 60)}


def test_quaternion_rows_count_from_zero(tmp_path):
    (tmp_path / "a.csv").write_text(f"qw,qx,qy,qz\n1,0,0,0\n{DAMASK_QUATERNION}\n")
    assert read_orientations(tmp_path / "a.csv") == {0: (0, 0, 0), 1: DAMASK_BUNGE}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,10,20,30\n", "header"),
        ("phi1,Phi,phi2\n", "no rows"),
        ("phi1,Phi,phi2,phi\n1,2,3,4\n", "'phi' twice"),
        ("phi1,Phi,phi2\n10,5,20,30\n", "line 2 has 4 columns"),
        ("phi1,Phi,phi2\n10,20\n", "line 2, column 3"),
        ("nr,phi1,Phi,phi2\n1,10,20,30\n", "'nr', may hold ids"),
        ("id,phi1,Phi,phi2\n1.5,10,20,30\n", "not an integer"),
        ("id,phi1,Phi,phi2\n1,10,20,30\n1,10,20,30\n", "id 1 is on both line 2 and 3"),
        ("qw,qx,qy,qz\n1,1,0,0\n", "line 2.*length 1.414"),
    ],
)
def test_tables_that_are_refused(tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text)
    refused(tmp_path / "a.csv", cause, read_orientations)


def test_damask_material(tmp_path):
    path = tmp_path / "material.YAML"
    grain = f"  - {{phase: Al, v: 1.0, O: [{DAMASK_QUATERNION}]}}\n"
    text = f"material:\n- constituents:\n  - O: [1, 0e0, 0, 0]\n- constituents:\n{grain}"
    path.write_text(text)
    assert read_orientations(path) == {0: (0, 0, 0), 1: DAMASK_BUNGE}
    path.write_text(text + grain)
    refused(path, "material 1 has several constituents", read_orientations)
    path.write_text(text.replace("[1,", "[2,"))
    refused(path, "material 0.*length 2", read_orientations)
    path.write_text(text.replace("  - O", "\t- O"))
    refused(path, "line 3 is not valid YAML", read_orientations)


def from_tesr(path, descriptor, values, version="2.2"):
    cell = f" **cell\n 1\n *id\n 8\n *ori\n {descriptor}\n {' '.join(map(str, values))}\n"
    return read_orientations(write_tesr(path / "a.tesr", IDS % 2, version=version, cell=cell))[8]


@pytest.mark.parametrize(
    ("descriptor", "manual", "general"),
    [
        ("rodrigues", [0.267949192, 0, 0], TURN.as_quat()[:3] / TURN.as_quat()[3]),
        ("euler-bunge", [0, 30, 0], BUNGE),
        ("euler-roe", [270, 30, 90], TURN.as_euler("ZYZ", degrees=True)),
        ("euler-kocks", [270, 30, 90], TURN.as_euler("ZYZ", True) * [1, 1, -1] + [0, 0, 180]),
        ("rotmat", [1, 0, 0, 0, 0.866025404, 0.5, 0, -0.5, 0.866025404], TURN.as_matrix().T.flat),
        ("axis-angle", [1, 0, 0, 30], [*TURN.as_rotvec(), np.degrees(TURN.magnitude())]),
        ("quaternion", [0.965925826, 0.258819045, 0, 0], np.roll(TURN.as_quat(), 1)),
    ],
)
def test_neper_descriptors(tmp_path, descriptor, manual, general):
    """`manual` is the example in Neper's manual: 30° about x."""
    assert from_tesr(tmp_path, descriptor, manual) == pytest.approx((0, 30, 0), abs=1e-6)
    assert from_tesr(tmp_path, f"{descriptor}:passive", general) == pytest.approx(BUNGE)


def test_neper_conventions_were_swapped(tmp_path):
    inverse = tuple(TURN.inv().as_euler("ZXZ", degrees=True) % 360)
    for descriptor, version, expected in [
        ("euler-bunge:active", "2.2", inverse),
        ("euler-bunge:active", "2.1", BUNGE),
        ("euler-bunge:passive", "2.1", inverse),
        ("e", "2.0", BUNGE),
    ]:
        assert from_tesr(tmp_path, descriptor, BUNGE, version) == pytest.approx(expected)
    refused(write_tesr(tmp_path / "a.tesr"), "no orientation", read_orientations)
