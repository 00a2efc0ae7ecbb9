"""The tables of docs/performance.md, in under ten minutes.

Each measurement gets a new process and one thread. Times are processor time. Aer comes with the
`benchmark` extra.
"""

import importlib.util
import json
import math
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click
from benchmark_tasks import TASKS, TINY

from mqc_cirq.limits import available_cores
from mqc_cirq.results.display import Table

TARGET = 0.01
PEERS, OURS = ("cirq", "stock qsim", "aer"), ("qsim", "fused")
CHANNELS = ("depolarizing", "amplitude_damping")


def measure(task: str, *arguments: Any) -> Any:
    if TINY:
        return TASKS[task](*arguments)
    settings = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    script = Path(__file__).with_name("benchmark_tasks.py")
    command = [sys.executable, str(script), task, json.dumps(arguments)]
    return json.loads(subprocess.check_output(command, env=os.environ | settings))


def median_of(task: str, *arguments: Any) -> Any:
    """Of five measurements, for a task too short to time well once."""
    runs = [measure(task, *arguments) for _ in range(1 if TINY else 5)]
    return {name: statistics.median(run[name] for run in runs) for name in runs[0]}


def show(headers: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print a table to three digits, without the columns that are empty."""
    kept = [k for k in range(len(headers)) if any(row[k] is not None for row in rows)]
    cells = [[row[k] for k in kept] for row in rows]
    cells = [[float(f"{x:.3g}") if isinstance(x, float) else x for x in row] for row in cells]
    print(Table([headers[k] for k in kept], cells).render("github"), end="\n\n", flush=True)


def to_target(figures: dict[str, float], variance: float) -> float:
    return figures["start"] + figures["each"] * variance / TARGET**2


def steps(sizes: Sequence[int], widest_on_aer: int) -> None:
    if not importlib.util.find_spec("qiskit_aer"):
        widest_on_aer = 0
        print("Aer is not installed, so it is left out.\n")
    for qubits in sizes:
        peers = [name for name in PEERS if name != "aer" or qubits <= widest_on_aer]
        results = {name: measure("one_step", name, qubits) for name in (*peers, *OURS)}
        truth, variances = results["fused"], measure("variances", qubits)
        seconds = {
            name: to_target(r, variances["plain" if name in PEERS else "ours"])
            for name, r in results.items()
        }
        best, rows = min(seconds[name] for name in peers), []
        for name, r in results.items():
            # A few trajectories say little of their own variance, so this takes its upper bound.
            allowed = 4 * math.sqrt(0.25 / r["count"] + 0.25 / truth["count"])
            if (
                abs(r["noiseless"] - truth["noiseless"]) > 1e-3
                or abs(r["mean"] - truth["mean"]) > allowed
            ):
                sys.exit(f"{name} disagrees at {qubits} qubits: {r} against {truth}")
            figures = seconds[name], best / seconds[name], r["start"], 1e3 * r["each"], r["memory"]
            rows.append([name, *figures, r["mean"], r["count"]])
        r = measure("twirled_step", qubits)
        own = r["start"], best / r["start"], r["start"], None, r["memory"], r["mean"], None
        rows.append(["twirled, bias {:+.3f} ± {:.3f}".format(*r["bias"]), *own])
        headers = ["s to ±0.01", "× fastest peer", "s to start", "ms a trajectory", "peak MB"]
        show([f"{qubits} qubits", *headers, "decay", "timed"], rows)


def passes(problems: Sequence[str]) -> None:
    rows = []
    for problem in problems:
        cases = [(kind, channel) for kind in ("flat", "shaped", "Grover") for channel in CHANNELS]
        for case, r in zip(cases, measure("whole_passes", problem, cases), strict=True):
            seconds = to_target(r, r["variance"])
            row = [problem, *case, seconds, 1e3 * r["each"], r["plain"] / r["variance"], r["mean"]]
            rows.append(row)
    headers = ["s to ±0.01", "ms a sample", "worth, in passes", "success"]
    show(["problem", "schedule", "noise", *headers], rows)


def gates() -> None:
    rows = []
    for qubits, p in [(5, 1e-4)] if TINY else [(9, 1e-6), (13, 1e-7)]:
        for noise in (f"{channel}:p={p:g}" for channel in CHANNELS[: 2 if qubits == 9 else 1]):
            r = measure("on_gates", qubits, noise)
            seconds = r["start"] + 100 * r["each"]
            figures = seconds, r["start"], 1e3 * r["each"], 1 - r["mean"] / r["ideal"]
            counts = [f"{count:,}" for count in r["gates"]]
            rows.append([qubits, noise, *counts, *figures])
    headers = ["one-qubit gates", "two-qubit gates", "s for 100", "s to start", "ms a trajectory"]
    show(["qubits", "noise", *headers, "decays lost"], rows)


def logical() -> None:
    rows = []
    cases = ("price", "fused", 400), ("price", "qsim", 100), ("griewank", "fused", 40)
    for case in cases[:1] if TINY else cases:
        r = measure("on_logical_gates", *case)
        figures = to_target(r, r["variance"]), r["start"], 1e3 * r["fault"], r["memory"]
        rows.append([*case[:2], r["qubits"], *figures, r["mean"]])
    headers = ["s to ±0.01", "s to start", "ms a fault", "peak MB", "decay"]
    show(["problem", "engine", "qubits", *headers], rows)


def scaling() -> None:
    rows = []
    for qubits in [7] if TINY else range(15, 24, 2):
        r, scale = measure("worst_slice", qubits), 1e9 / 2**qubits
        rows.append([qubits, r["each"] * scale, r["copy"] * scale, r["memory"]])
    show(["qubits", "slice, ns an amplitude", "copy", "peak MB"], rows)


def large() -> None:
    cases = {
        "30 strengths on a step of Griewank": median_of("strengths", True),
        "the same, with start-up and plan": median_of("strengths", False),
    }
    bits = 6 if TINY else 50
    for pulse in ("flat", "shaped"):
        cases[f"a {pulse} pass on {bits} bits, with retries"] = measure("wide_pass", bits, pulse)
    rows = [[name, r["plan"], r["run"], r["run"] / r["plan"]] for name, r in cases.items()]
    show(["on twirled", "s to plan", "s to run", "run ÷ plan"], rows)


def calls() -> None:
    r = measure("million_calls")
    show(["s for a million calls", "÷ a bare loop"], [[r["table"], r["table"] / r["loop"]]])


def crowd() -> None:
    """Elapsed time of copies of one command on qsim, started together."""
    command = [sys.executable, "-c", "from mqc_cirq.cli import main; main()", "decay", "price"]
    command += ["--step", "5", "--noise", "depolarizing:p=1e-3", "--trajectories", "20", "--seed=1"]
    plain = {name: x for name, x in os.environ.items() if not name.startswith(("OMP_", "GOMP_"))}
    cases = {"default": {}, "one thread": {"OMP_NUM_THREADS": "1"}}
    cases["every core, spinning"] = {
        "GOMP_SPINCOUNT": "300000",
        "OMP_NUM_THREADS": str(available_cores()),
    }

    def elapsed(copies: int, settings: dict[str, str]) -> float:
        began, env = time.monotonic(), plain | settings
        runs = [
            subprocess.Popen(command, env=env, stdout=subprocess.DEVNULL) for _ in range(copies)
        ]
        if any(run.wait() for run in runs):
            sys.exit("the command failed")
        return time.monotonic() - began

    counts = [1, available_cores() + 1]
    if TINY:
        command, counts, cases = [*command, "--engine=twirled"], [1], {"default": {}}
    rows = [[name, *(elapsed(n, each) for n in counts)] for name, each in cases.items()]
    show(["threads", *(f"s for {n}" for n in counts)], rows)


TABLES: dict[str, Callable[..., None]] = {
    each.__name__: each for each in (steps, passes, gates, logical, scaling, large, calls, crowd)
}


@click.command(help=__doc__)
@click.option("--tiny", is_flag=True, help="Run at a size that takes seconds.")
@click.option("--qubits", type=int, multiple=True, help="For `steps`. By default 11, 15 and 19.")
@click.option("--widest-on-aer", default=15, help="19 takes minutes and 5 GB.")
@click.option("--problem", "problems", multiple=True, help="For `passes`. By default all three.")
@click.argument("names", nargs=-1, type=click.Choice(TABLES))
def main(
    tiny: bool, qubits: Sequence[int], widest_on_aer: int, problems: Sequence[str], names: list[str]
) -> None:
    qubits = qubits or ([7] if tiny else [11, 15, 19])
    problems = problems or (["price"] if tiny else ["price", "damavandi", "griewank"])
    arguments: dict[str, list[Any]] = {"steps": [qubits, widest_on_aer], "passes": [problems]}
    measure("warm_up")
    for name in names or TABLES:
        TABLES[name](*arguments.get(name, []))


if __name__ == "__main__":
    main()
