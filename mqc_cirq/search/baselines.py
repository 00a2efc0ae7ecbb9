"""The cost of Dürr–Høyer minimum finding, for comparison."""

import math

from numpy.random import Generator


def durr_hoyer_calls(size: int, rng: Generator) -> int:
    """Oracle calls until the minimum of `size` distinct values is held, simulated by rank.

    Each Grover iteration and each check of a measured point is one call.
    """
    better, calls, longest = int(rng.integers(size)), 1, 1.0
    while better:
        iterations = int(rng.integers(math.ceil(longest)))
        calls += iterations + 1
        angle = (2 * iterations + 1) * math.asin(math.sqrt(better / size))
        if rng.random() < math.sin(angle) ** 2:
            better, longest = int(rng.integers(better)), 1.0
        else:
            longest = min(1.2 * longest, math.sqrt(size))
    return calls
