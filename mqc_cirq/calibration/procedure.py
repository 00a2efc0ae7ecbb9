"""The sequence of scans and fits that calibrates one step."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from mqc_cirq.calibration.backends.machine import Machine
from mqc_cirq.calibration.fitting.adaptive import error_scan, precision_scan
from mqc_cirq.calibration.fitting.errors import CoherentErrors
from mqc_cirq.calibration.fitting.fit import Fit
from mqc_cirq.calibration.fitting.model import CENTRE, StepModel
from mqc_cirq.calibration.fitting.search import fit_errors, fit_line, unmeasured, with_error_scan
from mqc_cirq.calibration.fitting.selection import CLEARLY_UNEXPLAINED
from mqc_cirq.calibration.fitting.verdict import shots_needed
from mqc_cirq.calibration.result import StepCalibration, interpret
from mqc_cirq.calibration.scans.counts import Count
from mqc_cirq.calibration.scans.lines import coarse_scan, error_scan_lengths, fine_scan, rabi_scan
from mqc_cirq.progress import Progress
from mqc_cirq.shells.step import Step

MAX_ROUNDS = 30


@dataclass(frozen=True)
class Procedure:
    """Measures the step of `model` on `machine`. Each shot first runs the steps `earlier`."""

    machine: Machine
    model: StepModel
    earlier: Sequence[Step]
    progress: Progress

    def _run(self, scan: Sequence[Step], shots: int, label: str) -> list[Count]:
        self.progress(f"step {self.model.step.index}, {label}", 0, len(scan))
        counts = self.machine.scan(scan, shots, self.earlier, label)
        self.progress(f"step {self.model.step.index}, {label}", len(scan), len(scan))
        return counts

    def find_errors(self, shots: int, expected: CoherentErrors | None = None) -> Fit:
        """Fit the machine's coherent errors, from scans of ever longer attempts.

        Each scan's settings are chosen from the fit to those before, and the first one's from
        `expected`.
        """
        fit = unmeasured(self.model, expected)
        for longest in error_scan_lengths(self.model.step):
            fit = with_error_scan(fit, self._run(error_scan(fit, longest, shots), shots, "errors"))
        return fit

    def calibrate(self, shots: int, precision: tuple[float, float] | None) -> StepCalibration:
        """Scan for the coherent errors, across the resonance, and along the Rabi oscillation.

        With a `precision`, adaptive scans follow until the energy and the overlap are known that
        well.
        """
        step, vary_alpha = self.model.step, self.model.vary_alpha
        settings = len(coarse_scan(step)) + 140 + 30 * len(error_scan_lengths(step))
        self.machine.require_feasible([*self.earlier, step], settings, shots)
        each = max(10, shots // 10) if precision else shots
        fit = self.find_errors(each)
        coarse = self._run(coarse_scan(step, vary_alpha, float(fit.x[CENTRE])), each, "coarse")
        believed = not fit.is_poor or not coarse
        centre = float((fit if believed else fit_line(self.model, coarse, fit)).x[CENTRE])
        counts = [] if precision else self._run(fine_scan(step, centre, vary_alpha), each, "fine")
        counts += self._run(rabi_scan(step, centre, vary_alpha), each, "rabi")
        # Fitted afresh, so that the same counts give the same result when they are read back.
        fit = fit_errors(self.model, [*fit.counts, *coarse, *counts])
        result = interpret(self.model, fit, self.machine.name)
        return self._sharpen(result, precision, each) if precision else result

    def _sharpen(
        self, result: StepCalibration, precision: tuple[float, float], shots: int
    ) -> StepCalibration:
        """Add scans of the most informative settings until `result` reaches the wanted `precision`.

        That is the standard errors of the energy and the overlap. Each setting gets at least
        `shots`. The result is marked as bad if 30 rounds do not suffice, or if more shots cannot
        help.
        """
        fit, rounds = result.fit, 0
        while result.good and (shortfall := max(result.fit.errors[:2] / precision)) > 1:
            levelled = result.fault_fit.unexplained > CLEARLY_UNEXPLAINED
            if levelled or rounds == MAX_ROUNDS:
                cause = f"it would take about {shots_needed(fit, shortfall)} shots"
                if levelled:
                    cause = "the model does not explain these counts, so more would not help"
                reason = f"the precision is out of reach: {cause}; ask for less"
                return replace(result, good=False, reason=reason)
            while rounds < MAX_ROUNDS and (fit.errors[:2] > precision).any():
                shots, rounds = max(shots, int(fit.likelihood.shots.sum()) // 50), rounds + 1
                fit = fit.including(
                    self._run(precision_scan(fit, precision, shots), shots, "adaptive")
                )
            fault_fit = result.fault_fit.including(fit.counts[len(result.fit.counts) :])
            result = interpret(self.model, fault_fit, self.machine.name)
            fit = result.fit
        return result
