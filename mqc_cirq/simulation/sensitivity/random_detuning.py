"""Random errors of ω, described by their variance and their correlation in time.

Their loss is of leading order in the variance σ², so no derivative needs to be taken.
"""

import math
from typing import NamedTuple

from mqc_cirq.programs.instructions import Drift, RandomDetuning
from mqc_cirq.programs.program import Program


class Correlation(NamedTuple):
    """How the errors of ω in two slices are correlated. By default all slices have the same error.

    Attributes:
        carried: The factor on the covariance if a step begins between the two slices.
        kept: The factor on the covariance for each slice that lies between the two.
        own: A slice's variance, divided by its covariance with the next slice.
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
        """An exponentially correlated drift of ω, of standard deviation `sigma`, averaged by slice.

        `lengths` is the duration of a slice, in units of the drift's correlation time.
        """
        x = min(max(lengths, 1e-100), 1e100)
        share = -math.expm1(-x) / x
        variance = 2 * (1 - share) / x if x > 1e-5 else 1 - x / 3
        return cls(sigma * share, Correlation(kept=math.exp(-x), own=variance / share**2))


def detuning_noises(program: Program) -> list[DetuningNoise]:
    """The size and the time correlation of each random error of ω in `program`.

    A random detuning is constant in an attempt and independent between steps. A drift decorrelates
    exponentially.
    """
    return [
        *(
            DetuningNoise(each.sigma, Correlation(carried=0))
            for each in program.every(RandomDetuning)
        ),
        *(DetuningNoise.of_drift(e.sigma, program.step.tau / e.time) for e in program.every(Drift)),
    ]
