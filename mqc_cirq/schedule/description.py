"""A schedule in words, as a table and as JSON."""

from collections import defaultdict
from typing import TYPE_CHECKING, Any

from mqc_cirq.results.display import Table
from mqc_cirq.schedule.pulses.optimal_control import MAX_FALSE_DECAY
from mqc_cirq.schedule.resonance import step_warnings
from mqc_cirq.shells.noiseless import false_decays, forecast_pass, ideal_attempt
from mqc_cirq.shells.spectrum import ground, overlap
from mqc_cirq.shells.step import Segment, Step

if TYPE_CHECKING:
    from mqc_cirq.schedule.plan import Schedule

_FALSE_HERALD = (
    f"over {MAX_FALSE_DECAY:.0%} of attempts would decay with the set empty; "
    "give the pulse more --slices"
)
_HEADERS = {
    "omega": "ω",
    "alpha": "α",
    "coupling": "c",
    "slice_time": "τ",
    "decay_probability": "decay",
}


def warnings_of(schedule: "Schedule") -> tuple[str, ...]:
    problem, affected = schedule.problem, defaultdict(list)
    for step in schedule.steps:
        for warning in step_warnings(step):
            affected[warning].append(str(step.index))
    if any(step.pulse for step in schedule.steps):
        for step, chance in zip(schedule.steps, false_decays(schedule.steps), strict=True):
            if step.pulse and chance > MAX_FALSE_DECAY:
                affected[_FALSE_HERALD].append(str(step.index))
    found = [f"step {', '.join(steps)}: {warning}" for warning, steps in affected.items()]
    if schedule.success_probability < 0.5:
        found.append(f"a pass succeeds with probability {schedule.success_probability:.2g} only")
    if schedule.sets.sizes[-1] > problem.lowest.sum():
        found.append(
            f"the last threshold marks {schedule.sets.sizes[-1]} points, not all of them "
            f"{problem.goal.optimiser}s, and a pass ends on any of them; "
            f"add a {'higher' if problem.maximize else 'lower'} threshold"
        )
    return tuple(found)


def dict_of(schedule: "Schedule") -> dict[str, Any]:
    problem, options = schedule.problem, schedule.options
    return {
        "problem": problem.name,
        "reading": problem.reading.to_dict(),
        "maximize": problem.maximize,
        "engine": "shells",
        "size": problem.grid.size,
        "qubits": schedule.qubits,
        "ties": schedule.sets.ties,
        "weights": options.weights,
        "pulse": options.pulse,
        "tolerance": options.tolerance,
        "attempts": options.attempts,
        "success_probability": schedule.success_probability,
        "minimizer_probability": schedule.minimizer_probability,
        "slices": schedule.slices,
        "mean_slices": schedule.forecast.slices,
        "grover_iterations": schedule.grover_iterations,
        "steps": [
            _step(schedule, step)
            | {"false_decay": false, "pulse": list(map(_settings, step.segments))}
            for step, false in zip(schedule.steps, false_decays(schedule.steps), strict=True)
        ],
        "warnings": list(schedule.warnings),
    }


def blocks_of(schedule: "Schedule") -> list[str | Table]:
    problem, options = schedule.problem, schedule.options
    steps, pulse = [_step(schedule, step) for step in schedule.steps], ""
    if options.pulse != "flat":
        for row, step in zip(steps, schedule.steps, strict=True):
            row["segments"] = len(step.segments)
        sizes = f" for sizes off by {100 * options.tolerance:g}%" if options.tolerance else ""
        pulse = f"{options.pulse} pulses{sizes}, "
    rows = [[index, *map(_shown, step.items())] for index, step in enumerate(steps, 1)]
    title = (
        f"{problem.name}: {problem.grid.size} points on {schedule.qubits} qubits, "
        f"{options.weights} weights, {pulse}marking {problem.goal.rule(schedule.sets.ties)}"
    )
    return [
        "\n".join([title, *problem.reading.lines]),
        Table(["step", *(_HEADERS.get(key, key) for key in steps[0])], rows),
        f"One noiseless pass, with up to {options.attempts} attempts a step, succeeds "
        f"with probability {schedule.success_probability:.3g} (exact, engine shells).\n"
        f"One attempt a step takes {schedule.slices} slices, "
        f"{schedule.slices / schedule.grover_iterations:.3g} times Grover's count, "
        f"and succeeds with probability {forecast_pass(schedule.steps, 1).success:.3g}.",
        *(f"Warning: {warning}" for warning in schedule.warnings),
    ]


def _step(schedule: "Schedule", step: Step) -> dict[str, Any]:
    exact = ground(step.target)
    return {
        "threshold": schedule.problem.signed(schedule.sets.thresholds[step.index - 1]),
        "marked": step.target.marked,
        "weight": step.target.weight,
        "energy": exact.energy,
        "gap": exact.gap,
        "overlap": overlap(ground(step.source), exact),
        **_settings(step),
        "decay_probability": ideal_attempt(step)[0],
    }


def _settings(part: Step | Segment) -> dict[str, float]:
    return {
        "omega": part.omega,
        "alpha": part.alpha,
        "coupling": part.coupling,
        "slice_time": part.tau,
        "time": part.slices * part.tau,
        "slices": part.slices,
    }


def _shown(entry: tuple[str, Any]) -> object:
    key, value = entry
    if key == "threshold":
        return repr(value).removesuffix(".0")
    return float(f"{value:.4g}") if isinstance(value, float) else value
