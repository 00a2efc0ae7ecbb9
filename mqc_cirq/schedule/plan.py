"""A whole run, planned from the sizes of its sets with no circuit simulation."""

import hashlib
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from mqc_cirq.errors import InputError, require_count, require_type
from mqc_cirq.problems.builtin import builtin_problem
from mqc_cirq.problems.problem import Problem, Ties
from mqc_cirq.progress import Progress, no_progress
from mqc_cirq.results.base import PlottedResult
from mqc_cirq.results.display import Blocks
from mqc_cirq.results.reading import Reading
from mqc_cirq.results.schema import JSON_HEAD, Format, by_key, keys
from mqc_cirq.schedule import description
from mqc_cirq.schedule.chain import grover_step, resolve_chain
from mqc_cirq.schedule.description import PlanSummary
from mqc_cirq.schedule.options import Pulse, ScheduleOptions, Weights
from mqc_cirq.schedule.size_errors import (
    SuccessRange,
    size_error_reading,
    size_warnings,
    success_range,
)
from mqc_cirq.sets.finding import Method, find_sets
from mqc_cirq.sets.nested import NestedSets
from mqc_cirq.sets.released import ReleasedSurvey
from mqc_cirq.sets.sampled import SIZES_AS_EXACT
from mqc_cirq.sets.survey import Survey, survey_of
from mqc_cirq.shells.noiseless import PassForecast, forecast_pass
from mqc_cirq.shells.step import Step, on_sizes
from mqc_cirq.sweeps import cirq_product

if TYPE_CHECKING:
    import cirq


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(PlottedResult):
    """The plan of a whole run: a problem's nested sets, and the settings of the step into each.

    `plan` makes one. `plot` draws the coupling, the detuning and the probe's population through one
    attempt at each step, as three panels in the place of `ax`.

    Attributes:
        sets: The thresholds of the minimised F, and the sets of points that they mark.
        steps: The step into each set, with its ω, α, coupling and slices.
        options: The arguments that `plan` was given.
    """

    sets: NestedSets
    steps: tuple[Step, ...]
    options: ScheduleOptions
    summary: PlanSummary | None = field(default=None, kw_only=True)  # in place of loaded sets

    _format = Format(
        version=3,
        printed=keys("summary"),
        saved=keys("steps", "options", "reading", "success_with_size_errors", digest="_digest"),
        not_saved=("sets",),
        attributes=(
            *JSON_HEAD,
            *("attempts", "best_seen", "engine", "evaluations", "maximize", "mean_slices", "pulse"),
            *("seed", "size", "size_error", "ties", "tolerance", "walkers", "weights"),
        ),
    )
    _picture = "mqc_cirq.schedule.plots:plot_schedule"

    @property
    def problem(self) -> Problem:
        """The problem that was planned."""
        return self.sets.problem

    @property
    def qubits(self) -> int:
        """The number of qubits in the register, plus one for the probe."""
        return self.summary.qubits if self.summary else self.problem.grid.qubits + 1

    @property
    def slices(self) -> int:
        """The slices (Trotter steps), and so the oracle calls, in one attempt at every step."""
        return sum(step.slices for step in self.steps)

    @property
    def grover_iterations(self) -> float:
        """(π/4)·sqrt(N/N_m), the cost of Grover search for the last set."""
        return math.pi / 4 / math.sqrt(self.steps[-1].target.fraction)

    @cached_property
    def forecast(self) -> PassForecast:
        """The chance that a noiseless pass succeeds, and its mean attempts, slices and time.

        The pass may make up to `options.attempts` attempts at each step.
        """
        return forecast_pass(self.steps, self.options.attempts)

    @property
    def success_probability(self) -> float:
        """The chance that one noiseless pass ends on a point that the last threshold marks.

        The pass may make up to `options.attempts` attempts at each step.
        """
        return self.forecast.success

    @cached_property
    def success_with_size_errors(self) -> SuccessRange | None:
        """The chance of a noiseless pass's success, allowing for the errors of sampled sets' sizes.

        It has a `median`, and a bound `low` that the success on the true sizes reaches about 19
        times in 20. None if the sizes come from a table, and so are exact.
        """
        if self.summary:
            return self.summary.success_with_size_errors
        return success_range(self.steps, self.sets, self.options.attempts)

    @property
    def minimizer_probability(self) -> float:
        """The chance that one noiseless pass ends on a minimiser.

        The pass may make up to `options.attempts` attempts at each step. The chance is less than
        `success_probability` if the last threshold also marks other points.
        """
        if self.summary:
            return self.summary.minimizer_probability
        return self.success_probability * min(1, self.sets.minimizers / self.sets.sizes[-1])

    @property
    def parameters(self) -> dict[str, float]:
        """The planned value of each symbol of the circuits: `omega_1`, `alpha_1`, and so on."""
        return {name: value for step in self.steps for name, value in step.parameters.items()}

    def resolver(self) -> "cirq.ParamResolver":
        """The planned values of the circuits' symbols, as a `cirq.ParamResolver`.

        Returns:
            A resolver that binds the symbols of any of the schedule's circuits.
        """
        import cirq  # only here, so that planning starts without it

        return cirq.ParamResolver({**self.parameters})

    def sweep(self, **values: Iterable[float]) -> "cirq.Sweep":
        """Sweep some symbols, while the rest stay as planned.

        Args:
            **values: Each symbol's values, as in `omega_2=[0.1, 0.2]`.

        Returns:
            Every combination of them.

        Raises:
            InputError: If a name is not a symbol, or its values are not numbers.
        """
        return cirq_product(self.parameters, values)

    def step(self, index: int) -> Step:
        """The step with a given number.

        Args:
            index: Its number, counted from 1.

        Returns:
            The step.

        Raises:
            InputError: If there is no such step.
        """
        index = require_count("the step", index)
        if index > len(self.steps):
            raise InputError(f"there is no step {index}; choose from 1 to {len(self.steps)}")
        return self.steps[index - 1]

    @cached_property
    def reading(self) -> Reading:
        """How the problem's source was understood, and what the plan assumes of its sets."""
        if self.summary:
            return self.summary.reading
        return self.problem.reading + size_error_reading(self.options.size_error)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Sentences that say where the plan is likely to work badly, and what to change."""
        if self.summary:
            return self.summary.warnings
        steps, success = assumed_steps(self), self.success_probability
        return (
            *description.warnings_of(self.sets, self.steps, steps, success),
            *size_warnings(self.sets, steps, self.options, success, self.success_with_size_errors),
        )

    @cached_property
    def _summary(self) -> PlanSummary:
        if self.summary:
            return self.summary
        sets, problem = self.sets, self.problem
        return PlanSummary(
            problem=problem.name,
            reading=self.reading,
            maximize=problem.maximize,
            size=problem.grid.size,
            qubits=self.qubits,
            ties=sets.ties,
            how_found=sets.facts,
            success_probability=self.success_probability,
            minimizer_probability=self.minimizer_probability,
            success_with_size_errors=self.success_with_size_errors,
            mean_slices=self.forecast.slices,
            rows=description.step_rows(sets, self.steps, self.options.assumed(sets.sizes)),
            warnings=self.warnings,
            digest=hashlib.sha256(sets.content).hexdigest(),
        )

    @property
    def _digest(self) -> str | None:
        return self._summary.digest

    def _record(self) -> dict[str, Any]:
        summary, options = self._summary, self.options
        return {
            "problem": summary.problem,
            "reading": summary.reading.to_dict(),
            "maximize": summary.maximize,
            "engine": "shells",
            "size": summary.size,
            "ties": summary.ties,
            **summary.how_found,
            **by_key(options, keys("weights", "pulse", "tolerance", "attempts", "size_error")),
            "qubits": summary.qubits,
            "success_probability": summary.success_probability,
            "minimizer_probability": summary.minimizer_probability,
            "success_with_size_errors": summary.success_with_size_errors,
            "slices": self.slices,
            "grover_iterations": self.grover_iterations,
            "mean_slices": summary.mean_slices,
            "steps": summary.rows,
            "warnings": summary.warnings,
        }

    @classmethod
    def _derived(cls, stored: Mapping[str, Any]) -> dict[str, Any]:
        sampling = "sets", "walkers", "seed", "best_seen", "evaluations"
        how_found = {key: stored[key] for key in sampling if key in stored}
        summary = {**stored, **stored["saved"], "steps": stored["steps"], "how_found": how_found}
        return {"summary": summary}

    def __hash__(self) -> int:
        return hash(self.steps)

    def blocks(self) -> Blocks:
        # The warnings among these are shown last, and a plan has figures for its sizes' errors.
        lines = tuple(
            x for x in self.reading.lines if not x.startswith(("Warning", SIZES_AS_EXACT))
        )
        first_time = forecast_pass(self.steps, 1).success
        return description.blocks_of(self.to_dict(), Reading(lines), first_time)


def plan(
    problem: Problem | str,
    *,
    thresholds: Iterable[float] | None = None,
    ties: Ties | None = None,
    weights: Weights = "balanced",
    omega: float | None = None,
    coupling: float | None = None,
    slice_time: float | None = None,
    slices: int | None = None,
    ratio: float | None = None,
    attempts: int = 4,
    pulse: Pulse = "flat",
    tolerance: float | None = None,
    sets: Method = "table",
    walkers: int | None = None,
    seed: int | None = None,
    size_error: float = 0.0,
    progress: Progress = no_progress,
) -> Schedule:
    """Choose thresholds, and solve the resonance condition for the settings of every step.

    It needs only the sizes of the sets that the thresholds mark, and simulates no circuit.

    Args:
        problem: A problem, or "damavandi", "griewank" or "price".
        thresholds: d_1 > … > d_m, and increasing for a problem that is maximised. By default the
            problem's own, or else chosen from the values.
        ties: "include" marks F ≤ d and "exclude" F < d. By default the problem's own rule.
        weights: "balanced" (b = 1/2) or "paper" (b = N_i / N).
        omega: The probe's frequency, for which α is solved. By default α = 1 and ω is solved.
        coupling: c. By default a fifth of each step's gap, or less where that transfers poorly.
        slice_time: τ, the duration of a slice, which is one Trotter step.
        slices: The number of slices in each attempt, for a flat step in place of `slice_time`.
        ratio: Choose thresholds whose sets shrink about this much at each step. By default 4.
        attempts: Tries at a step before the pass starts again.
        pulse: "flat" holds ω and c fixed, as the paper does. "shaped" varies them, for steps about
            a fifth as long. "robust" ones also work when the sets' sizes are off.
        tolerance: For robust pulses, the share by which each size may be off. By default 0.25.
        sets: "table" reads the sets off the whole table of values. "sampled" estimates them by
            subset simulation, with no table, on a register of up to 60 qubits.
        walkers: For sampled sets. By default 4000.
        seed: Makes the walkers repeat.
        size_error: E. Plan as if each set but the whole grid were 1 + E times its size. Everything
            that follows runs those settings on the true sets.
        progress: Told how far the walkers have come.

    Returns:
        The schedule. The same arguments give the same one, if sampled sets have a seed.

    Raises:
        InputError: If options contradict each other, a threshold marks nothing, or no pulse is
            found for a step.

    Examples:
        >>> problem = mqc.Problem.from_expression("(n - 20)^2", ["n=0:255"])
        >>> flat, shaped = mqc.plan(problem), mqc.plan(problem, pulse="shaped", attempts=1)
        >>> shaped.slices < flat.slices / 3, shaped.success_probability > 0.97
        (True, True)
    """
    options = ScheduleOptions(
        thresholds=thresholds,  # type: ignore[arg-type]  # any iterable becomes a tuple
        ties=ties,
        weights=weights,
        omega=omega,
        coupling=coupling,
        slice_time=slice_time,
        slices=slices,
        ratio=ratio,
        attempts=attempts,
        pulse=pulse,
        tolerance=tolerance,
        sets=sets,
        walkers=walkers,
        seed=seed,
        size_error=size_error,
    )
    return resolve(as_problem(problem), options, progress)


def require_schedule(schedule: Schedule) -> None:
    """Raise an error unless `schedule` is a plan that can be run, and not one loaded from JSON."""
    require_type("the schedule", schedule, Schedule, "make one with mqc.plan")
    schedule.sets  # noqa: B018 (a loaded plan refuses this)


def as_problem(problem: Problem | str) -> Problem:
    """The `Problem` for a public function's `problem` argument, which may be a built-in name."""
    problem = builtin_problem(problem) if isinstance(problem, str) else problem
    require_type("the problem", problem, Problem, "make one with Problem.from_expression")
    return problem


def resolve(
    problem: Problem, options: ScheduleOptions, progress: Progress = no_progress
) -> Schedule:
    """Plan `problem`, as `plan` does, from options that have already been checked."""
    survey = None
    if options.walkers and options.seed is not None:
        survey = survey_of(problem, options.walkers, options.seed, progress)
    return _planned(problem, options, survey)


def as_released(schedule: Schedule) -> Schedule:
    """Plan again on the sampled sets that release 0.4 and earlier drew with the same seed.

    Calibrations that those releases saved apply only to those sets.
    """
    options = schedule.options
    assert options.walkers and options.seed is not None
    survey = ReleasedSurvey(schedule.problem, options.walkers, options.seed, no_progress)
    return _planned(survey.problem, options, survey)


def _planned(problem: Problem, options: ScheduleOptions, survey: Survey | None) -> Schedule:
    sets = find_sets(problem, options.thresholds, options.ratio, options.ties, survey)
    return Schedule(sets, resolve_chain(sets.sizes, options), options)


def assumed_steps(schedule: Schedule) -> tuple[Step, ...]:
    """The schedule's steps, with the set sizes they were planned for in place of the true ones.

    The two differ only if the plan was given a `size_error`.
    """
    return on_sizes(schedule.steps, schedule.options.assumed(schedule.sets.sizes))


def replanned(schedule: Schedule, change: Callable[[Schedule], Schedule]) -> Schedule:
    """Apply `change` to a schedule without letting it know the sets' true sizes.

    `change` gets steps with the sizes that the plan assumed, which are wrong if it has a
    `size_error`. The result has the settings that `change` chose, and the true sizes again.
    """
    changed = change(replace(schedule, steps=assumed_steps(schedule)))
    return replace(changed, steps=on_sizes(changed.steps, schedule.sets.sizes))


def grover_schedule(schedule: Schedule) -> Schedule:
    """Grover search for the schedule's last set, as a one-step schedule that any engine runs."""
    sets = schedule.sets.last_only()
    step = grover_step(schedule.steps[-1].target, schedule.options.assumed(sets.sizes)[-1])
    return Schedule(sets, (step,), replace(schedule.options, attempts=1))
