"""A program's gates, with the noise that acts between them."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache

import cirq
import numpy as np

from mqc_cirq.arrays import Integers
from mqc_cirq.circuits.blocks import preparation, shared_attempt
from mqc_cirq.circuits.counting import GateCounter
from mqc_cirq.circuits.evolution import slice_operations
from mqc_cirq.circuits.lowering import Lowered, Part, lower, to_two_qubit_gates
from mqc_cirq.circuits.oracles.base import Marker
from mqc_cirq.programs.instructions import AfterMoment, Kind
from mqc_cirq.programs.program import Program
from mqc_cirq.shells.step import Segment


def preparation_gates(program: Program, marker: Marker) -> list[cirq.Operation]:
    """From |0…0⟩ to |ψ⟩."""
    return with_gate_noise(program, preparation(marker).operations, marker.qubits)


def slice_gates(program: Program, marker: Marker, segment: Segment) -> list[cirq.Operation]:
    """One slice of `segment`, without the channels that follow it."""
    operations = slice_operations(marker, program.step, segment.angles)
    return with_gate_noise(program, operations, marker.qubits, program.slices)


def with_gate_noise(
    program: Program,
    operations: Sequence[cirq.Operation],
    qubits: Sequence[cirq.Qid],
    repeats: int = 0,
) -> list[cirq.Operation]:
    if program.rewrite:
        return program.rewrite.noisy(operations, qubits, repeats)
    if Kind.GATE_NOISE not in program.kinds:
        return list(operations)
    moments = cirq.Circuit(to_two_qubit_gates(operations))
    return [op for each in moments for op in (*each, *after_moment(program, each, qubits))]


def after_moment(
    program: Program, moment: cirq.Moment, qubits: Sequence[cirq.Qid]
) -> Iterator[cirq.Operation]:
    """The channels that follow one moment of one- and two-qubit gates."""
    gates = [
        tuple(map(qubits.index, op.qubits))
        for op in moment
        if (cirq.is_parameterized(op) or cirq.has_unitary(op))
        and not isinstance(op.gate, cirq.IdentityGate)
    ]
    for rule in program.every(AfterMoment) if gates else ():
        yield from (kraus.gate.on(*(qubits[k] for k in on)) for on, kraus in rule.after(gates))


def count_noisy_gates(program: Program, marker: Marker) -> tuple[int, int]:
    """How many of an attempt's one-qubit and two-qubit gates an `AfterMoment` follows."""
    rules = program.every(AfterMoment)
    return _count_gates(program, marker, lambda on: any(any(x.after([on])) for x in rules))


def gates_over_logical(program: Program, marker: Marker) -> float:
    """An attempt's two-qubit gates with no ancillas, over its entangling logical gates."""
    counter, attempt = GateCounter(), shared_attempt(marker, program.step, program.segments)
    logical = counter.of_attempt(marker, attempt, program.segments).entangling_gates
    return _count_gates(program, marker, lambda on: True)[1] / max(logical, 1)


def _count_gates(
    program: Program, marker: Marker, is_counted: Callable[[tuple[int, ...]], bool]
) -> tuple[int, int]:
    every: Sequence[cirq.Qid] = marker.qubits

    @cache
    def in_gate(qubits: tuple[cirq.Qid, ...]) -> Integers:
        counted = is_counted(tuple(map(every.index, qubits)))
        return counted * np.array([len(qubits) == 1, len(qubits) == 2], dtype=np.int64)

    @cache
    def in_group(group: Lowered) -> Integers:
        return in_parts(group.parts)

    def in_parts(parts: Sequence[Part]) -> Integers:
        each = (in_group(p) if isinstance(p, Lowered) else in_gate(p.qubits) for p in parts)
        return sum(each, np.zeros(2, dtype=np.int64))

    one = two = 0
    for segment in program.segments:
        ones, twos = in_parts(lower(slice_operations(marker, program.step, segment.angles)))
        one, two = one + segment.slices * int(ones), two + segment.slices * int(twos)
    return one, two
