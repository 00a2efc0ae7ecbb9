"""Control errors: the circuit stays unitary, but its angles are off."""

from dataclasses import replace
from typing import Annotated, ClassVar, Self

from pydantic import Field

from mqc_cirq.noise.models.base import Model
from mqc_cirq.programs.instructions import Drift, RandomDetuning
from mqc_cirq.programs.program import Program

Error = Annotated[float, Field(ge=-1e6, le=1e6)]
Spread = Annotated[float, Field(ge=0, le=1e6)]


class ControlError(Model):
    """An error in a setting that only the heralded search has."""

    def without_probe(self) -> Self | None:
        return None


class Detuning(ControlError):
    """The probe's frequency is ω + delta."""

    model = "detuning"
    example = "delta=0.05"
    loss_powers = {"delta": 2}
    delta: Error

    def write(self, program: Program) -> Program:
        return program.detuned(self.delta)


class RandomDetuningNoise(ControlError):
    """A detuning of standard deviation sigma, normal and drawn anew for each attempt."""

    model = "random_detuning"
    example = "sigma=0.05"
    loss_powers = {"sigma": 2}
    sigma: Spread

    def write(self, program: Program) -> Program:
        return program.add(RandomDetuning(self.sigma))


class DriftingDetuning(ControlError):
    """ω drifts within and between a pass's attempts, with spread sigma and correlation `time`.

    It is a stationary Ornstein–Uhlenbeck process, and each slice feels its mean over that slice.
    `time` is in the units of a step's time, which is its slices times τ. Each pass starts afresh.
    """

    model = "drifting_detuning"
    example = "sigma=0.08,time=15"
    loss_powers = {"sigma": 2, "time": 0}
    sigma: Spread
    time: Annotated[float, Field(gt=0)]

    def write(self, program: Program) -> Program:
        return program.add(Drift(self.sigma, self.time))


class _RelativeError(ControlError):
    epsilon: Error
    example = "epsilon=0.1"
    loss_powers = {"epsilon": 2}
    setting: ClassVar[str]

    def write(self, program: Program) -> Program:
        name, factor = self.setting, 1 + self.epsilon
        return program.adjust(lambda each: replace(each, **{name: getattr(each, name) * factor}))


class AlphaError(_RelativeError):
    """α is off by the factor 1 + epsilon."""

    model, setting = "alpha_error", "alpha"


class CouplingError(_RelativeError):
    """c is off by the factor 1 + epsilon."""

    model, setting = "coupling_error", "coupling"


class OverRotation(_RelativeError):
    """Each oracle phase is off by the factor 1 + epsilon."""

    model, setting = "over_rotation", "oracle_gain"

    def without_probe(self) -> Self:
        return self


class WeightError(ControlError):
    """Each inner weight b_i = M_i/N is off by the factor 1 + epsilon, and kept within [0, 1]."""

    model = "weight_error"
    example = "epsilon=0.1"
    loss_powers = {"epsilon": 2}
    epsilon: Error

    def write(self, program: Program) -> Program:
        def off(b: float) -> float:
            return b if b in (0, 1) else min(max(b * (1 + self.epsilon), 0), 1)

        return program.adjust(
            lambda each: replace(
                each, source_weight=off(each.source_weight), target_weight=off(each.target_weight)
            )
        )
