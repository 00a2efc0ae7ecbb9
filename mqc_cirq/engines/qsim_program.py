"""Gates translated for qsim once, and run many times.

`QSimSimulator.simulate` copies, resolves and compares the whole circuit on every call, which costs
several times the simulation at small sizes. This is the one module that calls qsim's core directly.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import cirq
import numpy as np
import qsimcirq
from numpy.typing import NDArray

from mqc_cirq.limits import available_cores

Vector = NDArray[np.complex64]
_FEWEST_QUBITS_TO_THREAD = 15
_FUSED_GATE_SIZE = 3


class MatrixOp(NamedTuple):
    """A matrix, not always unitary, on `targets`, where `controls` have their bits."""

    matrix: NDArray[np.complex128]
    targets: tuple[int, ...]
    controls: tuple[tuple[int, int], ...] = ()


@lru_cache(maxsize=4096)
def _unitary(gate: cirq.Gate) -> NDArray[np.complex128]:
    return cirq.unitary(gate)


def matrix_op(op: cirq.Operation) -> MatrixOp:
    """A unitary operation on `LineQubit`s. Narrow gates become matrices, which qsim fuses."""
    controls: tuple[tuple[int, int], ...] = ()
    if isinstance(op, cirq.ControlledOperation) and len(op.qubits) > 2:
        (bits,) = op.control_values.expand()
        controls, op = tuple(zip(positions(op.controls), bits, strict=True)), op.sub_operation
    try:
        matrix = _unitary(op.gate)
    except TypeError:  # a user's gate need not be hashable
        matrix = cirq.unitary(op)
    return MatrixOp(matrix, positions(op.qubits), controls)


def positions(qubits: Iterable[cirq.Qid]) -> tuple[int, ...]:
    return tuple(qubit.x for qubit in qubits)  # type: ignore[attr-defined]


class Program:
    """Calling it applies `operations` to a state vector in Cirq's order, and returns a new one."""

    def __init__(self, operations: Sequence[MatrixOp], qubits: int) -> None:
        core = qsimcirq.qsim
        circuit = core.Circuit()
        circuit.num_qubits = qubits
        last = qubits - 1  # qsim counts qubits from the other end
        for time, (matrix, targets, controls) in enumerate(operations):
            entries = np.ascontiguousarray(matrix, dtype=complex).view(float).ravel().tolist()
            core.add_matrix_gate(time, [last - k for k in targets], entries, circuit)
            if controls:
                wires, bits = zip(*controls, strict=True)
                core.control_last_gate([last - k for k in wires], list(map(int, bits)), circuit)
        threads = available_cores() if qubits >= _FEWEST_QUBITS_TO_THREAD else 1
        options = qsimcirq.QSimOptions(max_fused_gate_size=_FUSED_GATE_SIZE, cpu_threads=threads)
        self._options = options.as_dict() | {"c": circuit, "s": 0}
        self._empty = not operations

    def __call__(self, state: Vector) -> Vector:
        if self._empty:
            return state
        result = qsimcirq.qsim.qsim_simulate_fullstate(self._options, state.view(np.float32))
        return result.view(np.complex64)


def normalized(state: Vector) -> Vector:
    """Single precision loses about 5% of the norm in a million gates, but not the direction."""
    parts = state.view(np.float32)
    rows = parts.reshape(-1, min(len(parts), 512))
    return state * np.float32(np.einsum("ij,ij->i", rows, rows).sum(dtype=float) ** -0.5)
