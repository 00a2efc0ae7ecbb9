"""Flip counts: how many points a flip of some qubits sends from each shell to each other."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Real
from mqc_cirq.sets.nested import NestedSets


@dataclass(frozen=True, eq=False)
class Classes:
    """The shells and the padding, with the minimisers set apart.

    A class's *mean* is its uniform state. Its *residual* is all that is orthogonal to that.

    Attributes:
        labels: Each register index's class.
        shells: Each class's shell, and -1 for padding.
        sizes: Each class's number of indices.
        lowest: Whether each class is of minimisers.
    """

    labels: NDArray[np.intp]
    shells: NDArray[np.intp]
    sizes: NDArray[np.intp]
    lowest: NDArray[np.bool_]

    @classmethod
    def of(cls, sets: NestedSets, each_minimiser: bool = False) -> Self:
        """The fewest classes, or with `each_minimiser` in a class of its own."""
        lowest = sets.problem.grid.embed(sets.problem.lowest, False)
        rank = np.cumsum(lowest) * lowest if each_minimiser else lowest
        ranks = int(rank.max()) + 1
        codes = (sets.register_shells.astype(np.intp) + 1) * ranks + rank
        counts = np.bincount(codes)
        shells, apart = np.divmod(np.flatnonzero(counts), ranks)
        return cls((np.cumsum(counts > 0) - 1)[codes], shells - 1, counts[counts > 0], apart > 0)

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def qubits(self) -> int:
        return len(self.labels).bit_length() - 1

    @cached_property
    def heights(self) -> Real:
        """The amplitude of one point in each mean."""
        return 1 / np.sqrt(self.sizes)

    def where(self, array: NDArray[Any], qubits: tuple[int, ...], value: int) -> NDArray[Any]:
        """A view of `array` where some register `qubits`, counted from 1, spell `value`."""
        index: list[Any] = [slice(None)] * self.qubits
        for position, qubit in enumerate(reversed(qubits)):
            bit = value >> position & 1
            index[qubit - 1] = slice(bit, bit + 1)
        return array.reshape((2,) * self.qubits)[tuple(index)]

    def pairs(self, qubits: tuple[int, ...], to: int, of: int) -> NDArray[np.intp]:
        """For each point that |to⟩⟨of| on `qubits` moves: its new class × len + its old class."""
        new, old = (self.where(self.labels, qubits, value) for value in (to, of))
        return (new * len(self) + old).ravel()

    def moves(self, qubits: tuple[int, ...], to: int, of: int) -> NDArray[np.intp]:
        """How many points it moves into each class (row) from each (column)."""
        counts = np.bincount(self.pairs(qubits, to, of), minlength=len(self) ** 2)
        return counts.reshape(len(self), -1)

    def transitions(self, qubits: tuple[int, ...]) -> Real:
        """⟨mean c| (|i⟩⟨j| on `qubits`) |mean d⟩, with axes i, j, c and d."""
        values = 2 ** len(qubits)
        counts = np.zeros((values, values, len(self), len(self)))
        for i in range(values):
            for j in range(i):
                counts[i, j] = self.moves(qubits, i, j)
                counts[j, i] = counts[i, j].T
        for i in range(values):
            counts[i, i] = np.diag(counts[i, i - 1].sum(axis=1) if qubits else self.sizes)
        return counts * np.outer(self.heights, self.heights)

    def neighbours(self, qubits: tuple[int, ...], of: int) -> Real:
        """What surrounds the points of class `of`, as `qubits` run through their values.

        Entry (i, j, c, k, d) sums, over its points that spell i, the amplitude of mean c at the
        neighbour that spells j times that of mean d at the neighbour that spells k.
        """
        values = range(2 ** len(qubits))
        fibres = [self.where(self.labels, qubits, value) for value in values]
        sums = np.zeros((len(values), *(len(values), len(self)) * 2))
        for i in values:
            inside = fibres[i] == of
            around = np.array([fibre[inside] for fibre in fibres])
            for j, k in np.ndindex(len(values), len(values)):
                np.add.at(sums[i, j, :, k], (around[j], around[k]), 1)
        return sums * self.heights[:, None, None] * self.heights
