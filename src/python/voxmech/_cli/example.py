"""`voxmech example`."""

import io
from pathlib import Path

import numpy as np

from .. import geometry
from .._errors import InputError, unknown_name
from .._output.files import writing
from .._process.collective import together
from .._process.mpi import world

_STARTERS = Path(__file__).parent / "starters"


def names() -> list[str]:
    return sorted(path.stem for path in _STARTERS.glob("*.toml"))


def main(name: str | None) -> None:
    with together(world()):
        if world().rank > 0:
            return
        if name is None:
            for known in names():
                title = (_STARTERS / f"{known}.toml").read_text().splitlines()[0]
                print(f"{known:<12} {title.lstrip('# ')}")
        else:
            _write(name)


def _write(name: str) -> None:
    if name not in names():
        raise unknown_name("example", name, names())
    files = {f"{name}.toml": (_STARTERS / f"{name}.toml").read_bytes(), **_data(name)}
    if taken := [file for file in files if Path(file).exists()]:
        raise InputError(f"{taken[0]} already exists; move it, or use another folder")
    for file, content in files.items():
        with writing(Path(file)):
            Path(file).write_bytes(content)
    print(f"wrote {', '.join(files)}; solve it with: voxmech run {name}.toml")


def _data(name: str) -> dict[str, bytes]:
    if name == "composite":
        return {"composite.npy": _npy(geometry.spheres((32, 32, 32), 0.3))}
    if name == "porous":
        return {"porous.npy": _npy(geometry.spheres((20, 20, 20), 0.4))}
    if name == "polycrystal":
        angles = enumerate(geometry.random_orientations(20))
        rows = [
            "id,phi1,Phi,phi2",
            *(f"{i},{a:.2f},{b:.2f},{c:.2f}" for i, (a, b, c) in angles),
            "",
        ]
        return {
            "polycrystal.npy": _npy(geometry.voronoi((16, 16, 16), 20)),
            "polycrystal.csv": "\n".join(rows).encode(),
        }
    return {}


def _npy(ids: np.ndarray) -> bytes:
    np.save(stream := io.BytesIO(), ids)
    return stream.getvalue()
