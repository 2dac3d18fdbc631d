"""The main panel of a picture: a slice, the body, a histogram or pole figures."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._case.section import AXES
from .._errors import InputError
from .._output.stored_fields import Block, StoredFields
from . import texture
from .body import draw_body
from .quantities import Quantity
from .slices import draw_slice, layer
from .style import ACCENT, GRID, INK, colour_bar, dress

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.figure import SubFigure

_VISIBLE = 0.02  # a displacement shows from this fraction of the body's length
_MOST_ACROSS = 160  # voxels along an edge of the body, beyond which some are skipped
_MOST_ORIENTATIONS = 30_000


@dataclass(frozen=True)
class Scene:
    """What a view is to draw, and where."""

    fields: StoredFields
    run: dict[str, Any]
    quantity: Quantity
    when: str  # the step, in words
    normal: int
    index: int  # of the slice along its normal
    cut: bool  # whether the body ends at the slice
    scale: float | None
    boundaries: bool
    panel: Callable[[float], SubFigure]  # lays the figure out for this width over height

    def moved(self, u: np.ndarray | None, solid: np.ndarray, length: float) -> tuple[Any, str]:
        """The displacement to draw at the corners of the solid, and how that is said."""
        if u is None:
            return np.zeros(3), "undeformed"
        touched = np.pad(solid, 1)
        for axis in range(solid.ndim):
            touched = np.delete(touched, 0, axis) | np.delete(touched, -1, axis)
        u = np.where(touched[..., None], np.nan_to_num(u), 0.0)
        scale = self.scale
        if scale is None:
            scale = _visible_scale(np.linalg.norm(u, axis=-1).max() / length)
        return scale * u, f"displacement × {scale:g}"

    def key(self, axes: Axes, colours: ScalarMappable | None, aspect: float, **bar: Any) -> None:
        if colours is None:
            texture.draw_colour_keys(axes, self.run)
        else:
            colour_bar(axes, colours, min(0.025 * max(1.4 / aspect, 1), 0.3), **bar)


def _visible_scale(relative: float) -> float:
    """1, or the round factor that brings a tiny displacement to nearly a tenth of the length."""
    if not 0 < relative < _VISIBLE:
        return 1.0
    power = 10.0 ** math.floor(math.log10(0.1 / relative))
    return max((k for k in (2, 5) if k * power * relative <= 0.1), default=1) * power


def _slice(scene: Scene) -> None:
    fields, image, normal = scene.fields, scene.fields.image, scene.normal
    block, plane = layer(image, normal, scene.index), [a for a in range(3) if a != normal]
    solid, lengths = fields.solid(block).T.squeeze(normal), (image.shape * image.spacing)[plane]
    u = image.points.get("displacement")
    if u is not None:
        u = u[tuple(slice(part.start, part.stop + 1) for part in block)].swapaxes(0, 2).mean(normal)
    moved, shape = scene.moved(u, solid, lengths.max())
    lines = (np.linspace(0, length, n + 1) for length, n in zip(lengths, solid.shape, strict=True))
    corners = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1) + moved[..., plane]
    width, height = np.ptp(corners.reshape(-1, 2), axis=0)
    axes = scene.panel(width / height).subplots()
    ids = None
    if scene.boundaries or scene.quantity.is_colour:
        ids = fields.read(fields.name_of("id"), block)[..., 0].T.squeeze(normal)
        if not scene.boundaries and len(np.unique(ids)) > max(ids.size / 2, 100):
            ids = None  # a raw map, whose ids are its pixels
    values = scene.quantity.read(block).squeeze(normal)
    key, ends = draw_slice(axes, lengths, corners, values, solid, ids)
    scene.key(axes, key, width / height, extend=ends)
    depth = (scene.index + 0.5) * image.spacing[normal]
    between = "  ·  " if width > 1.7 * height else "\n"
    where = f"{scene.when}, {AXES[normal]} = {depth:.4g}, {shape}"
    dress(axes, scene.quantity.title + between + where, AXES[plane[0]], AXES[plane[1]])


def _body(scene: Scene) -> None:
    fields, image = scene.fields, scene.fields.image
    every = -(-int(image.shape.max()) // _MOST_ACROSS)
    x, y, z = (np.append(np.arange(0, n, every), n) for n in image.shape)
    layers = [layer(image, 2, k) for k in z[:-1]]
    values, solid = (
        np.concatenate([read(block)[::every, ::every] for block in layers], axis=2)
        for read in (scene.quantity.read, lambda block: fields.solid(block).T)
    )
    if scene.cut:
        np.moveaxis(solid, scene.normal, 0)[scene.index // every + 1 :] = False
    if not solid.any():
        raise InputError("there is only void to draw; choose another position")
    u = image.points.get("displacement")
    lengths = image.shape * image.spacing
    moved, shape = scene.moved(
        None if u is None else u[np.ix_(z, y, x)].swapaxes(0, 2), solid, lengths.max()
    )
    nodes = np.stack(np.meshgrid(x, y, z, indexing="ij"), axis=-1) * image.spacing + moved
    upright = lengths[2] >= lengths.max()  # as a pillar or a scan; a beam or a plate has y up
    eye, up = ((1, 0.7, 0.5), (0, 0, 1)) if upright else ((0.5, 0.45, 1), (0, 1, 0))
    across = np.abs(np.cross(up, eye)) / np.linalg.norm(np.cross(up, eye)) @ lengths
    aspect = across / (lengths @ up + 0.3 * across)
    axes = scene.panel(aspect).subplots()
    scene.key(axes, draw_body(axes, nodes, values, solid, eye=eye, up=up), aspect)
    axes.set_anchor("C")
    thinned = f", one voxel in {every} along each axis" * (every > 1)
    where = f"{scene.when}, {'z' if upright else 'y'} up, {shape}{thinned}"
    dress(axes, f"{scene.quantity.title}\n{where}", "", "")


def _histogram(scene: Scene) -> None:
    if scene.quantity.is_colour:
        raise InputError('colours have no histogram; view "poles" shows the texture')
    fields = scene.fields
    values = np.concatenate([scene.quantity.read(b)[fields.solid(b).T] for b in fields.slabs()])
    if not (values := values[np.isfinite(values)]).size:
        raise InputError(f"no voxel has a value of {scene.quantity.title}")
    least, low, high, most = np.percentile(values, [0, 2, 98, 100])
    margin = high - low if high - low > 1e-6 * np.abs(values).max() else np.inf
    span = max(least, low - margin), min(most, high + margin)
    pad = 0.05 * (abs(most) or 1) * (most - least <= 1e-6 * abs(most))
    counts, edges = np.histogram(values, 60, (span[0] - pad, span[1] + pad))
    axes = scene.panel(1.25).subplots()
    axes.stairs(100 * counts / values.size, edges, fill=True, color=INK)
    axes.axvline(values.mean(), color=ACCENT)
    axes.grid(color=GRID)
    axes.set_axisbelow(True)
    figures = f"mean {values.mean():.4g}, 98th percentile {high:.4g}, largest {most:.4g}"
    dress(axes, f"Distribution at {scene.when}\n{figures}", scene.quantity.title, "% of the matter")


def _poles(scene: Scene) -> None:
    fields, name = scene.fields, scene.fields.name_of("orientation")
    share, random = _MOST_ORIENTATIONS / fields.image.shape.prod(), np.random.default_rng(0)

    def sample(block: Block) -> np.ndarray:
        values = np.concatenate([fields.read(name, block), fields.read("id", block)], axis=-1)
        return values[random.random(values.shape[:3]) < share]

    values = np.concatenate([sample(block) for block in fields.slabs()])
    panel = scene.panel(3.0)
    kinds = texture.lattices(scene.run, values[:, 3])
    lattice = texture.draw_pole_figures(panel, values[:, :3], kinds)
    title = f"Pole figures of the {lattice} lattice  ·  {scene.when}, in multiples of random"
    panel.suptitle(title, x=0.02, ha="left", fontsize=11)


VIEWS = {"slice": _slice, "body": _body, "histogram": _histogram, "poles": _poles}
