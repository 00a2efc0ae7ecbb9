"""The nested sets that falling thresholds mark, however they were found."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Integers, Real
from mqc_cirq.problems.problem import Problem, Ties
from mqc_cirq.sets.classes import Classes


@dataclass(frozen=True, eq=False)
class NestedSets(ABC):
    """The sets A_0 ⊇ A_1 ⊇ … ⊇ A_m that decreasing thresholds mark. A_0 is the whole grid.

    *Shell* k is the part of A_k that is not in A_(k+1). A set may be empty.

    Attributes:
        method: How they were found, as the option `sets` spells it.
        why_one_step: Why the thresholds that were chosen are only one, if that may surprise.
    """

    method: ClassVar[str]
    problem: Problem
    thresholds: tuple[float, ...]
    ties: Ties
    why_one_step: str | None = field(default=None, kw_only=True)

    @property
    @abstractmethod
    def sizes(self) -> tuple[int, ...]:
        """N_0, N_1, …, N_m."""

    @property
    @abstractmethod
    def classes(self) -> Classes:
        """The shells and the padding, with the minimisers set apart, and their flip counts."""

    @property
    @abstractmethod
    def minimizers(self) -> int:
        """How many points have the least value."""

    @property
    @abstractmethod
    def shells(self) -> NDArray[np.int16]:
        """Each point's shell, in the grid's shape. Sets with no table refuse this."""

    @property
    @abstractmethod
    def content(self) -> bytes:
        """What tells these sets from others, for a hash."""

    @abstractmethod
    def minimizer_read(self, confusions: Real) -> Real:
        """The chance that a minimiser is read, from a point of the padding and then of each shell.

        `confusions` has each register qubit's chance of reading each bit, by its true bit.
        """

    @abstractmethod
    def last_only(self) -> Self:
        """With the last threshold alone."""

    @property
    def size_errors(self) -> tuple[float, ...]:
        """The standard error of each of `sizes`."""
        return (0.0,) * len(self.sizes)

    @property
    def size_draws(self) -> Real | None:
        """What `sizes` may truly be, with a row for each draw. None if they are exact."""
        return None

    @property
    def facts(self) -> dict[str, Any]:
        """What a plan's JSON says of how they were found."""
        return {"sets": self.method}

    @property
    def warnings(self) -> tuple[str, ...]:
        """Why they may be wrong."""
        return ()

    @cached_property
    def register_shells(self) -> NDArray[np.int16]:
        """Each register index's shell, and -1 for padding."""
        return self.problem.grid.embed(self.shells, -1)

    @cached_property
    def shell_sizes(self) -> Integers:
        return -np.diff([*self.sizes, 0])
