"""Model selection: which fit gives the values, and how far its errors must be widened.

Three fits of the same counts are compared. The *line* leaves the set's size open, on a machine
that is at most detuned. The *fault fit* has the plan's sizes and every coherent error. The *full*
fit leaves both open, so what it cannot explain is outside the model. The errors that are named
come from a fourth, the fault fit with stray energies, so that crosstalk does not pass for them.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from mqc_cirq.calibration.fitting.diagnosis import Diagnosis
from mqc_cirq.calibration.fitting.fit import Fit, Likelihood
from mqc_cirq.calibration.fitting.model import QUANTITIES, StepModel
from mqc_cirq.calibration.fitting.search import fit_line
from mqc_cirq.calibration.fitting.verdict import objection
from mqc_cirq.calibration.scans.settings import is_on_the_line
from mqc_cirq.results.estimate import Z95, Estimate

CLEARLY_UNEXPLAINED = 8.0
"""The unexplained deviance that chance gives in about one fit in a hundred."""
_BY_CHANCE = 4.0, 6.0  # the deviance that one and two more parameters gain one time in twenty
_OFF_THE_PLAN = 2.5  # standard errors
_ANOTHER_SET = 0.1  # in ln N_i, which is more than noise moves a size while the model still fits
_MARKED = QUANTITIES.index("marked")


class Selection(NamedTuple):
    """The outcome of model selection for one step.

    Attributes:
        fit: The fit that the reported values come from.
        fault_fit: The fit of the coherent errors.
        diagnosis: The coherent errors to report.
        good: Whether the values can be trusted.
        reason: Why, or why not.
    """

    fit: Fit
    fault_fit: Fit
    diagnosis: Diagnosis
    good: bool
    reason: str


def select(model: StepModel, fault_fit: Fit) -> Selection:
    """Choose the simplest model that explains a step's counts, and judge whether to trust its fit.

    The counts are those of `fault_fit`, a fit of the coherent errors at the plan's set sizes. The
    choice is between a machine that is only detuned and one with every coherent error. Both leave
    the size of the step's new set open.
    """
    counts, planned = fault_fit.counts, model.step.target.marked
    line = fit_line(model, counts, fault_fit)
    full = Likelihood(replace(model, fits_faults=True), counts).fit([fault_fit.x, line.x], 2)
    varied = not all(is_on_the_line(count, model.step) for count in counts)
    size = _size(line)
    # The line takes a small error of the machine for another size, and is sure of it.
    needed = full.beats(line, 4) or abs(size.value - planned) > _OFF_THE_PLAN * size.stderr
    fit = full if needed and (varied or not full.is_poor) else line
    bad = objection(fit)

    size = _size(fit)
    if (
        full.is_plausible
        and full.beats(fault_fit, 1)
        and abs(math.log(size.value / planned)) > _ANOTHER_SET
    ):
        # The errors rest on the plan's set sizes, so they are withheld.
        reason = f"one clear line, but of a set of {size} points where the plan has {planned:g}"
        return Selection(fit, fault_fit, Diagnosis(), not bad, bad or reason)

    # Stray energies, or a size that is a little off the plan's, are signs of other noise too.
    shifted = fault_fit.allowing_shifts().including(())
    by_size = max(0.0, fault_fit.deviance - full.deviance - _BY_CHANCE[0])
    unexplained = full.excess + max(by_size, fault_fit.deviance - shifted.deviance - _BY_CHANCE[1])
    fault_fit, shifted = (replace(each, unexplained=unexplained) for each in (fault_fit, shifted))
    # The size's shift is seen and not only feared, so the values take it as one standard error.
    fit = replace(fit, unexplained=unexplained + Z95**2 * by_size)
    reason = "one clear line, which the model fits"
    if unexplained > CLEARLY_UNEXPLAINED:
        reason = (
            "one clear line, but the model does not explain all of the counts, so the errors are "
            "widened, and more shots will not narrow them"
        )
    return Selection(fit, fault_fit, Diagnosis.of(shifted), not bad, bad or reason)


def _size(fit: Fit) -> Estimate:
    """The fitted number of points in the target's set, with its error."""
    return Estimate.normal(fit.model.quantities(fit.x)[_MARKED], fit.errors[_MARKED])
