"""Flip counts: all that an error on a few qubits needs to know of the function.

A *fibre* is the 2^k points that differ only in some k qubits. For one qubit q it is a pair, and the
flip count M_q[c, d] is the number of pairs whose 0 is in class c and whose 1 is in class d.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Integers, Real
from mqc_cirq.errors import InputError


class Fibres(NamedTuple):
    """The kinds of fibre: for each value of the qubits a row of classes, and how many there are."""

    members: NDArray[np.intp]
    counts: Real

    @classmethod
    def of_table(cls, counts: NDArray[Any]) -> Self:
        """From counts with an axis for each member, such as M_q."""
        return cls(np.array(np.nonzero(counts)), counts[counts != 0].astype(float))


@dataclass(frozen=True, eq=False)
class Classes(ABC):
    """The register's states in classes, on each of which the noiseless state is constant.

    A class's *mean* is its uniform state. Its *residual* is all that is orthogonal to that.

    Attributes:
        shells: Each class's shell, and -1 for padding.
        sizes: Each class's number of register indices.
        lowest: Whether each class is of minimisers.
        qubits: Those of the register, which methods count from 1.
    """

    shells: NDArray[np.intp]
    sizes: Integers
    lowest: NDArray[np.bool_]
    qubits: int

    @abstractmethod
    def _count_fibres(self, qubits: tuple[int, ...]) -> Fibres: ...

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def heights(self) -> Real:
        """The amplitude of one point in each mean."""
        return 1 / np.sqrt(self.sizes)

    @cached_property
    def _known(self) -> dict[tuple[int, ...], Fibres]:
        return {(): Fibres.of_table(self.sizes)}

    def fibres(self, qubits: tuple[int, ...]) -> Fibres:
        if qubits not in self._known:
            self._known[qubits] = self._count_fibres(qubits)
        return self._known[qubits]

    def moves(self, qubits: tuple[int, ...], to: int, of: int) -> Real:
        """How many points |to⟩⟨of| on `qubits` moves into each class (row) from each (column)."""
        members, counts = self.fibres(qubits)
        pairs = members[to] * len(self) + members[of]
        return np.bincount(pairs, counts, len(self) ** 2).reshape(len(self), -1).astype(float)

    @cached_property
    def flip_counts(self) -> Real:
        """M_q[c, d], for each qubit q of the register."""
        return np.array([self.moves((qubit,), 0, 1) for qubit in range(1, self.qubits + 1)])

    def transitions(self, qubits: tuple[int, ...]) -> Real:
        """⟨mean c| (|i⟩⟨j| on `qubits`) |mean d⟩, with axes i, j, c and d."""
        values = range(2 ** len(qubits))
        counts = np.array([[self.moves(qubits, i, j) for j in values] for i in values])
        return counts * np.outer(self.heights, self.heights)

    def neighbours(self, qubits: tuple[int, ...], of: int) -> Real:
        """What surrounds the points of class `of`, as `qubits` run through their values.

        Entry (i, j, c, k, d) sums, over its points that spell i, the amplitude of mean c at the
        neighbour that spells j times that of mean d at the neighbour that spells k.
        """
        members, counts = self.fibres(qubits)
        amplitudes = (members[:, None] == np.arange(len(self))[:, None]) * self.heights[:, None]
        rows = amplitudes.reshape(-1, len(counts))
        sums = (rows * ((members == of) * counts)[:, None]) @ rows.T
        return np.asarray(sums.reshape(len(members), *amplitudes.shape[:2] * 2))

    @cached_property
    def _merged(self) -> dict[tuple[int, ...], "PairClasses"]:
        return {}

    def merged(self, bounds: tuple[int, ...]) -> "PairClasses":
        """The padding, and then a class for the shells from each of `bounds` up to the next."""
        if bounds not in self._merged:
            firsts = np.r_[-1, bounds][np.searchsorted(bounds, self.shells, "right")]
            shells = np.unique(firsts)
            members = shells[:, None] == firsts
            counts = members @ self.flip_counts @ members.T
            lowest = np.zeros(len(shells), dtype=bool)
            self._merged[bounds] = PairClasses(
                shells, members @ self.sizes, lowest, self.qubits, counts
            )
        return self._merged[bounds]


@dataclass(frozen=True, eq=False)
class PairClasses(Classes):
    """Classes that are known by their flip `counts` alone."""

    counts: Real

    def _count_fibres(self, qubits: tuple[int, ...]) -> Fibres:
        if len(qubits) > 1:
            raise needs_table("noise across several register qubits")
        return Fibres.of_table(self.counts[qubits[0] - 1])

    @cached_property
    def geometry(self) -> tuple[Real, Real]:
        """By qubit: its `transitions`, and the `neighbours` of each class."""
        qubits, classes = [(k,) for k in range(1, self.qubits + 1)], range(len(self))
        around = [[self.neighbours(each, of) for of in classes] for each in qubits]
        return np.array(list(map(self.transitions, qubits))), np.array(around)


def needs_table(what: str, other: str = "use") -> InputError:
    """The refusal of something that sampled sets cannot serve."""
    return InputError(
        f"{what} needs the whole table of values, which sampled sets do without; {other} "
        "--sets=table"
    )
