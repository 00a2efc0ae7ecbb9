"""The detuning and the error of the sizes that halve a pass, for Max-Cut on 10 to 60 bits."""

from collections.abc import Callable
from dataclasses import replace
from typing import get_args

import click
import networkx
import numpy as np

import mqc_cirq as mqc
from mqc_cirq.results.display import Table
from mqc_cirq.schedule.options import Pulse
from mqc_cirq.sets.finding import Method
from mqc_cirq.shells.noiseless import success_on_sizes


def halving(success: Callable[[float], float], least: float) -> float:
    """The smallest error of either sign that halves `success`, to 2%, searched from `least` up."""
    half, error = success(0) / 2, least
    for factor in (1.3, 1.02):
        while min(success(error * factor), success(-error * factor)) > half:
            error *= factor
    return error


def budgets(schedule: mqc.Schedule) -> list[float]:
    steps, attempts = schedule.steps, schedule.options.attempts
    sizes = np.array([schedule.sets.sizes], dtype=float)

    def detuned(delta: float) -> float:
        shifted = [replace(step, omega=step.omega + delta) for step in steps]
        return success_on_sizes(shifted, sizes, attempts).item()

    def missized(error: float) -> float:
        true = np.minimum(sizes * max(1 + error, 0.01), sizes[0, 0])
        return success_on_sizes(steps, np.c_[sizes[:, :1], true[:, 1:]], attempts).item()

    detuning = halving(detuned, 0.05 / steps[-1].time)
    return [detuning, detuning * steps[-1].time, halving(missized, 0.005)]


@click.command(help=__doc__)
@click.option("--tiny", is_flag=True, help="Run at a size that takes seconds.")
def main(tiny: bool) -> None:
    rows = []
    for bits in [4] if tiny else [10, 30, 50, 60]:
        sets: Method = "table" if bits <= 18 else "sampled"
        found: dict[str, list[list[float]]] = {pulse: [] for pulse in get_args(Pulse)}
        for seed in range(1 if tiny else 3):
            problem = mqc.Problem.from_graph(networkx.gnp_random_graph(bits, 0.5, seed=seed))
            for pulse in get_args(Pulse):
                found[pulse].append(budgets(mqc.plan(problem, pulse=pulse, sets=sets, seed=seed)))
        for name, each in found.items():
            rows.append([bits, name, *(f"{x:.2g}" for x in np.median(each, axis=0))])
    headers = ["bits", "pulse", "detuning", "times the last step's time", "size error"]
    print(Table(headers, rows).render("github"))


if __name__ == "__main__":
    main()
