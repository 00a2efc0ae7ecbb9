"""`sensitivity`, for a schedule under some noise or an experiment under its own."""

from typing import TYPE_CHECKING, cast

from mqc_cirq.errors import InputError
from mqc_cirq.hardware.kinds import is_experiment
from mqc_cirq.noise.noise import NoiseLike
from mqc_cirq.progress import Progress, no_progress
from mqc_cirq.schedule.plan import Schedule
from mqc_cirq.simulation.sensitivity.expansion import expand_loss
from mqc_cirq.simulation.sensitivity.result import Sensitivity

if TYPE_CHECKING:
    from mqc_cirq.hardware.experiment import Experiment


def sensitivity(
    schedule: "Schedule | Experiment",
    noise: NoiseLike = None,
    *,
    step: int | None = None,
    progress: Progress = no_progress,
) -> Sensitivity:
    """Split the loss that weak noise causes by model, step and qubit, with no sampling.

    The loss is the first-order term -p·dP/dp at p = 0. Coherent errors add their quadratic term,
    which is the leading one for a perfect pulse.

    Args:
        schedule: From `plan`, with any pulse. Or an `Experiment`, whose own circuit is then split
            under its own calibration, by kind of error, physical qubit and coupler.
        noise: For a schedule: a SPEC such as `"depolarizing:p=1e-5"`, a noise file or a `Noise`.
        step: P is this step's true decay probability, from the ideal state before it. By default P
            is the success of a pass with one attempt a step.
        progress: Told (label, done, total) as the work advances.

    Returns:
        The noiseless P, the loss and its contributions.

    Raises:
        InputError: If a schedule has no noise or no such step, if the noise is a `cirq.NoiseModel`
            other than a Google device's, or if the circuit is too large for noise on gates.

    Examples:
        >>> found = mqc.sensitivity(mqc.plan("price"), "depolarizing:p=1e-6")
        >>> round(found.ideal, 3), round(found.loss, 4)
        (0.878, 0.0146)
    """
    if not is_experiment(schedule):
        return expand_loss(cast(Schedule, schedule), noise, step=step, progress=progress)
    if noise is not None:
        raise InputError("an experiment has its calibration's noise; drop --noise")
    if step is not None:
        raise InputError("an experiment's budget is of its whole circuit; drop --step")
    from mqc_cirq.hardware.budget import error_budget  # Cirq is slow to import

    return error_budget(schedule, progress)
