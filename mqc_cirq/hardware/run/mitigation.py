"""Dynamical decoupling, Pauli twirling, and gate folding for zero-noise extrapolation."""

import itertools
from collections.abc import Iterator
from functools import cache

import cirq
import numpy as np
from cirq_google.transformers.sycamore_gauge import SYCGaugeTransformer

from mqc_cirq.devices.moments import compacted, is_unitary
from mqc_cirq.devices.native import merge_one_qubit_gates

_IDLE = cirq.PhasedXZGate(x_exponent=0, z_exponent=0, axis_phase_exponent=0)


def decoupled(circuit: cirq.Circuit) -> cirq.Circuit:
    """With Cirq's dynamical decoupling on idle qubits, which adds no moment."""
    moments: list[cirq.Moment] = []
    for unitary, stretch in itertools.groupby(circuit, is_unitary):
        part = cirq.Circuit.from_moments(*stretch)
        moments += map(_native, cirq.add_dynamical_decoupling(part)) if unitary else part
    return cirq.Circuit.from_moments(*moments)


def _native(moment: cirq.Moment) -> cirq.Moment:
    """Google's model would give a bare X or Y no gate error."""
    ordered = sorted(moment, key=lambda op: op.qubits)
    return cirq.Moment(merge_one_qubit_gates(ordered))


def twirled(circuit: cirq.Circuit, gauge: int) -> cirq.Circuit:
    """With each two-qubit gate in a random gauge of Cirq's, drawn from the seed `gauge`."""
    rng = np.random.default_rng(gauge)
    for transformer in (cirq.transformers.CZGaugeTransformer, SYCGaugeTransformer):
        circuit = transformer(circuit, prng=rng).unfreeze(copy=False)
    return cirq.Circuit.from_moments(*compacted(circuit))


def folded(circuit: cirq.Circuit, times: int) -> cirq.Circuit:
    """With each two-qubit gate G run an odd number of `times`, as G (G† G) (G† G) …

    Each repeat follows a layer of one-qubit pulses, as the gate itself does. So the time that
    qubits wait grows in proportion too, and is extrapolated away with the gates' own errors.
    """
    if times == 1:
        return circuit
    return cirq.Circuit.from_moments(*(m for moment in circuit for m in _repeated(moment, times)))


def _repeated(moment: cirq.Moment, times: int) -> Iterator[cirq.Moment]:
    yield moment
    if gates := cirq.Moment(op for op in moment if len(op.qubits) == 2):
        before, after = (
            cirq.Moment(
                pulse.on(qubit)
                for op in gates
                for pulse, qubit in zip(_inverting(op.gate)[side], op.qubits, strict=True)
            )
            for side in (0, 1)
        )
        yield from [before, gates, after, gates] * (times // 2)


@cache
def _inverting(gate: cirq.Gate) -> tuple[list[cirq.Gate], list[cirq.Gate]]:
    """The pulses before and after a CZ or a SYC that make it its own inverse."""
    if gate == cirq.CZ:
        return [_IDLE] * 2, [_IDLE] * 2
    matrix = cirq.unitary(gate)
    ours, wanted = cirq.kak_decomposition(matrix), cirq.kak_decomposition(matrix.conj().T)
    before = zip(
        ours.single_qubit_operations_before, wanted.single_qubit_operations_before, strict=True
    )
    after = zip(
        ours.single_qubit_operations_after, wanted.single_qubit_operations_after, strict=True
    )
    return (
        [cirq.PhasedXZGate.from_matrix(own.conj().T @ other) for own, other in before],
        [cirq.PhasedXZGate.from_matrix(other @ own.conj().T) for own, other in after],
    )
