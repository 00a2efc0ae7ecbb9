"""Search without the table, in a simulated lab that keeps the count."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mqc_cirq.engines.base import Simulator
from mqc_cirq.engines.registry import EngineLike, choose_engine, make_simulator
from mqc_cirq.errors import InputError, quoted, require_count
from mqc_cirq.noise.noise import Noise, NoiseLike
from mqc_cirq.problems.grid import Grid
from mqc_cirq.problems.problem import Problem
from mqc_cirq.programs.instructions import Kind
from mqc_cirq.programs.program import Program
from mqc_cirq.progress import Progress, no_progress
from mqc_cirq.provenance import choose_seed
from mqc_cirq.schedule.options import Pulse, ScheduleOptions
from mqc_cirq.schedule.plan import as_problem
from mqc_cirq.search.blind_solution import BlindRound, BlindSolution
from mqc_cirq.search.controller import Controller, is_below
from mqc_cirq.search.lab import Cell, Lab, OutOfBudgetError, Shot
from mqc_cirq.search.refine import refined
from mqc_cirq.search.spectroscopy import lone_step
from mqc_cirq.sets.table import TableSets
from mqc_cirq.shells.step import Step

PURPOSES = ("classical", "calibration", "sampling", "descent")
_TYPICAL_LONE_STEPS = 150  # what a whole search costs, in steps of 2·sqrt(N) slices


@dataclass(frozen=True, eq=False)
class _PlantedSets(TableSets):
    """Every set also holds the points `planted`, whatever their values."""

    planted: range = range(0)

    @cached_property
    def shells(self) -> NDArray[np.int16]:
        shells = TableSets(self.problem, self.thresholds, self.ties).shells
        shells.flat[self.planted.start : self.planted.stop] = len(self.thresholds)
        return shells


def simulated_lab(
    problem: Problem,
    engine: EngineLike,
    noise: Noise,
    budget: float,
    calls: Counter[str],
    rng: Generator,
    progress: Progress = no_progress,
) -> Lab:
    """A lab for `problem`, which adds to `calls` by purpose. No state is ever reused."""
    typical = lone_step(problem.grid.size)
    expected = int(min(budget, calls.total() + _TYPICAL_LONE_STEPS * typical.slices))

    @lru_cache(maxsize=2)
    def machine(thresholds: tuple[float, ...], planted: range) -> Simulator:
        return make_simulator(engine, _PlantedSets(problem, thresholds, "exclude", planted), noise)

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
        planted: range = range(0),
    ) -> Shot:
        simulator = machine(tuple(thresholds), planted)
        made = simulator.run_pass(steps, attempts, rng, budget - calls.total())
        calls[purpose] += made.oracle_calls
        progress("oracle calls", calls.total(), max(calls.total(), expected))
        if made.out_of_budget:
            raise OutOfBudgetError
        if made.state is None:
            return Shot(made.attempts, False, None)
        return Shot(made.attempts, True, problem.grid.cell(simulator.measure(made.state, rng)))

    machine((-math.inf,), range(0)).require_feasible([typical], expected / typical.slices)
    return Lab(problem.grid.shape, evaluate, run)


def solve_blind(
    problem: Problem | str,
    *,
    engine: EngineLike = "qsim",
    noise: NoiseLike = None,
    budget: int | None = None,
    direct: bool = False,
    refine: int = 0,
    pulse: Pulse = "flat",
    tolerance: float | None = None,
    seed: int | None = None,
    progress: Progress = no_progress,
) -> BlindSolution:
    """Minimise from measurements and single values of F alone.

    Args:
        problem: A problem, or "damavandi", "griewank" or "price".
        engine: "qsim", "density", "shells" or "fused", or an engine with its options.
        noise: A SPEC such as "depolarizing:p=1e-4", a `Noise` or a `cirq.NoiseModel`.
        budget: The most calls to spend, counting each slice and each classical evaluation.
        direct: Reach each level in one step from |ψ⟩, and not through the chain. It is cheaper.
        refine: The most rounds of moving and zooming the grid towards the best point. Each is a
            blind search of its own, and all share the budget.
        pulse: "flat", "shaped" or "robust". Robust pulses need only rough sizes, and cost least.
        tolerance: For robust pulses, the share to which each size is found. By default 0.25.
        seed: Makes the run repeat.
        progress: Told how far the work has come.

    Returns:
        The best points that were seen, their value, the cost, and why the search stopped.

    Raises:
        InputError: If the engine cannot simulate this, if no pulse is found for a step, or if
            there is nothing to refine.

    Examples:
        >>> problem = mqc.Problem.from_expression("(n - 20)^2", ["n=0:63"])
        >>> found = mqc.solve_blind(problem, engine="shells", pulse="robust", seed=1)
        >>> found.minimizers, found.confirmed
        ([(20,)], True)
    """
    limit = math.inf if budget is None else require_count("--budget", budget)
    if direct not in (True, False):
        raise InputError(f"--direct must be True or False, not {quoted(direct)}")
    options, seed = ScheduleOptions(pulse=pulse, tolerance=tolerance), choose_seed(seed)
    problem, chosen, described = as_problem(problem), choose_engine(engine), Noise.of(noise)
    if Kind.LOGICAL_NOISE in described.write(Program.stand_in()).kinds:
        raise InputError(
            "a blind search has no oracle's gates for placement=logical to act on; use decay, a "
            "study, or solve without --blind"
        )
    if refine := require_count("--refine", refine, 0):
        problem.require_continuous()
    nature, choices = np.random.default_rng(seed).spawn(2)
    calls, stopped = Counter(dict.fromkeys(PURPOSES, 0)), "rule"
    rounds: list[BlindRound] = []
    current: Problem | None = problem
    while current is not None:
        lab = simulated_lab(current, chosen, described, limit, calls, nature, progress)
        search = Controller(lab, choices, direct, options)
        try:
            search.search()
        except OutOfBudgetError:
            stopped = "budget"
        rounds.append(_round(search, current.grid))
        # A tie keeps the earlier centre, or it would wander for ever.
        best = min(rounds, key=lambda each: math.inf if each.least is None else each.least)
        again = len(rounds) <= refine and stopped == "rule" and best.points
        current = refined(problem, current.grid, best.points[0]) if again else None
    errors = None
    if chosen.approximate:
        steps = [stage.step for each in rounds for stage in each.stages] or [
            lone_step(problem.grid.size)
        ]
        simulator = make_simulator(chosen, TableSets(problem, (-math.inf,), "exclude"), described)
        errors = simulator.expected_errors([max(steps, key=lambda step: step.slices)])
    return BlindSolution(
        problem=problem.name,
        grid=problem.grid,
        engine=chosen.name,
        noise=str(described),
        goal=problem.goal,
        reading=problem.reading,
        pulse=options.pulse,
        tolerance=options.tolerance,
        least=best.least,
        points=best.points,
        calls=dict(calls),
        stages=rounds[0].stages,
        backed_off=sum(each.backed_off for each in rounds),
        stopped=stopped,
        confirmed=all(each.confirmed for each in rounds),
        measured=best.measured,
        refinements=tuple(rounds[1:]),
        expected_errors=errors,
        seed=seed,
    )


def _round(search: Controller, grid: Grid) -> BlindRound:
    best = search.best
    tied = {c for c, v in search.values.items() if v < math.inf and not is_below(best, v)}
    return BlindRound(
        least=best if tied else None,
        points=[grid.point(cell) for cell in sorted(tied & search.measured or tied)],
        stages=tuple(search.stages),
        backed_off=search.backed_off,
        confirmed=search.confirmed,
        measured=bool(tied & search.measured),
    )
