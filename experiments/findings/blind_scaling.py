"""Blind search's total calls against N, beside brute force and Dürr–Høyer search."""

from typing import Any

import click
import numpy as np

import mqc_cirq as mqc
from mqc_cirq.results.display import Table
from mqc_cirq.results.plotting import new_figure, save_figure
from mqc_cirq.search.baselines import durr_hoyer

Searches = dict[str, dict[str, Any]]
RASTRIGIN = "20 + (x-0.31)^2 + (y+0.17)^2 - 10*cos(2*pi*(x-0.31)) - 10*cos(2*pi*(y+0.17))"
SEARCHES: Searches = {
    "flat": {},
    "flat, direct": {"direct": True},
    "robust": {"pulse": "robust"},
    "robust, direct": {"pulse": "robust", "direct": True},
}


def trial(problem: mqc.Problem, seeds: int, options: dict[str, Any]) -> tuple[int, int]:
    """The runs that found the minimum, and the median calls."""
    runs = [mqc.solve_blind(problem, engine="shells", seed=k, **options) for k in range(seeds)]
    found = np.array([run.minimum for run in runs])
    hits = int(np.isclose(found, problem.values.min(), atol=1e-12).sum())
    return hits, round(np.median([run.oracle_calls for run in runs]))


def on_problems(problems: list[mqc.Problem], seeds: int, searches: Searches) -> None:
    rows = []
    for problem in problems:
        trials = [trial(problem, seeds, each) for each in searches.values()]
        rows.append([problem.name, *(f"{calls} ({hits} of {seeds})" for hits, calls in trials)])
    print(Table(["median calls (found)", *searches], rows).render("github"), flush=True)


def against_size(sides: np.ndarray, seeds: int, searches: Searches) -> None:
    sizes, rng, costs, hits = sides**2, np.random.default_rng(0), [], 0
    for side in sides:
        problem = mqc.Problem.from_expression(RASTRIGIN, [f"{name}=-5:5:{side}" for name in "xy"])
        found, calls = zip(*(trial(problem, seeds, o) for o in searches.values()), strict=True)
        baseline = np.median([durr_hoyer(side**2, rng)[:2] for _ in range(500)], axis=0)
        costs.append([*calls, *baseline])
        hits += sum(found)
    print(f"\nRastrigin: {hits} of {seeds * len(searches) * len(sides)} runs found the minimum\n")

    figure, rows = new_figure(), []
    axes = figure.subplots()
    axes.loglog(sizes, sizes, "k--", label="brute force")
    names = [*searches, "Dürr–Høyer", "Dürr–Høyer, stopped on the minimum"]
    for name, calls in zip(names, np.array(costs).T, strict=True):
        slope, offset = np.polyfit(np.log(sizes), np.log(calls), 1)
        axes.loglog(sizes, calls, "o-", label=name)
        crossing = np.exp(offset / (1 - slope))
        rows.append([name, f"{slope:.2f}", round(calls[-1] / sides[-1], 1), f"{crossing:.2g}"])
    headers = ["", "slope", f"calls ÷ √N at N = {sizes[-1]}", "crosses brute force at N"]
    print(Table(headers, rows).render("github"))
    axes.set(xlabel="grid points N", ylabel="median calls", title="Rastrigin's function")
    axes.legend(fontsize="small")
    save_figure(figure, "out/blind_scaling.png")


@click.command(help=__doc__)
@click.option("--tiny", is_flag=True, help="Run at a size that takes seconds.")
def main(tiny: bool) -> None:
    problems = [mqc.builtin_problem(name) for name in ("price", "damavandi", "griewank")]
    if tiny:
        on_problems([problems[0].resized(8)], 1, {"flat": {}})
        against_size(np.array([4, 16]), 1, {"flat": {}})
    else:
        on_problems(problems, 10, SEARCHES)
        against_size(np.array([32, 128, 512, 2048]), 7, SEARCHES)


if __name__ == "__main__":
    main()
