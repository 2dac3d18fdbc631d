"""The manual's snippets run as they are printed, and its links lead somewhere."""

import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest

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
    assert (tmp_path / "porous-results" / "plot.png").stat().st_size > 10_000


def test_tutorial(tmp_path):
    follow("docs/tutorial.md", tmp_path)
    results = tmp_path / "tension-results"
    last = np.genfromtxt(results / "history.csv", delimiter=",", names=True)[-1]
    assert last["xmax_ux"] == pytest.approx(3.0)
    assert last["xmax_fx"] == pytest.approx(-last["xmin_fx"], rel=1e-3)
    assert {"plot.png", "fields.pvd", "stiffness.csv"} <= {path.name for path in results.iterdir()}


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
