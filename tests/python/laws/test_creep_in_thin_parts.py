"""A viscoelastic beam relaxes as its material does, or the scheme is warned of."""

import numpy as np
import pytest

import voxmech

ELASTIC = {"id": 0, "young": 1000, "poisson": 0.3}
POLYMER = ELASTIC | {"law": "viscoelastic", "prony": [[0.8, 0.8, 1.0]]}
HOT_METAL = ELASTIC | {"law": "j2", "norton": {"drag": 1e5, "exponent": 1}}


def relaxed(material, scheme, depth):
    case = voxmech.Case(
        grid={"shape": [5 * depth, depth, depth], "size": [5, 1, 1]},
        material=[material],
        boundary={"xmin": {"ux": 0, "uy": 0, "uz": 0}, "xmax": {"uy": 0.01}},
        loading={"stage": [{"duration": 1e-9}, {"duration": 2, "steps": 2}]},
        solver={"scheme": scheme, "tolerance": 1e-8},
    )
    force = voxmech.Simulation(case).run().history["xmax_fy"]
    return force[-1] / force[0]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("scheme", "error"), [("hex8", 1e-6), ("hex1s", 0.07)])
def test_a_beam_of_four_voxels_relaxes_as_its_material(scheme, error):
    assert relaxed(POLYMER, scheme, 4) == pytest.approx(0.2 + 0.8 * np.exp(-2), rel=error)


@pytest.mark.parametrize("material", [POLYMER, HOT_METAL])
@pytest.mark.parametrize("depth", [1, 2])
def test_hex1s_warns_of_a_thinner_one(material, depth):
    with pytest.warns(UserWarning, match="creeps and relaxes too little.*smaller voxels"):
        relaxed(material, "hex1s", depth)
