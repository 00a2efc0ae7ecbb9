"""One step's calibration."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from mqc_cirq.calibration.line import LineFit
from mqc_cirq.calibration.verdict import objection
from mqc_cirq.display import Report, Table

if TYPE_CHECKING:
    from mqc_cirq.plotting import Plot

QUANTITIES = ("energy", "overlap", "omega", "alpha", "time", "marked")


class Measured(NamedTuple):
    value: float
    stderr: float


@dataclass(frozen=True, eq=False, repr=False)
class StepCalibration(Report):
    """What the counts say about a step. Use the values only if `good`."""

    energy: Measured
    overlap: Measured
    omega: Measured
    alpha: Measured
    time: Measured
    marked: Measured
    good: bool
    reason: str
    engine: str
    fit: LineFit

    @classmethod
    def of(cls, fit: LineFit, engine: str) -> "StepCalibration":
        pairs = zip(QUANTITIES, fit.model.quantities(fit.x), fit.errors, strict=True)
        values = {name: Measured(float(value), float(error)) for name, value, error in pairs}
        bad = objection(fit)
        reason = bad or "one clear line, which the model fits"
        return cls(**values, good=not bad, reason=reason, engine=engine, fit=fit)

    @property
    def shots(self) -> int:
        return sum(count.shots for count in self.fit.counts)

    def to_dict(self) -> dict[str, Any]:
        return {
            "step": self.fit.model.step.index,
            **{name: getattr(self, name)._asdict() for name in QUANTITIES},
            "good": self.good,
            "reason": self.reason,
            "shots": self.shots,
            "engine": self.engine,
        }

    def blocks(self) -> Sequence[str | Table]:
        return [
            f"Step {self.fit.model.step.index}, {self.shots} shots, engine {self.engine}. "
            f"{'Good' if self.good else 'Bad, do not use'}: {self.reason}.",
            Table(["", "value", "stderr"], [[name, *getattr(self, name)] for name in QUANTITIES]),
        ]

    def plot(self) -> "Plot":
        """The line, the Rabi curve, their residuals, and the fitted chevron."""
        from mqc_cirq.calibration.plots import plot_fit

        return plot_fit(self.fit)
