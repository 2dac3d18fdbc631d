"""Materials, and one integration point driven through the core."""

import numpy as np

import voxmech as vm

KEYS = [i + j for i in "xyz" for j in "xyz"]
PERIODIC = {"periodic": ["x", "y", "z"]}
CLAMP = {"ux": 0, "uy": 0, "uz": 0}
ROLLERS = {a + side: {"u" + a: 0} for a in "xyz" for side in ("min", "max")}

YOUNG, POISSON = 200e3, 0.3
SHEAR, BULK = YOUNG / (2 + 2 * POISSON), YOUNG / (3 - 6 * POISSON)
ELASTIC = {"law": "elastic", "young": YOUNG, "poisson": POISSON}
J2 = ELASTIC | {"law": "j2", "yield_stress": 200.0, "hardening": 2000.0}
CUBIC = {"c11": 168e3, "c12": 121e3, "c44": 75e3}
CRYSTAL = CUBIC | {"lattice": "fcc", "euler": [35.0, 61.0, 17.0]}
POWER = CRYSTAL | {"law": "crystal_power", "rate0": 1e-3, "exponent": 20, "tau0": 30}
POWER |= {"tau_sat": 120, "h0": 300, "hardening_exponent": 2.25, "latent": 1.4}
DISLOCATION = CRYSTAL | {"law": "crystal_dislocation", "tau0": 30, "mu_h": 9400, "rho0": 1}
DISLOCATION |= {"burgers": 2.54e-4, "a_self": 0.1, "a_latent": 0.12, "kappa": 20, "recovery": 10}
DISLOCATION |= {"drag": 0.1, "exponent": 30}


def uniform(material, loading, shape=(1, 1, 1), **solver):
    return vm.Case(
        grid={"shape": shape, "size": [1, 1, 1]},
        material=[material | {"id": 0}],
        boundary=PERIODIC,
        loading=loading,
        solver={"tolerance": 1e-10} | solver,
    )


def keyed(tensor):
    return dict(zip(KEYS, np.ravel(tensor).tolist(), strict=True))


def tensor(history, name, step=-1):
    return np.reshape([history[f"{name}_{key}"][step] for key in KEYS], (3, 3))


class Points:
    """Voxels that all have the same gradient. Stresses are their means."""

    def __init__(self, case):
        model = vm.Simulation(case)._model
        self._body, self._count = model.system.materials.body, model.domain.voxel_count
        self._u, self._force = model.domain.new_field(), model.domain.new_field()

    def stress(self, gradient, dt=1.0):
        self._u.macro[:] = np.ravel(gradient)
        sums = self._body.divergence(self._u, self._force, 0.0, dt, True)
        assert not sums.failed and not sums.inverted
        return np.reshape(sums.stress, (3, 3)) / self._count

    def tangent(self, change):
        self._u.macro[:] = np.ravel(change)
        return np.reshape(self._body.stiffness(self._u, self._force).stress, (3, 3)) / self._count

    def commit(self):
        self._body.commit()


def point(material, kinematics):
    return Points(uniform(material, {}, kinematics=kinematics))
