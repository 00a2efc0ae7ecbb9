"""The nested sets that falling thresholds mark, and their shells."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Integers
from mqc_cirq.problems.problem import Problem, Ties


@dataclass(frozen=True, eq=False)
class NestedSets:
    """The sets A_0 ⊇ A_1 ⊇ … ⊇ A_m that decreasing thresholds mark. A_0 is the whole grid.

    *Shell* k is the part of A_k that is not in A_(k+1). A set may be empty.
    """

    problem: Problem
    thresholds: tuple[float, ...]
    ties: Ties

    @cached_property
    def shells(self) -> NDArray[np.int16]:
        """Each point's shell, in the grid's shape."""
        shells = np.zeros(self.problem.grid.shape, dtype=np.int16)
        for threshold in self.thresholds:
            shells += self.problem.marked(threshold, self.ties)
        return shells

    @cached_property
    def register_shells(self) -> NDArray[np.int16]:
        """Each register index's shell, and -1 for padding."""
        return self.problem.grid.embed(self.shells, -1)

    @cached_property
    def sizes(self) -> tuple[int, ...]:
        """N_0, N_1, …, N_m."""
        levels = range(len(self.thresholds) + 1)
        return tuple(int(np.count_nonzero(self.shells >= level)) for level in levels)

    @cached_property
    def shell_sizes(self) -> Integers:
        return -np.diff([*self.sizes, 0])
