"""How well tuning mends each coherent error, and whether fitted errors cover planted ones."""

import time
from typing import get_args

import click
import numpy as np

import mqc_cirq as mqc
from mqc_cirq.engines.registry import make_simulator
from mqc_cirq.results.display import Table
from mqc_cirq.schedule.options import Pulse

PLANTED: list[tuple[dict[str, float], str]] = [
    ({}, ""),
    ({"detuning": 0.03}, ""),
    ({"detuning": -0.03}, ""),
    ({"alpha_error": 0.04}, ""),
    ({"alpha_error": -0.04}, ""),
    ({"coupling_error": 0.2}, ""),
    ({"coupling_error": -0.2}, ""),
    ({"over_rotation": 0.03}, ""),
    ({"over_rotation": -0.03}, ""),
    ({"weight_error": 0.05}, ""),
    ({"weight_error": -0.05}, ""),
    ({"detuning": 0.03, "coupling_error": 0.2}, "readout:p=0.01"),
]


def spec(planted: dict[str, float], other: str) -> str:
    parts = [f"{k}:{'delta' if k == 'detuning' else 'epsilon'}={v}" for k, v in planted.items()]
    return "+".join(filter(None, [*parts, other])) or "none"


def exact_success(schedule: mqc.Schedule, noise: str) -> float:
    """The chance that a pass ends with a minimiser read."""
    engine, rng = make_simulator("shells", schedule.sets, noise), np.random.default_rng(0)
    tally = engine.chain(schedule.steps, schedule.options.attempts, 0, rng)
    return tally.probability("success").value


@click.command(help=__doc__)
@click.option("--tiny", is_flag=True, help="Run at a size that takes seconds.")
@click.argument("seeds", default=10, type=click.IntRange(1))
@click.argument("pulses", nargs=-1, type=click.Choice(get_args(Pulse)))
def main(tiny: bool, seeds: int, pulses: tuple[Pulse, ...]) -> None:
    problem = mqc.Problem.from_expression("(x-1)**2 + 2*(y+1)**2", ["x=-2:4.2:32", "y=-3:1:17"])
    machines, usual = PLANTED, get_args(Pulse)[:2]
    if tiny:
        problem, machines, usual, seeds = problem.resized(3), PLANTED[-1:], usual[:1], 1
    for pulse in pulses or usual:
        schedule, rows, pulls = mqc.plan(problem, pulse=pulse), [], []
        for case, (planted, other) in enumerate(machines):
            noise, began = spec(planted, other), time.process_time()
            runs = [
                mqc.calibrate_chain(schedule, tune=True, noise=noise, seed=1000 * case + seed)
                for seed in range(seeds)
            ]
            seconds = (time.process_time() - began) / seeds
            tuned = [exact_success(run.apply(schedule), noise) if run.good else 0 for run in runs]
            found = [item for run in runs for item in run.errors.items()]
            pulls += [(each.value - planted.get(name, 0)) / each.stderr for name, each in found]
            figures = exact_success(schedule, noise), float(np.median(tuned)), min(tuned)
            named = f"{len(found)} of {5 * seeds}"
            rows.append(
                [noise, *(f"{x:.3f}" for x in figures), named, runs[0].shots, f"{seconds:.1f}"]
            )
        headers = [pulse, "planned", "tuned, median", "worst", "errors named", "shots", "seconds"]
        print(Table(headers, rows).render("github"))
        print(
            f"Two standard errors cover {np.mean(np.abs(pulls) < 2):.1%} of {len(pulls)} errors.\n"
        )


if __name__ == "__main__":
    main()
