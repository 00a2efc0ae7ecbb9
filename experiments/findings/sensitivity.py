"""Which noise, qubit and step cost a pass most, on the paper's three functions."""

from pathlib import Path
from typing import Literal

import click
import numpy as np
from matplotlib.figure import Figure
from tabulate import tabulate

import mqc_cirq as mqc

PROBLEMS = ("price", "damavandi", "griewank")
PULSES: tuple[Literal["flat", "shaped"], ...] = ("flat", "shaped")
CHANNELS = ("depolarizing", "phase_flip", "bit_flip", "amplitude_damping", "global_depolarizing")
CONTROLS = ("detuning:delta", "over_rotation:epsilon", "zz_crosstalk:angle")
OUT = Path("out")
WEAK = 1e-6


def minimisers_bits(problem: mqc.Problem) -> np.ndarray:
    """For each register qubit, the share of the minimisers in which it is 1."""
    widths = [(points - 1).bit_length() for points in problem.values.shape]
    words = [
        "".join(map(np.binary_repr, index, widths))
        for index in np.argwhere(problem.values <= problem.values.min() + 1e-12)
    ]
    return np.mean([list(map(int, word)) for word in words], axis=0)


def findings(schedule: mqc.Schedule) -> dict[str, object]:
    """Losses are shares of the noiseless success."""
    found = {name: mqc.sensitivity(schedule, f"{name}:p={WEAK}") for name in CHANNELS}
    usual, damped = found["depolarizing"], found["amplitude_damping"].by("qubit")
    by_qubit, steps = usual.by("qubit"), len(schedule.steps)
    register = [loss for qubit, loss in by_qubit.items() if qubit]
    # Price has four minimisers. They agree on the qubits that are counted here.
    ones = dict(enumerate(minimisers_bits(schedule.problem), 1))
    on_zeros, on_ones = (np.mean([damped[q] for q in ones if ones[q] == bit]) for bit in (0, 1))
    errors = WEAK * schedule.slices * schedule.qubits
    column: dict[str, object] = {"slices": schedule.slices, "success": usual.ideal}
    column |= {f"{name}: loss ÷ p": each.loss / each.ideal / WEAK for name, each in found.items()}
    column |= {
        "depolarizing: loss ÷ errors": usual.loss / usual.ideal / errors,
        "depolarizing: last step's share": usual.by("step")[steps] / usual.loss,
        "last step's share of the slices": schedule.steps[-1].slices / schedule.slices,
        "depolarizing: probe's share": by_qubit[0] / usual.loss,
        "depolarizing: worst ÷ best register qubit": max(register) / min(register),
        "damping: the minimiser's 1s ÷ its 0s": on_ones / on_zeros,
    }
    for control in CONTROLS:
        terms = mqc.sensitivity(schedule, f"{control}={WEAK}").by("order")
        linear, quadratic = (terms[k] / usual.ideal / WEAK**k for k in (1, 2))
        # Of the worse sign.
        size = max(np.roots([quadratic, abs(linear), -0.01]))
        column |= {f"{control}: linear": linear, f"{control}: size that costs 1%": size}
    return column


def picture(schedule: mqc.Schedule) -> Figure:
    figure = Figure(figsize=(13, 4.8), layout="constrained")
    for ax, name in zip(figure.subplots(1, 2), ("depolarizing", "amplitude_damping"), strict=True):
        mqc.sensitivity(schedule, f"{name}:p={WEAK}").plot(ax)
    return figure


@click.command(help=__doc__)
@click.option("--tiny", is_flag=True, help="Run at a size that takes seconds.")
def main(tiny: bool) -> None:
    problems = {name: mqc.builtin_problem(name) for name in PROBLEMS}
    if tiny:
        problems = {"price": problems["price"].resized(9)}
    columns = {
        f"{name}\n{pulse}": findings(mqc.plan(problem, pulse=pulse))
        for pulse in PULSES
        for name, problem in problems.items()
    }
    keys = next(iter(columns.values()))
    table = [[key, *(column[key] for column in columns.values())] for key in keys]
    print(tabulate(table, ["", *columns], floatfmt=".4g"))
    OUT.mkdir(exist_ok=True)
    picture(mqc.plan(problems["price"])).savefig(OUT / "sensitivity.png", dpi=90)


if __name__ == "__main__":
    main()
