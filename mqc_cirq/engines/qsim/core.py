"""Gates translated for qsim once, and run many times.

`QSimSimulator.simulate` copies, resolves and compares the whole circuit on every call, which costs
several times the simulation at small sizes. This is the one module that calls qsim's core directly.
"""

import contextlib
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple, Self

import cirq
import numpy as np
import qsimcirq
from numpy.typing import NDArray

from mqc_cirq.arrays import Complex, Real
from mqc_cirq.circuits.gates import positions
from mqc_cirq.engines.qsim.crowding import Crowding
from mqc_cirq.engines.trajectories.states import PureState
from mqc_cirq.limits import available_cores

Vector = NDArray[np.complex64]
Translated = Callable[[Vector], Vector]
"""Applies some gates to a state vector in Cirq's order, and returns a new one."""
_FEWEST_QUBITS_TO_THREAD = 15
_FUSED_GATE_SIZE = 3
MOST_QUBITS_TO_TABULATE = 10


class MatrixOp(NamedTuple):
    """A gate as a matrix, which need not be unitary.

    Attributes:
        matrix: Its entries.
        targets: The positions of the qubits that it acts on.
        controls: The position of each control qubit, with the bit that it must have.
    """

    matrix: Complex
    targets: tuple[int, ...]
    controls: tuple[tuple[int, int], ...] = ()


@lru_cache(maxsize=4096)
def _unitary(gate: cirq.Gate) -> Complex:
    return cirq.unitary(gate)


def matrix_op(op: cirq.Operation) -> MatrixOp:
    """A unitary Cirq operation on `LineQubit`s, as a `MatrixOp`.

    A controlled gate on two qubits becomes one matrix, since qsim can fuse those.
    """
    controls: tuple[tuple[int, int], ...] = ()
    if isinstance(op, cirq.ControlledOperation) and len(op.qubits) > 2:
        (bits,) = op.control_values.expand()
        controls, op = tuple(zip(positions(op.controls), bits, strict=True)), op.sub_operation
    try:
        matrix = _unitary(op.gate)
    except TypeError:  # a user's gate need not be hashable
        matrix = cirq.unitary(op)
    return MatrixOp(matrix, positions(op.qubits), controls)


class Backend:
    """qsim's state-vector simulator, for a fixed number of qubits.

    By default it uses every free core, if there are enough qubits for threads to pay.
    """

    def __init__(self, qubits: int, options: qsimcirq.QSimOptions | None = None) -> None:
        threads = available_cores() if qubits >= _FEWEST_QUBITS_TO_THREAD else 1
        usual = qsimcirq.QSimOptions(max_fused_gate_size=_FUSED_GATE_SIZE, cpu_threads=threads)
        self.qubits, self._options = qubits, (options or usual).as_dict()
        self._given = options
        is_fixed = options or threads == 1 or "OMP_NUM_THREADS" in os.environ
        fixed = partial(contextlib.nullcontext, self._options["t"])
        self._threads: Callable[[], Any] = fixed if is_fixed else Crowding(threads).threads

    def translate(self, operations: Sequence[MatrixOp]) -> Translated:
        """Build a qsim circuit of `operations`, as a function that applies it to a state."""
        if not operations:
            return lambda state: state
        core = qsimcirq.qsim
        circuit = core.Circuit()
        circuit.num_qubits = self.qubits
        last = self.qubits - 1  # qsim counts qubits from the other end
        for time, (matrix, targets, controls) in enumerate(operations):
            entries = np.ascontiguousarray(matrix, dtype=complex).view(float).ravel().tolist()
            core.add_matrix_gate(time, [last - k for k in targets], entries, circuit)
            if controls:
                wires, bits = zip(*controls, strict=True)
                core.control_last_gate([last - k for k in wires], list(map(int, bits)), circuit)
        options = self._options | {"c": circuit, "s": 0}

        def run(state: Vector) -> Vector:
            with self._threads() as threads:
                given = options | {"t": threads}, state.view(np.float32)
                return core.qsim_simulate_fullstate(*given).view(np.complex64)

        return run

    def translate_for_reuse(self, operations: Sequence[MatrixOp]) -> Translated:
        """`translate`, for gates that will be applied many times.

        On a few qubits, qsim spends more on taking in many gates than on applying them. So there it
        runs them once on every basis state, and the resulting matrix is applied from then on.
        """
        if self.qubits > MOST_QUBITS_TO_TABULATE or 1000 * len(operations) < 4**self.qubits / 2:
            return self.translate(operations)

        @cache
        def rows() -> Vector:
            identity = np.eye(2**self.qubits, dtype=np.complex64)
            columns = Backend(2 * self.qubits, self._given).translate(operations)(identity.ravel())
            return columns.reshape(len(identity), 1, -1)

        return lambda state: (rows() @ state).ravel()  # by rows, so no threads reorder a sum


def _weight(state: Vector) -> float:
    parts = state.view(np.float32)
    rows = parts.reshape(-1, min(len(parts), 512))
    return float(np.einsum("ij,ij->i", rows, rows).sum(dtype=float))


def normalized(state: Vector) -> Vector:
    """The state scaled to norm 1.

    Single precision loses about 5% of the norm in a million gates, but keeps the direction.
    """
    return state * np.float32(_weight(state) ** -0.5)


@dataclass(frozen=True, eq=False)
class Amplitudes(PureState):
    """A single-precision state vector, with axes for the probe, register and work qubits."""

    array: Vector

    @classmethod
    def of(cls, probe_bit: int, register: NDArray[Any], qubits: int) -> Self:
        """The product state of the probe in `probe_bit`, the `register`, and work qubits in |0⟩."""
        array = np.zeros((2, len(register), 2 ** (qubits - 1) // len(register)), np.complex64)
        array[probe_bit, :, 0] = register
        return cls(np.eye(2)[probe_bit], array)

    def on_probe(self, matrix: Real) -> Self:
        origins = np.abs(matrix).argmax(axis=1)
        array = self.array[origins] * matrix[[0, 1], origins].astype(np.float32)[:, None, None]
        return replace(self, weights=matrix**2 @ self.weights, array=array)

    def probabilities(self) -> Real:
        weights = (self.array.real**2 + self.array.imag**2).sum(axis=(0, 2), dtype=float)
        return weights / weights.sum()

    def coordinates(self) -> Vector:
        return self.array.ravel()

    def amplitudes(self) -> Complex:
        return self.array[:, :, 0].astype(complex)

    def with_amplitudes(self, amplitudes: Complex) -> Self:
        return self.with_coordinates(amplitudes / np.linalg.norm(amplitudes))

    def with_coordinates(self, coordinates: NDArray[Any]) -> Self:
        array = np.asarray(coordinates, dtype=np.complex64).reshape(self.array.shape)
        weights = np.array([_weight(half.ravel()) for half in array])
        return replace(self, weights=weights / weights.sum(), array=array)
