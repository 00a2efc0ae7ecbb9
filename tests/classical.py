"""Circuits of X, CNOT and Toffoli on every input at once: each qubit has a bit for each input."""

import cirq
import numpy as np

from mqc_cirq.circuits.toffoli import CLEARS_AND


def packed(bits):
    return int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")


def run_classically(operations, inputs):
    """Each qubit's final bits, where input k starts with the qubits `inputs` spelling k.

    A Toffoli that claims to clear an AND must leave its target at 0.
    """
    count = 2 ** len(inputs)
    states = np.arange(count)
    planes = {qubit: packed(states >> k & 1) for k, qubit in enumerate(reversed(inputs))}
    ones = 2**count - 1
    for op in operations:
        *controls, target = op.qubits
        assert op.gate is (cirq.X, cirq.CNOT, cirq.TOFFOLI)[len(controls)]
        fired = ones
        for control in controls:
            fired &= planes.get(control, 0)
        planes[target] = planes.get(target, 0) ^ fired
        assert CLEARS_AND not in op.tags or not planes[target]
    raw = {qubit: plane.to_bytes(count // 8 + 1, "little") for qubit, plane in planes.items()}
    unpacked = (np.unpackbits(np.frombuffer(x, np.uint8), bitorder="little") for x in raw.values())
    return {qubit: bits[:count] for qubit, bits in zip(raw, unpacked, strict=True)}


def spelt(final, qubits):
    """The number that some qubits hold, the top bit first, for each input."""
    zeros = np.zeros_like(next(iter(final.values())))
    return sum(final.get(q, zeros).astype(object) << k for k, q in enumerate(reversed(qubits)))


def marked_by(circuit, qubits):
    """Where an oracle flips qubit 0, once it is seen to leave every other qubit as it was."""
    flag, *register = cirq.LineQubit.range(1 + qubits)
    final = run_classically(circuit.all_operations(), register)
    for k, qubit in enumerate(reversed(register)):
        assert np.array_equal(final.pop(qubit), np.arange(2**qubits) >> k & 1)
    marked = final.pop(flag, np.zeros(2**qubits)).astype(bool)
    assert not any(bits.any() for bits in final.values())
    return marked
