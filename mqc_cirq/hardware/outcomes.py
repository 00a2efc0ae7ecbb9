"""The exact distribution of a noisy circuit's measurements, by its density matrix."""

from collections.abc import Sequence
from typing import NamedTuple

import cirq
import numpy as np

from mqc_cirq.arrays import Complex, Real
from mqc_cirq.engines.exact.density_matrix import superoperator

_MOST_ENTRIES = 2**26
_IDENTITY = np.eye(4, dtype=complex)


def density_seconds(moments: Sequence[cirq.Moment], qubits: int, only_zeros: bool = False) -> float:
    """Roughly how long `outcome_probabilities` takes on these, once noise is added."""
    branches, entries = 1, 0
    if 4**qubits > _MOST_ENTRIES:
        return np.inf
    for moment in moments[:-1]:
        for op in moment:
            entries += branches * (len(op.qubits) == 2)
            branches <<= len(op.qubits) * (not only_zeros and _measures(op))
        if branches * 4**qubits > _MOST_ENTRIES:
            return np.inf
    return 1e-5 * (qubits + 4) * len(moments) + 1.2e-8 * 4**qubits * entries


def outcome_probabilities(
    moments: Sequence[cirq.Moment], qubits: Sequence[cirq.Qid], only_zeros: bool = False
) -> tuple[list[cirq.Operation], Real]:
    """The measurements in order, and the chance of each outcome, with one axis for each bit.

    Gates and channels act on one or two qubits. A measurement before the last ones splits the
    state in two, unless `only_zeros` keeps just its 0, on an axis of length one.
    """
    distinct = {id(moment): moment for moment in moments}  # most moments of noise recur
    layers = {key: _Layer.of(moment, qubits) for key, moment in distinct.items()}
    sequence = [layers[id(moment)] for moment in moments]
    while not sequence[-1].measurements:
        sequence.pop()
    state, bits, last = _State(len(qubits)), [0] if only_zeros else [0, 1], sequence.pop()
    for layer in sequence:
        state.apply(layer)
        for position in layer.measured:
            state.measure(position, bits)
    earlier = [op for layer in sequence for op in layer.measurements]
    shape = [len(bits) for op in earlier for _ in op.qubits] + [2] * len(last.measured)
    return earlier + last.measurements, state.probabilities(last.measured).reshape(shape)


def _measures(op: cirq.Operation) -> bool:
    return isinstance(op.gate, cirq.MeasurementGate)


class _Layer(NamedTuple):
    """A moment as superoperators: one for every qubit, if any has a gate, and one for each pair."""

    singles: Complex | None
    pairs: list[tuple[list[int], Complex]]
    measurements: list[cirq.Operation]
    measured: list[int]

    @classmethod
    def of(cls, moment: cirq.Moment, qubits: Sequence[cirq.Qid]) -> "_Layer":
        singles, pairs, measurements, measured = None, [], [], []
        for op in moment:
            positions = [qubits.index(qubit) for qubit in op.qubits]
            assert op.gate is not None
            if _measures(op):
                measurements.append(op)
                measured += positions
            elif isinstance(op.gate, cirq.WaitGate | cirq.IdentityGate):
                continue
            elif len(positions) == 1:
                singles = _identities(len(qubits)) if singles is None else singles
                singles[positions[0]] = superoperator(op.gate).reshape(4, 4)
            else:
                by_qubit = superoperator(op.gate).transpose(0, 2, 1, 3, 4, 6, 5, 7)
                pairs.append((positions, by_qubit.reshape(16, 16)))
        return cls(singles, pairs, measurements, measured)


def _identities(count: int) -> Complex:
    return np.tile(_IDENTITY, (count, 1, 1))


class _State:
    """A density matrix for each record so far, with an axis of length four for each qubit.

    Most operations are small channels, so they gather in matrices until the state is needed.
    """

    def __init__(self, count: int) -> None:
        self._tensor = np.zeros((1,) + (4,) * count, dtype=complex)
        self._tensor.flat[0] = 1
        self._pairs: list[tuple[list[int], Complex]] = []  # disjoint, and before the singles
        self._singles = _identities(count)
        self._absorbed: list[list[int]] = []  # pairs whose singles are known to be the identity

    def apply(self, layer: _Layer) -> None:
        if layer.singles is not None:
            self._singles, self._absorbed = layer.singles @ self._singles, []
        for positions, gate in layer.pairs:
            matrix = gate
            if positions not in self._absorbed:  # a gate's errors come straight after it
                a, b = self._singles[positions]
                matrix = gate @ (a[:, None, :, None] * b[None, :, None, :]).reshape(16, 16)
                self._singles[positions] = _IDENTITY
                self._absorbed.append(positions)
            waiting, self._pairs = self._pairs, []
            for others, earlier in waiting:
                if others == positions:
                    matrix = matrix @ earlier
                elif positions[0] in others or positions[1] in others:
                    self._act(others, earlier)
                else:
                    self._pairs.append((others, earlier))
            self._pairs.append((positions, matrix))

    def _act(self, positions: list[int], matrix: Complex) -> None:
        axes = [1 + position for position in positions]
        order = axes + [axis for axis in range(self._tensor.ndim) if axis not in axes]
        front = self._tensor.transpose(order)
        moved = (matrix @ front.reshape(len(matrix), -1)).reshape(front.shape)
        self._tensor = moved.transpose([*map(order.index, range(len(order)))])

    def _catch_up(self) -> None:
        for positions, matrix in self._pairs:
            self._act(positions, matrix)
        for position, matrix in enumerate(self._singles):
            self._act([position], matrix)
        self._pairs, self._singles = [], _identities(len(self._singles))

    def measure(self, position: int, bits: Sequence[int]) -> None:
        self._catch_up()
        shape = [len(bits)] + [4 if k == position else 1 for k in range(len(self._singles))]
        kept = _IDENTITY[[3 * bit for bit in bits]].reshape(shape)
        self._tensor = (self._tensor[:, None] * kept).reshape(-1, *self._tensor.shape[1:])

    def probabilities(self, positions: Sequence[int]) -> Real:
        """Of each record so far together with each reading at `positions`."""
        self._catch_up()
        diagonal = self._tensor[(slice(None), *[slice(0, 4, 3)] * len(self._singles))].real
        kept = [0, *(1 + position for position in positions)]
        return np.einsum(diagonal, range(diagonal.ndim), kept).clip(0)
