"""The cost of Dürr–Høyer minimum finding, for comparison."""

import math
from typing import NamedTuple

from numpy.random import Generator

from mqc_cirq.search.controller import MISSES_TO_STOP


class DurrHoyerRun(NamedTuple):
    """The calls until it stopped, those until it held its last point, and if that is the least."""

    calls: int
    calls_until_held: int
    found: bool


def durr_hoyer(size: int, rng: Generator) -> DurrHoyerRun:
    """One search of `size` distinct values, simulated by rank.

    Each Grover iteration and each check of a measured point is one call. It stops after a run
    of misses at full range, which without noise is about as sure as the blind search's test.
    """
    better, calls, held, longest, misses = int(rng.integers(size)), 1, 1, 1.0, 0
    while misses < MISSES_TO_STOP:
        iterations = int(rng.random() * math.ceil(longest))
        calls += iterations + 1
        angle = (2 * iterations + 1) * math.asin(math.sqrt(better / size))
        if rng.random() < math.sin(angle) ** 2:
            better, held, longest, misses = int(rng.integers(better)), calls, 1.0, 0
        else:
            misses += longest >= math.sqrt(size)
            longest = min(1.2 * longest, math.sqrt(size))
    return DurrHoyerRun(calls, held, not better)
