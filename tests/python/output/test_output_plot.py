"""What the picture shows, read from the figure's own data."""

import subprocess
import sys

import numpy as np
import pytest
from fake_run import ODD_NAME, open_results, whole

from voxmech import _plots
from voxmech._errors import InputError
from voxmech._plots import plot
from voxmech._plots.curves import load_columns

pytest.importorskip("matplotlib")

SHAPE, SIZE = (4, 3, 2), (8.0, 3.0, 1.0)
SHEAR = np.array([[0, 0.5, 0], [0, 0, 0], [0, 0, 0]])
TENSION = np.diag([7.0, 0, 0])


def write(folder, gradient=SHEAR, stress=TENSION, case=None, fields=True):
    """One step of a uniform deformation. The first column of voxels is void."""
    results = open_results(folder, shape=SHAPE, size=SIZE, case=case or {})
    row = {"step": 1, "time": 1.0, "iterations": 2, ODD_NAME + "_ux": 0.5, ODD_NAME + "_fx": 3.0}
    results.record(row, [], [(1, 0.1), (2, 0.0)] if fields else [])
    z, y, x = np.indices((3, 4, 5))
    u = np.stack([2.0 * x, y, 0.5 * z], axis=-1) @ gradient.T
    ids = np.arange(24, dtype="i4").reshape(2, 3, 4, 1)
    arrays = [
        whole("displacement", u, on_nodes=True),
        whole("stress", np.tile(stress.ravel(), (2, 3, 4, 1))),
        whole("slip", np.concatenate([ids, -ids], axis=-1)),
        whole("solid", (ids % 12 > 0).astype("u1")),
    ]
    if fields:
        results.write_fields(1, 1.0, arrays)
    results.close()
    return folder


@pytest.fixture
def drawn(monkeypatch):
    """Plot without rendering; gives the title, values [across, up] and corners of the slice."""
    monkeypatch.setattr(_plots, "save", lambda figure, path: figure)

    def draw(folder, **options):
        (axes,) = (axes for axes in plot(folder, **options).axes if axes.get_aspect() == 1)
        (mesh,) = axes.collections
        return axes.get_title("left"), mesh.get_array(), mesh.get_coordinates()

    return draw


@pytest.mark.parametrize("fields", [True, False])
def test_a_png_is_written(tmp_path, fields):
    assert plot(write(tmp_path, fields=fields)) == tmp_path / "plot.png"
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_the_default_is_von_mises_on_the_deformed_solid(tmp_path, drawn):
    title, values, corners = drawn(write(tmp_path))
    assert "von Mises" in title and "z = 0.75" in title and title.endswith("× 1")
    assert np.argwhere(values.mask).tolist() == [[0, 0]]
    assert values.compressed() == pytest.approx(7.0)
    assert corners[-1, -1].tolist() == [9.5, 3.0]


def test_components_magnitudes_and_other_planes(tmp_path, drawn):
    write(tmp_path)
    values = drawn(tmp_path, field="slip_1", normal="x", position=1.0)[1]
    assert values.tolist() == [[-3, -15], [-7, -19], [-11, -23]]
    for field in ("displacement", "displacement_x"):
        assert drawn(tmp_path, field=field)[1][1].tolist() == [0.25, 0.75, 1.25]


def test_a_tiny_shear_is_magnified_in_its_own_plane(tmp_path, drawn):
    title, _, corners = drawn(write(tmp_path, np.array([[0, 0, 3e-4], [0, 0, 0], [0, 0, 0]])))
    assert "y = 1.5" in title and title.endswith("× 2000")
    assert corners[-1, -1].tolist() == pytest.approx([8.6, 1.0])


def test_von_mises_in_finite_strain_is_that_of_the_cauchy_stress(tmp_path, drawn):
    gradient = np.array([[0.3, 0.2, -0.1], [0.05, -0.2, 0.4], [0.1, 0.15, 0.25]])
    deformation = np.eye(3) + gradient
    piola = np.linalg.det(deformation) * TENSION @ np.linalg.inv(deformation).T
    write(tmp_path, gradient, piola, {"solver": {"kinematics": "finite"}})
    for normal in "xyz":
        assert drawn(tmp_path, normal=normal)[1].compressed() == pytest.approx(7.0)


def test_the_load_curve_is_the_pair_that_does_the_work():
    columns = {"step": 1, "time": 1, "grad_xx": 0.1, "stress_xx": 5, "grad_yy": -1, "stress_yy": 0}
    columns |= {"xmin_ux": 0, "xmin_fx": -15, "xmax_ux": 0.8, "xmax_fx": 15}
    history = {name: np.array([value], float) for name, value in columns.items()}
    faces = {"size": SIZE, "case": {}}
    mean = {"size": SIZE, "case": {"loading": {"gradient": {"xx": 0.1}}}}
    assert load_columns(history, faces, None, None) == ("xmax_ux", "xmax_fx")
    assert load_columns(history, mean, None, None) == ("grad_xx", "stress_xx")
    assert load_columns(history, faces, "time", None) == ("time", "xmax_fx")
    assert load_columns(history, faces, None, "stress_yy") == ("grad_yy", "stress_yy")
    history |= {"tip_ux": np.array([0.8]), "tip_fx": np.array([15.0])}
    assert load_columns(history, faces, None, None) == ("tip_ux", "tip_fx")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"field": "von_misses"}, "did you mean 'von_mises'"),
        ({"y": "tme"}, "did you mean 'time'"),
        ({"step": 4}, "step 4 has no fields; these have: 1"),
        ({"normal": "w"}, "unknown normal"),
        ({"position": 2}, "between 0 and 1"),
        ({"scale": np.nan}, "scale must be finite"),
        ({"output": "picture.doc"}, "picture format"),
    ],
)
def test_mistakes_are_named(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        plot(write(tmp_path), **options)


def test_missing_and_damaged_files_are_named(tmp_path):
    with pytest.raises(InputError, match="nothing to plot"):
        plot(tmp_path)
    image = write(tmp_path) / "fields_000001.vti"
    good = image.read_bytes()
    for bad in (b"", good[:300], good[:-100], good[:2000] + good[2500:]):
        image.write_bytes(bad)
        with pytest.raises(InputError, match=r"fields_000001\.vti is damaged"):
            plot(tmp_path)


def test_matplotlib_is_optional_and_mpi_is_not_started():
    program = """
import sys
sys.modules["matplotlib"] = sys.modules["mpi4py.MPI"] = None
from voxmech import plot
plot(".")
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "InputError" in done.stderr and "voxmech[plot]" in done.stderr
