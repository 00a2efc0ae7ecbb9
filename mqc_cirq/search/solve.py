"""Finding the minimum by running passes and measuring the register."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mqc_cirq.circuits.oracles.base import Oracle
from mqc_cirq.circuits.oracles.registry import choose_oracle
from mqc_cirq.display import Progress, Report, Table, no_progress
from mqc_cirq.engines.base import Simulator
from mqc_cirq.engines.registry import make_simulator
from mqc_cirq.errors import require_count
from mqc_cirq.noise.noise import NoiseLike
from mqc_cirq.problems.grid import Point
from mqc_cirq.problems.problem import Problem
from mqc_cirq.schedule.dynamics import ideal_attempt
from mqc_cirq.schedule.plan import Schedule, plan, resolve
from mqc_cirq.search.refine import zoomed

DEFAULT_MAX_PASSES = 30
_FROM_TABLE = "This plan was made from the whole table of values."


@dataclass
class Round:
    """The search of one grid. `measured` has the cells that passed the last threshold."""

    schedule: Schedule
    measured: list[tuple[int, ...]] = field(default_factory=list)
    attempts: Counter[int] = field(default_factory=Counter)
    passes: int = 0
    oracle_calls: int = 0

    @property
    def minimum(self) -> float:
        values = self.schedule.problem.values
        return min((float(values[cell]) for cell in self.measured), default=math.inf)

    @property
    def minimizers(self) -> list[Point]:
        problem = self.schedule.problem
        tied = {
            c for c in self.measured if problem.values[c] - 2 * problem.rounding[c] <= self.minimum
        }
        return [problem.grid.point(cell) for cell in sorted(tied)]

    def steps(self) -> list[dict[str, Any]]:
        return [
            {
                "threshold": threshold,
                "omega": step.omega,
                "alpha": step.alpha,
                "slices": step.slices,
                "decay_probability": ideal_attempt(step)[0],
                "attempts": self.attempts[step.index],
            }
            for step, threshold in zip(
                self.schedule.steps, self.schedule.sets.thresholds, strict=True
            )
        ]


@dataclass(frozen=True, repr=False)
class Solution(Report):
    """What a search measured, and what it cost. The first round is the problem's own grid."""

    engine: str
    noise: str
    rounds: tuple[Round, ...]

    @property
    def _best(self) -> Round:
        return min(reversed(self.rounds), key=lambda each: each.minimum)

    @property
    def found(self) -> bool:
        return bool(self._best.measured)

    @property
    def minimum(self) -> float | None:
        return self._best.minimum if self.found else None

    @property
    def minimizers(self) -> list[Point]:
        """The distinct measured points that have the least value."""
        return self._best.minimizers

    @property
    def oracle_calls(self) -> int:
        return sum(each.oracle_calls for each in self.rounds)

    @property
    def passes(self) -> int:
        return sum(each.passes for each in self.rounds)

    def to_dict(self) -> dict[str, Any]:
        return {
            "found": self.found,
            "minimum": self.minimum,
            "minimizers": [list(point) for point in self.minimizers],
            "variables": list(self._best.schedule.problem.grid.names),
            "engine": self.engine,
            "noise": self.noise,
            "oracle_calls": self.oracle_calls,
            "passes": self.passes,
            "steps": self.rounds[0].steps(),
            "refinements": [
                {"minimum": each.minimum if each.measured else None, "steps": each.steps()}
                for each in self.rounds[1:]
            ],
            "note": _FROM_TABLE,
            "warnings": list(self.rounds[0].schedule.warnings),
        }

    def blocks(self) -> Sequence[str | Table]:
        schedule = self.rounds[0].schedule
        rows = [[k, *step.values()] for k, step in enumerate(self.rounds[0].steps(), 1)]
        headers = ["step", "threshold", "ω", "α", "slices", "noiseless decay", "attempts"]
        answer = "Found nothing: no pass ended on a point that the last threshold marks."
        if self.found:
            places = "\n".join(f"  {schedule.problem.grid.describe(p)}" for p in self.minimizers)
            answer = f"Minimum {self.minimum:.12g}, measured at\n{places}"
        return [
            f"{schedule.problem.name}: {schedule.qubits} qubits, engine {self.engine}, "
            f"noise {self.noise}",
            Table(headers, rows),
            *(
                f"Refinement {k}: " + (f"minimum {r.minimum:.12g}" if r.measured else "no result")
                for k, r in enumerate(self.rounds[1:], 1)
            ),
            answer,
            f"{self.passes} pass(es), {self.oracle_calls} oracle calls. {_FROM_TABLE}",
            *(f"Warning: {warning}" for warning in schedule.warnings),
        ]


def solve(
    schedule: Schedule | Problem | str,
    *,
    engine: str = "qsim",
    noise: NoiseLike = None,
    samples: int = 1,
    refine: int = 0,
    max_passes: int = DEFAULT_MAX_PASSES,
    oracle: Oracle | str = "cubes",
    value_bits: int | None = None,
    seed: int | None = None,
    progress: Progress = no_progress,
) -> Solution:
    """Run passes until the register is measured on a point that the last threshold marks.

    Args:
        schedule: A plan, or a problem to plan with the defaults.
        engine: "qsim", "density", "shells" or "fused".
        noise: A SPEC such as "depolarizing:p=1e-4", a `Noise` or a `cirq.NoiseModel`.
        samples: How many such points to draw. Each takes at least one pass of its own.
        refine: Rounds of zooming the grid in on the best point.
        max_passes: The passes to spend on one sample before giving up.
        oracle: "cubes", "value" or "arithmetic".
        value_bits: The width of the value register, for the last two.
        seed: Makes the run repeat.
        progress: Told how far the work has come.
    """
    require_count("samples", samples)
    require_count("refine", refine, 0)
    require_count("max-passes", max_passes)
    current = schedule if isinstance(schedule, Schedule) else plan(schedule)
    problem, rng = current.problem, np.random.default_rng(seed)
    if refine and problem.objective is None:
        problem.on_grid(problem.grid)  # refuses a table now, and not after the first round
    marking = choose_oracle(oracle, value_bits)
    rounds: list[Round] = []
    while True:
        simulator = make_simulator(engine, current.sets, noise, marking, progress)
        simulator.require_feasible(current.steps, samples)
        rounds.append(_search(current, simulator, samples, max_passes, rng))
        if len(rounds) > refine or not rounds[-1].measured:
            break
        grid = zoomed(current.problem.grid, rounds[-1].minimizers[0], problem.grid)
        if grid is None:
            break
        current = resolve(problem.on_grid(grid), replace(current.options, thresholds=None))
    return Solution(engine, str(simulator.noise), tuple(rounds))


def _search(
    schedule: Schedule, engine: Simulator, samples: int, max_passes: int, rng: np.random.Generator
) -> Round:
    search, failures = Round(schedule), 0
    while len(search.measured) < samples and failures < max_passes:
        run = engine.run_pass(schedule.steps, schedule.options.attempts, rng)
        search.passes += 1
        search.oracle_calls += run.oracle_calls
        search.attempts.update(dict(enumerate(run.attempts, 1)))
        cell = None if run.state is None else engine.grid.cell(engine.measure(run.state, rng))
        if cell is not None and schedule.sets.shells[cell] == len(schedule.steps):
            search.measured.append(cell)
            failures = 0
        else:
            failures += 1
    return search
