"""The standard scans across a step's resonance line. A scan is a list of settings of one step."""

import math
from dataclasses import replace

import numpy as np

from mqc_cirq.schedule.resonance import solve_alpha
from mqc_cirq.shells.spectrum import sliced_ground
from mqc_cirq.shells.step import Step

MAX_COARSE_POINTS = 600
_GROWTH = 4  # of the attempts' length, from one error scan to the next
LONGEST_RABI = 6
"""The longest attempt of a scan, as a multiple of the planned one."""


def resonant_energy(step: Step, omega: float, alpha: float) -> float:
    """The quasi-energy that the step's goal must have to be resonant at this `omega` and `alpha`.

    It is ω + α·E, where E is the old Hamiltonian's ground quasi-energy.
    """
    return omega + alpha * sliced_ground(step.source, alpha * step.tau).energy


def at_energy(step: Step, energy: float, vary_alpha: bool) -> Step:
    """`step` with the ω, or if `vary_alpha` the α, resonant with a goal of this quasi-energy."""
    if not vary_alpha:
        return replace(step, omega=energy - resonant_energy(step, 0, step.alpha))
    depth = max(step.omega - energy, 1e-6)  # α stays positive
    return replace(step, alpha=solve_alpha(step.source, step.tau, depth))


def line_width(step: Step) -> float:
    """Roughly the half width in ω of a step's resonance: π divided by the attempt's duration."""
    return math.pi / step.time


def coarse_scan(step: Step, vary_alpha: bool = False, expected: float | None = None) -> list[Step]:
    """A wide scan that covers the resonance whatever the size of the target's set, with a margin.

    It is widened to take in the quasi-energy `expected`, where other scans have put the line.
    """
    sizes = np.linspace(1, step.source.marked, 9).tolist()
    band = [sliced_ground(replace(step.target, marked=size), step.tau).energy for size in sizes]
    width = line_width(step)
    margin = max(min(12 * step.coupling, 0.6 * step.gap), 3 * width)
    low, high = min(band) - margin, max(band) + margin
    energies = np.linspace(
        low, high, min(MAX_COARSE_POINTS, math.ceil(3 * (high - low) / width) + 1)
    )
    if expected is not None:
        around = expected + width * np.linspace(-4, 4, 25)
        energies = np.sort(np.r_[energies, around[(around < low) | (around > high)]])
    return [at_energy(step, float(energy), vary_alpha) for energy in energies]


def fine_scan(step: Step, centre: float, vary_alpha: bool = False) -> list[Step]:
    """31 settings across the resonance line, whose centre is at the quasi-energy `centre`."""
    energies = centre + line_width(step) * np.linspace(-1.5, 1.5, 31)
    return [at_energy(step, float(energy), vary_alpha) for energy in energies]


def rabi_lengths(step: Step, points: int) -> list[int]:
    """Up to `points` slice counts, from 1 to six times the step's: three Rabi periods."""
    return sorted({round(x) for x in np.linspace(1, LONGEST_RABI * step.slices, points).tolist()})


def longest_attempt(step: Step) -> Step:
    """The flat `step` at six times its length, which is the longest attempt of a Rabi scan."""
    return replace(step, slices=LONGEST_RABI * step.slices)


def rabi_scan(step: Step, centre: float, vary_alpha: bool = False) -> list[Step]:
    """Attempts of many lengths, all on resonance with the quasi-energy `centre`."""
    resonant = at_energy(step, centre, vary_alpha)
    return [replace(resonant, slices=length) for length in rabi_lengths(step, 36)]


def error_scan_lengths(step: Step) -> list[int]:
    """The longest attempt, in slices, of each of the scans that look for coherent errors.

    They grow from a few slices up to twice the plan's. A short attempt has a line so wide that no
    error can hide it. Each scan then fixes the errors well enough to say where the narrower lines
    of the next one lie.
    """
    first = 2 * max(1, round(math.pi / (max(1, step.alpha) * step.tau)))
    last = max(2 * step.slices, 2 * first)
    scans = 1 + math.ceil(math.log(last / first, _GROWTH))
    return [round(length) for length in np.geomspace(first, last, scans).tolist()]
