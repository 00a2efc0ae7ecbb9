"""The tables of docs/performance.md, in under ten minutes.

    python experiments/benchmark.py [steps] [passes] [gates] [scaling] [--release FOLDER]

FOLDER holds the source of an earlier release, which is then timed beside this one. Each measurement
gets a new process and one thread. Times are processor time. Aer comes with the `benchmark` extra.
"""

import argparse
import json
import math
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mqc_cirq.results.display import Table

TARGET = 0.01
PEERS, OURS = ("cirq", "stock qsim", "aer"), ("qsim", "fused")
CHANNELS = ("depolarizing", "amplitude_damping")


def measure(task: str, *arguments: Any, release: str | None = None) -> Any:
    settings = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    settings |= {"PYTHONPATH": release} if release else {}
    script = Path(__file__).with_name("benchmark_tasks.py")
    command = [sys.executable, str(script), task, json.dumps(arguments)]
    return json.loads(subprocess.check_output(command, env=os.environ | settings))


def show(headers: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print a table to three digits, without the columns that are empty."""
    kept = [k for k in range(len(headers)) if any(row[k] is not None for row in rows)]
    cells = [[row[k] for k in kept] for row in rows]
    cells = [[float(f"{x:.3g}") if isinstance(x, float) else x for x in row] for row in cells]
    print(Table([headers[k] for k in kept], cells).render("github"), end="\n\n", flush=True)


def to_target(figures: dict[str, float], variance: float) -> float:
    return figures["start"] + figures["each"] * variance / TARGET**2


def steps(release: str | None, sizes: Sequence[int], widest_on_aer: int) -> None:
    for qubits in sizes:
        peers = [name for name in PEERS if name != "aer" or qubits <= widest_on_aer]
        results = {name: measure("one_step", name, qubits) for name in (*peers, *OURS)}
        for name in OURS if release else ():
            results[f"{name}, released"] = measure("one_step", name, qubits, release=release)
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
        headers = ["s to ±0.01", "× fastest peer", "s to start", "ms a trajectory", "peak MB"]
        show([f"{qubits} qubits", *headers, "decay", "timed"], rows)


def passes(release: str | None, problems: Sequence[str]) -> None:
    rows = []
    for problem in problems:
        released = [(kind, channel) for kind in ("flat", "Grover") for channel in CHANNELS]
        cases = [*released, *(("shaped", channel) for channel in CHANNELS)]
        old = measure("whole_passes", problem, released, release=release) if release else []
        new = measure("whole_passes", problem, cases)
        for k, (case, r) in enumerate(zip(cases, new, strict=True)):
            seconds = to_target(r, r["variance"])
            row = [problem, *case, seconds, 1e3 * r["each"], r["plain"] / r["variance"], r["mean"]]
            before = to_target(old[k], r["plain"]) if k < len(old) else None
            rows.append([*row, before, before and before / seconds])
    headers = ["s to ±0.01", "ms a sample", "worth, in passes", "success"]
    show(["problem", "schedule", "noise", *headers, "released, s", "× released"], rows)


def gates(release: str | None) -> None:
    rows = []
    for qubits, p in ((9, 1e-6), (13, 1e-7)):
        for noise in (f"{channel}:p={p:g}" for channel in CHANNELS[: 2 if qubits == 9 else 1]):
            r, before = measure("on_gates", qubits, noise), None
            if release and qubits == 9:
                old = measure("on_gates", qubits, noise, release=release)
                before = old["start"] + 100 * old["each"]
            seconds = r["start"] + 100 * r["each"]
            figures = seconds, r["start"], 1e3 * r["each"], 1 - r["mean"] / r["ideal"]
            counts = [f"{count:,}" for count in r["gates"]]
            rows.append([qubits, noise, *counts, *figures, before, before and before / seconds])
    headers = ["one-qubit gates", "two-qubit gates", "s for 100", "s to start", "ms a trajectory"]
    show(["qubits", "noise", *headers, "decays lost", "released, s", "× released"], rows)


def scaling(release: str | None) -> None:
    rows = []
    for qubits in range(15, 24, 2):
        r, scale = measure("worst_slice", qubits), 1e9 / 2**qubits
        before = (
            measure("worst_slice", qubits, release=release)["each"] * scale if release else None
        )
        rows.append([qubits, r["each"] * scale, r["copy"] * scale, r["memory"], before])
    show(["qubits", "slice, ns an amplitude", "copy", "peak MB", "released slice"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("tables", nargs="*")
    parser.add_argument("--release", type=lambda folder: str(Path(folder).resolve()))
    parser.add_argument("--qubits", type=int, nargs="+", default=[11, 15, 19], help="for steps")
    parser.add_argument("--widest-on-aer", type=int, default=15, help="19 takes minutes and 5 GB")
    parser.add_argument("--problems", nargs="+", default=["price", "damavandi", "griewank"])
    given = parser.parse_args()
    tables = {
        "steps": lambda: steps(given.release, given.qubits, given.widest_on_aer),
        "passes": lambda: passes(given.release, given.problems),
        "gates": lambda: gates(given.release),
        "scaling": lambda: scaling(given.release),
    }
    if unknown := set(given.tables) - set(tables):
        parser.error(f"there is no table {unknown.pop()}")
    if given.release and not Path(given.release, "mqc_cirq").is_dir():
        parser.error(f"{given.release} has no folder mqc_cirq")
    for source in {None, given.release}:
        measure("warm_up", release=source)
    for name in given.tables or tables:
        tables[name]()
