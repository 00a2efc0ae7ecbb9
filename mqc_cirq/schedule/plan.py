"""A whole run, planned from the table of values with no circuit simulation."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from mqc_cirq.display import Report, Table
from mqc_cirq.errors import InputError, require_count, require_type, unknown_name
from mqc_cirq.problems.builtin import builtin_problem
from mqc_cirq.problems.problem import Problem, Ties
from mqc_cirq.schedule.dynamics import PassForecast, false_decays, forecast_pass, ideal_attempt
from mqc_cirq.schedule.options import Pulse, ScheduleOptions, Weights
from mqc_cirq.schedule.pulses import shaped_chain
from mqc_cirq.schedule.resonance import resolve_step, step_warnings
from mqc_cirq.schedule.spectrum import Level, ground, overlap, sliced_ground
from mqc_cirq.schedule.step import Step
from mqc_cirq.schedule.thresholds import NestedSets, choose_thresholds, minimised_thresholds

if TYPE_CHECKING:
    import cirq

DEFAULT_RATIO = 4.0
_HEADERS = {
    "omega": "ω",
    "alpha": "α",
    "coupling": "c",
    "slice_time": "τ",
    "decay_probability": "decay",
}


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(Report):
    """The nested sets of a problem and the resolved step into each. `plan` makes one."""

    sets: NestedSets
    steps: tuple[Step, ...]
    options: ScheduleOptions

    @property
    def problem(self) -> Problem:
        return self.sets.problem

    @property
    def qubits(self) -> int:
        """The register and the probe."""
        return self.problem.grid.qubits + 1

    @property
    def slices(self) -> int:
        """Slices, and so oracle calls, in a pass that takes one attempt at each step."""
        return sum(step.slices for step in self.steps)

    @property
    def grover_iterations(self) -> float:
        """(π/4)·sqrt(N/N_m), the cost of Grover search for the last set."""
        return math.pi / 4 / math.sqrt(self.steps[-1].target.fraction)

    @cached_property
    def forecast(self) -> PassForecast:
        return forecast_pass(self.steps, self.options.attempts)

    @property
    def success_probability(self) -> float:
        """The chance that one noiseless pass ends on a point that the last threshold marks."""
        return self.forecast.success

    @property
    def minimizer_probability(self) -> float:
        """The chance that it ends on a minimiser, which is less if the last set holds others."""
        minimizers = int((self.problem.lowest & (self.sets.shells == len(self.steps))).sum())
        return self.success_probability * minimizers / self.sets.sizes[-1]

    @property
    def parameters(self) -> dict[str, float]:
        """The value of every step's symbols."""
        return {name: value for step in self.steps for name, value in step.parameters.items()}

    def resolver(self) -> "cirq.ParamResolver":
        """`parameters`, for Cirq."""
        import cirq  # only here, so that planning starts without it

        return cirq.ParamResolver({**self.parameters})

    def sweep(self, **values: Iterable[float]) -> "cirq.Sweep":
        """Sweep the named symbols, as in `sweep(omega_2=[0.1, 0.2])`; the rest stay as planned."""
        return sweep_of(self.parameters, values)

    def step(self, index: int) -> Step:
        """Step `index`, counted from 1."""
        require_count("the step", index)
        if index > len(self.steps):
            raise InputError(f"there is no step {index}; choose from 1 to {len(self.steps)}")
        return self.steps[index - 1]

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Where the settings break the resonance picture, and what to change."""
        affected = defaultdict(list)
        for step in self.steps:
            for warning in step_warnings(step):
                affected[warning].append(str(step.index))
        found = [f"step {', '.join(steps)}: {warning}" for warning, steps in affected.items()]
        if self.success_probability < 0.5:
            found.append(f"a pass succeeds with probability {self.success_probability:.2g} only")
        if self.sets.sizes[-1] > self.problem.lowest.sum():
            found.append(
                f"the last threshold marks {self.sets.sizes[-1]} points, not all of them "
                f"{self.problem.goal.optimiser}s, and a pass ends on any of them; "
                f"add a {'higher' if self.problem.maximize else 'lower'} threshold"
            )
        return tuple(found)

    def _describe_step(self, step: Step) -> dict[str, Any]:
        exact = ground(step.target)
        return {
            "threshold": self.problem.signed(self.sets.thresholds[step.index - 1]),
            "marked": step.target.marked,
            "weight": step.target.weight,
            "energy": exact.energy,
            "gap": exact.gap,
            "overlap": overlap(ground(step.source), exact),
            "omega": step.omega,
            "alpha": step.alpha,
            "coupling": step.coupling,
            "slice_time": step.tau,
            "time": step.time,
            "slices": step.slices,
            "decay_probability": ideal_attempt(step)[0],
        }

    def to_dict(self) -> dict[str, Any]:
        return {
            "problem": self.problem.name,
            "engine": "shells",
            "size": self.problem.grid.size,
            "qubits": self.qubits,
            "ties": self.sets.ties,
            "weights": self.options.weights,
            "pulse": self.options.pulse,
            "tolerance": self.options.tolerance,
            "maximize": self.problem.maximize,
            "attempts": self.options.attempts,
            "success_probability": self.success_probability,
            "minimizer_probability": self.minimizer_probability,
            "slices": self.slices,
            "mean_slices": self.forecast.slices,
            "grover_iterations": self.grover_iterations,
            "steps": [
                self._describe_step(step) | {"false_decay": false, "pulse": _describe_pulse(step)}
                for step, false in zip(self.steps, false_decays(self.steps), strict=True)
            ],
            "reading": self.problem.reading.to_dict(),
            "warnings": list(self.warnings),
        }

    def blocks(self) -> Sequence[str | Table]:
        steps = [self._describe_step(step) for step in self.steps]
        rows = [[index, *map(_shown, step.items())] for index, step in enumerate(steps, 1)]
        rule = self.problem.goal.rule(self.sets.ties)
        return [
            f"{self.problem.name}: {self.problem.grid.size} points on {self.qubits} qubits, "
            f"{self.options.weights} weights, {self.options.pulse} pulses, marking {rule}",
            *self.problem.reading.lines,
            Table(["step", *(_HEADERS.get(key, key) for key in steps[0])], rows),
            f"One noiseless pass, with up to {self.options.attempts} attempts a step, succeeds "
            f"with probability {self.success_probability:.3g} (exact, engine shells).\n"
            f"One attempt a step takes {self.slices} slices, "
            f"{self.slices / self.grover_iterations:.3g} times Grover's count.",
            *(f"Warning: {warning}" for warning in self.warnings),
        ]


def sweep_of(parameters: dict[str, float], swept: dict[str, Iterable[float]]) -> "cirq.Sweep":
    """Every combination of the `swept` values, with the other `parameters` fixed."""
    import cirq

    points = {name: [value] for name, value in parameters.items()}
    for name, values in swept.items():
        if name not in points:
            raise unknown_name("symbol", name, points)
        points[name] = [float(value) for value in values]
    return cirq.Product(*(cirq.Points(name, each) for name, each in points.items()))


def _describe_pulse(step: Step) -> list[dict[str, float]]:
    keys = {
        "slices": "slices",
        "omega": "omega",
        "alpha": "alpha",
        "coupling": "coupling",
        "slice_time": "tau",
    }
    return [{key: getattr(part, name) for key, name in keys.items()} for part in step.segments]


def _shown(entry: tuple[str, Any]) -> object:
    key, value = entry
    if key == "threshold":
        return repr(value).removesuffix(".0")
    return float(f"{value:.4g}") if isinstance(value, float) else value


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
) -> Schedule:
    """Resolve every step of a run from the whole table of values.

    Args:
        problem: A problem, or "damavandi", "griewank" or "price".
        thresholds: d_1 > … > d_m. By default the problem's own, or else chosen from the values.
        ties: "include" marks F ≤ d and "exclude" F < d. By default the problem's own rule.
        weights: "balanced" (b = 1/2) or "paper" (b = N_i / N).
        omega: The probe's frequency, for which α is solved. By default α = 1 and ω is solved.
        coupling: c. By default a fifth of each step's gap, or less where that transfers poorly.
        slice_time: τ, the length of a slice.
        slices: The number of slices in each attempt, in place of `slice_time`.
        ratio: Choose thresholds whose sets shrink about this much at each step. By default 4.
        attempts: Tries at a step before the pass starts again.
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
    )
    problem = builtin_problem(problem) if isinstance(problem, str) else problem
    require_type("the problem", problem, Problem, "make one with Problem.from_expression")
    return resolve(problem, options)


def resolve(problem: Problem, options: ScheduleOptions) -> Schedule:
    """`plan`, for options that are already gathered."""
    thresholds = options.thresholds and minimised_thresholds(problem, options.thresholds)
    thresholds = thresholds or (None if options.ratio else problem.thresholds)
    thresholds = thresholds or choose_thresholds(problem, options.ratio or DEFAULT_RATIO)
    sets = NestedSets(problem, thresholds, options.ties or problem.ties)
    if 0 in sets.sizes:
        empty, best = thresholds[sets.sizes.index(0) - 1], float(problem.values.min())
        raise InputError(
            f"the threshold {problem.signed(empty):g} marks nothing with ties {sets.ties}d, as the "
            f"{problem.goal.best} value on the grid is {problem.signed(best):.12g}; "
            f"{'lower' if problem.maximize else 'raise'} it or drop it"
        )
    size = problem.grid.size
    inner = [0.5 if options.weights == "balanced" else marked / size for marked in sets.sizes[1:-1]]
    levels = [
        Level(index, sets.sizes[index], size, weight)
        for index, weight in enumerate([1.0, *inner, 0.0])
    ]
    return Schedule(sets, resolve_chain(levels, options), options)


def resolve_chain(levels: Sequence[Level], options: ScheduleOptions) -> tuple[Step, ...]:
    """The step into each of `levels` after the first."""
    if options.pulse == "flat":
        return tuple(resolve_step(*pair, options) for pair in itertools.pairwise(levels))
    return shaped_chain(tuple(levels), options)


def grover_schedule(schedule: Schedule) -> Schedule:
    """Grover search for the last set, in a form that every engine runs.

    W(2π) at weight 1/2 is a Grover iteration. Both probe branches apply it, so the probe turns from
    1 to 0 whatever the register does, and heralds nothing.
    """
    sets = replace(schedule.sets, thresholds=schedule.sets.thresholds[-1:])
    level = replace(schedule.steps[-1].target, index=1, weight=0.5)
    half_angle = math.asin(math.sqrt(level.fraction))
    iterations, tau = max(1, math.floor(math.pi / (4 * half_angle))), 2 * math.pi
    if level.fraction >= 0.5:  # an iteration would overshoot, so the best search makes none
        tau = 1e-12
    state = sliced_ground(level, tau)
    start, goal = replace(state, angle=math.pi / 2 - half_angle), replace(state, angle=0.0)
    coupling = math.pi / (2 * iterations * tau)
    step = Step(start, goal, 0.0, 1.0, coupling, tau, iterations, opening=1)
    return Schedule(sets, (step,), replace(schedule.options, attempts=1))
