"""One step's settings, and the six angles that its slice comes down to."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from mqc_cirq.schedule.spectrum import Ground, Level

SYMBOLS = ("omega", "alpha", "coupling", "tau")


class SliceAngles(NamedTuple):
    """S = Rx(mixing) · [Rz(-probe)] · O · R · O · Rx(mixing). Numbers or sympy expressions.

    O is exp(i·oracle·P) and R is exp(i·reflection·|ψ⟩⟨ψ|). The target's angles and set apply where
    the probe is 0, and the source's where it is 1.
    """

    mixing: Any
    probe: Any
    target_oracle: Any
    source_oracle: Any
    target_reflection: Any
    source_reflection: Any


def slice_angles(
    source_weight: float, target_weight: float, omega: Any, alpha: Any, coupling: Any, tau: Any
) -> SliceAngles:
    """The angles of one slice of length `tau`."""
    return SliceAngles(
        mixing=coupling * tau,
        probe=omega * tau,
        target_oracle=(1 - target_weight) / 2 * tau,
        source_oracle=(1 - source_weight) / 2 * alpha * tau,
        target_reflection=target_weight * tau,
        source_reflection=source_weight * alpha * tau,
    )


@dataclass(frozen=True)
class Step:
    """What an attempt applies: `slices` slices of length `tau`, from one level to the next.

    `dataclasses.replace(step, omega=...)` gives a detuned attempt with the same ideal states.

    Attributes:
        start: The ideal register before the step, an eigenstate of W_(i-1)(ατ).
        goal: The ideal register after a decay, an eigenstate of W_i(τ).
    """

    start: Ground
    goal: Ground
    omega: float
    alpha: float
    coupling: float
    tau: float
    slices: int

    @property
    def source(self) -> Level:
        return self.start.level

    @property
    def target(self) -> Level:
        return self.goal.level

    @property
    def index(self) -> int:
        """i, counted from 1."""
        return self.target.index

    @property
    def is_grover(self) -> bool:
        """Whether both probe bits evolve the register alike, as in `grover_schedule`."""
        return self.source == self.target

    @property
    def time(self) -> float:
        return self.slices * self.tau

    @property
    def gap(self) -> float:
        """How far the nearest unwanted level is from resonance. The coupling must be well below."""
        return min(self.alpha * self.start.gap, self.goal.gap)

    @property
    def angles(self) -> SliceAngles:
        weights = self.source.weight, self.target.weight
        return slice_angles(*weights, self.omega, self.alpha, self.coupling, self.tau)

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each of the step's symbols."""
        return {f"{name}_{self.index}": getattr(self, name) for name in SYMBOLS}
