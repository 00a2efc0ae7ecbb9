"""Applying gates and channels to the density matrix of some qubits.

The matrix is a tensor with a leading axis for measurement records, and then an axis of length four
for each qubit, which holds that qubit's row and column. Most operations are small channels, so they
are multiplied together first, and only the products pass over the tensor.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, reduce
from typing import Any, NamedTuple, Self

import cirq
import numpy as np

from mqc_cirq.arrays import Complex, apply_on_axes
from mqc_cirq.programs.kraus import superoperator

Stage = tuple[Sequence[int], Complex]
"""The positions of some qubits, and a superoperator on their axes."""
IDENTITY = np.eye(4, dtype=complex)


def by_qubit(tensor: Complex) -> Complex:
    """A superoperator as a 4ⁿ × 4ⁿ matrix, with each qubit's row and column bits side by side.

    `tensor` is as `superoperator` gives it, with all n row bits before all n column bits.
    """
    count = len(tensor).bit_length() - 1
    order = np.arange(4 * count).reshape(2, 2, count).swapaxes(1, 2).ravel()
    return tensor.reshape((2,) * len(order)).transpose(order).reshape(4**count, -1)


def _of_cirq(channel: Any) -> Complex:
    return by_qubit(superoperator(np.array(cirq.kraus(channel), dtype=complex)))


_of_hashable = lru_cache(maxsize=4096)(_of_cirq)


class Layer(NamedTuple):
    """The superoperators of some operations that act on separate qubits, as a moment's do.

    Attributes:
        singles: A 4 × 4 matrix for each qubit, or None if no operation is on one qubit.
        wider: The operations on several qubits.
    """

    singles: Complex | None
    wider: list[Stage]

    @classmethod
    def of(cls, operations: Iterable[cirq.Operation], qubits: Sequence[cirq.Qid]) -> Self:
        """The layer of `operations`. Measurements are skipped, and the caller must apply them."""
        singles, wider = None, list[Stage]()
        for op in operations:
            idle = isinstance(op.gate, cirq.WaitGate | cirq.IdentityGate | cirq.MeasurementGate)
            if idle or not op.qubits:
                continue
            try:
                matrix = _of_hashable(op.gate or op)
            except TypeError:  # channels that hold matrices cannot be hashed
                matrix = _of_cirq(op)
            if len(op.qubits) > 1:
                wider.append(([qubits.index(qubit) for qubit in op.qubits], matrix))
            else:
                singles = np.tile(IDENTITY, (len(qubits), 1, 1)) if singles is None else singles
                singles[qubits.index(op.qubits[0])] = matrix
        return cls(singles, wider)


def merged(layers: Iterable[Layer], qubits: int) -> Iterator[Stage]:
    """Multiply `layers` into few superoperators that together give the same channel.

    Operations on one qubit are absorbed into a neighbouring operation on several.
    """
    waiting: list[Stage] = []  # on separate qubits, and before the singles
    singles = np.tile(IDENTITY, (qubits, 1, 1))
    absorbed: list[Sequence[int]] = []  # qubits whose singles are known to be the identity

    def take(positions: Sequence[int]) -> Complex:
        product = reduce(_kron, singles[list(positions)])
        singles[list(positions)] = IDENTITY
        absorbed.append(positions)
        return product

    for layer in layers:
        if layer.singles is not None:
            singles, absorbed = layer.singles @ singles, []
        for positions, gate in layer.wider:
            # A gate's errors come straight after it, with no singles between.
            matrix = gate if positions in absorbed else gate @ take(positions)
            earlier, waiting = waiting, []
            for stage in earlier:
                if stage[0] == positions:
                    matrix = matrix @ stage[1]
                elif set(positions).isdisjoint(stage[0]):
                    waiting.append(stage)
                else:
                    yield stage
            waiting.append((positions, matrix))
    yield from [(positions, take(positions) @ matrix) for positions, matrix in waiting]
    yield from (([k], each) for k, each in enumerate(singles) if (each != IDENTITY).any())


def _kron(a: Complex, b: Complex) -> Complex:
    """The Kronecker product. `np.kron` takes ten times as long on matrices this small."""
    return (a[:, None, :, None] * b[None, :, None, :]).reshape(len(a) * len(b), -1)


def apply_stages(tensor: Complex, stages: Iterable[Stage]) -> Complex:
    """A density matrix after each of `stages`: some qubits' positions, and their superoperator.

    `tensor` has a leading axis for measurement records, and then an axis of length 4 for each
    qubit.
    """
    for positions, matrix in stages:
        tensor = apply_on_axes(matrix, [1 + position for position in positions], tensor)
    return tensor


def on_matrix(rho: Complex, stages: Sequence[Stage]) -> Complex:
    """The density matrix `rho` after each of `stages`: qubits' positions, and a superoperator.

    Unlike `apply_stages`, it takes and returns the usual layout, with rows before columns.
    """
    if not stages:
        return rho
    bits = (2,) * (rho.size.bit_length() - 1)
    order = np.arange(len(bits)).reshape(2, -1).T.ravel()
    tensor = rho.reshape(bits).transpose(order).reshape(1, *(4,) * (len(bits) // 2))
    return apply_stages(tensor, stages).reshape(bits).transpose(order.argsort()).reshape(rho.shape)
