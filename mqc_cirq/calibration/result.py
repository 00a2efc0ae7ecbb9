"""The result of calibrating one step."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any
from warnings import warn

import numpy as np

from mqc_cirq.calibration.fitting.fit import Fit
from mqc_cirq.calibration.fitting.model import QUANTITIES, StepModel
from mqc_cirq.calibration.fitting.search import fit_errors
from mqc_cirq.calibration.fitting.selection import select
from mqc_cirq.calibration.wording import TUNING_ADVICE, diagnosis_blocks, needs_tuning
from mqc_cirq.errors import require_type
from mqc_cirq.provenance import Seeded
from mqc_cirq.results.base import PlottedResult
from mqc_cirq.results.display import Blocks, Table, reuse_lines
from mqc_cirq.results.estimate import Measured
from mqc_cirq.results.reading import Reading
from mqc_cirq.results.schema import JSON_HEAD, Format, keys


@dataclass(frozen=True, eq=False, repr=False)
class StepCalibration(Seeded, PlottedResult):
    """The resonance of one step, as fitted to counts of decays. Use the values only if `good`.

    `plot` draws the line, the Rabi curve, their residuals and the fitted chevron. On `ax` it draws
    only the line.

    Attributes:
        energy: The energy of the target's ground state as the probe sees it, so less any detuning.
        overlap: g, the overlap of the ground states before and after the step.
        omega: The probe's frequency that is on resonance on this machine, together with `alpha`.
        alpha: The factor on the source's Hamiltonian that goes with `omega`.
        time: The duration of a whole transfer at the planned coupling. A shaped pulse keeps its
            own.
        marked: The number of points in the target's set.
        good: Whether the fit can be trusted.
        reason: Why it can or cannot, and in that case what to change.
        engine: The name of the engine or sampler that took the counts.
        fit: The fit behind those values. `fit.counts` are the counts.
        errors: Each coherent error that the counts determine, given the plan's set sizes.
        confounded: The groups of errors that the counts cannot tell apart.
        fault_fit: The fit behind `errors`.
        reading: How the problem's source was understood.
        counts_reading: How a file of counts was understood.
        device: The device that the counts were taken on, if any.
        qubits: The row and column on that device of each probe, and then of the register's qubits.
        warnings: Caveats about the engine or the circuits.
        reused_jobs: How many jobs came from a checkpoint. None if an earlier release saved it.
    """

    energy: Measured
    overlap: Measured
    omega: Measured
    alpha: Measured
    time: Measured
    marked: Measured
    good: bool
    reason: str
    engine: str
    fit: Fit
    errors: dict[str, Measured]
    confounded: tuple[tuple[str, ...], ...]
    fault_fit: Fit
    reading: Reading = field(default_factory=Reading)
    counts_reading: Reading = field(default_factory=Reading)
    device: str | None = None
    qubits: list[tuple[int, int]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    reused_jobs: int | None = None

    _format = Format(
        version=2,
        printed=keys(
            *("energy", "overlap", "omega", "alpha", "time", "marked", "good", "reason", "engine"),
            *("errors", "confounded", "device", "qubits", "warnings", "reused_jobs"),
            *("seed", "package_version"),
        ),
        saved=keys("fit", "reading", "counts_reading"),
        not_saved=("fault_fit",),
        attributes=(*JSON_HEAD, "step"),
    )
    _picture = "mqc_cirq.calibration.plots:plot_fit"

    @classmethod
    def of(cls, fit: Fit, engine: str) -> "StepCalibration":
        """Deprecated in favour of `fit_counts`. Judge a fit's counts afresh.

        Args:
            fit: The `fit` of another result.
            engine: What made the counts.

        Returns:
            The values and the verdict.

        Raises:
            InputError: If `fit` is something else.
        """
        message = "StepCalibration.of is deprecated; give fit.counts to fit_counts"
        warn(message, DeprecationWarning, stacklevel=2)
        require_type("fit", fit, Fit, "give the `fit` of a calibrated step")
        model = replace(fit.model, fits_size=True, fits_faults=False)
        return interpret(model, fit_errors(model, fit.counts), engine)

    @property
    def shots(self) -> int:
        """The shots that were counted, which leaves out any in which an earlier step failed."""
        return sum(count.shots for count in self.fit.counts)

    @property
    def _about(self) -> dict[str, Any]:
        """The keys of its JSON that say where the counts were taken."""
        return {key: getattr(self, key) for key in ("device", "qubits", "warnings", "reused_jobs")}

    def _record(self) -> dict[str, Any]:
        return {
            "step": self.fit.model.step.index,
            **{name: getattr(self, name)._asdict() for name in QUANTITIES},
            "good": self.good,
            "reason": self.reason,
            "shots": self.shots,
            "engine": self.engine,
            "errors": {name: each._asdict() for name, each in self.errors.items()},
            "confounded": [list(group) for group in self.confounded],
            "reading": self.reading.to_dict(),
            "counts_reading": self.counts_reading.to_dict(),
            **self._about,
            **self.provenance,
        }

    def _rows(self, record: Mapping[str, Any]) -> Iterable[Mapping[str, Any]]:
        return [
            {key: record[key] for key in ("step", *QUANTITIES, "good", "reason", "shots", "errors")}
        ]

    def blocks(self) -> Blocks:
        """The verdict, the fitted values and the coherent errors."""
        return [
            f"Step {self.fit.model.step.index}, {self.shots} shots, engine {self.engine}. "
            f"{'Good' if self.good else 'Bad, do not use'}: {self.reason}.",
            *reuse_lines(self.reused_jobs),
            *(self.reading + self.counts_reading).lines,
            Table(["", "value"], [[name, getattr(self, name)] for name in QUANTITIES]),
            *diagnosis_blocks(self.errors, self.confounded),
            *[TUNING_ADVICE] * needs_tuning(self.errors),
            *(f"Warning: {warning}" for warning in self.warnings),
        ]


def interpret(model: StepModel, fault_fit: Fit, engine: str) -> StepCalibration:
    """Turn a step's counts into its result, with the fitted values and a verdict on them.

    The counts are those of `fault_fit`, a fit of the coherent errors. The values come from the
    simplest model that explains them. `engine` names what took the counts.
    """
    fit, fault_fit, diagnosis, good, reason = select(model, fault_fit)
    numbers = np.nan_to_num([fit.model.quantities(fit.x), fit.errors], nan=1e300).tolist()
    values: dict[str, Any] = dict(zip(QUANTITIES, map(Measured.normal, *numbers), strict=True))
    return StepCalibration(
        **values,
        good=good,
        reason=reason,
        engine=engine,
        fit=fit,
        errors=diagnosis.errors,
        confounded=diagnosis.confounded,
        fault_fit=fault_fit,
        reused_jobs=0,
    )
