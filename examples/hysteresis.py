"""A steel with pores and Chaboche's hardening is cycled until its loop is stable. Units: MPa."""

import numpy as np
import study

import voxmech

YIELD, VOCE, BACKSTRESS = 150, [[80, 25]], [[60e3, 600], [8e3, 60]]
AMPLITUDE, CYCLES, STEPS = 0.008, 10, 10  # steps for each quarter of a cycle


def case(ids: np.ndarray) -> voxmech.Case:
    hardening = {"law": "j2", "yield_stress": YIELD, "voce": VOCE, "backstress": BACKSTRESS}
    return voxmech.Case(
        grid={"ids": ids, "size": [1, 1, 1]},
        material=[study.STEEL | hardening, *[study.VOID] * int(ids.any())],
        boundary={"periodic": ["x", "y", "z"]},
        loading={
            "gradient": {"xx": AMPLITUDE},
            "stress": {"yy": 0, "zz": 0},
            "steps": STEPS,
            "stage": [{"factor": factor} for factor in (1, 0, -1, 0)],
            "repeat": CYCLES,
        },
        solver={"scheme": "hex1s"},
    )


def stable_amplitude(plastic: np.ndarray) -> np.ndarray:
    """The stress amplitude of the dense steel at this amplitude of plastic strain."""
    return YIELD + VOCE[0][0] + sum(c / gamma * np.tanh(gamma * plastic) for c, gamma in BACKSTRESS)


def main() -> None:
    args = study.options(__doc__, 4, "along an edge of the porous cell").parse_args()
    cells = {
        "dense": np.zeros((2, 2, 2), int),
        "porous": voxmech.geometry.spheres([args.resolution] * 3, 0.3),
    }
    figure, (loops, peaks) = study.panels(5, 4)
    for (name, ids), colour in zip(cells.items(), study.COLOURS.values(), strict=False):
        history = voxmech.Simulation(case(ids)).run().history
        strain, stress = 100 * history["grad_xx"], history["stress_xx"]
        amplitudes = np.ptp(stress.reshape(CYCLES, -1), axis=1) / 2
        study.report(f"{name} amplitude", amplitudes[-1])
        study.report(f"{name} change in the last cycle", amplitudes[-1] / amplitudes[-2] - 1)
        loops.plot(study.from_rest(strain), study.from_rest(stress), c=colour, lw=0.5, alpha=0.4)
        loops.plot(strain[-4 * STEPS - 1 :], stress[-4 * STEPS - 1 :], c=colour, label=name)
        peaks.plot(np.arange(CYCLES) + 1, amplitudes, "o-", c=colour)
    plastic = np.linspace(0, AMPLITUDE, 1000)
    curve = stable_amplitude(plastic)
    theory = np.interp(AMPLITUDE, plastic + curve / study.YOUNG, curve)
    peaks.axhline(theory, ls=":", c=study.COLOURS["theory"], label="closed form, dense")
    loops.set(xlabel="strain (%)", ylabel="stress (MPa)", title="Loops; the last one is bold")
    peaks.set(xlabel="cycle", ylabel="stress amplitude (MPa)", title="Cyclic hardening")
    loops.legend(loc="center")
    peaks.legend(loc="lower right")
    study.save(figure, args.output)


if __name__ == "__main__":
    main()
