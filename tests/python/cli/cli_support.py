"""Calling the command in this process or in others, and the cases that the tests share."""

import csv
import sys
from pathlib import Path

import numpy as np

VOXMECH = [sys.executable, "-m", "voxmech"]
BAR = """\
[grid]
shape = [4, 3, 3]
size = [4.0, 1.5, 3.0]

[[material]]
id = 0
law = "elastic"
young = 200.0
poisson = 0.25

[boundary]
xmin = { ux = 0 }
ymin = { uy = 0 }
zmin = { uz = 0 }
xmax = { tx = 2.0 }
"""
PLASTIC = """\
[grid]
file = "ids.npy"
size = [4.0, 3.0, 3.0]

[[material]]
id = 0
name = "matrix"
law = "j2"
young = 1000.0
poisson = 0.3
yield_stress = 2.0
hardening = 100.0

[[material]]
id = 1
name = "grain"
law = "elastic"
young = 3000.0
poisson = 0.2

[boundary]
periodic = ["x", "y", "z"]

[loading]
gradient = { xx = 0.006 }
stress = { yy = 0, zz = 0 }
stage = [
    { steps = 3 },
    { steps = 3, stress = { xx = -3.0 } },
    { steps = 2, gradient = { xx = 0.004, xy = 0.002 } },
]

[solver]
tolerance = 1e-10

[output]
checkpoint_every = 1
"""


def write_case(text, name="case.toml"):
    """Into the current folder, with the ids that `PLASTIC` needs."""
    np.save("ids.npy", (np.arange(36).reshape(4, 3, 3) % 5 == 0).astype(np.uint8))
    Path(name).write_text(text, "utf-8")
    return name


def read_table(path="case-results/history.csv"):
    rows = list(csv.DictReader(Path(path).read_text().splitlines()))
    return {
        name: np.array([row[name] for row in rows], str if name == "material" else float)
        for name in rows[0]
    }


def assert_same_history(found, expected):
    assert list(found) == list(expected)
    for name in expected.keys() - {"iterations", "law_sweeps", "residual", "seconds"}:
        is_force = name.startswith("stress") or "_f" in name
        slack = 1e-6 if is_force else 1e-9
        np.testing.assert_allclose(found[name], expected[name], 0, slack, err_msg=name)
