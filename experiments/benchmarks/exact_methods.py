"""The processor time of `mqc sensitivity`, and of maps of the resonance on `shells`."""

import resource
import statistics
import subprocess
import sys
import time
from typing import Any

import click
import numpy as np
from tabulate import tabulate

import mqc_cirq as mqc

COMMAND = [sys.executable, "-c", "from mqc_cirq.cli import main; main()"]
NOISES = ["depolarizing:p=1e-6", "lossy_probe", "miscalibrated", "zz_crosstalk:angle=1e-5"]
MAPS: list[tuple[str, Any]] = [("price", "flat"), ("griewank", "flat"), ("price", "shaped")]


def processor_seconds(*arguments: str) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([*COMMAND, *arguments], check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def sensitivities(problem: str, noises: list[str], repeats: int) -> None:
    """Whole commands, in turn, so that a busy machine slows each alike."""
    commands = [["plan", problem], *(["sensitivity", problem, "--noise", n] for n in noises)]
    rounds = [[processor_seconds(*command) for command in commands] for _ in range(repeats)]
    times = [statistics.median(each) for each in zip(*rounds, strict=True)]
    rows = [(" ".join(c), t, t / times[0]) for c, t in zip(commands, times, strict=True)]
    print(tabulate(rows, ["mqc", "processor seconds", "÷ plan"], "github", ".2f"), end="\n\n")


def maps(cases: list[tuple[str, Any]], points: int) -> None:
    rows = []
    for name, pulse in cases:
        schedule = mqc.plan(name, pulse=pulse)
        step = schedule.steps[-2]
        omega = step.omega + np.linspace(-10, 10, points) / step.time
        alpha = {"alpha": step.alpha + np.linspace(-10, 10, points) / step.time}
        row = [f"{name}, {pulse}, step {step.index}", step.slices]
        for noise, other in (
            ("none", alpha),
            ("phase_damping:p=1e-3,on=probe", alpha),
            ("phase_damping:on=probe", {"p": np.geomspace(1e-5, 1e-1, points)}),
        ):
            began = time.process_time()
            mqc.decay(schedule, step.index, noise, sweep={"omega": omega, **other}, engine="shells")
            row.append(f"{time.process_time() - began:.1f} s")
        rows.append(row)
    print(tabulate(rows, ["", "slices", "ω and α", "with probe noise", "ω and p"], "github"))


@click.command(help=__doc__)
@click.option("--tiny", is_flag=True, help="Run at a size that takes seconds.")
def main(tiny: bool) -> None:
    if tiny:
        sensitivities("price", NOISES[:1], repeats=1)
        maps(MAPS[:1], points=3)
    else:
        sensitivities("griewank", NOISES, repeats=3)
        maps(MAPS, points=101)


if __name__ == "__main__":
    main()
