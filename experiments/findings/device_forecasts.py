"""Exact forecasts by device, size and form, for each place of the minimiser, beside Grover's."""

import functools
import itertools
import math
import sys
from typing import Any

import cirq
import click
import numpy as np

import mqc_cirq as mqc
from mqc_cirq.devices.moments import compacted
from mqc_cirq.devices.native import lower
from mqc_cirq.devices.placement import placements
from mqc_cirq.devices.processor import load_processor
from mqc_cirq.hardware.outcomes import outcome_probabilities
from mqc_cirq.results.display import Table
from mqc_cirq.results.plotting import save_figure

Corner = tuple[int, ...]
ONE_STEP, TWO_STEPS = [0.5], [1.5, 0.5]
ROWS = [
    *(("willow_pink", bits, ONE_STEP) for bits in (2, 3, 4, 5)),
    ("willow_pink", 3, TWO_STEPS),
    *((device, bits, ONE_STEP) for device in ("rainbow", "weber") for bits in (2, 3)),
]


def compiled(device: str, corner: Corner, thresholds: list[float], short: bool) -> mqc.Experiment:
    formula = "+".join(f"{2**k}*abs(x{k}-{bit})" for k, bit in enumerate(corner))
    problem = mqc.Problem.from_expression(formula, [f"x{k}=0:1" for k in range(len(corner))])
    schedule = mqc.plan(problem, thresholds=thresholds, pulse="shaped" if short else "flat")
    options: dict[str, Any] = {"free": "omega,coupling"} if short else {}
    return mqc.compile_for_device(schedule, device, **options)


def flip(state: Corner, qubits: tuple[cirq.Qid, ...]) -> list[cirq.Operation]:
    """A sign on one state. On two qubits that is one CZ, which a parity network would miss."""
    if len(qubits) > 2:
        return [mqc.CubePhase(len(qubits), ("".join(map(str, state)),), math.pi).on(*qubits)]
    zeros = [cirq.X(qubit) for qubit, bit in zip(qubits, state, strict=True) if not bit]
    return [*zeros, cirq.CZ(*qubits), *zeros]


@functools.cache
def grover(device: str, corner: Corner) -> tuple[float, int]:
    """Success as read and gates, at the best of 12 placements and of every number of iterations."""
    processor, tried = load_processor(device), []
    for placement in placements(processor, len(corner) - 1, 1)[:12]:
        qubits = placement.qubits
        spread, graph = cirq.H.on_each(qubits), processor.graph.subgraph(qubits)
        iteration = [flip(corner, qubits), spread, flip((0,) * len(corner), qubits), spread]
        start, each = (lower(part, graph, processor.gate) for part in (spread, iteration))
        gates = sum(len(op.qubits) == 2 for op in each.all_operations())
        for count in range(1, math.floor(math.pi / 4 * 2 ** (len(corner) / 2)) + 1):
            moments = [*compacted([*start, *[*each] * count]), cirq.Moment(cirq.measure(*qubits))]
            _, chances = outcome_probabilities(processor.noisy_moments(moments, qubits), qubits)
            tried.append((float(chances[corner]), count * gates))
    return max(tried)


def summary(found: list[tuple[float, int]]) -> list[str]:
    chances, gates = np.array(found).T
    return [f"{gates.mean():.0f}", f"{chances.mean():.3f} ({chances.min():.3f})"]


def row(device: str, bits: int, thresholds: list[float], places: int | None) -> list[object]:
    corners = list(itertools.product((0, 1), repeat=bits))
    if places:
        corners = [corners[round(k)] for k in np.linspace(0, len(corners) - 1, places)]
    cells: list[object] = [device, 2**bits, len(thresholds)]
    for short in (False, True):
        experiments = [compiled(device, corner, thresholds, short) for corner in corners]
        manifests = [experiment.manifest for experiment in experiments]
        assert all(about.forecast.engine == "density" for about in manifests)
        cells += summary([(m.forecast.measured_success, m.two_qubit_gates) for m in manifests])
    if (device, bits) == ("willow_pink", 4):
        save_figure(experiments[1].plot(), "out/qubits.png")
    duration = np.mean([about.duration_ns or 0 for about in manifests]) / 1000
    cells += [f"{duration:.1f}", *summary([grover(device, corner) for corner in corners])]
    print(cells, file=sys.stderr)
    return cells


@click.command(help=__doc__)
@click.option("--tiny", is_flag=True, help="Run at a size that takes seconds.")
@click.option("--quick", is_flag=True, help="Take four places, spread from all 0s to all 1s.")
def main(tiny: bool, quick: bool) -> None:
    rows = [row(*ROWS[0], 1)] if tiny else [row(*each, 4 if quick else None) for each in ROWS]
    headers = ["device", "N", "steps", "gates", "default", "gates", "short", "µs", "gates"]
    print(Table([*headers, "Grover"], rows).render("github"))


if __name__ == "__main__":
    main()
