"""Search without the table: the simulated lab that keeps the count, and the result."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.random import Generator

from mqc_cirq.display import Progress, Report, Table, no_progress
from mqc_cirq.engines.base import Simulator
from mqc_cirq.engines.registry import make_simulator
from mqc_cirq.errors import require_count
from mqc_cirq.noise.noise import Noise, NoiseLike
from mqc_cirq.problems.builtin import builtin_problem
from mqc_cirq.problems.grid import Grid, Point
from mqc_cirq.problems.problem import Problem
from mqc_cirq.schedule.options import Pulse, ScheduleOptions
from mqc_cirq.schedule.step import Step
from mqc_cirq.schedule.thresholds import NestedSets
from mqc_cirq.search.controller import MISSES_TO_STOP, Controller, Stage, is_below, lone_step
from mqc_cirq.search.lab import Cell, Lab, OutOfBudgetError, Shot

PURPOSES = ("classical", "calibration", "sampling", "descent")
_TYPICAL_LONE_STEPS = 150  # what a whole search costs, in steps of 2·sqrt(N) slices


def simulated_lab(
    problem: Problem,
    engine: str,
    noise: Noise,
    budget: float,
    rng: Generator,
    progress: Progress = no_progress,
) -> tuple[Lab, Counter[str]]:
    """A lab for `problem`, and the calls made in it by purpose. No state is ever reused."""
    calls = Counter(dict.fromkeys(PURPOSES, 0))
    typical = lone_step(problem.grid.size)
    expected = int(min(budget, _TYPICAL_LONE_STEPS * typical.slices))

    @lru_cache(maxsize=2)
    def machine(thresholds: tuple[float, ...], inclusive: bool) -> Simulator:
        sets = NestedSets(problem, thresholds, "include" if inclusive else "exclude")
        return make_simulator(engine, sets, noise)

    def evaluate(cell: Cell) -> float:
        if calls.total() >= budget:
            raise OutOfBudgetError
        calls["classical"] += 1
        return float(problem.values[cell])

    def run(
        purpose: str,
        thresholds: Sequence[float],
        steps: Sequence[Step],
        *,
        attempts: int = 1,
        inclusive: bool = False,
    ) -> Shot:
        simulator = machine(tuple(thresholds), inclusive)
        made = simulator.run_pass(steps, attempts, rng, budget - calls.total())
        calls[purpose] += made.oracle_calls
        progress("oracle calls", calls.total(), max(calls.total(), expected))
        if made.out_of_budget:
            raise OutOfBudgetError
        if made.state is None:
            return Shot(made.attempts, False, None)
        return Shot(made.attempts, True, problem.grid.cell(simulator.measure(made.state, rng)))

    machine((-math.inf,), False).require_feasible([typical], expected / typical.slices)
    return Lab(problem.grid.shape, evaluate, run), calls


@dataclass(frozen=True, repr=False)
class BlindSolution(Report):
    """What a blind search found. `calls` splits `oracle_calls` by purpose.

    Attributes:
        stopped: "rule" or "budget".
        confirmed: Whether the machine found the least value again once nothing lower turned up.
        measured: Whether `minimizers` were read from the register. If not, they are only the best
            of the Monte Carlo sample.
    """

    problem: str
    grid: Grid
    engine: str
    noise: str
    minimum: float | None
    minimizers: list[Point]
    calls: dict[str, int]
    stages: tuple[Stage, ...]
    backed_off: int
    stopped: str
    confirmed: bool
    measured: bool

    @property
    def found(self) -> bool:
        return self.minimum is not None

    @property
    def oracle_calls(self) -> int:
        return sum(self.calls.values())

    @property
    def warnings(self) -> list[str]:
        found = []
        if self.stopped == "budget":
            found.append("the budget ran out, so a lower value may exist; raise --budget")
        elif not self.confirmed:
            found.append(
                "the machine could not find the best point again, so a lower value may exist; "
                "lower the noise"
            )
        if self.found and not self.measured:
            found.append("the best point is from the Monte Carlo sample, not from the register")
        return found

    def _steps(self) -> list[dict[str, Any]]:
        return [
            {
                "threshold": stage.threshold if math.isfinite(stage.threshold) else None,
                "marked": stage.marked,
                "weight": stage.step.target.weight,
                "omega": stage.step.omega,
                "alpha": stage.step.alpha,
                "slices": stage.step.slices,
                "attempts": stage.attempts,
            }
            for stage in self.stages
        ]

    def to_dict(self) -> dict[str, Any]:
        plain = ("engine", "noise", "calls", "backed_off", "stopped", "confirmed", "measured")
        return {
            "found": self.found,
            "minimum": self.minimum,
            "minimizers": [list(point) for point in self.minimizers],
            "variables": list(self.grid.names),
            "oracle_calls": self.oracle_calls,
            **{name: getattr(self, name) for name in plain},
            "steps": self._steps(),
            "warnings": self.warnings,
        }

    def blocks(self) -> Sequence[str | Table]:
        headers = ["threshold", "estimated size", "weight", "ω", "α", "slices", "attempts"]
        answer = "Found nothing."
        if self.found:
            places = "\n".join(f"  {self.grid.describe(point)}" for point in self.minimizers)
            answer = f"Minimum {self.minimum:.12g}, at\n{places}"
        split = ", ".join(f"{count} {purpose}" for purpose, count in self.calls.items())
        rule = f"Stopped after {MISSES_TO_STOP} tries in a row found nothing lower."
        return [
            f"{self.problem}: blind search of {self.grid.size} points, engine {self.engine}, "
            f"noise {self.noise}",
            Table(headers, [list(step.values()) for step in self._steps()]),
            answer,
            f"{self.oracle_calls} calls: {split}. {rule * (self.stopped == 'rule')}",
            *(f"Warning: {warning}" for warning in self.warnings),
        ]


def solve_blind(
    problem: Problem | str,
    *,
    engine: str = "qsim",
    noise: NoiseLike = None,
    budget: int | None = None,
    direct: bool = False,
    pulse: Pulse = "flat",
    tolerance: float | None = None,
    seed: int | None = None,
    progress: Progress = no_progress,
) -> BlindSolution:
    """Minimise from measurements and single values of F alone.

    Args:
        budget: The most calls to spend, counting each slice and each classical evaluation.
        direct: Reach each level in one step from |ψ⟩, and not through the chain. It is cheaper.
    """
    if budget is not None:
        require_count("the budget", budget)
    problem = builtin_problem(problem) if isinstance(problem, str) else problem
    described, (nature, choices) = Noise.of(noise), np.random.default_rng(seed).spawn(2)
    lab, calls = simulated_lab(problem, engine, described, budget or math.inf, nature, progress)
    search, stopped = (
        Controller(lab, choices, direct, ScheduleOptions(pulse=pulse, tolerance=tolerance)),
        "rule",
    )
    try:
        search.search()
    except OutOfBudgetError:
        stopped = "budget"
    best = search.best
    tied = {c for c, v in search.values.items() if v < math.inf and not is_below(best, v)}
    return BlindSolution(
        problem=problem.name,
        grid=problem.grid,
        engine=engine,
        noise=str(described),
        minimum=best if tied else None,
        minimizers=[problem.grid.point(cell) for cell in sorted(tied & search.measured or tied)],
        calls=dict(calls),
        stages=tuple(search.stages),
        backed_off=search.backed_off,
        stopped=stopped,
        confirmed=search.confirmed,
        measured=bool(tied & search.measured),
    )
