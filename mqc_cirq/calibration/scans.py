"""Building scans and running them. A scan is a list of settings of one step."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import cirq
import numpy as np

from mqc_cirq.calibration.counts import Count
from mqc_cirq.circuits.evolution import postselected_chain, probe_key
from mqc_cirq.circuits.oracles.registry import choose_oracle
from mqc_cirq.errors import InputError, require_count
from mqc_cirq.schedule.plan import Schedule
from mqc_cirq.schedule.resonance import solve_alpha
from mqc_cirq.schedule.spectrum import sliced_ground
from mqc_cirq.schedule.step import Step

MAX_COARSE_POINTS = 600


def resonant_energy(step: Step, omega: float, alpha: float) -> float:
    """The quasi-energy of the level that this setting is in resonance with."""
    return omega + alpha * sliced_ground(step.source, alpha * step.tau).energy


def tuned(step: Step, energy: float, vary_alpha: bool) -> Step:
    """`step` in resonance with the quasi-energy `energy`, by a change of ω or of α."""
    if not vary_alpha:
        return replace(step, omega=energy - resonant_energy(step, 0, step.alpha))
    depth = max(step.omega - energy, 1e-6)  # α stays positive
    return replace(step, alpha=solve_alpha(step.source, step.tau, depth))


def line_width(step: Step) -> float:
    """About the half width of the line that one attempt gives."""
    return math.pi / step.time


def coarse_scan(step: Step, vary_alpha: bool = False) -> list[Step]:
    """Every energy that a subset of the set before could have, and a margin for detuning."""
    sizes = np.linspace(1, step.source.marked, 9).tolist()
    band = [sliced_ground(replace(step.target, marked=size), step.tau).energy for size in sizes]
    margin = max(min(12 * step.coupling, 0.6 * step.gap), 3 * line_width(step))
    low, high = min(band) - margin, max(band) + margin
    points = min(MAX_COARSE_POINTS, math.ceil(3 * (high - low) / line_width(step)) + 1)
    return [tuned(step, float(energy), vary_alpha) for energy in np.linspace(low, high, points)]


def fine_scan(step: Step, centre: float, vary_alpha: bool = False) -> list[Step]:
    """The line round the quasi-energy `centre`."""
    energies = centre + line_width(step) * np.linspace(-1.5, 1.5, 31)
    return [tuned(step, float(energy), vary_alpha) for energy in energies]


def rabi_scan(step: Step, centre: float, vary_alpha: bool = False) -> list[Step]:
    """Up to three periods of the oscillation, in resonance with `centre`."""
    resonant = tuned(step, centre, vary_alpha)
    lengths = np.unique(np.linspace(1, 6 * step.slices, 36).round())
    return [replace(resonant, slices=int(length)) for length in lengths]


def sample_scan(
    schedule: Schedule,
    probes: Sequence[Step],
    sampler: cirq.Sampler,
    shots: int,
    scan: str = "line",
    circuit_for: Callable[[Sequence[Step]], cirq.Circuit] | None = None,
) -> list[Count]:
    """Run `probes` as sweeps on `sampler`, keeping the shots in which the earlier steps decay.

    `circuit_for` builds the post-selected chain of some steps, in place of the usual one.
    """
    require_count("shots", shots)
    if len({probe.index for probe in probes}) != 1:
        raise InputError("a scan holds settings of one step; build it with build_scan")
    oracle, counts = choose_oracle("cubes").marker(schedule.sets), []
    for slices in sorted({probe.slices for probe in probes}):  # a length cannot be a symbol
        group = [probe for probe in probes if probe.slices == slices]
        earlier = schedule.steps[: group[0].index - 1]
        if circuit_for:
            circuit = circuit_for([*earlier, group[0]])
        else:
            circuit = postselected_chain(oracle, [*earlier, group[0]])
            circuit = cirq.unroll_circuit_op(circuit, tags_to_check=None)
        fixed = {name: value for step in earlier for name, value in step.parameters.items()}
        sweep = cirq.ListSweep([{**fixed, **probe.parameters} for probe in group])
        for probe, result in zip(group, sampler.run_sweep(circuit, sweep, shots), strict=True):
            kept = np.ones(shots, dtype=bool)
            for step in earlier:
                kept &= result.measurements[probe_key(step)][:, 0] == 0
            decays = int((result.measurements[probe_key(probe)][kept, 0] == 0).sum())
            if kept.any():
                counts.append(
                    Count(probe.omega, probe.alpha, slices, int(kept.sum()), decays, scan)
                )
    return counts
