"""The stiffness of a voxel's hourglass modes, for the bricks that call their law only once.

In a rectangular voxel of one linear material, a trilinear brick is HEX1 plus a stiffness on twelve
amplitudes: the modes yz, zx, xy and xyz, with three components each.
"""

from __future__ import annotations

import numpy as np

from .._case.moduli import VOIGT
from .._native import core

_ROWS_AT_ONCE = 4096


def hourglass_table(
    stiffness: np.ndarray, yielding: np.ndarray, spacing: np.ndarray, scheme: str
) -> np.ndarray:
    """The core's row of constants for each 6x6 stiffness and its `Yielding`."""
    i, j = np.transpose([*zip(range(12), range(12), strict=True), *core().hourglass_couplings])
    parts = np.split(stiffness, range(_ROWS_AT_ONCE, len(stiffness), _ROWS_AT_ONCE))
    entries = np.concatenate(
        [hourglass_stiffness(part, spacing, scheme)[:, i, j] for part in parts]
    )
    needed = (np.abs(entries) > 1e-14 * np.sqrt(entries[:, i] * entries[:, j])).any(0)
    width = next(12 + n for n in core().coupling_counts if not needed[12 + n :].any())
    young = 3 / np.linalg.inv(stiffness)[:, :3, :3].trace(axis1=1, axis2=2)
    stress, strain, hardening = np.transpose(yielding)
    slope = hardening.clip(0) / (young + hardening.clip(0))
    return np.column_stack([young, stress, strain, slope, entries[:, :width]])


def hourglass_stiffness(stiffness: np.ndarray, spacing: np.ndarray, scheme: str) -> np.ndarray:
    """A 12x12 matrix for each 6x6 one, per voxel volume.

    HEX8 integrates the modes' strains exactly. HEX1S lets the stress vanish wherever Wilson's
    incompatible modes could relieve it: a strain that varies along an axis is in plane stress
    normal to that axis, and one that varies along two is uniaxial along the third.
    """
    if scheme == "tetra2":  # half the difference between its two points
        gap = np.sum([_strain(axis, axis, spacing) for axis in range(3)], axis=0)
        return gap.T @ stiffness @ gap
    if scheme == "hex1":
        return np.zeros((len(stiffness), 12, 12))
    compliance = np.linalg.inv(stiffness)
    total = np.zeros((len(stiffness), 12, 12))
    for axis in range(3):
        others = [other for other in range(3) if other != axis]
        linear = sum(_strain(3 - axis - other, other, spacing) for other in others)
        in_plane = [*others, 3 + axis]
        for strain, kept, mean_square in (
            (linear, in_plane, 1 / 3),
            (_strain(3, axis, spacing), [axis], 1 / 9),
        ):
            moduli = stiffness
            if scheme == "hex1s":
                strain, moduli = (
                    np.take(strain, kept, 0),
                    np.linalg.inv(compliance[:, kept][:, :, kept]),
                )
            total += mean_square * (np.transpose(strain) @ moduli @ strain)
    return total


def _strain(mode: int, along: int, spacing: np.ndarray) -> np.ndarray:
    """From the amplitudes to the engineering strain of one mode's derivative along an axis."""
    strain = np.zeros((6, 12))
    for c in range(3):
        strain[VOIGT.index((min(c, along), max(c, along))), 3 * mode + c] = 0.25 / spacing[along]
    return strain
