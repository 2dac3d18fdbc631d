"""The body, the histogram, the texture and the defaults, read from the figure's own data."""

import numpy as np
import pytest

import voxmech as vm
from bodies import PERIODIC, SOLID, STEEL, case
from voxmech import _plots
from voxmech._plots import texture

ELASTIC = {"law": "elastic", "c11": 168e3, "c12": 121e3, "c44": 75e3}
PULL = {"gradient": {"xx": 0.01}, "stress": {"yy": 0, "zz": 0}}


@pytest.fixture
def main_panel(monkeypatch):
    monkeypatch.setattr(_plots, "save", lambda figure, path: figure)
    return lambda folder, **options: vm.plot(folder, **options).subfigs[1].axes[0]


def run(folder, *arguments, **keys):
    vm.Simulation(case(*arguments, boundary=PERIODIC, **keys), output=folder).run()
    return folder


def test_the_body_shows_the_faces_that_look_at_the_eye(tmp_path, main_panel):
    run(tmp_path, (2, 3, 4), loading=PULL)
    (faces,) = main_panel(tmp_path, view="body").collections
    assert len(faces.get_paths()) == 6 + 8 + 12
    (faces,) = main_panel(tmp_path, view="body", normal="z", position=0.3).collections
    assert len(faces.get_paths()) == 6 + 4 + 6


def test_the_histogram_of_a_laminate_has_its_fractions(tmp_path, main_panel):
    layers = [SOLID | {"poisson": 0}, SOLID | {"id": 1, "young": 3000.0, "poisson": 0}]
    run(tmp_path, np.array([0, 0, 0, 1]).reshape(1, 4, 1), layers, loading=PULL)
    axes = main_panel(tmp_path, view="histogram", field="stress_xx")
    shares = axes.patches[0].get_data().values
    assert shares[shares > 0].tolist() == [75, 25]
    assert "mean 15," in axes.get_title("left")


def test_grains_get_the_standard_colours_and_boundaries(tmp_path, main_panel):
    angles = [[0, 0, 0], [0, 45, 0], [0, np.degrees(np.arccos(3**-0.5)), 45]]
    grains = [ELASTIC | {"orientations": angles}, SOLID | {"id": 3}]
    run(tmp_path, np.arange(4).reshape(4, 1, 1).repeat(2, 1), grains)
    mesh, lines = main_panel(tmp_path, field="ipf_z").collections
    colours = mesh.get_array()[:, 0, :3]  # [001] is red, [101] green and [111] blue
    assert np.abs(colours - [*np.eye(3), [0.8] * 3]).max() < 0.05
    assert sorted(line[0, 0] for line in lines.get_segments()) == [1, 1, 2, 2, 3, 3]
    assert "{100}" in main_panel(tmp_path, view="poles").get_title("left")


def test_poles_are_in_the_samples_axes():
    poles = texture.sample_poles(np.array([[30.0, 90, 0]]), "hexagonal", (0, 0, 1))
    assert np.abs(poles @ [0.5, -(0.75**0.5), 0]) == pytest.approx([1, 1])


def test_a_random_texture_has_a_density_of_one():
    poles = texture.sample_poles(vm.geometry.random_orientations(20_000), "cubic", (1, 1, 0))
    assert np.abs(texture.pole_density(poles, 24) - 1).max() < 0.1


def test_the_default_avoids_a_level_stress_and_an_unloaded_step(tmp_path, main_panel):
    ids = vm.geometry.spheres((8, 8, 1), 0.2, size=(1, 1, 0.1))
    stages = [{"steps": 4}, {"stress": {"xx": 0}}]
    run(tmp_path, ids, STEEL, loading=PULL | {"stage": stages}, output={"fields_at": [4]})
    assert "step 4," in main_panel(tmp_path).get_title("left")
    assert "step 5 (unloaded)" in main_panel(tmp_path, step=5).get_title("left")
    assert main_panel(tmp_path, step=5).get_title("left").startswith("von Mises")
    assert main_panel(tmp_path).get_title("left").startswith("equivalent_strain")
