"""Each subcommand, and the files that it leaves."""

import json
import re
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from cli_support import BAR, PLASTIC, VOXMECH, assert_same_history, read_table, write_case

import voxmech
from direct import AXES, FACES, KEYS
from launch import mpirun


def test_history_has_the_public_columns_and_hookes_law(command):
    done = command("run", write_case(BAR + "[loading]\nsteps = 2\n[solver]\ntolerance = 1e-12"))
    assert "case-results" in done.stdout
    assert not done.stderr
    history = read_table()
    assert list(history) == [
        *["step", "time", "iterations", "law_sweeps", "residual", "seconds"],
        *(f"{tensor}_{key}" for tensor in ("grad", "stress") for key in KEYS),
        *(f"{face}_{letter}{axis}" for letter in "uf" for face in FACES for axis in AXES),
        *["external_work", "stored_energy", "dissipated_energy"],
    ]
    last = {"step": 2, "time": 1, "grad_xx": 0.01, "grad_zz": -0.0025, "stress_xx": 2}
    last |= {"xmax_ux": 0.04, "ymax_ux": 0.02, "xmin_fx": -9, "xmax_fx": 9}
    for name, value in last.items():
        assert history[name] == pytest.approx([value / 2, value], rel=1e-10), name
    run = json.loads(Path("case-results/run.json").read_text())
    assert run["voxmech"] == voxmech.__version__
    assert run["case"]["solver"]["scheme"] == "tetra2"
    assert run["case"]["material"][0]["young"] == 200


def test_profile(command):
    lines = command("run", write_case(BAR), "--profile").stdout.split("seconds in")[1].splitlines()
    assert {"set-up", "control", "output"} < {line.split()[0] for line in lines}


def test_results_are_never_silently_overwritten(command):
    for name, file in (("run", "history.csv"), ("homogenize", "stiffness.csv")):
        command(name, write_case(BAR), "--output", name)
        before = Path(name, file).read_bytes()
        stiffer = write_case(BAR.replace("200.0", "300.0"))
        assert "--overwrite" in command(name, stiffer, "--output", name, status=2).stderr
        assert Path(name, file).read_bytes() == before
        command(name, stiffer, "--output", name, "--overwrite")
        assert Path(name, file).read_bytes() != before


def test_check_describes_the_case_and_writes_nothing(command):
    said = command("check", write_case(BAR)).stdout
    assert "xmin: ux = 0, ty = 0 (free), tz = 0 (free)" in said
    assert "xmax: tx = 2," in said
    assert re.search(r"memory: about [\d.]+ KiB", said)
    said = command("check", write_case(PLASTIC)).stdout
    assert f"{8 / 36:.6f}  grain: elastic" in said
    assert "8 steps to time 3" in said
    assert not Path("case-results").exists()


@pytest.mark.parametrize("name", ["cantilever", "composite", "polycrystal", "porous"])
def test_starters_solve_their_first_step(command, name):
    assert name in command("example").stdout
    command("example", name)
    assert "already exists" in command("example", name, status=2).stderr
    assert "the case is valid" in command("check", f"{name}.toml").stdout
    assert 0 < voxmech.Simulation(f"{name}.toml").step()["residual"] <= 1e-4


def test_plot(command):
    pytest.importorskip("matplotlib")
    command("run", write_case(PLASTIC))
    command("plot", "case-results", "--field", "stress_xx", "--normal", "y")
    assert Path("case-results/plot.png").read_bytes().startswith(b"\x89PNG")
    assert "nowhere" in command("plot", "nowhere", status=2).stderr


def test_info(command):
    names = [line.split(":")[0] for line in command("info").stdout.splitlines()]
    assert {"MPI", "FFTW", "heFFTe", "vector instructions"} < set(names)


def test_homogenize(command):
    said = command("homogenize", write_case(BAR + "[solver]\ntolerance = 1e-12")).stdout
    assert said.split("\n\n")[1].split()[:6] == [
        "Reuss",
        "neumann",
        "mixed",
        "periodic",
        "dirichlet",
        "Voigt",
    ]
    assert re.search(r"young_x( +200){6}\n", said)
    expected = np.diag([160.0] * 3 + [80.0] * 3)
    expected[:3, :3] += 80
    for end in ("", "-neumann", "-mixed", "-periodic", "-dirichlet"):
        found = np.loadtxt(f"case-results/stiffness{end}.csv", delimiter=",")
        np.testing.assert_allclose(found, expected, atol=1e-7)
    command("homogenize", "case.toml", "--boundary", "mixed", "--overwrite")
    assert [path.name for path in Path("case-results").iterdir()] == ["stiffness.csv"]


def test_homogenize_with_voids_on_faces(command):
    case = write_case(PLASTIC.replace('"elastic"\nyoung = 3000.0\npoisson = 0.2', '"void"'))
    assert "meaningless" in command("homogenize", case, "--boundary", "neumann", status=2).stderr
    assert "neumann is left out" in command("homogenize", case).stdout


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: ("# 5 µm\n" + text).replace("\n", "\r\n").encode("cp1252"),
        lambda text: text.upper().encode(),
        lambda text: text.replace("[[material]]", "[Material]").encode(),
    ],
)
def test_case_files_as_people_save_them(command, save):
    Path("case.toml").write_bytes(save(BAR))
    command("run", "case.toml")
    assert read_table()["xmax_ux"] == pytest.approx([0.04], rel=1e-4)


def test_paths_start_from_the_case_file(command, monkeypatch):
    write_case(PLASTIC)
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert "4 x 3 x 3 voxels" in command("check", "../case.toml").stdout


def listed_fields(folder):
    sets = ElementTree.parse(Path(folder, "fields.pvd")).iter("DataSet")
    return {float(entry.get("timestep")): Path(folder, entry.get("file")) for entry in sets}


def read_with_vtk(path):
    reader = pytest.importorskip("vtkmodules.vtkIOXML").vtkXMLImageDataReader()
    from vtkmodules.util.numpy_support import vtk_to_numpy

    reader.SetFileName(str(path))
    reader.Update()
    image, arrays = reader.GetOutput(), {}
    assert image.GetBounds() == (0, 4, 0, 3, 0, 3)
    for data, shape in ((image.GetPointData(), (4, 4, 5)), (image.GetCellData(), (3, 3, 4))):
        for k in range(data.GetNumberOfArrays()):
            values = vtk_to_numpy(data.GetArray(k)).reshape(*shape, -1)
            arrays[data.GetArrayName(k)] = values.swapaxes(0, 2).copy()
    return arrays


def test_fields_at_chosen_steps(command):
    command("run", write_case(PLASTIC + "fields_every = 3\nfields_at = [1]"))
    assert list(listed_fields("case-results")) == pytest.approx([1 / 3, 1, 2, 3])
    command("run", write_case(PLASTIC + "fields = []"), "--overwrite")
    assert not list(Path("case-results").glob("fields*"))


def test_every_field_on_one_and_three_ranks(command):
    names = ["displacement", "gradient", "strain", "stress", "cauchy", "von_mises", "p"]
    text = PLASTIC.replace("[solver]", '[solver]\nscheme = "hex1"\nkinematics = "finite"')
    text = re.sub(r"(?s)stage = \[.*?\n\]", "", text).replace("xx = 0.006", "xx = 0.01, xy = 0.02")
    command("run", write_case(text + f"fields = {names}"))
    done = mpirun(3, *VOXMECH, "run", "case.toml", "--output", "three")
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("done in") == 1
    assert_same_history(read_table("three/history.csv"), read_table())
    ids = np.load("ids.npy")
    for folder in ("case-results", "three"):
        fields = read_with_vtk(listed_fields(folder)[1.0])
        assert set(fields) == {*names, "id"}
        assert (fields["id"][..., 0] == ids).all()
        slopes = [np.diff(fields["displacement"], axis=a) for a in range(3)]
        for a, other in ((0, 1), (0, 2), (1, 0), (1, 2), (2, 0), (2, 1)):
            slopes[a] = (np.delete(slopes[a], 0, other) + np.delete(slopes[a], -1, other)) / 2
        f = np.eye(3) + np.stack(slopes, -1)
        f_t, stress = f.swapaxes(3, 4), fields["stress"].reshape(f.shape)
        green, cauchy = (f_t @ f - np.eye(3)) / 2, stress @ f_t / np.linalg.det(f)[..., None, None]
        principal = np.linalg.eigvalsh(cauchy)
        mises = np.sqrt(((principal - np.roll(principal, 1, -1)) ** 2).sum(-1) / 2)
        expected = {
            "gradient": f - np.eye(3),
            "strain": green,
            "cauchy": cauchy,
            "von_mises": mises,
        }
        for name, values in expected.items():
            np.testing.assert_allclose(fields[name].ravel(), values.ravel(), atol=1e-9)
        second = 2500 * green + 2500 / 3 * np.trace(green, 0, 3, 4)[..., None, None] * np.eye(3)
        np.testing.assert_allclose(stress[ids == 1], (f @ second)[ids == 1], atol=1e-9)
        p = fields["p"][..., 0]
        assert not p[ids == 1].any()
        # The flow stress is conjugate to the Hencky strain; Cauchy's differs by about the strain.
        np.testing.assert_allclose(mises[ids == 0], 2 + 100 * p[ids == 0], rtol=0.02)
        means = read_table(f"{folder}/materials.csv")
        assert means["material"].tolist() == ["matrix", "grain"]
        assert means["volume_fraction"] == pytest.approx([28 / 36, 8 / 36])
        assert means["stress_xy"] == pytest.approx([stress[ids == i, 0, 1].mean() for i in (0, 1)])


def test_a_sample_between_platens_gets_its_modulus(command):
    printed = command("run", write_case(BAR.replace("tx = 2.0", "ux = -0.04"))).stdout
    assert "along x: stiffness 225, apparent modulus 200 over the box's section of 4.5" in printed
    for other in ("tx = 2.0", "ux = -0.04, ty = 1.0"):
        case = write_case(BAR.replace("tx = 2.0", other))
        assert "platens" not in command("run", case, "--overwrite").stdout


def test_output_to_a_full_disk_is_an_error():
    with open("/dev/full", "w") as full:
        done = subprocess.run([*VOXMECH, "example"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 4 and "standard output: No space" in done.stderr
