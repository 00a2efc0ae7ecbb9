"""A schedule in words, as a table and as JSON."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_DOWN, Context
from typing import Any

from mqc_cirq.problems.goal import Goal
from mqc_cirq.results.display import Blocks, Rounded, Table
from mqc_cirq.results.reading import Reading
from mqc_cirq.results.schema import saved_as
from mqc_cirq.schedule.pulses.optimal_control import MAX_FALSE_DECAY
from mqc_cirq.schedule.resonance import step_warnings
from mqc_cirq.schedule.settings import headers, settings_of
from mqc_cirq.schedule.size_errors import SuccessRange
from mqc_cirq.sets.nested import NestedSets
from mqc_cirq.shells.noiseless import false_decays, ideal_attempt
from mqc_cirq.shells.spectrum import ground, overlap
from mqc_cirq.shells.step import Step

_FALSE_HERALD = (
    f"over {MAX_FALSE_DECAY:.0%} of attempts would decay with the set empty; "
    "give the pulse more --slices"
)
_SAME_SET = "the threshold marks the same set as the one before, and could be dropped"


@saved_as(
    *("problem", "reading", "maximize", "size", "qubits", "ties", "how_found", "mean_slices"),
    *("success_probability", "minimizer_probability", "success_with_size_errors"),
    *("warnings", "digest"),
    steps="rows",
)
@dataclass(frozen=True)
class PlanSummary:
    """The figures that a `Schedule` prints. A loaded one has these in place of its sets.

    Attributes:
        how_found: Whether the sets were read from a table or sampled, and with what settings.
        rows: A mapping for each step, as under `steps` in the JSON.
        digest: A hash of the sets, so that plans of different problems are not equal. None if
            it was loaded from a file of version 1 or 2.
    """

    problem: str
    reading: Reading
    maximize: bool
    size: int
    qubits: int
    ties: str
    how_found: dict[str, Any]
    success_probability: float
    minimizer_probability: float
    mean_slices: float
    rows: list[dict[str, Any]]
    warnings: tuple[str, ...]
    success_with_size_errors: SuccessRange | None = None
    digest: str | None = None


def warnings_of(
    sets: NestedSets, steps: Sequence[Step], assumed: Sequence[Step], success: float
) -> tuple[str, ...]:
    """Sentences that warn where a plan is likely to work badly, and say what to change.

    `success` is the chance that its noiseless pass succeeds. `assumed` are the same `steps` with
    the set sizes that they were planned for. A setting is blamed only for what goes wrong on those
    sizes too.
    """
    problem, affected = sets.problem, defaultdict(list)
    for step, hoped in zip(steps, assumed, strict=True):
        for warning in step_warnings(step):
            if warning in step_warnings(hoped):
                affected[warning].append(str(step.index))
        if step.index > 1 and sets.sizes[step.index] == sets.sizes[step.index - 1]:
            affected[_SAME_SET].append(str(step.index))
    if any(step.pulse for step in steps):
        for step, chance in zip(steps, false_decays(assumed), strict=True):
            if step.pulse and chance > MAX_FALSE_DECAY:
                affected[_FALSE_HERALD].append(str(step.index))
    found = [f"step {', '.join(where)}: {warning}" for warning, where in affected.items()]
    if success < 0.5:
        found.append(f"a pass succeeds with probability {success:.2g} only")
    if sets.sizes[-1] > sets.minimizers:
        found.append(
            f"the last threshold marks {sets.sizes[-1]} points, not all of them "
            f"{problem.goal.optimiser}s, and a pass ends on any of them; "
            f"add a {'higher' if problem.maximize else 'lower'} threshold"
            + ", or drop any offset whose rounding hides the values"
            * (sets.sizes[-1] == sets.sizes[0])
        )
    return (*sets.warnings, *filter(None, [sets.why_one_step]), *found)


def step_rows(
    sets: NestedSets, steps: Sequence[Step], assumed: Sequence[float]
) -> list[dict[str, Any]]:
    """A row for each step, with its threshold, spectrum and settings, for a plan's JSON.

    `assumed` has the size that each set was planned for.
    """
    return [
        {
            "step": step.index,
            "threshold": sets.problem.signed(threshold),
            "marked": step.target.marked,
            "marked_stderr": sets.size_errors[step.index],
            "assumed": assumed[step.index],
            "weight": step.target.weight,
            "energy": (exact := ground(step.target)).energy,
            "gap": exact.gap,
            "overlap": overlap(ground(step.source), exact),
            **settings_of(step),
            "time": step.time,
            "decay_probability": ideal_attempt(step)[0],
            "false_decay": false_decay,
            "pulse": [
                settings_of(each) | {"time": each.slices * each.tau} for each in step.segments
            ],
        }
        for step, threshold, false_decay in zip(
            steps, sets.thresholds, false_decays(steps), strict=True
        )
    ]


def _marked(step: Mapping[str, Any]) -> dict[str, str]:
    """The table cell "size ± relative error" for a step's set, under the key "marked".

    `step` is a row of the plan's JSON. The result is empty if the size is exact.
    """
    size, error = step["marked"], step["marked_stderr"]
    return {"marked": f"{size:.3g} ± {error / size:.1%}"} if error else {}


def _omega(step: Mapping[str, Any]) -> Rounded:
    """A step's ω, rounded to enough digits to place it well within the resonance.

    `step` is a row of the plan's JSON. The resonance is about 1/t wide, for an attempt of duration
    t.
    """
    return Rounded.to(step["omega"], 1 / step["time"], 4)


def _success(plan: Mapping[str, Any]) -> str:
    """The sentences that give a pass's chance of success, and for sampled sets its range."""
    text = (
        f"One noiseless pass, with up to {plan['attempts']} attempts a step, succeeds "
        f"with probability {plan['success_probability']:.3g}"
    )
    if plan.get("sets") != "sampled":
        return f"{text} (exact, engine shells)."
    text += " if the estimated sizes are exact (engine shells)."
    if likely := plan.get("success_with_size_errors"):
        low = Context(3, ROUND_DOWN).create_decimal(likely["low"])
        text += (
            f"\nOn the true sizes its median is {likely['median']:.3g}, and with 95% confidence "
            f"it is at least {float(low):g}, unless the walkers missed a well."
        )
    return text


def blocks_of(plan: Mapping[str, Any], reading: Reading, first_time: float) -> Blocks:
    """The text and the table that a plan prints, from its JSON.

    `first_time` is the chance of success with only one attempt at each step.
    """
    keys = ["step", "threshold", "marked", "weight", "energy", "gap", "overlap", "omega", "alpha"]
    keys, pulse = [*keys, "coupling", "slice_time", "time", "slices", "decay"], ""
    if plan["pulse"] != "flat":
        sizes = f" for sizes off by {100 * plan['tolerance']:g}%" if plan["tolerance"] else ""
        keys, pulse = [*keys, "segments"], f"{plan['pulse']} pulses{sizes}, "
    rows = [
        {key: float(f"{x:.4g}") if isinstance(x, float) else x for key, x in step.items()}
        | {"threshold": repr(step["threshold"]).removesuffix(".0"), "segments": len(step["pulse"])}
        | {"omega": _omega(step)}
        | _marked(step)
        for step in (each | {"decay": each["decay_probability"]} for each in plan["steps"])
    ]
    title = (
        f"{plan['problem']}: {plan['size']} points on {plan['qubits']} qubits, "
        f"{plan['weights']} weights, {pulse}marking {Goal(plan['maximize']).rule(plan['ties'])}"
    )
    return [
        "\n".join([title, *reading.lines]),
        Table.of(rows, headers(*keys)),
        f"{_success(plan)}\n"
        f"One attempt a step takes {plan['slices']} slices, "
        f"{plan['slices'] / plan['grover_iterations']:.3g} times Grover's count, "
        f"and succeeds with probability {first_time:.3g}"
        f"{' on the estimated sizes' * (plan.get('sets') == 'sampled')}.",
        *(f"Warning: {warning}" for warning in plan["warnings"]),
    ]
