"""Imports run one way, in the order of the table in the architecture page."""

import re
from pathlib import Path

import voxmech

PACKAGE = Path(voxmech.__file__).parent
PAGE = Path(__file__).parents[2] / "docs" / "architecture.md"


def test_no_folder_imports_from_one_above_it():
    rows = re.findall(r"^\| (`_.*?) \|", PAGE.read_text(), re.MULTILINE)
    layers = re.findall(r"`(\w+)", " ".join(rows))
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} <= set(layers)
    for file in PACKAGE.rglob("*.py"):
        parts = file.relative_to(PACKAGE).with_suffix("").parts
        for dots, module in re.findall(r"from (\.+)([\w.]*) import", file.read_text()):
            target = [*parts[: -len(dots)], *module.split(".")][0]
            if parts[0] in layers and target in layers:
                assert layers.index(target) >= layers.index(parts[0]), (file, module)
