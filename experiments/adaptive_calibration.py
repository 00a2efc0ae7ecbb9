"""The coverage of the fixed scan's errors, and the shots that the adaptive mode needs to match."""

import sys

import numpy as np

from mqc_cirq.calibration.calibrate import calibrate
from mqc_cirq.problems.problem import Problem
from mqc_cirq.schedule.plan import plan


def main(seeds: int) -> None:
    problem = Problem.from_expression("(x-1)**2 + 2*(y+1)**2", ["x=-2:3:6", "y=-2:0:3"])
    schedule = plan(problem, thresholds=[3.5, 1.5, 0.5])
    for step, truth in enumerate(schedule.to_dict()["steps"], 1):
        errors, covered, shares = [], [], []
        for seed in range(seeds):
            fixed = calibrate(schedule, step, seed=seed)
            precision = fixed.energy.stderr, fixed.overlap.stderr
            error = (
                abs(fixed.energy.value - truth["energy"]),
                abs(fixed.overlap.value - truth["overlap"]),
            )
            errors.append(error)
            covered.append(np.array(error) <= 2 * np.array(precision))
            adaptive = calibrate(schedule, step, precision=precision, seed=seed)
            shares.append(adaptive.shots / fixed.shots if adaptive.good else np.inf)
        print(
            f"step {step}: largest errors {np.max(errors, axis=0)}, "
            f"within 2σ {np.mean(covered, axis=0)}, median share of shots {np.median(shares):.2f}",
            flush=True,
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 40)
