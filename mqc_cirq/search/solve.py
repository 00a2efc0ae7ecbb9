"""Finding the minimum by running passes and measuring the register."""

from dataclasses import replace

import numpy as np

from mqc_cirq.circuits.oracles.base import Oracle
from mqc_cirq.circuits.oracles.registry import choose_oracle
from mqc_cirq.engines.base import Simulator
from mqc_cirq.engines.registry import EngineLike, make_simulator
from mqc_cirq.errors import InputError, require_count
from mqc_cirq.noise.noise import NoiseLike
from mqc_cirq.problems.problem import Problem
from mqc_cirq.progress import Progress, no_progress
from mqc_cirq.provenance import choose_seed
from mqc_cirq.schedule.plan import Schedule, plan, resolve
from mqc_cirq.search.refine import refined
from mqc_cirq.search.solution import Round, Solution

DEFAULT_MAX_PASSES = 30


def solve(
    schedule: Schedule | Problem | str,
    *,
    engine: EngineLike = "qsim",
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
        engine: "qsim", "density", "shells" or "fused", or an engine with its options.
        noise: A SPEC such as "depolarizing:p=1e-4", a `Noise` or a `cirq.NoiseModel`.
        samples: How many such points to draw. Each takes at least one pass of its own.
        refine: The most rounds of moving and zooming the grid towards the best point. They stop
            early once rounding leaves no room.
        max_passes: The passes to spend on one sample before giving up.
        oracle: "cubes", "formula", "value" or "arithmetic".
        value_bits: The width of the value register, for an oracle that has one.
        seed: Makes the run repeat.
        progress: Told how far the work has come.

    Returns:
        The best points that were measured, their value, and the cost. `found` may be False.

    Raises:
        InputError: If the engine cannot simulate this, or there is nothing to refine.

    Examples:
        >>> problem = mqc.Problem.from_expression("n*(6 - n)", ["n=0:7"], maximize=True)
        >>> solution = mqc.solve(problem, engine="shells", seed=1)
        >>> solution.maximum, solution.maximizers
        (9.0, [(3,)])
    """
    samples = require_count("--samples", samples)
    refine = require_count("--refine", refine, 0)
    max_passes = require_count("--max-passes", max_passes)
    seed = choose_seed(seed)
    current = schedule if isinstance(schedule, Schedule) else plan(schedule)
    problem, rng = current.sets.problem, np.random.default_rng(seed)
    if "best_seen" in (facts := current.sets.facts):
        raise InputError(
            "sampled sets cannot be searched, as there is no register to measure. The walkers "
            f"found the value {facts['best_seen']:.12g} classically, which is not proved to be the "
            f"{problem.goal.extremum}; use --sets=table, or study the steps with `mqc decay`"
        )
    if refine:
        problem.require_continuous()
    marking = choose_oracle(oracle, value_bits)
    rounds: list[Round] = []
    while True:
        simulator = make_simulator(engine, current.sets, noise, marking, progress)
        simulator.require_feasible(current.steps, samples)
        rounds.append(_search(current, simulator, samples, max_passes, rng))
        finer = _refined(rounds) if len(rounds) <= refine and rounds[-1].measured else None
        if finer is None:
            errors = simulator.expected_errors(current.steps)
            notes = simulator.circuit_notes(current.steps)
            about = simulator.name, simulator.noise, (*rounds,), errors, notes, marking.name
            return Solution(*about, seed=seed)
        current = resolve(finer, replace(current.options, thresholds=None))


def _refined(rounds: list[Round]) -> Problem | None:
    """The problem on the next grid. A tie keeps the earlier centre, or it would wander for ever."""
    problem, best = rounds[0].schedule.problem, min(rounds, key=lambda each: each.minimum)
    return refined(problem, rounds[-1].schedule.problem.grid, best.minimizers[0])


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
