"""What `sensitivity` shows on the paper's three functions, and how long it takes.

It also draws docs/images/sensitivity.png.
"""

import resource
import statistics
import subprocess
import sys
from pathlib import Path
from typing import Literal

import numpy as np
from matplotlib.figure import Figure
from tabulate import tabulate

import mqc_cirq as mqc

PROBLEMS = ("price", "damavandi", "griewank")
PULSES: tuple[Literal["flat", "shaped"], ...] = ("flat", "shaped")
CHANNELS = ("depolarizing", "phase_flip", "bit_flip", "amplitude_damping", "global_depolarizing")
CONTROLS = ("detuning:delta", "over_rotation:epsilon", "zz_crosstalk:angle")
COMMAND = [sys.executable, "-c", "from mqc_cirq.cli import main; main()"]
PICTURE = Path(__file__).parents[1] / "docs/images/sensitivity.png"
WEAK = 1e-6


def processor_seconds(*arguments: str) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([*COMMAND, *arguments], check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def speed() -> None:
    """Whole commands, in turn, so that a busy machine slows each alike."""
    noises = ["depolarizing:p=1e-6", "lossy_probe", "miscalibrated", "zz_crosstalk:angle=1e-5"]
    commands = [["plan", "griewank"], *(["sensitivity", "griewank", "--noise", n] for n in noises)]
    rounds = [[processor_seconds(*command) for command in commands] for _ in range(3)]
    times = [statistics.median(each) for each in zip(*rounds, strict=True)]
    rows = [(" ".join(c), t, t / times[0]) for c, t in zip(commands, times, strict=True)]
    print(tabulate(rows, ["mqc", "processor seconds", "÷ plan"], floatfmt=".2f"), end="\n\n")


def findings(schedule: mqc.Schedule) -> dict[str, object]:
    """Losses are shares of the noiseless success."""
    found = {name: mqc.sensitivity(schedule, f"{name}:p={WEAK}") for name in CHANNELS}
    usual, damped = found["depolarizing"], found["amplitude_damping"].by("qubit")
    by_qubit, steps = usual.by("qubit"), len(schedule.steps)
    register = [loss for qubit, loss in by_qubit.items() if qubit]
    # Price has four minimisers. They agree on the qubits that are counted here.
    lowest = np.flatnonzero(schedule.problem.grid.embed(schedule.problem.lowest, False))
    ones = {q: np.mean(lowest >> (schedule.qubits - 1 - q) & 1) for q in range(1, schedule.qubits)}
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


def picture() -> None:
    figure = Figure(figsize=(13, 4.8), layout="constrained")
    for ax, name in zip(figure.subplots(1, 2), ("depolarizing", "amplitude_damping"), strict=True):
        mqc.sensitivity(mqc.plan("price"), f"{name}:p={WEAK}").plot(ax)
    figure.savefig(PICTURE, dpi=90)


if __name__ == "__main__":
    speed()
    columns = {
        f"{name}\n{pulse}": findings(mqc.plan(name, pulse=pulse))
        for pulse in PULSES
        for name in PROBLEMS
    }
    keys = next(iter(columns.values()))
    table = [[key, *(column[key] for column in columns.values())] for key in keys]
    print(tabulate(table, ["", *columns], floatfmt=".4g"))
    picture()
