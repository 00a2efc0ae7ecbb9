"""Building a scan, running it and fitting it as separate calls, for a machine with a queue."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from mqc_cirq.calibration.backends.connect import connect, seeded
from mqc_cirq.calibration.fitting.adaptive import error_scan
from mqc_cirq.calibration.fitting.model import CENTRE, StepModel
from mqc_cirq.calibration.fitting.search import fit_errors, unmeasured
from mqc_cirq.calibration.fitting.verdict import MIN_SETTINGS
from mqc_cirq.calibration.result import StepCalibration, interpret
from mqc_cirq.calibration.scans.counts import Count
from mqc_cirq.calibration.scans.lines import coarse_scan, error_scan_lengths, fine_scan, rabi_scan
from mqc_cirq.calibration.scans.settings import is_on_the_line
from mqc_cirq.circuits.oracles.base import Oracle
from mqc_cirq.circuits.oracles.registry import choose_oracle
from mqc_cirq.errors import InputError, require_count, require_type, unknown_name
from mqc_cirq.schedule.plan import Schedule, require_schedule
from mqc_cirq.shells.step import Step, on_sizes

if TYPE_CHECKING:
    import cirq

    from mqc_cirq.devices.choice import DeviceLike

T = TypeVar("T")
_KINDS = ("coarse", "fine", "rabi", "errors")


def model_of(schedule: Schedule, step: int, prepared: bool = False) -> StepModel:
    """The model that is fitted to the counts of one step of a schedule.

    It takes the size of the set before as known, and leaves that of the step's own set open.
    `prepared` says that attempts start from what the earlier steps leave, which the first step
    cannot.
    """
    require_schedule(schedule)
    index, sizes = schedule.step(step).index, schedule.sets.sizes
    assumed = min(schedule.options.assumed(sizes)[index], sizes[index - 1])
    [chosen] = on_sizes([schedule.step(index)], (*sizes[:index], assumed))
    return StepModel(chosen, schedule.options.omega is not None, prepared and chosen.index > 1)


def build_scan(
    schedule: Schedule, step: int, kind: str = "coarse", around: StepCalibration | None = None
) -> list[Step]:
    """Choose the settings of one scan.

    Args:
        schedule: The plan.
        step: Counted from 1.
        kind: "coarse" looks for the line, "fine" traces it, and "rabi" varies the length.
            "errors" tells the coherent errors apart, with short attempts at first and with longer
            ones each time that `around` holds the scan before.
        around: The fit of the counts so far, which says where the line is. By default the plan.

    Returns:
        Settings for `run_scan`.

    Raises:
        InputError: If there is no such step or kind, or if `around` is of another step.
    """
    model = model_of(schedule, step)
    planned, vary_alpha = model.step, model.vary_alpha
    if kind not in _KINDS:
        raise unknown_name("scan", kind, _KINDS)
    if around is not None:
        require_type("around", around, StepCalibration, "give what fit_counts returned")
        if around.fit.model.step.index != planned.index:
            raise InputError(f"`around` is the fit of another step; give that of step {step}")
    centre = float(around.fit.x[CENTRE]) if around else planned.goal.energy
    if kind == "coarse":
        return coarse_scan(planned, vary_alpha, centre if around else None)
    if kind != "errors":
        return (fine_scan if kind == "fine" else rabi_scan)(planned, centre, vary_alpha)
    counts, lengths = around.fit.counts if around else (), error_scan_lengths(planned)
    done = max((c.slices for c in counts if not is_on_the_line(c, planned)), default=0)
    fit = around.fault_fit if around and done else unmeasured(model)
    longest = next((n for n in lengths if n > 2 * done), lengths[-1])
    return error_scan(fit, longest, max((count.shots for count in counts), default=1))


def run_scan(
    schedule: Schedule,
    scan: Iterable[Step],
    sampler: "cirq.Sampler | None" = None,
    *,
    device: "DeviceLike | None" = None,
    shots: int = 300,
    oracle: Oracle | str = "cubes",
    value_bits: int | None = None,
    seed: int | None = None,
    checkpoint: str | Path | None = None,
) -> list[Count]:
    """Run a scan, after the schedule's earlier steps.

    Args:
        schedule: The plan. Apply a calibration of the earlier steps to it first, if there is one.
        scan: Settings of one step, as from `build_scan`.
        sampler: By default the virtual machine of `device`.
        device: Compile the circuits for this processor, given as to `compile_for_device`.
        shots: At each setting.
        oracle: An oracle or its name.
        value_bits: The width of the value register, for an oracle that has one.
        seed: Makes the virtual machine repeat.
        checkpoint: A folder that keeps each job's results, as for `run_experiment`.

    Returns:
        The decays at each setting, among the shots in which the earlier steps decay. A setting
        that no shot reaches is left out.

    Raises:
        InputError: If there is nowhere to run, or if the sampler refuses the circuits.
    """
    settings = _listed("a scan", scan, Step, "build it with build_scan")
    if len({setting.index for setting in settings}) != 1:
        raise InputError("a scan holds settings of one step; build it with build_scan")
    index, shots = model_of(schedule, settings[0].index).step.index, require_count("--shots", shots)
    if sampler is None and device is None:
        raise InputError("a scan needs somewhere to run; give a sampler or a device")
    rng, marking = seeded(seed, checkpoint)[1], choose_oracle(oracle, value_bits)
    with connect(
        schedule, None, None, sampler, device, marking, rng, reach=index, checkpoint=checkpoint
    ) as machine:
        return machine.scan(settings, shots, schedule.steps[: index - 1], "line")


def fit_counts(
    schedule: Schedule, step: int, counts: Iterable[Count], *, prepared: bool = False
) -> StepCalibration:
    """Fit counts from anywhere, taken at the schedule's slice time and with its pulse.

    Args:
        schedule: The plan.
        step: Counted from 1.
        counts: From `run_scan` or `read_counts`, in any order.
        prepared: Fit the state that the earlier steps left too, and do not take it as ideal.

    Returns:
        The fitted values and a verdict.

    Raises:
        InputError: If there are fewer than 8 counts.

    Examples:
        >>> schedule = mqc.plan(mqc.Problem.from_expression("x", ["x=0:1:2"]))
        >>> scan = mqc.build_scan(schedule, 1, "fine")[::3]
        >>> scan += mqc.build_scan(schedule, 1, "rabi")[:6]
        >>> counts = mqc.run_scan(schedule, scan, cirq.Simulator(seed=1))
        >>> mqc.fit_counts(schedule, 1, counts).good
        True
    """
    model = model_of(schedule, step, prepared)
    given = _listed("the counts", counts, Count, "take them from run_scan or read_counts")
    if len(given) < MIN_SETTINGS:
        raise InputError(
            f"{len(given)} settings are too few to fit; measure at least {MIN_SETTINGS}"
        )
    result = interpret(model, fit_errors(model, given), "external")
    return replace(
        result,
        reading=schedule.reading,
        counts_reading=getattr(counts, "reading", result.reading),
    )


def _listed(name: str, given: Any, kind: type[T], mend: str) -> list[T]:
    items: list[Any] = list(given) if isinstance(given, Iterable) else [None]
    if not all(isinstance(item, kind) for item in items):
        raise InputError(f"{name} must be a list of {kind.__name__}s; {mend}")
    return items
