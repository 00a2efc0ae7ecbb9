"""What shaped and robust pulses cost and achieve, and the manual's picture of them."""

import resource
import subprocess
import sys
from dataclasses import replace
from typing import get_args

import click
import numpy as np

import mqc_cirq as mqc
from mqc_cirq.results.display import Table
from mqc_cirq.results.plotting import save_figure
from mqc_cirq.schedule.options import Pulse
from mqc_cirq.shells.basis import Basis
from mqc_cirq.shells.propagator import attempt_unitary

FUNCTIONS = ("price", "damavandi", "griewank")
OTHERS = ("x^2 + y^2", "20 + x^2 + y^2 - 10*cos(2*pi*x) - 10*cos(2*pi*y)", "abs(x - 1) + y^4")


def command_seconds(name: str, pulse: str) -> float:
    """Processor time of a whole `mqc plan`."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    program = [sys.executable, "-c", "from mqc_cirq.cli import main; main()"]
    subprocess.run([*program, "plan", name, "--pulse", pulse], check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2])


def success_with_sizes_off(schedule: mqc.Schedule, factors: np.ndarray) -> float:
    size, *marked = schedule.sets.sizes
    sizes = np.minimum.accumulate([size, *np.multiply(marked, factors), 0])
    basis = Basis(np.arange(len(marked) + 1), -np.diff(sizes))
    register, width = basis.uniform.astype(complex), len(basis.shells)
    for step in schedule.steps:
        register = attempt_unitary(basis, step)[:width, width:] @ register
    return abs(register[-1]) ** 2


def worst_success(schedule: mqc.Schedule) -> float:
    """The least success that is found by making one size after another as bad as it can be."""
    factors = np.ones(len(schedule.steps))
    for position in list(range(len(factors))) * 2:
        at = np.arange(len(factors)) == position
        tried = [np.where(at, factor, factors) for factor in np.linspace(0.75, 1.25, 5)]
        factors = min(tried, key=lambda each: success_with_sizes_off(schedule, each))
    return success_with_sizes_off(schedule, factors)


def cost(schedule: mqc.Schedule) -> str:
    ratio = schedule.slices / schedule.grover_iterations
    return f"{schedule.slices}, {ratio:.2f}, {schedule.success_probability:.3f}"


def retries(schedule: mqc.Schedule) -> str:
    """What three more attempts add to a pass's success, and to its mean slices."""
    again = replace(schedule, options=replace(schedule.options, attempts=4))
    return f"{again.success_probability:.3f}, {again.forecast.slices / schedule.slices:.3f}"


def time_ratio(name: str) -> str:
    times = [command_seconds(name, "shaped") / command_seconds(name, "flat") for _ in range(3)]
    return f"{np.median(times):.1f}"


@click.command(help=__doc__)
@click.option("--tiny", is_flag=True, help="Run at a size that takes seconds.")
def main(tiny: bool) -> None:
    problems = [mqc.builtin_problem(name) for name in FUNCTIONS]
    problems, rows = [problems[0].resized(5)] if tiny else problems, []
    for problem in problems:
        flat, shaped, robust = (mqc.plan(problem, pulse=p, attempts=1) for p in get_args(Pulse))
        worst = ", ".join(f"{worst_success(each):.2f}" for each in (flat, shaped, robust))
        costs, seconds = (
            map(cost, (flat, shaped, robust)),
            None if tiny else time_ratio(problem.name),
        )
        rows.append([problem.name, *costs, worst, retries(shaped), seconds])
    headers = ["slices, ÷ Grover, success", "flat", "shaped", "robust", "worst, sizes ±25%"]
    print(Table([*headers, "4 attempts: success, cost", "time ÷ flat"], rows).render("github"))
    for ratio in (8, 16):
        plans = (mqc.plan(each, pulse="shaped", attempts=1, ratio=ratio) for each in problems)
        print(f"shaped, ratio {ratio}: {'; '.join(map(cost, plans))}")
    for formula in OTHERS:
        problem = mqc.Problem.from_expression(
            formula, [f"{x}=-5:5:{3 if tiny else 281}" for x in "xy"]
        )
        print(f"{formula}, shaped: {cost(mqc.plan(problem, pulse='shaped', attempts=1))}")
    save_figure(mqc.plan(problems[0], pulse="shaped", attempts=1).plot(), "out/pulses.png")


if __name__ == "__main__":
    main()
