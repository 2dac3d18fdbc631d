"""Homogenisation and anisotropic elasticity, against closed forms and bounds."""

import itertools

import numpy as np
import pytest
from linear_cases import MATERIALS, sample, solve
from scipy.spatial.transform import Rotation

import voxmech
from direct import KEYS, hooke

KINDS = ["neumann", "mixed", "periodic", "dirichlet"]
ROW, COLUMN = np.array([[0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]])
VOIGT_INDEX = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])


def matrix(tensor):
    return tensor[ROW, COLUMN][:, ROW, COLUMN]


PHASES = np.array([matrix(hooke(m["young"], m["poisson"])) for m in MATERIALS[:2]])


def homogenize(ids, boundary="periodic", material=MATERIALS, tolerance=1e-11, **solver):
    grid = {"ids": ids, "size": np.shape(ids)}
    case = voxmech.Case(grid=grid, material=material, solver={"tolerance": tolerance, **solver})
    return voxmech.homogenize(case, boundary)


@pytest.mark.parametrize("scheme", ["tetra2", "hex1"])
def test_laminate(scheme):
    ids = np.broadcast_to([0, 0, 1, 1, 1], (2, 3, 5))
    c = PHASES[ids[0, 0]]
    across, along = [2, 3, 4], [0, 1, 5]
    nn, tn, tt = (c[:, a][:, :, b] for a, b in ((across, across), (along, across), (along, along)))
    normal = np.linalg.inv(np.linalg.inv(nn).mean(0))
    lever = (tn @ np.linalg.inv(nn)).mean(0)
    relaxed = (tt - tn @ np.linalg.inv(nn) @ tn.swapaxes(1, 2)).mean(0)
    backus = np.block(
        [[normal, (lever @ normal).T], [lever @ normal, relaxed + lever @ normal @ lever.T]]
    )
    result = homogenize(ids, scheme=scheme)
    order = np.ix_(across + along, across + along)
    np.testing.assert_allclose(result.stiffness[order], backus, atol=1e-9)
    np.testing.assert_allclose(result.voigt, c.mean(0), atol=1e-12)
    np.testing.assert_allclose(result.reuss, np.linalg.inv(np.linalg.inv(c).mean(0)), atol=1e-12)


def coated_sphere_error(n):
    """Hashin's sphere is neutral in a matrix of its own effective bulk modulus."""
    core, coat, shear, inner, outer = 10.0, 1.0, 0.6, 0.25, 0.45
    share = (inner / outer) ** 3
    bulk = coat + share / (1 / (core - coat) + (1 - share) / (coat + 4 * shear / 3))
    radius = np.linalg.norm((np.indices((n, n, n)) + 0.5) / n - 0.5, axis=0)
    material = [
        {"id": i, "law": "elastic", "bulk": k, "shear": 0.6 * k}
        for i, k in enumerate([core, coat, bulk])
    ]
    result = homogenize(np.digitize(radius, [inner, outer]), material=material, tolerance=1e-6)
    return abs(result.constants["bulk"] / bulk - 1)


def test_coated_sphere_converges():
    errors = [coated_sphere_error(n) for n in (12, 16, 24, 32)]
    assert (np.diff(errors) < 0).all()
    assert errors[-1] < 0.01


@pytest.mark.parametrize("scheme", ["tetra2", "hex1"])
def test_hills_ordering(scheme):
    results = {kind: homogenize(sample()["grid"]["ids"], kind, scheme=scheme) for kind in KINDS}
    c = {kind: result.stiffness for kind, result in results.items()}
    c |= {"reuss": results["mixed"].reuss, "voigt": results["mixed"].voigt}
    chain = ["reuss", "neumann", "periodic", "dirichlet", "voigt"]
    for lower, upper in itertools.pairwise(chain):
        np.testing.assert_allclose(c[lower], c[lower].T, atol=1e-9)
        assert np.linalg.eigvalsh(c[upper] - c[lower])[0] > 0, (lower, upper)
    for lower, upper in (("neumann", "mixed"), ("mixed", "dirichlet")):
        gap = c[upper] - c[lower]  # the ordering holds among loads that share their faces
        assert min(*np.linalg.eigvalsh(gap[:3, :3]), *gap.diagonal()) > 0, (lower, upper)
    np.testing.assert_allclose(c["mixed"], c["mixed"].T, atol=1e-9)


@pytest.mark.parametrize("voids", [0, 0.15])
def test_mixed_faces_equal_periodic_ones_with_three_mirror_planes(voids):
    octant = sample((3, 2, 3), voids=voids)["grid"]["ids"]
    whole = np.pad(octant, [(0, n) for n in octant.shape], "symmetric")
    periodic = homogenize(whole).stiffness
    np.testing.assert_allclose(homogenize(whole, "mixed").stiffness, periodic, atol=1e-8)


def test_voids_on_faces_rule_out_uniform_traction():
    ids = np.zeros((4, 4, 4), int)
    ids[1:3, 1:3, 1:3] = 2
    inside = homogenize(ids, "neumann")
    assert not inside.reuss.any()
    assert np.linalg.eigvalsh(inside.stiffness)[0] > 0
    ids[1, -1, 1] = 2
    with pytest.raises(voxmech.InputError, match="voids lie on the face ymax"):
        homogenize(ids, "neumann")


def test_a_sample_that_falls_apart_has_no_stiffness_across_the_gap():
    constants = homogenize(np.broadcast_to([0, 0, 0, 2], (2, 2, 4))).constants
    expected = {"young_x": 0.75, "young_z": 0, "poisson_xy": 0.3, "shear_xz": 0}
    assert {name: constants[name] for name in expected} == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_engineering_constants_of_a_uniform_sample(kind):
    given = {"young": [9.0, 5.0, 3.0], "poisson": [0.3, 0.2, 0.25], "shear": [1.0, 2.0, 1.5]}
    material = [{"id": 0, "law": "elastic", **given}]
    constants = homogenize(np.zeros((2, 3, 2), int), kind, material).constants
    for name, values in given.items():
        ends = "xyz" if name == "young" else ["yz", "xz", "xy"]
        assert [constants[f"{name}_{end}"] for end in ends] == pytest.approx(values)


def test_a_plastic_law_counts_with_its_elastic_moduli():
    material = [MATERIALS[0] | {"law": "j2", "yield_stress": 1e-6}]
    result = homogenize(np.zeros((2, 2, 2), int), material=material)
    np.testing.assert_allclose(result.stiffness, PHASES[0], atol=1e-12)
    assert [result.constants[k] for k in ("bulk", "shear")] == pytest.approx([1 / 1.2, 1 / 2.6])


@pytest.mark.parametrize("symmetry", ["cubic", "orthotropic", "triclinic"])
def test_rotated_anisotropic_stiffness(symmetry):
    rng, euler = np.random.default_rng(2), [25.0, 70.0, 215.0]
    root = rng.uniform(size=(6, 6))
    c = root @ root.T + np.eye(6)
    keys = {"stiffness": c}
    if symmetry != "triclinic":
        c[3:], c[:, 3:] = (np.diag(c.diagonal())[at] for at in (np.s_[3:], np.s_[:, 3:]))
        keys = {f"c{i + 1}{j + 1}": c[i, j] for i, j in np.argwhere(np.triu(c))}
    if symmetry == "cubic":
        keys, c = {"c11": 168.0, "c12": 121.0, "c44": 75.0}, np.diag([47.0] * 3 + [75.0] * 3)
        c[:3, :3] += 121
    axes = Rotation.from_euler("ZXZ", euler, degrees=True).as_matrix()  # the crystal's, as columns
    tensor = np.einsum("ia,jb,kc,ld,abcd->ijkl", *[axes] * 4, c[VOIGT_INDEX][..., VOIGT_INDEX])
    material = [{"id": [0, 1], "law": "elastic", "euler": euler, **keys}]
    gradient = rng.normal(size=(3, 3))
    loading = {"gradient": dict(zip(KEYS, gradient.flat, strict=True))}
    case = sample(boundary={"periodic": list("xyz")}, loading=loading) | {"material": material}
    stress = np.einsum("ijkl,kl", tensor, gradient)
    assert np.abs(solve(case).field("stress") - stress).max() < 1e-10
    found = homogenize(np.zeros((2, 2, 2), int), "neumann", material).stiffness
    np.testing.assert_allclose(found, matrix(tensor), atol=1e-7)
