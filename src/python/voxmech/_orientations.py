"""Conversions between descriptions of a crystal orientation.

Every matrix is passive, v_crystal = R v_sample, and Euler angles are Bunge's, in degrees.
"""

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InputError
from ._process.warnings import warn

# Wide enough for components rounded to two decimals, such as (0.71, 0.71, 0, 0).
UNIT_TOLERANCE = 5e-3


def rotation_matrices(euler_degrees: ArrayLike) -> np.ndarray:
    """Matrices (n, 3, 3) of Bunge angles (n, 3)."""
    angles = np.radians(np.asarray(euler_degrees, dtype=float))
    c1, c, c2 = np.moveaxis(np.cos(angles), -1, 0)
    s1, s, s2 = np.moveaxis(np.sin(angles), -1, 0)
    return _stack(
        [c1 * c2 - s1 * s2 * c, s1 * c2 + c1 * s2 * c, s2 * s],
        [-c1 * s2 - s1 * c2 * c, -s1 * s2 + c1 * c2 * c, c2 * s],
        [s1 * s, -c1 * s, c],
    )


def euler_from_matrices(matrices: ArrayLike) -> np.ndarray:
    """Bunge angles (n, 3) in [0, 360) × [0, 180] × [0, 360); phi2 is 0 where Phi is 0 or 180."""
    r = np.moveaxis(np.asarray(matrices, dtype=float), (-2, -1), (0, 1))
    sine = np.hypot(r[0, 2], r[1, 2])
    phi2 = np.where(sine > 1e-12, np.arctan2(r[0, 2], r[1, 2]), 0.0)
    # Undoing phi2 first gives a phi1 that absorbs its error near the poles.
    first_row = np.cos(phi2) * r[0] - np.sin(phi2) * r[1]
    phi1 = np.arctan2(first_row[1], first_row[0])
    angles = np.degrees(np.stack([phi1, np.arctan2(sine, r[2, 2]), phi2], axis=-1)) % 360
    return np.where(angles < 360, angles, 0.0)


def matrices_from_quaternions(quaternions: ArrayLike) -> np.ndarray:
    """Matrices of unit quaternions (n, 4) in DAMASK's and Neper's convention, (w, x, y, z).

    (cos a/2, n sin a/2) turns the sample axes into the crystal axes by the angle a about n.
    """
    q = np.asarray(quaternions, dtype=float)
    w, x, y, z = np.moveaxis(q / np.linalg.norm(q, axis=-1, keepdims=True), -1, 0)
    return 2 * _stack(
        [w * w + x * x - 0.5, x * y + w * z, x * z - w * y],
        [x * y - w * z, w * w + y * y - 0.5, y * z + w * x],
        [x * z + w * y, y * z - w * x, w * w + z * z - 0.5],
    )


def euler_from_directions(directions: np.ndarray) -> np.ndarray:
    """Angles (n, 3) that put the material's x along each vector, and its y normal to z."""
    x, y, z = directions.T
    azimuth, elevation = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
    return np.degrees(np.stack([azimuth - np.pi / 2, elevation, np.full_like(x, np.pi / 2)], -1))


def nearest_rotations(matrices: np.ndarray) -> np.ndarray:
    """The rotations of the polar decompositions, by Newton's iteration. NaN stays NaN."""
    for _ in range(100):
        cofactors = np.cross(matrices[..., [1, 2, 0], :], matrices[..., [2, 0, 1], :])
        determinants = (cofactors[..., :1, :] * matrices[..., :1, :]).sum(-1, keepdims=True)
        change = (cofactors / determinants - matrices) / 2
        matrices = matrices + change
        if not (np.abs(change) > 1e-8).any():
            break
    return matrices


def matrices_from_vectors(vectors: np.ndarray) -> np.ndarray:
    """The matrices of axes that have been turned about these vectors by their length in radians."""
    half = np.linalg.norm(vectors, axis=-1, keepdims=True) / 2
    return matrices_from_quaternions(
        np.concatenate([np.cos(half), vectors * np.sinc(half / np.pi) / 2], axis=-1)
    )


def require_unit_quaternion(quaternion: ArrayLike, where: str) -> None:
    """Refuse four numbers that are no rotation: usually a typing error or the wrong columns."""
    norm = np.linalg.norm(np.asarray(quaternion, dtype=float))
    if not abs(norm - 1) <= UNIT_TOLERANCE:
        raise InputError(f"{where}: the quaternion has length {norm:.4g}, not 1")


def warn_if_radians(angles: ArrayLike, where: str) -> None:
    """Warn when angles given as degrees all fit the range of radians and are not all whole."""
    values = np.abs(np.asarray(angles, dtype=float)).reshape(-1, 3)
    if (values <= np.array([2, 1, 2]) * np.pi + 0.01).all() and (values % 1).any():
        warn(
            f"{where}: the Euler angles are read as degrees, but none exceeds 2π, "
            "so they look like radians; if they are, multiply them by 180/π"
        )


def warn_if_degrees(angles: ArrayLike, where: str) -> None:
    """Warn when angles given as radians exceed a whole turn."""
    if (largest := np.abs(angles).max(initial=0)) > 2 * np.pi + 0.1:
        warn(
            f"{where}: the Euler angles are read as radians, but reach {largest:.4g}, "
            "so they look like degrees; if they are, multiply them by π/180"
        )


def _stack(*rows: list[np.ndarray]) -> np.ndarray:
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))
