"""Cost against N, and SciPy's global optimisers on the same functions."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import optimize

from mqc_cirq.paper.figures import chart
from mqc_cirq.problems.builtin import BUILTINS
from mqc_cirq.problems.problem import Problem
from mqc_cirq.progress import Progress
from mqc_cirq.results.display import Table
from mqc_cirq.results.page import Section
from mqc_cirq.schedule.plan import plan
from mqc_cirq.search.baselines import durr_hoyer
from mqc_cirq.search.controller import MISSES_TO_STOP

OPTIMIZERS = ("differential evolution", "dual annealing", "basin hopping")


def scaling(rng: Generator) -> Section:
    names = [
        "paper weights",
        "balanced weights",
        "one step",
        "Grover",
        "Dürr–Høyer",
        "shaped pulses",
    ]
    rows = []
    for side in (21, 41, 81, 161, 321):
        problem = Problem.from_expression("x^2 + y^2", [f"{v}=-1:1:{side}" for v in "xy"])
        balanced, size = plan(problem), problem.grid.size
        single = plan(problem, thresholds=balanced.sets.thresholds[-1:])
        schedules = plan(problem, weights="paper"), balanced, single, plan(problem, pulse="shaped")
        *costs, shaped = [each.forecast.slices / each.success_probability for each in schedules]
        blind = float(np.mean([durr_hoyer(size, rng).calls for _ in range(200)]))
        rows.append([size, *costs, balanced.grover_iterations, blind, shaped])
    sizes, *columns = np.array(rows).T
    figure, axes = chart("Cost against N", "N", "oracle calls", xscale="log", yscale="log")
    slopes = []
    for name, column in zip(names, columns, strict=True):
        slope = float(np.polyfit(np.log(sizes), np.log(column), 1)[0])
        slopes.append([name, slope])
        axes.plot(sizes, column, "o-", label=f"{name}, slope {slope:.2f}")
    axes.legend()
    return Section(
        "Cost against N",
        "Mean oracle calls to reach the minimiser of x² + y², a slice counting as one call. The "
        "multistep schedules are told every threshold and set size. One step and Grover are told "
        "the last threshold and its set size. Dürr–Høyer (200 runs) is told only N, and so "
        f"must find out that it may stop: it does after {MISSES_TO_STOP} misses in a row, as "
        "the blind search does.",
        tables={"cost": Table(["N", *names], rows), "slopes": Table(["method", "slope"], slopes)},
        figures={"cost": figure},
    )


def _minimize(method: str, problem: Problem, rng: Generator) -> tuple[float, int]:
    """The least value that `method` finds, and its evaluations."""
    objective: Callable[..., Any] | None = problem.objective
    values: list[float] = []
    box = [(axis.coordinates[0], axis.coordinates[-1]) for axis in problem.grid.axes]

    def counted(point: Any) -> float:
        assert objective is not None
        values.append(float(objective(*point)))
        return values[-1]

    if method == "differential evolution":
        optimize.differential_evolution(counted, box, seed=rng)
    elif method == "dual annealing":
        optimize.dual_annealing(counted, box, seed=rng)
    else:
        start = rng.uniform(*np.array(box).T)
        optimize.basinhopping(counted, start, minimizer_kwargs={"bounds": box}, seed=rng)
    return min(values), len(values)


def classical(
    problems: Mapping[str, Problem], seeds: int, rng: Generator, progress: Progress
) -> Section:
    rows = []
    for name, problem in problems.items():
        for method in OPTIMIZERS:
            runs = []
            for stream in rng.spawn(seeds):
                runs.append(_minimize(method, problem, stream))
                progress(f"{name}, {method}", len(runs), seeds)
            successes = sum(least < BUILTINS[name][2][-1] for least, _ in runs)
            rows.append([name, method, successes, seeds, sum(n for _, n in runs) / seeds])
    return Section(
        "SciPy's global optimisers",
        "Each has SciPy's default settings and is told only the bounds. It searches the "
        "continuous box, and succeeds if it sees a value below the paper's last threshold.",
        tables={
            "classical": Table(["function", "method", "successes", "runs", "evaluations"], rows)
        },
    )
