"""The manual's snippets run as they are printed, and its links lead somewhere."""

import re
import shlex
import sys
from pathlib import Path

import pytest

import voxmech
from launch import mpirun

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def follow(page, folder):
    """Do what the page says, in order. Returns what each of its Python snippets printed."""
    text, printed = (ROOT / page).read_text(), []
    for block in re.finditer(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        language, code = block.groups()
        if language == "toml":
            name = re.findall(r"Save this as `(.*?)`", text[: block.start()])[-1]
            (folder / name).write_text(code)
        elif language == "python":
            printed.append(execute([sys.executable, "-c", code], folder))
        else:
            for line in code.splitlines():
                execute(shlex.split(line), folder)
    return printed


def execute(words, folder):
    done = mpirun(1, *words, cwd=folder, timeout=600)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_readme(tmp_path):
    (tip,) = follow("README.md", tmp_path)
    assert float(tip) == pytest.approx(-0.72115, rel=0.01)
    assert (tmp_path / "composite-results" / "plot.png").stat().st_size > 10_000


def test_tutorial(tmp_path):
    follow("docs/tutorial.md", tmp_path)
    results = voxmech.read_results(tmp_path / "foam-results")
    last = {name: column[-1] for name, column in results.history.items()}
    assert last["zmax_fz"] == pytest.approx(-last["zmin_fz"], rel=1e-3)
    density, modulus = results.field("solid").mean(), last["stress_zz"] / last["grad_zz"]
    assert 0.3 < modulus / (70e3 * density**2) < 1.2  # Gibson and Ashby's law for open cells
    assert (tmp_path / "slices.png").exists() and (tmp_path / "foam-results/plot.png").exists()


def test_heat(tmp_path):
    follow("docs/heat.md", tmp_path)
    outside = voxmech.read_results(tmp_path / "wall-results").history["xmax_temperature"]
    assert outside[-1] == pytest.approx(20 + 80 / (1 + 10 * 0.2 / 1.5), rel=0.05)  # nearly steady


def test_texture_tutorial(tmp_path):
    *_, printed = follow("docs/tutorial-texture.md", tmp_path)
    before, after = map(float, printed.split())
    assert after < before - 1  # compression turns <110> of FCC towards its axis


def test_python_page(tmp_path):
    (printed,) = follow("docs/python.md", tmp_path)
    left, largest = map(float, printed.split())
    assert 0 < left < largest  # the mean plastic strain cannot pass the largest


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
