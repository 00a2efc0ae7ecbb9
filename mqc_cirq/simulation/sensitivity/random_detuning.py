"""Random detunings as autocorrelations. They need no derivative: σ² is their leading term."""

import math
from typing import NamedTuple

from mqc_cirq.programs.instructions import Drift, RandomDetuning
from mqc_cirq.programs.program import Program


class Correlation(NamedTuple):
    """How the errors of two slices are correlated. By default they are the same.

    Attributes:
        carried: The share of the correlation that outlasts the start of the step.
        kept: The share that outlasts each slice between the two.
        own: A slice's variance, over its covariance with the next.
    """

    carried: float = 1
    kept: float = 1
    own: float = 1


class DetuningNoise(NamedTuple):
    """A random error of ω. Its covariance between consecutive slices is `size` squared."""

    size: float
    correlation: Correlation

    @classmethod
    def of_drift(cls, sigma: float, lengths: float) -> "DetuningNoise":
        """The mean over each slice of a drift, where a slice is so many correlation `lengths`."""
        x = min(max(lengths, 1e-100), 1e100)
        share = -math.expm1(-x) / x
        variance = 2 * (1 - share) / x if x > 1e-5 else 1 - x / 3
        return cls(sigma * share, Correlation(kept=math.exp(-x), own=variance / share**2))


def detuning_noises(program: Program) -> list[DetuningNoise]:
    return [
        *(
            DetuningNoise(each.sigma, Correlation(carried=0))
            for each in program.every(RandomDetuning)
        ),
        *(DetuningNoise.of_drift(e.sigma, program.step.tau / e.time) for e in program.every(Drift)),
    ]
