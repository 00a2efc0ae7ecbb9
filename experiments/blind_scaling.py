"""Blind search's total calls against N, beside brute force and Dürr–Høyer search."""

from pathlib import Path
from typing import Any

import numpy as np

import mqc_cirq as mqc
from mqc_cirq.results.display import Table
from mqc_cirq.results.plotting import new_figure, save_figure
from mqc_cirq.search.baselines import durr_hoyer

SIDES = np.array([32, 128, 512, 2048])
RASTRIGIN = "20 + (x-0.31)^2 + (y+0.17)^2 - 10*cos(2*pi*(x-0.31)) - 10*cos(2*pi*(y+0.17))"
SEARCHES: dict[str, dict[str, Any]] = {
    "flat": {},
    "flat, direct": {"direct": True},
    "robust": {"pulse": "robust"},
    "robust, direct": {"pulse": "robust", "direct": True},
}


def trial(problem: mqc.Problem, seeds: int, options: dict[str, Any]) -> tuple[int, int]:
    """The runs that found the minimum, and the median calls."""
    runs = [mqc.solve_blind(problem, engine="shells", seed=k, **options) for k in range(seeds)]
    hits = sum(
        np.isclose(
            np.array([run.minimum for run in runs]), problem.values.min(), atol=1e-12
        ).tolist()
    )
    return hits, round(np.median([run.oracle_calls for run in runs]))


def on_the_papers_functions() -> None:
    rows = []
    for name in ("price", "damavandi", "griewank"):
        trials = [trial(mqc.builtin_problem(name), 10, each) for each in SEARCHES.values()]
        rows.append([name, *(f"{calls} ({hits} of 10)" for hits, calls in trials)])
    print(Table(["median calls (found)", *SEARCHES], rows).render("github"), flush=True)


def against_size(seeds: int = 7) -> None:
    sizes, rng, costs, hits = SIDES**2, np.random.default_rng(0), [], 0
    for side in SIDES:
        problem = mqc.Problem.from_expression(RASTRIGIN, [f"{name}=-5:5:{side}" for name in "xy"])
        found, calls = zip(*(trial(problem, seeds, o) for o in SEARCHES.values()), strict=True)
        baseline = np.median([durr_hoyer(side**2, rng)[:2] for _ in range(500)], axis=0)
        costs.append([*calls, *baseline])
        hits += sum(found)
    print(f"\nRastrigin: {hits} of {seeds * len(SEARCHES) * len(SIDES)} runs found the minimum\n")

    figure, rows = new_figure(), []
    axes = figure.subplots()
    axes.loglog(sizes, sizes, "k--", label="brute force")
    names = [*SEARCHES, "Dürr–Høyer", "Dürr–Høyer, stopped on the minimum"]
    for name, calls in zip(names, np.array(costs).T, strict=True):
        slope, offset = np.polyfit(np.log(sizes), np.log(calls), 1)
        axes.loglog(sizes, calls, "o-", label=name)
        crossing = np.exp(offset / (1 - slope))
        rows.append([name, f"{slope:.2f}", round(calls[-1] / SIDES[-1], 1), f"{crossing:.2g}"])
    headers = ["", "slope", f"calls ÷ √N at N = {sizes[-1]}", "crosses brute force at N"]
    print(Table(headers, rows).render("github"))
    axes.set(xlabel="grid points N", ylabel="median calls", title="Rastrigin's function")
    axes.legend(fontsize="small")
    save_figure(figure, Path(__file__).parents[1] / "docs/images/blind_scaling.png")


if __name__ == "__main__":
    on_the_papers_functions()
    against_size()
