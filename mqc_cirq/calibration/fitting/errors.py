"""The five coherent errors that a fit looks for, and the settings that compensate for them."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import newton

from mqc_cirq.calibration.scans.settings import with_slice_time, with_weights
from mqc_cirq.shells.spectrum import Ground, Level, overlap, sliced_ground
from mqc_cirq.shells.step import Segment, Step


class CoherentErrors(NamedTuple):
    """How a machine departs from the settings that it is given: five systematic errors.

    `detuning` is added to ω. The others are relative errors of α, c, the oracle's phase and the
    weights b. Each has the name and the sign of the noise model that would cause it. They are
    numbers, or arrays that hold many guesses at once.
    """

    detuning: Any = 0.0
    alpha_error: Any = 0.0
    coupling_error: Any = 0.0
    over_rotation: Any = 0.0
    weight_error: Any = 0.0

    def applied(self, segments: Iterable[Segment]) -> list[Segment]:
        """The segments that a machine with these errors really runs, when asked for `segments`."""
        return [
            replace(
                each,
                omega=each.omega + self.detuning,
                alpha=each.alpha * (1 + self.alpha_error),
                coupling=each.coupling * (1 + self.coupling_error),
                oracle_gain=each.oracle_gain * (1 + self.over_rotation),
                source_weight=self._weight(each.source_weight),
                target_weight=self._weight(each.target_weight),
            )
            for each in segments
        ]

    def _weight(self, asked: Any) -> Any:
        return np.where(asked == 1, 1.0, np.minimum(asked * (1 + self.weight_error), 1.0))

    def _grounds(self, step: Step) -> tuple[tuple[Ground, float], tuple[Ground, float]]:
        duration = step.alpha * (1 + self.alpha_error) * step.tau
        errors = self.over_rotation, self.weight_error
        return _ground(step.source, duration, *errors), _ground(step.target, step.tau, *errors)

    def offset(self, step: Step) -> float:
        """How far ω is above the resonance of `step`, on a machine with these errors."""
        (_, before), (_, after) = self._grounds(step)
        return float(step.omega + self.detuning - (after - before) / step.tau)

    def transfer_time(self, step: Step) -> float:
        """The time π / (2cg) of a whole transfer, with the c and g that the errors give."""
        (before, _), (after, _) = self._grounds(step)
        rate = step.coupling * (1 + self.coupling_error) * max(abs(overlap(before, after)), 1e-12)
        return float(math.pi / (2 * rate))

    def resonant(self, step: Step, vary_alpha: bool, offset: float = 0.0) -> Step:
        """`step` with the ω, or if `vary_alpha` the α, that is on resonance under these errors.

        With an `offset`, ω is that far above resonance.
        """
        if not vary_alpha:
            return replace(step, omega=step.omega - self.offset(step) + offset)

        def at(exponent: float) -> Step:  # α stays positive
            return replace(step, alpha=step.alpha * math.exp(min(max(exponent, -12), 3)))

        def slope(exponent: float) -> float:
            moved = at(exponent)
            return moved.alpha * (1 + self.alpha_error) * step.start.energy

        exponent = newton(
            lambda e: self.offset(at(e)) - offset, 0.0, slope, tol=1e-14, maxiter=60, disp=False
        )
        return at(float(exponent))

    def compensated(self, step: Step) -> Step:
        """The settings to ask for, so that a machine with these errors applies exactly `step`."""
        (source, before), (target, after) = map(self._asked, (step.source, step.target))
        slower = with_slice_time(with_weights(step, source, target), step.tau * after)
        return replace(
            slower,
            omega=step.omega / after - self.detuning,
            alpha=step.alpha * before / after / (1 + self.alpha_error),
            coupling=step.coupling / after / (1 + self.coupling_error),
        )

    def _asked(self, level: Level) -> tuple[float, float]:
        """The weight b to ask for, and the factor on the slice's length, to really apply `level`.

        Together they undo the weight error and the oracle's over-rotation in that Hamiltonian.
        """
        if level.weight == 1:
            return 1.0, 1.0
        stretch = level.weight + (1 - level.weight) / (1 + self.over_rotation)
        return min(level.weight / stretch / (1 + self.weight_error), 0.999), stretch


@lru_cache(maxsize=256)  # a fit's derivatives change one error at a time
def _ground(
    level: Level, duration: float, over_rotation: float, weight_error: float
) -> tuple[Ground, float]:
    """The ground state of one slice under the Hamiltonian `level`, and quasi-energy times length.

    The slice lasts `duration`. `over_rotation` is the relative error of its oracle's phase, and
    `weight_error` that of its weight b.
    """
    reflection = 1.0 if level.weight == 1 else min(level.weight * (1 + weight_error), 1.0)
    stretch = reflection + (1 - reflection) * (1 + over_rotation)
    real = Level(level.index, level.marked, level.size, reflection / stretch)
    found = sliced_ground(real, duration * stretch)
    return found, found.energy * duration * stretch
