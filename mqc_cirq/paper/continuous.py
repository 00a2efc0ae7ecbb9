"""The algorithm as the paper states it: continuous time and ω = 1, exact in the shells."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from mqc_cirq.arrays import Complex, Real
from mqc_cirq.shells.basis import Basis
from mqc_cirq.shells.noiseless import NoiselessPass, after_decay, weight
from mqc_cirq.shells.spectrum import Level, ground, overlap


class Path:
    """H_0 … H_m for sets of `sizes` N_0 … N_m, with the m - 1 inner `weights`."""

    def __init__(self, sizes: Sequence[int], weights: Sequence[float]) -> None:
        self.basis = Basis(np.arange(len(sizes)), -np.diff([*sizes, 0]))
        self.levels = [Level(i, sizes[i], sizes[0], b) for i, b in enumerate([1.0, *weights, 0.0])]
        self.grounds = [ground(level) for level in self.levels]
        self.overlaps = [overlap(*pair) for pair in itertools.pairwise(self.grounds)]
        self.steps = range(1, len(sizes))

    def hamiltonian(self, i: int) -> Real:
        b, psi = self.levels[i].weight, self.basis.uniform
        return -b * np.outer(psi, psi) - (1 - b) * np.diag(self.basis.shells >= i)

    def alpha(self, i: int) -> float:
        return (self.grounds[i].energy - 1) / self.grounds[i - 1].energy

    def gap(self, i: int) -> float:
        return min(self.alpha(i) * self.grounds[i - 1].gap, self.grounds[i].gap)

    def time(self, i: int, coupling: float) -> float:
        return math.pi / (2 * coupling * self.overlaps[i - 1])

    def attempt(self, i: int, coupling: float, time: float) -> Complex:
        """The unitary of one attempt, with the probe as the high index."""
        one = np.eye(len(self.levels))
        target, source = self.hamiltonian(i), self.alpha(i) * self.hamiltonian(i - 1)
        energies, states = np.linalg.eigh(
            np.block([[target - one / 2, coupling * one], [coupling * one, source + one / 2]])
        )
        return (states * np.exp(-1j * energies * time)) @ states.T

    def decay(self, i: int, coupling: float, time: float) -> float:
        start = self.basis.state(self.grounds[i - 1])
        return float(weight(after_decay(self.attempt(i, coupling, time), start)))

    def run(self, couplings: Sequence[float], attempts: int = 4) -> tuple[float, float]:
        """The chance that a pass ends in the last set, and its mean evolution time."""
        times = [self.time(i, coupling) for i, coupling in zip(self.steps, couplings, strict=True)]
        unitaries = list(map(self.attempt, self.steps, couplings, times))
        success, tries = NoiselessPass(self.basis.uniform, unitaries).with_retries(attempts)
        return float(success), float(tries @ times)

    def run_below_gap(self, divisor: float) -> tuple[float, float]:
        return self.run([self.gap(i) / divisor for i in self.steps])


def paper_path(sizes: Sequence[int], factor: float = 1.0) -> Path:
    """The weights M_i / N with M_i = factor · N_i, kept below 1."""
    return Path(sizes, [min(factor * n / sizes[0], 0.99) for n in sizes[1:-1]])


def balanced_path(sizes: Sequence[int]) -> Path:
    return Path(sizes, [0.5] * (len(sizes) - 2))
