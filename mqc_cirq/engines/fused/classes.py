"""How `fused` stores a state, so that a slice with no error costs the same at any size.

The register's basis states are sorted into *classes*. A class is the part of a shell that damping
scales by one factor, so a slice with no jump treats all its states alike. Each basis state has a
*column* of two amplitudes, one for each state of the probe.

The columns are written out only at an error. What has happened since is one 2 × 2 matrix and one
mean for each class, so neither a slice with no jump nor a measurement of the probe touches them.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Complex, Real
from mqc_cirq.engines.fused import kernels
from mqc_cirq.engines.trajectories.states import PureState

_ROW_PADDING = 72  # rows a power of two apart would all fall in the same sets of the cache


def damping_classes(no_jump: Real) -> tuple[list[int], int]:
    """Number the groups of register states that damping scales by the same factor.

    `no_jump` has the diagonal of each register qubit's no-jump operator. Among qubits whose
    diagonals are equal, only the number of 1s matters.

    Returns:
        What a 1 on each qubit adds to the number of a state's group, and how many groups there are.
    """
    diagonals = list(map(tuple, no_jump.tolist()))
    places, count = {}, 1
    for diagonal in dict.fromkeys(diagonals):
        if diagonal[0] != diagonal[1]:
            places[diagonal], count = count, count * (diagonals.count(diagonal) + 1)
    return [places.get(diagonal, 0) for diagonal in diagonals], count


class Layout:
    """The order in which `fused` stores the register's basis states: sorted by class.

    A *class* is the states of one shell that damping scales by the same factor when there is no
    jump. A *column* is a place in that order, and holds a state's amplitudes for probe 0 and 1.

    Attributes:
        places: What a 1 on each qubit adds to a state's damping group; see `damping_classes`.
        bounds: Class c has the columns from `bounds[c]` up to `bounds[c + 1]`.
        members: One basis state from each class.
        shells: Each class's shell, and -1 for padding.
        dampings: Each class's damping group.
    """

    def __init__(self, shells: NDArray[np.int16], no_jump: Real) -> None:
        self.places, count = damping_classes(no_jump)
        keys = np.zeros(1, dtype=np.min_scalar_type((int(shells.max()) + 2) * count))
        for place in reversed(self.places):
            keys = np.concatenate([keys, keys + keys.dtype.type(place)])
        keys += (shells + 1).astype(keys.dtype) * keys.dtype.type(count)
        self.index_of_column = np.argsort(keys, kind="stable").astype(np.uint32)
        self.column_of_index = np.empty_like(self.index_of_column)
        self.column_of_index[self.index_of_column] = np.arange(len(keys), dtype=np.uint32)
        self.bounds = np.r_[0, np.flatnonzero(np.diff(keys[self.index_of_column])) + 1, len(keys)]
        self.sizes = np.diff(self.bounds).astype(float)
        numbers = np.arange(len(self.sizes), dtype=np.uint32)
        self.class_of_index = np.repeat(numbers, np.diff(self.bounds))[self.column_of_index]
        self.members = self.index_of_column[self.bounds[:-1]]
        self.shells, self.dampings = shells[self.members], keys[self.members].astype(int) % count

    def constant(self, means: NDArray[Any], buffers: Real | None = None) -> "ClassState":
        """A state that is uniform on each class (group of basis states) of this layout.

        `means[c, b]` is the amplitude of each state of class c, with the probe in |b⟩. `buffers` is
        memory to reuse for the full state vector, once an error needs it.
        """
        track = np.zeros((len(means), 2, 3), dtype=complex)
        track[:, :, 2] = means
        if buffers is None:  # they take no memory until an error writes them
            buffers = np.empty((2, 4, self.bounds[-1] + _ROW_PADDING))
        weights = self.sizes @ np.abs(means) ** 2
        return ClassState(weights, self, track, np.zeros_like(track), buffers)


@dataclass(frozen=True, eq=False)
class ClassState(PureState):
    """A pure state in `fused`: its amplitudes at its last error, and a small map for all since.

    A *class* is the register states that a slice with no jump treats alike. A *column* is one such
    state's two amplitudes, for probe 0 and 1. It is now `matrix · (stored − centre) + mean`, where
    `stored` is its value at the error, and `centre` is the average of that over the class.

    Attributes:
        layout: The classes, and the order of the columns.
        track: For each class, a 2 × 3 array: the matrix, and then the mean.
        moments: For each class, a 2 × 3 array: the Gram matrix of `stored − centre`, and the
            centre.
        buffers: Two sets of columns. The rows are the real and imaginary parts for each probe
            state. States that come of one preparation share them, so only one can hold an error at
            a time.
        written: Which of the buffers holds the state, or -1 if it is constant on each class.
    """

    layout: Layout
    track: Complex
    moments: Complex
    buffers: Real
    written: int = -1

    def on_probe(self, matrix: Real) -> Self:
        return replace(self, weights=matrix**2 @ self.weights, track=matrix @ self.track)

    def coordinates(self) -> Complex:
        assert self.written < 0
        return (self.track[:, :, 2] * np.sqrt(self.layout.sizes)[:, None]).ravel()

    def with_coordinates(self, coordinates: Complex) -> Any:
        means = coordinates.reshape(-1, 2) / self.layout.sizes[:, None] ** 0.5
        return self.layout.constant(means, self.buffers)

    def amplitudes(self) -> Complex:
        if self.written < 0:
            return np.take(self.track[:, :, 2].T, self.layout.class_of_index, axis=1)
        layout = self.layout
        out = np.empty((2, layout.bounds[-1]), dtype=complex)
        columns = self.buffers[self.written], layout.bounds, layout.index_of_column
        kernels.read_columns(*columns, self.track, self.moments, out)
        return out

    def with_amplitudes(self, amplitudes: Complex) -> Self:
        track, moments, layout = np.empty_like(self.track), np.empty_like(self.track), self.layout
        columns = self.buffers[0], layout.bounds, layout.index_of_column
        weights = kernels.write_columns(*columns, track, moments, np.ascontiguousarray(amplitudes))
        return replace(self, weights=np.array(weights), track=track, moments=moments, written=0)

    def overlaps(self, register: Real) -> Complex:
        return (register[self.layout.members] * self.layout.sizes) @ self.track[:, :, 2]

    @cached_property
    def class_weights(self) -> Real:
        """The probability of each class: the register states of one shell that damp alike."""
        matrices, means = self.track[:, :, :2], self.track[:, :, 2]
        rest = ((matrices @ self.moments[:, :, :2]) * matrices.conj()).real.sum(axis=(1, 2))
        return self.layout.sizes * (np.abs(means) ** 2).sum(axis=1) + np.maximum(rest, 0)

    def column_weights(self, first: int, stop: int) -> Real:
        """The probability of each register state in the classes from `first` up to `stop`.

        A class is the states of one shell that damp alike. They come in the order of `layout`.
        """
        bounds = self.layout.bounds[first : stop + 1]
        if self.written < 0:
            return np.repeat((self.class_weights / self.layout.sizes)[first:stop], np.diff(bounds))
        summary = self.track[first:stop], self.moments[first:stop]
        weights = np.empty(bounds[-1] - bounds[0])
        kernels.weigh_columns(self.buffers[self.written], bounds, *summary, weights)
        return weights

    def probabilities(self) -> Real:
        return self.column_weights(0, len(self.track))[self.layout.column_of_index]


class Payoff:
    """The expectation of a diagonal observable of the register, quick to take on many states.

    `values` has the observable's value on each basis state.
    """

    def __init__(self, layout: Layout, values: Real) -> None:
        columns, starts = values[layout.index_of_column], layout.bounds[:-1]
        self._means = np.add.reduceat(columns, starts) / layout.sizes
        spans = np.maximum.reduceat(columns, starts) - np.minimum.reduceat(columns, starts)
        # Only the classes from the first where it varies need their columns read.
        self._first = int(np.argmax(np.r_[spans, 1] > 0))
        self._columns = columns[layout.bounds[self._first] :]

    def __call__(self, state: ClassState) -> float:
        if state.written < 0 or not len(self._columns):
            return float(state.class_weights @ self._means)
        even = state.class_weights[: self._first] @ self._means[: self._first]
        weights = state.column_weights(self._first, len(self._means))
        return float(even + np.einsum("k,k", weights, self._columns))
