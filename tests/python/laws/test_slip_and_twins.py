"""Families of slip and twin systems, against crystallography and their rate equations."""

import itertools

import numpy as np
import pytest
from law_support import EYE, HEXAGONAL, KINEMATICS, TITANIUM, TWINS, extrapolated
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import voxmech as vm
from nonlinear.constitutive import DISLOCATION, POWER, point, uniform
from voxmech._case import slip_systems

both = pytest.mark.parametrize("kinematics", KINEMATICS)
R = HEXAGONAL["c_over_a"]
S3 = 3**0.5
#: A direction and a normal in the crystal's Cartesian axes, with the family's size.
MEMBERS = {
    "111": ([0, 1, -1], [1, 1, 1], 12),
    "110": ([1, 1, 1], [0, 1, -1], 12),
    "112": ([1, 1, 1], [1, 1, -2], 12),
    "123": ([1, 1, 1], [1, 2, -3], 24),
    "basal": ([1, 0, 0], [0, 0, 1], 3),
    "prismatic": ([1, 0, 0], [0, 1, 0], 3),
    "pyramidal_a": ([1, 0, 0], [0, R, S3 / 2], 6),
    "pyramidal_ca1": ([-0.5, -S3 / 2, R], [0, R, S3 / 2], 12),
    "pyramidal_ca2": ([-1, 0, R], [R, 0, 1], 6),
    "10-12": ([0, -S3, R], [0, R, S3], 6),
    "11-21": ([-1, 0, 2 * R], [2 * R, 0, 1], 6),
    "10-11": ([0, S3, -2 * R], [0, R, S3 / 2], 6),
    "11-22": ([1, 0, -R], [R, 0, 1], 6),
}
BY_FAMILY = (POWER | DISLOCATION).keys() - {"law", "lattice", "euler"}
SHEARS = {"10-12": S3 / R - R / S3, "11-22": 2 * (R * R - 2) / (3 * R)}


def schmid_tensors(name):
    """With their normals."""
    direction, normal, count = MEMBERS[name]
    if name.isdigit():
        turns = Rotation.create_group("O").as_matrix()
    else:
        angles = itertools.product(range(0, 360, 60), (0, 180))
        turns = Rotation.from_euler("zx", list(angles), degrees=True).as_matrix()
    found = []
    for m, n in zip(*(turns @ v / np.linalg.norm(v) for v in (direction, normal)), strict=True):
        if all(abs(np.sum(np.outer(m, n) * other)) < 1 - 1e-9 for other, _ in found):
            found.append((np.outer(m, n), n))
    assert len(found) == count
    return found


@pytest.mark.parametrize("name", MEMBERS)
def test_a_family_has_the_systems_of_the_lattices_symmetry(name):
    twin = "-" in name
    tables = (slip_systems.TWINS if twin else slip_systems.SLIP).values()
    (member,) = (table[name] for table in tables if name in table)
    ours = [np.outer(*system.vectors(R)) for system in slip_systems.family(member, twin)]
    overlap = np.einsum("aij,bij->ab", ours, [m for m, _ in schmid_tensors(name)])
    matches = (overlap if twin else np.abs(overlap)) > 1 - 1e-12
    assert (matches.sum(0) == 1).all() and (matches.sum(1) == 1).all()


@pytest.mark.parametrize(("lattice", "name"), [("fcc", "111"), ("bcc", "112")])
def test_a_cubic_twin_shears_the_lattice_into_its_mirror_image(lattice, name):
    cell = (1 - EYE) / 2 if lattice == "fcc" else 0.5 - EYE
    systems = slip_systems.family(slip_systems.TWINS[lattice][name], one_way=True)
    assert len(systems) == 12
    for m, n in (system.vectors(1) for system in systems):
        sheared = (EYE + slip_systems.twin_shear(name, 1) * np.outer(m, n)) @ cell
        indices = np.linalg.solve((EYE - 2 * np.outer(n, n)) @ cell, sheared)
        assert indices == pytest.approx(indices.round(), abs=1e-12)


def integrate(law, kinematics, path, duration):
    """The last stress and twinned fraction, from the rate equations."""
    twinning = law.get("twinning", {"families": []})
    slips, twins = ([schmid_tensors(name) for name in t["families"]] for t in (law, twinning))
    schmid, normals = map(np.array, zip(*itertools.chain(*slips, *twins), strict=True))
    n, count = sum(map(len, slips)), len(schmid)

    def spread(values, families=slips):
        return np.repeat(values * np.ones(len(families)), list(map(len, families)))

    def each(key):
        own = spread(twinning.get(key, law[key]), twins) if twins else []
        return np.append(spread(law[key]), own)

    power = law["law"] == "crystal_power"
    if "interaction" in law:
        family = spread(np.arange(len(slips))).astype(int)
        weights = np.array(law["interaction"])[family][:, family]
    elif power:
        weights = np.where(np.abs(normals @ normals.T)[:n, :n] > 1 - 1e-9, 1, law["latent"])
    else:
        weights = np.where(np.eye(n), law["a_self"], law["a_latent"])
    back = [spread(column) for column in np.atleast_2d(law.get("backstress", [0, 0])).T]
    shears = spread([SHEARS[name] for name in twinning["families"]], twins) if twins else []
    k = {key: spread(v) for key, v in law.items() if key in BY_FAMILY}
    exponent, rate0 = each("exponent"), each("rate0") if power else 1
    c11, c12, c44 = law["c11"], law["c12"], law["c44"]
    c13, c33 = law.get("c13", c12), law.get("c33", c11)
    c66 = (c11 - c12) / 2 if law["lattice"] == "hcp" else c44
    normal_moduli = np.array([[c11, c12, c13], [c12, c11, c13], [c13, c13, c33]])
    shear_moduli = 2 * np.array([[0, c66, c44], [c66, 0, c44], [c44, c44, 0]])
    turn = Rotation.from_euler("ZXZ", law["euler"], degrees=True).as_matrix()
    finite = kinematics == "finite"

    def stresses(t, y):
        """The nominal one, and the one to resolve. In the crystal's axes; y begins with Fp."""
        f, fp = EYE + turn.T @ path(t) @ turn, y[:9].reshape(3, 3)
        fe = f @ np.linalg.inv(fp)
        e = (fe.T @ fe - EYE) / 2 if finite else (f - fp + f.T - fp.T) / 2
        s = np.diag(normal_moduli @ e.diagonal()) + shear_moduli * e
        return (fe @ s @ np.linalg.inv(fp).T, s if power else fe.T @ fe @ s) if finite else (s, s)

    def rates(t, y):
        q, x, twinned = y[9 : 9 + count], y[9 + count : -1], y[-1]
        tau = schmid.reshape(-1, 9) @ stresses(t, y)[1].ravel()
        tau[:n] -= x
        tau[n:] = tau[n:].clip(min=0)
        if power:
            amount = rate0 * np.abs(tau / q).clip(max=10) ** exponent
            amount[n:] *= 1 - twinned
            gap, slip, twin = 1 - q[:n] / k["tau_sat"], amount[:n], amount[n:].sum()
            dq = k["h0"] * np.sign(gap) * np.abs(gap) ** k["hardening_exponent"] * (weights @ slip)
            if twins:
                own = twinning["h_twin_slip"] * slip.sum() + twinning["h_twin_twin"] * twin
                dq = np.append(dq + twinning["h_slip_twin"] * twin, np.full(count - n, own))
        else:
            over = np.abs(tau) - k["tau0"] - k["mu_h"] * k["burgers"] * np.sqrt(weights @ q)
            amount = (over / k["drag"]).clip(0, 2) ** exponent
            dq = amount * (np.sqrt(q.sum() - q) / (k["kappa"] * k["burgers"]) - k["recovery"] * q)
        signed = amount * np.sign(tau)
        flow = (signed @ schmid.reshape(-1, 9)).reshape(3, 3)
        dx = back[0] * signed[:n] - back[1] * x * amount[:n]
        dfp = flow @ y[:9].reshape(3, 3) if finite else flow
        return np.concatenate([dfp.ravel(), dq, dx, [np.sum(amount[n:] / shears)]])

    start = np.concatenate([EYE.flat, each("tau0") if power else k["rho0"] / n, np.zeros(n + 1)])
    done = solve_ivp(rates, (0, duration), start, "LSODA", rtol=1e-6, atol=1e-9, first_step=1e-4)
    assert done.success
    return turn @ stresses(duration, done.y[:, -1])[0] @ turn.T, done.y[-1, -1]


FCC = POWER | {"families": ["111"], "exponent": 10}
SMOOTH = DISLOCATION | {"drag": 20, "exponent": 5}
CRYSTALS = {
    "bcc": FCC | {"lattice": "bcc", "families": ["110", "112", "123"], "tau0": [30, 33, 36]},
    "interaction": {key: value for key, value in TITANIUM.items() if key != "latent"}
    | {"interaction": [[1, 2, 0.5], [0.2, 1, 3], [1.5, 0, 1]]},
    "hcp": TITANIUM
    | {"exponent": [10, 8, 6], "rate0": [1e-3, 2e-3, 5e-4]}
    | {"backstress": [[5e3, 200], [2e3, 0], [9e3, 100]]},
    "twins": TITANIUM | {"twinning": TWINS},
    "dislocation": SMOOTH
    | HEXAGONAL
    | {"families": ["basal", "pyramidal_a", "pyramidal_ca2"], "tau0": [30, 40, 70]}
    | {"burgers": [3e-4, 3e-4, 5.5e-4], "backstress": [3e3, 150]},
}


@pytest.mark.parametrize(
    ("name", "kinematics"),
    [
        ("bcc", "small"),
        ("interaction", "small"),
        *itertools.product(list(CRYSTALS)[2:], KINEMATICS),
    ],
)
def test_a_path_that_turns_back_against_the_rate_equations(name, kinematics):
    first = np.array([[0.02, 0.01, 0], [0, -0.012, 0.004], [0, 0.005, -0.008]])
    second = np.array([[0, 0, 0.004], [0.003, 0.004, 0], [0, 0, -0.004]])

    def path(t):
        return first * np.sin(t / 12) + second * t / 30

    expected, twinned = integrate(CRYSTALS[name], kinematics, path, 30)
    assert (twinned > 0.01) == (name == "twins")
    stress = extrapolated(CRYSTALS[name], kinematics, path, 30, 300)
    assert stress == pytest.approx(expected, abs=3e-5 * np.abs(expected).max())


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("strain", "kinematics"), [(0.05, "small"), (0.12, "finite")])
def test_twins_fill_the_crystal_and_then_slip_takes_over(strain, kinematics):
    law = TITANIUM | {"euler": [10, 8, 20], "twinning": TWINS | {"tau0": [20, 70]}}
    loading = {"steps": 200, "duration": 100}
    loading["gradient"] = {"xx": -0.47 * strain, "yy": -0.47 * strain, "zz": strain}
    gradient = np.diag(list(loading["gradient"].values()))
    expected, twinned = integrate(law, kinematics, lambda t: gradient * t / 100, 100)
    assert twinned > 0.999 if strain > 0.1 else 0.4 < twinned < 0.8
    run = vm.Simulation(uniform(law, loading, kinematics=kinematics)).run()
    stress = run.field("stress").reshape(3, 3)
    assert stress == pytest.approx(expected, abs=3e-3 * np.abs(expected).max())
    fraction = run.field("twin_fraction").item()
    assert fraction <= 1 and fraction == pytest.approx(twinned, abs=1e-3)
    shears = np.repeat(list(SHEARS.values()), 6)
    assert np.sum(run.field("slip").ravel()[18:] / shears) == pytest.approx(fraction, rel=1e-9)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("ratio", "sense"), [(1.624, 1), (1.856, -1)], ids=["magnesium", "zinc"])
def test_the_common_twin_acts_one_way_along_c(ratio, sense):
    law = TITANIUM | {"euler": [0, 0, 0], "c_over_a": ratio, "twinning": {"tau0": 20}}
    for sign in (1, -1):
        loading = {"steps": 4, "gradient": {"zz": 0.004 * sign}, "stress": {"xx": 0, "yy": 0}}
        fraction = vm.Simulation(uniform(law, loading)).run().field("twin_fraction").item()
        assert fraction > 0.03 if sign == sense else fraction == 0


@both
@pytest.mark.parametrize("lattice", ["fcc", "bcc"])
@pytest.mark.parametrize("law", [POWER, DISLOCATION], ids=["power", "dislocation"])
def test_own_systems_equal_the_built_in_twelve(law, lattice, kinematics):
    vectors = [v for v in itertools.product((1, 0, -1), repeat=3) if v > (0, 0, 0)]
    pairs = [[m, n] for m in vectors for n in vectors if (m.count(0), n.count(0)) == (1, 0)]
    systems = [pair[:: 1 if lattice == "fcc" else -1] for pair in pairs if np.dot(*pair) == 0]
    law = law | {"lattice": lattice}
    own, built_in = point(law | {"systems": systems}, kinematics), point(law, kinematics)
    for gradient in 3e-3 * np.random.default_rng(0).normal(size=(4, 3, 3)).cumsum(0):
        assert own.stress(gradient) == pytest.approx(built_in.stress(gradient), abs=1e-7)
        own.commit()
        built_in.commit()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("lattice", ["fcc", "bcc"])
def test_a_listed_family_is_numbered_as_the_built_in_twelve(lattice):
    law, loading = POWER | {"lattice": lattice}, {"gradient": {"xy": 0.01, "zz": 0.003}}
    listed, built_in = (
        vm.Simulation(uniform(m, loading)).run().field("slip_rate")
        for m in (law | {"tau0": [30]}, law)
    )
    assert listed == pytest.approx(built_in, abs=1e-11)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_back_stress_of_a_single_system():
    law = POWER | {"euler": [0, 0, 0], "systems": [[[1, 0, 0], [0, 1, 0]]], "h0": 0}
    back = 4e3 / 200 * -np.expm1(-200 * 0.01)
    stress = back + 30 * 10 ** (1 / 20)
    loading = {"gradient": {"xy": 0.01 + stress / law["c44"]}}
    run = vm.Simulation(uniform(law | {"backstress": [4e3, 200]}, loading)).run()
    assert run.history["stress_xy"][-1] == pytest.approx(stress, rel=1e-10)
    assert run.field("slip_backstress").item() == pytest.approx(back, rel=1e-10)
