"""Node sets under the paper's schemes, whose nodes fall into families that can move apart.

TETRA2 does not couple the nodes of odd and even i + j + k, and HEX1 lets any checkerboard of nodes
slide against the rest. A force must load both sides of each such pattern equally, and a support
must hold both. The bricks have no such patterns.
"""

from __future__ import annotations

import functools

import numpy as np

from .._domain.corners import to_cells, to_corners
from .._domain.domain import Domain
from .._errors import InputError
from .._process.warnings import warn_together

#: The axes whose indices add up to each pattern's parity.
_PATTERNS: dict[str, list[tuple[int, ...]]] = {
    "tetra2": [(0, 1, 2)],
    "hex1": [(0, 1), (0, 2), (1, 2), (0, 1, 2)],
}
_HARMLESS = 0.05  # an imbalance under TETRA2; the mean deflection errs by its square


def has_families(scheme: str) -> bool:
    return scheme in _PATTERNS


def require_both_families(
    domain: Domain, scheme: str, name: str, index: np.ndarray, partners: np.ndarray
) -> None:
    """Each node of a set needs one of the other family, among `partners`, in one of its voxels.

    Both are places in a field. Refuses a set of mostly lone nodes, and warns of a few. Collective.
    """
    field = domain.new_field()
    field.values[partners] = 1
    nodes, lone = domain.read(field), np.zeros(len(index), bool)
    taken = nodes > 0
    steps = np.ix_(*(np.arange(part.start, part.stop) for part in domain.nodes[::-1]))[::-1]
    for axes in _PATTERNS[scheme]:
        odd = functools.reduce(np.logical_xor, (steps[axis] % 2 > 0 for axis in axes))
        for c in range(3):
            mixed = to_cells(taken[c] & odd) & to_cells(taken[c] & ~odd) & domain.solid
            nodes[c] = to_corners(mixed.astype(np.float32))
        domain.write(field, nodes)
        domain.share(field)
        lone |= field.values[index] == 0
    matter = domain.matter_at_nodes()[tuple(domain.steps(index)[1][::-1])]
    alone, total = domain.sum(np.array([matter[lone].sum(), matter.sum()], float))
    if alone:
        place = domain.first_position(domain.locate(index[lone])[1])
        if alone > total / 2:
            raise InputError(_lone_nodes(scheme, name, f"acts on lone nodes, as at {place}"))
        warn_together(domain.comm, _lone_nodes(scheme, name, f"has a lone node at {place}"))


def balanced_weights(
    domain: Domain, scheme: str, name: str, index: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """The shares of a force, scaled so that each family takes as much. Collective."""
    steps = domain.steps(index)[1] + np.c_[[part.start for part in domain.nodes]]
    patterns = _PATTERNS[scheme]
    odd = np.array([steps[list(axes)].sum(0) % 2 for axes in patterns])
    family = 2 ** np.arange(len(patterns)) @ odd
    totals = domain.sum(np.bincount(family, weights, 2 ** len(patterns)).astype(float))
    if scheme == "tetra2" and np.ptp(totals) <= _HARMLESS:
        return weights
    shares = weights / (np.count_nonzero(totals) * totals[family].clip(1e-300))
    if np.abs(domain.sum(odd @ shares) - 0.5).max() > 1e-9:
        raise InputError(_lone_nodes(scheme, name, "does not cover whole faces of voxels"))
    return shares


def _lone_nodes(scheme: str, name: str, fault: str) -> str:
    needed = (
        "two neighbouring nodes" if scheme == "tetra2" else "the four corners of a voxel's face"
    )
    return (
        f"the node set '{name}' {fault}, which moves a zero-energy mode of {scheme} rather than "
        f'the body; take at least {needed} in each place, or use scheme = "hex1s"'
    )
