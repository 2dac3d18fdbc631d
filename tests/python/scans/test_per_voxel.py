"""Parameters and orientations per voxel, against closed forms and an id for each voxel."""

import numpy as np
import pytest

import voxmech as vm
from bodies import CLAMP, PERIODIC, SOLID, STEEL, case, last, solve

SHAPE = (9, 3, 2)
RANDOM = np.random.default_rng(0).uniform(0.5, 1.5, (3, *SHAPE))
ANGLES = vm.geometry.random_orientations(54).reshape(*SHAPE, 3)
CUBIC = {"law": "elastic", "c11": 170e3, "c12": 120e3, "c44": 75e3}
CRYSTAL = CUBIC | {"law": "crystal_power", "lattice": "fcc", "rate0": 1e-3, "exponent": 10}
CRYSTAL |= {"tau0": 30, "tau_sat": 120, "h0": 300, "hardening_exponent": 2, "latent": 1.4}
FIBRE = {"law": "elastic", "young": [150, 10, 10], "poisson": [0.25, 0.3, 0.3], "shear": [4, 5, 5]}


@pytest.mark.parametrize(
    ("material", "varying", "scheme", "kinematics"),
    [
        *(
            (SOLID, {"young": 1e3 * RANDOM[0] ** 6}, s, "small")
            for s in ("tetra2", "hex8", "hex1s")
        ),
        (SOLID | {"law": "neo_hooke"}, {"young": 1e3 * RANDOM[0]}, "hex1s", "finite"),
        (SOLID, {"poisson": 0.3 * RANDOM[0], "expansion": 1e-3 * RANDOM[1]}, "hex8", "small"),
        (STEEL, {"yield_stress": 200 * RANDOM[0], "hardening": 1e4 * RANDOM[1]}, "hex1s", "small"),
        (CUBIC, {"c44": 75e3 * RANDOM[0], "euler": ANGLES}, "hex8", "small"),
        (CRYSTAL, {"tau0": 30 * RANDOM[0], "euler": ANGLES}, "tetra2", "finite"),
    ],
)
@pytest.mark.filterwarnings("ignore:tetra2|hex8")
def test_an_array_acts_as_an_entry_for_each_voxel(material, varying, scheme, kinematics):
    ids = np.arange(54).reshape(SHAPE)
    other = SOLID | {"id": 54, "young": 500.0}
    ids[4, 1] = 54
    entries = [
        material | {"id": int(ids[at])} | {key: v[at].tolist() for key, v in varying.items()}
        for at in np.ndindex(SHAPE)
        if ids[at] < 54
    ]
    expected, found = (
        solve(
            *arguments,
            scheme,
            solver={"kinematics": kinematics, "tolerance": 1e-9},
            boundary={"xmin": CLAMP, "xmax": {"ux": 0.02, "uy": 0.02}},
            loading={"temperature": float("expansion" in varying)},
        )
        for arguments in (
            (ids, [*entries, other]),
            (54 * (ids == 54), [material | varying | {"id": 0}, other]),
        )
    )
    stress = expected.field("stress")
    np.testing.assert_allclose(found.field("stress"), stress, 0, 1e-6 * np.abs(stress).max())
    assert last(found, "stored_energy") == pytest.approx(last(expected, "stored_energy"))


def test_layers_of_grey_give_the_bounds_and_black_is_void():
    grey = np.array([10, 200, 90, 255, 0], np.uint8).reshape(5, 1, 1)
    young = {"grey": [0, 100, 200], "value": [0, 50, 250]}
    moduli, material = np.array([5, 250, 45, 250]), SOLID | {"id": 1, "young": young, "poisson": 0}
    layers = vm.Case(grid={"ids": grey[:4], "spacing": 1, "threshold": 0}, material=[material])
    found = vm.homogenize(layers)
    assert [found.stiffness[0, 0], found.reuss[0, 0]] == pytest.approx([4 / sum(1 / moduli)] * 2)
    assert [found.stiffness[1, 1], found.voigt[1, 1]] == pytest.approx([moduli.mean()] * 2)
    layers.grid["ids"], layers.material[0] = grey, material | {"law": "j2", "yield_stress": 1}
    assert vm.homogenize(layers).stiffness[1, 1] == pytest.approx(moduli.sum() / 5)
    assert vm.Simulation(layers).field("solid").ravel().tolist() == [1, 1, 1, 1, 0]


def test_fibres_are_stiff_along_their_direction(tmp_path):
    along = np.array([2.0, -1, 2]) / 3
    np.save(tmp_path / "d.npy", np.broadcast_to(along, (2, 2, 2, 3)) * [[5], [-1]])
    stress = {a + b: along[i] * along[j] for i, a in enumerate("xyz") for j, b in enumerate("xyz")}
    for direction in (along, tmp_path / "d.npy"):
        material = FIBRE | {"id": 0, "direction": direction}
        strain = solve((2, 2, 2), material, boundary=PERIODIC, loading={"stress": stress}).field(
            "strain"
        )
        assert along @ strain @ along == pytest.approx(1 / 150, rel=1e-4)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"young": RANDOM[0] - 1}, "young must be finite and not negative"),
        ({"young": RANDOM[0].T}, r"shape of the prepared grid, \[9, 3, 2\]"),
        ({"poisson": RANDOM[0] / 2}, "poisson must be above -1 and below 0.5 in every voxel"),
        ({"young": {"grey": [5, 1], "value": [1, 2]}}, "grey must be a rising list"),
        ({"young": {"grey": [1, 5], "value": [0, 2]}}, "has no voxel with a stiffness"),
        ({"direction": 0 * ANGLES}, "direction must not be zero"),
    ],
)
def test_mistakes_are_named(keys, cause):
    with pytest.raises(vm.InputError, match=cause):
        vm.Simulation(case(SHAPE, SOLID | keys))


def test_resuming_notices_a_moved_modulus(tmp_path):
    def run(young, **keys):
        vm.Simulation(case(SHAPE, SOLID | {"young": young}), output=tmp_path, **keys).run()

    run(RANDOM[0])
    with pytest.raises(vm.InputError, match="the case has changed"):
        run(RANDOM[0][::-1], resume=True)
