"""Dynamical decoupling, Pauli twirling, and gate folding for zero-noise extrapolation."""

import itertools
from collections.abc import Iterator
from functools import cache

import cirq
import numpy as np
from cirq_google.transformers.sycamore_gauge import SYCGaugeTransformer

from mqc_cirq.devices.channels import is_virtual
from mqc_cirq.devices.moments import compacted, is_unitary
from mqc_cirq.devices.native import merge_one_qubit_gates

# A weak pulse and its inverse: they take the time of any pulse, and echo no error away.
_PADDING = [
    cirq.PhasedXZGate(x_exponent=x, z_exponent=0, axis_phase_exponent=0) for x in (0.05, -0.05)
]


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


def folded(circuit: cirq.Circuit, times: int, gauge: int | None = None) -> cirq.Circuit:
    """With each two-qubit gate G run an odd number of `times`, as G (G† G) (G† G) …

    Each repeat comes with a layer of one-qubit pulses, as the gate itself does. So the time that
    qubits wait grows in proportion too, and is extrapolated away with the gates' own errors.
    With a `gauge`, every repeat is `twirled` on its own.
    """
    if times > 1:
        circuit = cirq.Circuit.from_moments(
            *(m for each in circuit for m in _repeated(each, times))
        )
    if gauge is not None:
        circuit = twirled(circuit, gauge)
    return cirq.Circuit.from_moments(*_padded(circuit)) if times > 1 else circuit


def _repeated(moment: cirq.Moment, times: int) -> Iterator[cirq.Moment]:
    yield moment
    if gates := cirq.Moment(op for op in moment if len(op.qubits) == 2):
        before, after = (
            cirq.Moment(
                pulse.on(qubit)
                for op in gates
                if op.gate != cirq.CZ
                for pulse, qubit in zip(_inverting(op.gate)[side], op.qubits, strict=True)
            )
            for side in (0, 1)
        )
        yield from [each for each in (before, gates, after, gates) if each] * (times // 2)


def _padded(circuit: cirq.Circuit) -> Iterator[cirq.Moment]:
    """With two layers of pulses for every two repeats that have none before them.

    Identities would not do, since a processor drops them.
    """
    last, lacking = None, 0
    for moment in circuit:
        if moment == last and (lacking := lacking + 1) % 2 == 0:
            yield from (cirq.Moment(pulse.on_each(sorted(moment.qubits))) for pulse in _PADDING)
        if not all(map(is_virtual, moment)):
            last = moment if all(len(op.qubits) == 2 for op in moment) else None
        yield moment


@cache
def _inverting(gate: cirq.Gate) -> tuple[list[cirq.Gate], list[cirq.Gate]]:
    """The pulses before and after a SYC that make it its own inverse."""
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
