"""Elastic moduli: the ways to give them, and 6x6 stiffness matrices.

Matrices are in Voigt order xx, yy, zz, yz, xz, xy, and act on engineering shear strains.
Where a number of the case has a value for each row of a material, so has the matrix.
"""

import numpy as np

from .._errors import InputError
from .section import Section, is_number

VOIGT = ((0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1))
ISOTROPIC_KEYS = ("young", "poisson", "lame", "shear", "bulk")
CUBIC_KEYS = ("c11", "c12", "c44")
HEXAGONAL_KEYS = (*CUBIC_KEYS, "c13", "c33")
ORTHOTROPIC_KEYS = (*CUBIC_KEYS, "c22", "c33", "c13", "c23", "c55", "c66")
ANISOTROPIC_KEYS = (*ORTHOTROPIC_KEYS, "stiffness")


def isotropic_moduli(section: Section) -> tuple[float, float]:
    """Lamé's two constants."""
    given = {key for key in ISOTROPIC_KEYS if key in section}
    if given not in ({"young", "poisson"}, {"lame", "shear"}, {"bulk", "shear"}):
        raise InputError(
            f"{section.where} needs young and poisson, lame and shear, or bulk and shear; "
            f"it has {', '.join(sorted(given)) or 'none of them'}"
        )
    if any(np.any(section.number(key, None) == 0) for key in ("young", "shear")):
        raise InputError(
            f'{section.where}: young and shear must be positive; use law = "void" for a pore'
        )
    if "young" in given:
        young, poisson = section.number("young", positive=True), section.number("poisson")
        if not np.all((poisson > -1) & (poisson < 0.5)):
            raise section.error("poisson", "above -1 and below 0.5")
        return young * poisson / ((1 + poisson) * (1 - 2 * poisson)), young / (2 + 2 * poisson)
    shear = section.number("shear", positive=True)
    if "bulk" in given:
        return section.number("bulk", positive=True) - 2 * shear / 3, shear
    if np.any(section.number("lame") <= -2 * shear / 3):
        raise section.error("lame", "above -2/3 of shear, for a positive bulk modulus")
    return section.number("lame"), shear


def is_anisotropic(section: Section) -> bool:
    young = section.value("young", None)
    return any(key in section for key in ANISOTROPIC_KEYS) or isinstance(
        young, list | tuple | np.ndarray
    )


def anisotropic_stiffness(section: Section) -> np.ndarray:
    """The stiffness in the material's own axes."""
    given = {key for key in (*ISOTROPIC_KEYS, *ANISOTROPIC_KEYS) if key in section}
    if given == {"stiffness"}:
        matrix = section.array("stiffness", (6, 6), files=True)
        if np.abs(matrix - matrix.T).max() > 1e-3 * np.abs(matrix).max():
            raise InputError(f"{section.name('stiffness')} must be symmetric")
        matrix = (matrix + matrix.T) / 2
    elif given == set(CUBIC_KEYS):
        matrix = cubic(*map(section.number, CUBIC_KEYS))
    elif given in (set(ORTHOTROPIC_KEYS), set(HEXAGONAL_KEYS)):
        matrix, c = np.zeros((6, 6)), {key: section.number(key) for key in given}
        hexagonal = {
            "c22": c["c11"],
            "c23": c["c13"],
            "c55": c["c44"],
            "c66": (c["c11"] - c["c12"]) / 2,
        }
        for key, value in sorted((hexagonal | c).items()):
            i, j = int(key[1]) - 1, int(key[2]) - 1
            entry = np.zeros((6, 6))
            entry[i, j] = entry[j, i] = 1
            matrix = matrix + np.multiply.outer(value, entry)
    elif given == {"young", "poisson", "shear"} and not is_number(section.value("young")):
        matrix = _from_engineering_constants(section)
    else:
        raise InputError(
            f"{section.where} needs c11, c12 and c44; or with c13 and c33; or all of "
            f"{', '.join(sorted(ORTHOTROPIC_KEYS))}; or three each of young, poisson and shear; "
            f"or stiffness. It has {', '.join(sorted(given))}"
        )
    return _positive_definite(matrix, section)


def _from_engineering_constants(section: Section) -> np.ndarray:
    young, poisson, shear = (section.array(key, (3,)) for key in ("young", "poisson", "shear"))
    if min(*young, *shear) < np.finfo(float).tiny:
        raise InputError(f"{section.where}: young and shear must be positive")
    compliance = np.diag(1 / np.concatenate([young, shear]))
    for (i, j), ratio in zip(VOIGT[3:], poisson, strict=True):
        compliance[i, j] = compliance[j, i] = -ratio / young[i]
    return np.linalg.inv(_positive_definite(compliance, section))


def _positive_definite(matrix: np.ndarray, section: Section) -> np.ndarray:
    if (np.linalg.eigvalsh(matrix)[..., 0] <= 1e-14 * np.abs(matrix).max((-2, -1))).any():
        raise InputError(f"{section.where}: these moduli are impossible (not positive definite)")
    return matrix


def cubic(c11: float, c12: float, c44: float) -> np.ndarray:
    normal = np.repeat([1.0, 0.0], 3)
    terms = (
        (c11 - c12, np.diag(normal)),
        (c44, np.diag(1 - normal)),
        (c12, np.outer(normal, normal)),
    )
    return np.sum(np.broadcast_arrays(*(np.multiply.outer(*term) for term in terms)), axis=0)


def isotropic(lame: float, shear: float) -> np.ndarray:
    return cubic(lame + 2 * shear, lame, shear)


def symmetry(stiffness: np.ndarray) -> str:
    """The highest one that a matrix has in its own axes; isotropy counts as cubic."""
    c = stiffness.reshape(-1, 6, 6)[0]
    slack = 1e-4 * c.max()
    normal = np.diag(c.diagonal())
    normal[:3, :3] = c[:3, :3]
    if np.abs(c - normal).max() > slack:
        return "triclinic"
    if np.abs(c - cubic(c[0, 0], c[0, 1], c[3, 3])).max() <= slack:
        return "cubic"
    gaps = c[0, 0] - c[1, 1], c[0, 2] - c[1, 2], c[3, 3] - c[4, 4], c[0, 0] - c[0, 1] - 2 * c[5, 5]
    return "hexagonal" if np.abs(gaps).max() <= 100 * slack else "orthorhombic"


def to_sample_axes(stiffness: np.ndarray, rotations: np.ndarray) -> np.ndarray:
    """One matrix for each passive rotation from the sample's axes to the material's."""
    i, j = np.transpose(VOIGT)
    r = rotations.transpose(0, 2, 1)
    bond = r[:, i][:, :, i] * r[:, j][:, :, j] + (i != j) * r[:, i][:, :, j] * r[:, j][:, :, i]
    return bond @ stiffness @ bond.transpose(0, 2, 1)


def bulk_and_shear(stiffness: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each matrix: the bulk modulus, the mean shear modulus, and the largest one."""
    to_mandel = np.sqrt([1, 1, 1, 2, 2, 2])
    deviatoric = np.eye(6) - cubic(1, 1, 0) / 3
    shears = np.linalg.eigvalsh(
        deviatoric @ (stiffness * np.outer(to_mandel, to_mandel)) @ deviatoric
    )
    return stiffness[..., :3, :3].sum((-2, -1)) / 9, shears.sum(-1) / 10, shears[..., -1] / 2
