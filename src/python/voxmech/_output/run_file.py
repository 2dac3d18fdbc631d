"""run.json, which describes the run that a folder holds."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from .._errors import InputError
from .checkpoint import require_version

RUN = "run.json"
VERSION = 2
INPUT = "input_{}.npy"  # by its hash, an array of the case that is too large for run.json


def read_run(folder: Path) -> dict[str, Any] | None:
    """The contents of run.json, or None if it is missing or damaged."""
    try:
        run = json.loads((folder / RUN).read_bytes())
        require_version(folder / RUN, run["format"], VERSION)
        return run if all(isinstance(run[key], dict) for key in ("fingerprint", "case")) else None
    except InputError:
        raise
    except (OSError, ValueError, TypeError, KeyError):
        return None


def setting(run: dict[str, Any], section: str, key: str) -> Any:
    """A value of the case in run.json, or None."""
    return (run["case"].get(section) or {}).get(key)


def inelastic_fields(run: dict[str, Any]) -> list[str] | None:
    """Those that sum to the strain that is not elastic, if any do. Version 1 does not say."""
    if "inelastic" in run:
        return run["inelastic"]
    text = json.dumps(run["case"]).lower()
    if setting(run, "solver", "kinematics") != "small" or any(
        f'"{key}":' in text for key in ("eigenstrain", "expansion")
    ):
        return None
    entries = run["case"]["material"]
    laws = {
        str(value).lower()
        for entry in (entries if isinstance(entries, list) else [entries])
        for key, value in entry.items()
        if key.lower() == "law"
    } - {"void", "elastic", "neo_hooke"}
    return {frozenset(): [], frozenset({"j2"}): ["plastic_strain"]}.get(frozenset(laws))
