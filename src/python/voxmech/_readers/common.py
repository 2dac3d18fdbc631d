"""What every format's reader shares: its result, its errors and the choice of an array."""

import functools
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError
from .._microstructure import Orientations, Phases
from .._process.memory import require_memory

Shape = tuple[int, int, int]
Size = tuple[float, float, float]


@dataclass
class Image:
    """A file's values as they stand, ids or grey levels, not yet read.

    `read(y, z)` takes non-empty slices with explicit bounds and returns an array [x, y, z].
    """

    shape: Shape
    dtype: np.dtype
    read: Callable[[slice, slice], np.ndarray]
    size: Size | None = None
    orientations: Orientations | None = None
    void_ids: tuple[int, ...] = ()
    phases: Phases | None = None
    unit: str = ""  # of the size
    palette: np.ndarray | None = None  # of a picture of labels: each one's red, green and blue
    bilevel: bool = False  # a picture whose 1 stands for white
    #: Where x varies slowest, a reader of any box [x, y, z].
    read_across: Callable[[slice, slice, slice], np.ndarray] | None = None
    close: Callable[[], None] = lambda: None  # frees what reading has kept; it may be read again

    @classmethod
    def of(cls, values: np.ndarray) -> "Image":
        """Of an array in memory."""
        image = cls(grid_shape(values.shape), values.dtype, lambda y, z: values[:, y, z])
        if values.flags.c_contiguous:
            image.read_across = lambda x, y, z: values[x, y, z]
        return image

    @property
    def slowest(self) -> int:
        """The axis along which it is best read in slabs."""
        return 0 if self.read_across else 2

    def read_box(self, x: slice, y: slice, z: slice) -> np.ndarray:
        return self.read_across(x, y, z) if self.read_across else self.read(y, z)[x]


def whole_image(shape: Shape, dtype: np.dtype, load: Callable[[], np.ndarray]) -> Image:
    """Of a file that its library reads only as a whole."""

    @functools.cache
    def values() -> np.ndarray:
        require_memory(math.prod(shape) * dtype.itemsize, "reading this format as a whole")
        return load()

    return Image(shape, dtype, lambda y, z: values()[:, y, z], close=values.cache_clear)


@contextmanager
def reading(path: object) -> Iterator[None]:
    """Turn every failure, those inside the formats' libraries too, into a named `InputError`."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(f"{path}: "):
            raise
        raise InputError(f"{path}: {error}".replace("\n", " ")) from error.__cause__
    except MemoryError as error:
        raise InputError(f"{path}: there is not enough memory to read it") from error
    except Exception as error:
        if isinstance(error, OSError) and error.errno and error.filename:
            raise InputError(f"{path}: {error.strerror}") from error
        cause = " ".join(str(error).split())[:300] or type(error).__name__
        raise InputError(f"{path}: truncated, damaged or not of this format ({cause})") from error


def grid_shape(counts: Iterable[int]) -> Shape:
    """Three voxel counts from up to three."""
    given = [int(n) for n in counts]
    if not 1 <= len(given) <= 3 or min(given) < 1 or math.prod(given) >= 1 << 62:
        raise InputError(f"{given} is not the shape of a 2D or 3D grid")
    nx, ny, nz = (*given, 1, 1)[:3]
    return nx, ny, nz


def box_size(shape: Shape, spacing: Iterable[float]) -> Size | None:
    """Edge lengths, or None if the spacing is unusable. A flat axis without one takes x's."""
    steps = [float(h) for h in spacing]
    if not steps:
        return None
    x, y, z = (
        n * (steps[0] if n == 1 and h == 0 else h)
        for n, h in zip(shape, [*steps, 0, 0], strict=False)
    )
    return (x, y, z) if all(0 < edge < math.inf for edge in (x, y, z)) else None


def numbers(words: Sequence[Any], kind: type, what: str, *counts: int) -> list[Any]:
    """The words of a header entry as `kind`, int or float; their number is one of `counts`."""
    try:
        if len(words) in counts:
            return [kind(word) for word in words]
    except (TypeError, ValueError):
        pass
    noun = "integer" if kind is int else "number"
    raise InputError(
        f"{what} must be {' or '.join(map(str, counts))} {noun}{'s' * (counts != (1,))}, "
        f"not {' '.join(map(str, words))[:60]!r}"
    )


def choose_array(names: Collection[str], wanted: str | None, conventional: Sequence[str]) -> str:
    """The array that is asked for, else the only one, else the one with a conventional name."""
    if not names:
        raise InputError("it holds no array with one number per voxel")
    if wanted is not None and not isinstance(wanted, str):
        raise InputError(f"array must be a name in quotes, not {wanted!r:.60}")
    if wanted is None and len(names) == 1:
        return next(iter(names))
    if wanted is not None and wanted.strip("/") in names:
        return wanted.strip("/")
    for ending in conventional if wanted is None else [wanted.strip("/")]:
        found = [name for name in names if f"/{name}".lower().endswith(f"/{ending}".lower())]
        if len(found) == 1:
            return found[0]
    problem = "it holds several arrays" if wanted is None else f"'{wanted}' names no single array"
    listed = ", ".join(f"'{name}'" for name in list(names)[:50])
    more = f" and {len(names) - 50} more" if len(names) > 50 else ""
    raise InputError(f"{problem}; set array to one of: {listed}{more}")


def choose_grid(
    shapes: Mapping[str, tuple[int, ...]],
    wanted: str | None,
    conventional: Sequence[str] = (),
    least: int = 1,
) -> str:
    """Likewise among arrays of any shape, of which a grid's first two axes have `least` voxels.

    Beside a volume a 2D array is a table, unless that volume could be its pixels' components.
    """
    grids = {n: s for n, s in shapes.items() if len(s) >= 2 and s[3:] in ((), (1,))}
    if wanted is None:
        volumes = [s[:3] for s in grids.values() if len(s) > 2]
        maps = [s[:2] for s in volumes if s[2] <= 4] + [s[1:] for s in volumes if s[0] <= 4]
        grids = {
            name: shape
            for name, shape in grids.items()
            if len(shape) > 2 or (shape in maps if volumes else min(shape) >= least)
        }
    return choose_array(grids, wanted, conventional)


def is_reversed(axes: str | None) -> bool:
    """Whether an array's indices are z, y, x."""
    if (order := str(axes or "xyz").lower()) not in ("xyz", "zyx", "xy", "yx"):
        raise InputError(f'axes must be "xyz" or "zyx", the order of its indices, not {axes!r}')
    return order[0] != "x"


def shortest(single: float) -> float:
    """The short decimal that a single-precision number stands for."""
    return float(str(np.float32(single)))


def by_id(ids: Iterable[int], euler_degrees: np.ndarray) -> Orientations:
    """Pair ids with rows of angles."""
    table = {int(i): (a, b, c) for i, (a, b, c) in zip(ids, euler_degrees.tolist(), strict=True)}
    for i, angles in table.items():
        if not all(map(math.isfinite, angles)):
            raise InputError(f"the orientation of id {i} is not a rotation")
    return table
