"""Von Mises plasticity as a law in Python, beside the built-in one: python python_law.py"""

from typing import Any

import numpy as np

import voxmech

EYE = np.eye(3)
DEVIATOR = np.einsum("ik,jl", EYE, EYE) - np.multiply.outer(EYE, EYE) / 3


def radial_return(
    points: Any, bulk: float, shear: float, yield_stress: float, hardening: float
) -> Any:
    state = points.state
    elastic = points.strain - state["plastic_strain"]
    volume = np.einsum("nii,jk->njk", elastic, EYE)
    trial = 2 * shear * (elastic - volume / 3)
    mises = np.sqrt(1.5 * np.einsum("nij,nij->n", trial, trial))
    flow_stress = yield_stress + hardening * state["p"]
    dp = np.maximum(mises - flow_stress, 0) / (3 * shear + hardening)
    mises = np.maximum(mises, flow_stress)
    normal = 1.5 * trial / mises[:, None, None]
    state["p"] += dp
    state["plastic_strain"] += dp[:, None, None] * normal
    stress = bulk * volume + trial - 2 * shear * dp[:, None, None] * normal
    if not points.wants_tangent:  # the rest is optional, and saves six calls for differences
        return stress
    lost = 4 * shear**2 * (dp > 1e-14) * (1 / (3 * shear + hardening) - dp / mises)
    tangent = np.multiply.outer(2 * shear * (1 - 3 * shear * dp / mises), DEVIATOR)
    tangent -= np.einsum("nij,nkl->nijkl", lost[:, None, None] * normal, normal)
    return stress, tangent + bulk * np.multiply.outer(EYE, EYE)


j2 = voxmech.Law(radial_return, state={"plastic_strain": np.zeros((3, 3)), "p": 0}, symmetric=True)

if __name__ == "__main__":
    steel = {"bulk": 170e3, "shear": 80e3, "yield_stress": 300.0, "hardening": 2e3}
    ids = np.zeros((16, 16, 16), int)
    ids[4:12, 4:12, 4:12] = 1
    for name, law in (
        ("Python", {"law": j2, "parameters": steel}),
        ("built in", {"law": "j2", **steel}),
    ):
        case = voxmech.Case(
            grid={"ids": ids, "size": [1, 1, 1]},
            material=[{"id": 0, **law}, {"id": 1, "law": "void"}],
            boundary={"periodic": ["x", "y", "z"]},
            loading={"steps": 5, "gradient": {"xx": 0.01}, "stress": {"yy": 0, "zz": 0}},
        )
        history = voxmech.Simulation(case).run().history
        print(f"{name:9}", history["stress_xx"].round(2), f"{history['seconds'].sum():.2f} s")
