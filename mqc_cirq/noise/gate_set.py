"""Finding the gates and tags that a user's `cirq.NoiseModel` is written for.

A model adds nothing, and says nothing, where it meets a gate that it does not know. So a copy of it
is shown each candidate gate beside one that no model can know.
"""

import contextlib
import copy
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import cirq
import numpy as np
from cirq.devices.noise_utils import PHYSICAL_GATE_TAG

from mqc_cirq.circuits.lowering import to_two_qubit_gates, with_czs

_USUAL = (cirq.H, cirq.X, cirq.rx(0.3))
_PHASED = cirq.PhasedXZGate(x_exponent=0.3, z_exponent=0.2, axis_phase_exponent=0.1)
_FOREIGN = (cirq.ISWAP, cirq.SQRT_ISWAP, cirq.FSimGate(0.3, 0.2), cirq.XX**0.5, cirq.ZZ**0.5)


class _Unknown(cirq.Gate):
    def __init__(self, qubits: int) -> None:
        self._qubits = qubits

    def _num_qubits_(self) -> int:
        return self._qubits

    def _unitary_(self) -> np.ndarray:
        return np.eye(2**self._qubits)


def same_operations(one: Iterable[cirq.Operation], other: Iterable[cirq.Operation]) -> bool:
    """Equal in turn, or for gates with no equality of their own, equal in effect."""

    def same(a: cirq.Operation | None, b: cirq.Operation | None) -> bool:
        if a == b or a is None or b is None or a.qubits != b.qubits:
            return a == b
        return cirq.has_kraus(a) and np.array_equal(cirq.kraus(a), cirq.kraus(b, ()))

    return all(itertools.starmap(same, itertools.zip_longest(one, other)))


def scratch_copy(model: cirq.NoiseModel) -> cirq.NoiseModel:
    """A copy to try things on, so that a model which counts or draws is not moved on."""
    with contextlib.suppress(Exception):
        return copy.deepcopy(model)
    return model


@dataclass(frozen=True)
class GateSet:
    """The gates and tags that a model knows. By default CNOT, H, X and Z rotations, untagged."""

    tagged: bool = False
    cz: bool = False
    phased_xz: bool = False
    foreign: bool = False  # its two-qubit errors are all for gates that we do not lower to

    @classmethod
    def of(cls, model: cirq.NoiseModel, qubits: Sequence[cirq.Qid]) -> Self:
        trial = scratch_copy(model)

        def added(gate: cirq.Gate, tagged: bool) -> list[cirq.Operation] | None:
            """What the model adds to `gate` on each choice of qubits. None if it fails."""
            choices = itertools.permutations(qubits, cirq.num_qubits(gate))
            shown = [gate.on(*each) for each in choices]
            moments = [cirq.Moment(cls(tagged).tag(op)) for op in shown]
            with contextlib.suppress(Exception):
                noisy = cirq.flatten_to_ops(trial.noisy_moments(moments, qubits))
                return [op.untagged for op in noisy if op.gate is not gate]
            return None

        every = (*_USUAL, cirq.Z**0.3, _PHASED, cirq.CNOT, cirq.CZ, *_FOREIGN)
        plain, physical = (sum(len(added(g, t) or ()) for g in every) for t in (False, True))
        tagged = physical > plain

        def knows(*gates: cirq.Gate) -> bool:
            usual = added(_Unknown(cirq.num_qubits(gates[0])), tagged)
            found = (added(gate, tagged) for gate in gates)
            return any(
                each is not None and (usual is None or not same_operations(each, usual))
                for each in found
            )

        cnot, cz = knows(cirq.CNOT), knows(cirq.CZ)
        phased_xz = knows(_PHASED) and not knows(*_USUAL)
        return cls(tagged, cz and not cnot, phased_xz, not (cnot or cz) and knows(*_FOREIGN))

    def tag(self, op: cirq.Operation) -> cirq.Operation:
        return op.with_tags(PHYSICAL_GATE_TAG) if self.tagged else op

    def lower(self, operations: Sequence[cirq.Operation]) -> cirq.Circuit:
        gates = to_two_qubit_gates(operations)
        if self.cz:
            gates = list(with_czs(gates))
        if self.phased_xz:
            gates = list(map(_as_phased_xz, gates))
        return cirq.Circuit(map(self.tag, gates))


def _as_phased_xz(op: cirq.Operation) -> cirq.Operation:
    if len(op.qubits) != 1 or isinstance(op.gate, cirq.ZPowGate):
        return op
    return cirq.PhasedXZGate.from_matrix(cirq.unitary(op)).on(*op.qubits)
