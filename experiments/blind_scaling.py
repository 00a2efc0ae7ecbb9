"""Blind search's total calls against N, beside brute force and Dürr–Høyer search."""

from pathlib import Path

import numpy as np

from mqc_cirq.display import Table
from mqc_cirq.plotting import new_figure, save_figure
from mqc_cirq.problems.builtin import BUILTINS, builtin_problem
from mqc_cirq.problems.problem import Problem
from mqc_cirq.search.baselines import durr_hoyer
from mqc_cirq.search.blind import solve_blind

SEEDS = 20
SIDES = np.array([32, 64, 128, 256, 512, 1024, 2048])
RASTRIGIN = "20 + (x-0.31)^2 + (y+0.17)^2 - 10*cos(2*pi*(x-0.31)) - 10*cos(2*pi*(y+0.17))"


def trial(problem: Problem, direct: bool) -> tuple[int, float]:
    """The runs that found the minimum, and the mean calls."""
    runs = [solve_blind(problem, engine="shells", direct=direct, seed=k) for k in range(SEEDS)]
    hits = sum(bool(np.isclose(run.minimum or 0, problem.values.min(), atol=1e-12)) for run in runs)
    return hits, float(np.mean([run.oracle_calls for run in runs]))


def main() -> None:
    rows = [
        [name, *trial(builtin_problem(name), False), *trial(builtin_problem(name), True)]
        for name in BUILTINS
    ]
    print(Table(["", "found", "mean calls", "found, direct", "mean calls"], rows).render("github"))

    sizes, rng, costs, hits = SIDES**2, np.random.default_rng(0), [], 0
    for side in SIDES:
        problem = Problem.from_expression(RASTRIGIN, [f"{name}=-5:5:{side}" for name in "xy"])
        (found, chain), (found_direct, direct) = trial(problem, False), trial(problem, True)
        baseline = np.mean([durr_hoyer(side**2, rng).calls for _ in range(500)])
        costs.append([chain, direct, baseline])
        hits += found + found_direct
    print(f"\nRastrigin: {hits} of {2 * SEEDS * len(SIDES)} runs found the minimum\n")

    figure, rows = new_figure(), []
    axes = figure.subplots()
    axes.loglog(sizes, sizes, "k--", label="brute force")
    for name, calls in zip(
        ("blind", "blind, direct", "Dürr–Høyer"), np.array(costs).T, strict=True
    ):
        slope, offset = np.polyfit(np.log(sizes), np.log(calls), 1)
        axes.loglog(sizes, calls, "o-", label=f"{name}, slope {slope:.2f}")
        crossing = np.exp(offset / (1 - slope))
        rows.append([name, f"{slope:.2f}", round(calls[-1] / SIDES[-1], 1), f"{crossing:.2g}"])
    headers = ["", "slope", f"calls ÷ √N at N = {sizes[-1]}", "crosses brute force at N"]
    print(Table(headers, rows).render("github"))
    axes.set(xlabel="grid points N", ylabel="mean calls, all counted", title="Rastrigin's function")
    axes.legend()
    save_figure(figure, Path(__file__).parents[1] / "docs/images/blind_scaling.png")


if __name__ == "__main__":
    main()
