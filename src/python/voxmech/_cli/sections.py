"""What `voxmech check --plot` draws, gathered from the ranks."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from .._model import Model
from .._plots.segmentation import Section, draw_segmentation
from .._process.collective import together


def plot_grid(model: Model, path: Path) -> None:
    """Collective."""
    problem, domain, source = model.problem, model.domain, model.problem.grid.source
    solids = [material for material in problem.materials if material.law != "void"]
    numbers = np.zeros(domain.material_rows.row_count, np.int32)
    for number, material in enumerate(solids, 1):
        numbers[domain.material_rows.rows[material.name]] = number
    is_grey = source is not None and (source.is_grey or any(m.variation for m in solids))
    with together(domain.comm):
        labels, grey = domain.by_row(numbers), None
        if len(domain.removed):
            labels[problem.grid.read(*domain.cells[1:]) != domain.ids] = -1
        if source and is_grey:
            grey = source.read_grey(*domain.cells[1:]).T
    sections = [
        Section(
            _middle(model, labels, axis).astype(int),
            _middle(model, domain.ids, axis),
            None if grey is None else _middle(model, grey, axis),
        )
        for axis in range(3)
    ]
    histogram = source.histogram(domain.comm) if source and is_grey else None
    with together(domain.comm):
        if domain.comm.rank == 0:
            names, levels = [m.name for m in solids], (source and source.levels) or []
            draw_segmentation(path, domain.size, sections, names, histogram, levels)


def _middle(model: Model, values: np.ndarray, normal: int) -> np.ndarray:
    domain, middle = model.domain, model.domain.shape[normal] // 2
    layer, own = np.zeros(np.delete(domain.shape, normal)), domain.cells[normal]
    if not domain.empty and own.start <= middle < own.stop:
        block = tuple(part for axis, part in enumerate(domain.cells) if axis != normal)
        layer[block] = values.T.take(middle - own.start, normal)
    return domain.sum(layer)
