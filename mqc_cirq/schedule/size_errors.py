"""How much success a pass loses when its sets' true sizes differ from those it was planned for."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mqc_cirq.results.reading import Reading
from mqc_cirq.results.schema import saved_as
from mqc_cirq.schedule.options import ScheduleOptions
from mqc_cirq.sets.nested import NestedSets
from mqc_cirq.shells.noiseless import forecast_pass, success_on_sizes
from mqc_cirq.shells.step import Step

_LARGE_LOSS = 0.1  # as a share of the success


@saved_as("median", "low")
@dataclass(frozen=True)
class SuccessRange:
    """The chance that a noiseless pass succeeds on the true sizes, when those are only estimated.

    Attributes:
        median: Its median, over the sizes that the sample leaves possible.
        low: A bound that it reaches about 19 times in 20. No upper bound holds as often.
    """

    median: float
    low: float


def success_range(steps: Sequence[Step], sets: NestedSets, attempts: int) -> SuccessRange | None:
    """The median and a lower bound of a pass's success, over bootstrap draws of the sets' sizes.

    None if the sizes are exact.
    """
    if (draws := sets.size_draws) is None:
        return None
    successes = success_on_sizes(steps, draws, attempts)
    return SuccessRange(*np.quantile(successes, [0.5, 0.05], method="lower").tolist())


def size_error_reading(size_error: float) -> Reading:
    """The note by which a result says that its plan assumed sets 1 + `size_error` times their size.

    It holds a sentence and a JSON key, and is empty if `size_error` is 0.
    """
    if not size_error:
        return Reading()
    line = (
        f"The settings are planned for sets {1 + size_error:.12g} times their size, and are run on "
        "the sets as they are."
    )
    return Reading((line,), {"size_error": size_error})


def size_warnings(
    sets: NestedSets,
    assumed: Sequence[Step],
    options: ScheduleOptions,
    success: float,
    likely: SuccessRange | None,
) -> list[str]:
    """Warnings that wrong set sizes may cost a pass over a tenth of its chance of success.

    The sizes are wrong by the `size_error` in `options`, or by sampling. `assumed` are the steps
    with the sizes that they were planned for. `success` is the chance on the sizes in `sets`, and
    `likely` its range if those are estimates. It also warns of an assumed set that outgrows the
    grid.
    """
    found, whole = [], sets.sizes[0]
    pulse = (
        "a larger --tolerance" if options.pulse == "robust" else "robust pulses (--pulse robust)"
    )
    if options.size_error:
        pairs = zip(sets.sizes[1:], assumed, strict=True)
        if capped := [str(s.index) for size, s in pairs if size < s.target.marked == whole]:
            found.append(
                f"step {', '.join(capped)}: the size error would make the set larger than the "
                "grid, so it is planned as the whole grid"
            )
        if success < (1 - _LARGE_LOSS) * (
            hoped := forecast_pass(assumed, options.attempts).success
        ):
            found.append(
                f"the size error lowers the success of a pass from {hoped:.3g} to {success:.3g}; "
                f"what helps is {pulse}, or calibration"
            )
    if likely and likely.low < (1 - _LARGE_LOSS) * success:
        found.append(
            f"the sizes are estimates, and their errors may lower the success of a pass from "
            f"{success:.3g} to {likely.low:.2g}; what helps is {pulse}, more --walkers, or "
            "calibration on the machine"
        )
    return found
