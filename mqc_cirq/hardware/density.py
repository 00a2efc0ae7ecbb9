"""The exact distribution of a noisy circuit's measurements, by its density matrix."""

from collections.abc import Sequence

import cirq
import numpy as np
from numpy.typing import NDArray

from mqc_cirq.engines.superoperators import superoperator
from mqc_cirq.schedule.dynamics import Complex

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
            branches <<= len(op.qubits) * (_measures(op) and not only_zeros)
        if branches * 4**qubits > _MOST_ENTRIES:
            return np.inf
    return 1e-5 * qubits * len(moments) + 1.2e-8 * 4**qubits * entries


def outcome_probabilities(
    moments: Sequence[cirq.Moment], qubits: Sequence[cirq.Qid], only_zeros: bool = False
) -> tuple[list[cirq.Operation], NDArray[np.float64]]:
    """The measurements in order, and the chance of each outcome, with one axis for each bit.

    Gates and channels act on one or two qubits. A measurement before the last ones splits the
    state in two, unless `only_zeros` keeps just its 0, on an axis of length one.
    """
    state, bits = _State(qubits), [0] if only_zeros else [0, 1]
    measuring = [k for k, moment in enumerate(moments) if any(map(_measures, moment))]
    earlier: list[cirq.Operation] = []
    for moment in moments[: measuring[-1]]:
        for op in moment:
            if _measures(op):
                earlier.append(op)
                state.measure(op.qubits, bits)
            elif not isinstance(op.gate, cirq.WaitGate | cirq.IdentityGate):
                state.apply(op)
    last = list(filter(_measures, moments[measuring[-1]]))
    read = [qubit for op in last for qubit in op.qubits]
    shape = [len(bits) for op in earlier for _ in op.qubits] + [2] * len(read)
    return earlier + last, state.probabilities(read).reshape(shape)


def _measures(op: cirq.Operation) -> bool:
    return isinstance(op.gate, cirq.MeasurementGate)


class _State:
    """A density matrix for each record so far, with an axis of length four for each qubit.

    Most operations are small channels, so they gather in matrices until the state is needed.
    """

    def __init__(self, qubits: Sequence[cirq.Qid]) -> None:
        self._axes = {qubit: axis for axis, qubit in enumerate(qubits, 1)}
        self._tensor = np.zeros((1,) + (4,) * len(qubits), dtype=complex)
        self._tensor.flat[0] = 1
        self._singles = dict.fromkeys(self._axes.values(), _IDENTITY)
        self._pair: tuple[list[int], Complex] | None = None  # it acts before the singles
        self._matrices: dict[int, tuple[object, Complex]] = {}

    def _matrix(self, gate: cirq.Gate | None) -> Complex:
        assert gate is not None
        if id(gate) not in self._matrices:  # hashing a gate takes longer than applying it
            tensor = superoperator(gate)
            if tensor.ndim == 8:
                tensor = tensor.transpose(0, 2, 1, 3, 4, 6, 5, 7)
            self._matrices[id(gate)] = gate, tensor.reshape(2 ** (tensor.ndim // 2), -1)
        return self._matrices[id(gate)][1]

    def apply(self, op: cirq.Operation) -> None:
        matrix, axes = self._matrix(op.gate), [self._axes[qubit] for qubit in op.qubits]
        if len(axes) == 1:
            self._singles[axes[0]] = matrix @ self._singles[axes[0]]
            return
        a, b = (self._singles[axis] for axis in axes)
        if a is not _IDENTITY or b is not _IDENTITY:
            matrix = matrix @ (a[:, None, :, None] * b[None, :, None, :]).reshape(16, 16)
            self._singles |= dict.fromkeys(axes, _IDENTITY)
        if self._pair and self._pair[0] == axes:
            matrix = matrix @ self._pair[1]
        elif self._pair:
            self._act(*self._pair)
        self._pair = axes, matrix

    def _act(self, axes: list[int], matrix: Complex) -> None:
        order = axes + [axis for axis in range(self._tensor.ndim) if axis not in axes]
        front = self._tensor.transpose(order)
        moved = (matrix @ front.reshape(len(matrix), -1)).reshape(front.shape)
        self._tensor = moved.transpose(np.argsort(order))

    def _catch_up(self) -> None:
        if self._pair:
            self._act(*self._pair)
        for axis, matrix in self._singles.items():
            self._act([axis], matrix)
        self._pair, self._singles = None, dict.fromkeys(self._singles, _IDENTITY)

    def measure(self, qubits: Sequence[cirq.Qid], bits: Sequence[int]) -> None:
        self._catch_up()
        for qubit in qubits:
            shape = [len(bits)] + [4 if axis == self._axes[qubit] else 1 for axis in self._singles]
            kept = _IDENTITY[[3 * bit for bit in bits]].reshape(shape)
            self._tensor = (self._tensor[:, None] * kept).reshape(-1, *self._tensor.shape[1:])

    def probabilities(self, qubits: Sequence[cirq.Qid]) -> NDArray[np.float64]:
        """Of each record so far together with each reading of `qubits`."""
        self._catch_up()
        diagonal = self._tensor[(slice(None), *[slice(0, 4, 3)] * len(self._axes))].real
        kept = [0, *(self._axes[qubit] for qubit in qubits)]
        return np.einsum(diagonal, range(diagonal.ndim), kept).clip(0)
