"""DAMASK's older .geom: a text header, and then ids from 1, perhaps as "3 of 7" and "1 to 4"."""

import math
import re
from pathlib import Path

import numpy as np

from .._errors import InputError
from .._microstructure import Phase
from .._process.memory import require_memory
from .common import Image, box_size, by_id, grid_shape, numbers
from .text import read_text

_RUN = re.compile(r"(\d+)\s+(of|to)\s+(\d+)")


def open_image(path: Path) -> Image:
    first, _, rest = read_text(path, lenient=True).lower().lstrip().partition("\n")
    if not (count := re.match(r"(\d+)\s+head", first)):
        raise InputError("its first line must count the lines of the header, like '5 header'")
    *lines, data = rest.split("\n", int(count[1]))
    entries = {words[0]: words[1:] for line in lines if (words := line.split("#")[0].split())}

    def triple(keys: str, kind: type, *names: str) -> list[float]:
        words = next((entries[name] for name in names if name in entries), [])
        named = dict(zip(words[::2], words[1::2], strict=False))
        return numbers([named[key] for key in keys if key in named], kind, f"'{names[0]}'", 3)

    shape = grid_shape(map(int, triple("abc", int, "grid", "resolution")))
    require_memory(8 * math.prod(shape), "reading it")
    ids = _ids(re.sub(r"#.*", "", data), math.prod(shape))
    image = Image.of(ids.reshape(shape, order="F"))
    image.size = box_size(shape, np.divide(triple("xyz", float, "size", "dimension"), shape))
    _add_grains(image, "\n".join(lines))
    return image


def _ids(text: str, count: int) -> np.ndarray:
    ids, filled = np.empty(count, np.int32), 0
    for line in text.split("\n"):
        try:
            if run := _RUN.fullmatch(line.strip()):
                a, b = int(run[1]), int(run[3])
                step = 1 if b >= a else -1
                values = range(a, b + step, step) if run[2] == "to" else np.broadcast_to(b, a)
            else:
                values = np.array(line.split(), np.int32)
        except ValueError:
            raise InputError(f"{line.strip()[:40]!r} stands where ids should be") from None
        if filled + len(values) > count:
            raise InputError(f"it has more than the {count} ids of its grid")
        ids[filled : filled + len(values)] = values
        filled += len(values)
    if filled < count:
        raise InputError(f"the file is truncated: it has {filled} of {count} values")
    return ids


def _add_grains(image: Image, header: str) -> None:
    """From the parts of material.config that DAMASK's tools leave in the header."""
    angles = re.findall(r"\(gauss\)\s+phi1\s+(\S+)\s+phi\s+(\S+)\s+phi2\s+(\S+)", header)
    grains = re.findall(r"\(constituent\)\s+phase\s+(\d+)\s+texture\s+(\d+)", header)
    phases, textures = np.array(grains, int).reshape(-1, 2).T
    one_each = header.count("\n[") == len(angles) + len(grains)
    if grains and one_each and 1 <= textures.min() <= textures.max() <= len(angles):
        ids = range(1, len(grains) + 1)
        image.orientations = by_id(ids, np.array(angles, float)[textures - 1])
        image.phases = dict(zip(ids, map(Phase, phases.tolist()), strict=True))
