"""Calibrating compiled experiments on the virtual Willow, for docs/hardware.md.

It prints how much of the success that a planted error costs is won back, and the coupling error
that each marked point shows. It draws the guide's pictures too.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import cirq
import click
import numpy as np
from tabulate import tabulate

import mqc_cirq as mqc

OUT = Path("out")
SHORT: dict[str, Any] = {"free": "omega,coupling"}
ERRORS = (0, 1), (0.05, 1.1), (0.1, 0.8), (-0.3, 1.3)


class Miscalibrated(cirq.Sampler):
    """The virtual Willow, with every ω shifted and every c scaled."""

    def __init__(self, shift: float, scale: float, seed: int) -> None:
        self.shift, self.scale = shift, scale
        self.machine = mqc.virtual_sampler("willow_pink", seed)

    def real(self, asked: Any) -> dict[str, float]:
        changes = {"omega": (1, self.shift), "coupling": (self.scale, 0)}
        pairs = ((name, x, changes.get(name.split("_")[0], (1, 0))) for name, x in asked.items())
        return {name: x * scale + shift for name, x, (scale, shift) in pairs}

    def run_sweep(self, program: Any, params: Any, repetitions: int = 1) -> Sequence[cirq.Result]:
        real = [self.real(each.param_dict) for each in cirq.to_resolvers(params)]
        return self.machine.run_sweep(program, real, repetitions)


def success(experiment: mqc.Experiment, machine: Miscalibrated) -> float:
    """As read, in a million shots."""
    real = replace(experiment, parameters=machine.real(experiment.parameters))
    results = mqc.run_experiment(real, shots=10**6, seed=0)
    return float(mqc.analyse_results(real, results).to_dict()["success"])


def compiled(top: int, thresholds: list[float], pulse: Any, **options: Any) -> mqc.Experiment:
    problem = mqc.Problem.from_expression("x", [f"x=0:{top}"])
    schedule = mqc.plan(problem, thresholds=thresholds, pulse=pulse)
    return mqc.compile_for_device(schedule, "willow_pink", **options)


def recovery(
    cases: dict[str, mqc.Experiment], errors: Sequence[tuple[float, float]], seeds: int
) -> None:
    rows = []
    for name, job in cases.items():
        clean = success(job, Miscalibrated(0, 1, 0))
        for shift, scale in errors:
            machines = [Miscalibrated(shift, scale, seed) for seed in range(seeds)]
            found = [mqc.calibrate_chain(job, sampler=each) for each in machines]
            before = success(job, machines[0])
            after = [success(each.apply(job), machines[0]) for each in found]
            won = (min(after) - before) / (clean - before) if shift else None
            shots = max(each.shots for each in found)
            rows.append([name, shift, scale, before, np.median(after), min(after), won, shots])
    headers = ["experiment", "shift", "scale", "before", "tuned", "worst", "won back", "shots"]
    print(tabulate(rows, headers, "github", floatfmt=".3f"))


def coupling_errors(minimisers: range) -> None:
    for best in minimisers:
        schedule = mqc.plan(mqc.Problem.from_expression(f"abs(x - {best})", ["x=0:3"]))
        found = mqc.calibrate(schedule, 1, device="willow_pink", seed=1)
        print(f"minimiser {best}: coupling error {found.errors.get('coupling_error')}")


def pictures(job: mqc.Experiment) -> None:
    OUT.mkdir(exist_ok=True)
    mqc.sensitivity(job).plot().savefig(OUT / "device_budget.png", dpi=150)
    tuned = mqc.calibrate_chain(job, sampler=Miscalibrated(0.1, 0.8, 1))
    tuned.plot().savefig(OUT / "device_tuning.png", dpi=150)


@click.command(help=__doc__)
@click.option("--tiny", is_flag=True, help="Run at a size that takes seconds.")
@click.argument("seeds", default=3, type=click.IntRange(1))
def main(tiny: bool, seeds: int) -> None:
    if tiny:
        job = compiled(3, [0.5], "shaped", **SHORT)
        pictures(job)
        recovery({"4 points, short": job}, ERRORS[2:3], seeds=1)
        coupling_errors(range(1))
        return
    cases = {
        "8 points, short": compiled(7, [0.5], "shaped", **SHORT),
        "4 points, default": compiled(3, [0.5], "flat"),
        "4 points, two steps": compiled(3, [1.5, 0.5], "shaped", form="fresh_probes", **SHORT),
    }
    pictures(cases["8 points, short"])
    recovery(cases, ERRORS, seeds)
    coupling_errors(range(4))


if __name__ == "__main__":
    main()
