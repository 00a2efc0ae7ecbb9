"""Sets that are read off the whole table of values."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Real
from mqc_cirq.problems.problem import Problem
from mqc_cirq.sets.classes import Classes, Fibres
from mqc_cirq.sets.nested import NestedSets
from mqc_cirq.sets.thresholds import Gaps


@dataclass(frozen=True, eq=False)
class TableSets(NestedSets):
    """Every size and every flip count is exact."""

    method = "table"

    @cached_property
    def shells(self) -> NDArray[np.int16]:
        shells = np.zeros(self.problem.values.shape, dtype=np.int16)
        for threshold in self.thresholds:
            shells += self.problem.marked(threshold, self.ties)
        return shells

    @cached_property
    def sizes(self) -> tuple[int, ...]:
        levels = range(len(self.thresholds) + 1)
        return tuple(int(np.count_nonzero(self.shells >= level)) for level in levels)

    @cached_property
    def classes(self) -> "TableClasses":
        return TableClasses.of(self)

    @property
    def minimizers(self) -> int:
        return int(self.problem.lowest.sum())

    @property
    def content(self) -> bytes:
        return self.shells.astype("<i2").tobytes()

    def minimizer_read(self, confusions: Real) -> Real:
        shells, count = self.register_shells + 1, len(self.sizes) + 1
        sums = np.bincount(shells, minimizer_payoff(self.problem, confusions), count)
        return sums / np.maximum(np.bincount(shells, minlength=count), 1)

    def last_only(self) -> Self:
        return replace(self, thresholds=self.thresholds[-1:])


def minimizer_payoff(problem: Problem, confusions: Real) -> Real:
    """For each true register index, the chance that a minimiser is read."""
    payoff = problem.grid.embed(problem.lowest.astype(float), 0.0)
    for position, confusion in enumerate(confusions):
        if confusion[0, 1] or confusion[1, 0]:
            payoff = (confusion @ payoff.reshape(2**position, 2, -1)).ravel()
    return payoff


def possible_sets(problem: Problem) -> Gaps:
    """Every set that a threshold can mark without splitting a plateau."""
    order = np.argsort(problem.values, axis=None)
    values, rounding = problem.values.ravel()[order], problem.rounding.ravel()[order]
    return Gaps.between(values, rounding, np.arange(1, len(values) + 1))


@dataclass(frozen=True, eq=False)
class TableClasses(Classes):
    """`labels` has each register index's class."""

    labels: NDArray[np.intp]

    @classmethod
    def of(cls, sets: NestedSets, each_minimiser: bool = False) -> Self:
        """The fewest classes, or with `each_minimiser` in a class of its own."""
        grid, codes = sets.problem.grid, sets.register_shells.astype(np.intp) + 1
        lowest = grid.embed(sets.problem.lowest, False)
        rank = np.cumsum(lowest) * lowest if each_minimiser else lowest
        ranks = int(rank.max()) + 1
        counts = np.bincount(codes := codes * ranks + rank)
        shells, apart = np.divmod(np.flatnonzero(counts), ranks)
        labels = (np.cumsum(counts > 0) - 1)[codes]
        return cls(shells - 1, counts[counts > 0], apart > 0, grid.qubits, labels)

    def where(self, array: NDArray[Any], qubits: tuple[int, ...], value: int) -> NDArray[Any]:
        """A view of `array` where some register `qubits`, counted from 1, spell `value`."""
        index: list[Any] = [slice(None)] * self.qubits
        for position, qubit in enumerate(reversed(qubits)):
            bit = value >> position & 1
            index[qubit - 1] = slice(bit, bit + 1)
        return array.reshape((2,) * self.qubits)[tuple(index)]

    def _count_fibres(self, qubits: tuple[int, ...]) -> Fibres:
        members = [self.where(self.labels, qubits, value) for value in range(2 ** len(qubits))]
        shape = (len(self),) * len(members)
        if math.prod(shape) > 2**22:
            distinct, counts = np.unique(
                np.reshape(members, (len(members), -1)), axis=1, return_counts=True
            )
            return Fibres(distinct, counts.astype(float))
        codes = reduce(lambda high, low: high * len(self) + low, members)
        return Fibres.of_table(
            np.bincount(codes.ravel(), minlength=math.prod(shape)).reshape(shape)
        )
