"""Search without the table, in a simulated lab that keeps the count."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.random import Generator

from mqc_cirq.engines.base import Simulator
from mqc_cirq.engines.registry import EngineLike, choose_engine, make_simulator
from mqc_cirq.errors import InputError, quoted, require_count
from mqc_cirq.noise.noise import Noise, NoiseLike
from mqc_cirq.problems.problem import Problem
from mqc_cirq.progress import Progress, no_progress
from mqc_cirq.provenance import choose_seed
from mqc_cirq.schedule.options import Pulse, ScheduleOptions
from mqc_cirq.schedule.plan import as_problem
from mqc_cirq.search.blind_solution import BlindSolution
from mqc_cirq.search.controller import Controller, is_below, lone_step
from mqc_cirq.search.lab import Cell, Lab, OutOfBudgetError, Shot
from mqc_cirq.sets.table import TableSets
from mqc_cirq.shells.step import Step

PURPOSES = ("classical", "calibration", "sampling", "descent")
_TYPICAL_LONE_STEPS = 150  # what a whole search costs, in steps of 2·sqrt(N) slices


def simulated_lab(
    problem: Problem,
    engine: EngineLike,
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
        sets = TableSets(problem, thresholds, "include" if inclusive else "exclude")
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


def solve_blind(
    problem: Problem | str,
    *,
    engine: EngineLike = "qsim",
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
        problem: A problem, or "damavandi", "griewank" or "price".
        engine: "qsim", "density", "shells" or "fused", or an engine with its options.
        noise: A SPEC such as "depolarizing:p=1e-4", a `Noise` or a `cirq.NoiseModel`.
        budget: The most calls to spend, counting each slice and each classical evaluation.
        direct: Reach each level in one step from |ψ⟩, and not through the chain. It is cheaper.
        pulse: "flat", "shaped" or "robust". Robust pulses need only rough sizes, and cost least.
        tolerance: For robust pulses, the share to which each size is found. By default 0.25.
        seed: Makes the run repeat.
        progress: Told how far the work has come.

    Returns:
        The best points that were seen, their value, the cost, and why the search stopped.

    Raises:
        InputError: If the engine cannot simulate this, or no pulse is found for a step.

    Example:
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
    nature, choices = np.random.default_rng(seed).spawn(2)
    lab, calls = simulated_lab(problem, chosen, described, limit, nature, progress)
    search, stopped = Controller(lab, choices, direct, options), "rule"
    try:
        search.search()
    except OutOfBudgetError:
        stopped = "budget"
    best = search.best
    tied = {c for c, v in search.values.items() if v < math.inf and not is_below(best, v)}
    return BlindSolution(
        problem=problem.name,
        grid=problem.grid,
        engine=chosen.name,
        noise=str(described),
        goal=problem.goal,
        reading=problem.reading,
        pulse=options.pulse,
        tolerance=options.tolerance,
        least=best if tied else None,
        points=[problem.grid.point(cell) for cell in sorted(tied & search.measured or tied)],
        calls=dict(calls),
        stages=tuple(search.stages),
        backed_off=search.backed_off,
        stopped=stopped,
        confirmed=search.confirmed,
        measured=bool(tied & search.measured),
        seed=seed,
    )
