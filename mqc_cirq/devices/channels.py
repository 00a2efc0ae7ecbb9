"""The errors that Google's noise model puts round each moment, and their kinds."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, Literal

import cirq
import cirq_google
import numpy as np
from cirq.devices.noise_utils import PHYSICAL_GATE_TAG

ErrorKind = Literal["two_qubit_gates", "one_qubit_gates", "relaxation", "readout"]
_Moments = list[cirq.Moment]


class _Relaxation(cirq.KrausChannel):
    """T1 and Tφ for one moment. Unlike its base it can be hashed, so its matrix can be cached."""

    __eq__, __hash__ = object.__eq__, object.__hash__


def error_kind(operation: cirq.Operation) -> ErrorKind | None:
    """The kind of error that an operation of `Processor.noisy` is, or None if it is no error."""
    gate = operation.gate
    if isinstance(gate, cirq.DepolarizingChannel | cirq.PhasedFSimGate):
        return "two_qubit_gates" if len(operation.qubits) == 2 else "one_qubit_gates"
    if isinstance(gate, cirq.GeneralizedAmplitudeDampingChannel):
        return "readout"
    return "relaxation" if isinstance(gate, cirq.KrausChannel) else None


def is_virtual(operation: cirq.Operation) -> bool:
    """Whether a processor plays no pulse for it: an identity, or a Z that only changes the frame.

    A moment of these alone takes no time (Cirq's guide to Google's devices, "Moment structure").
    Google's noise model knows that only of `cirq.ZPowGate`.
    """
    gate = operation.gate
    if isinstance(gate, cirq.ZPowGate):
        return cirq_google.PhysicalZTag() not in operation.tags
    if isinstance(gate, cirq.PhasedXZGate):
        turn = gate.x_exponent
    elif isinstance(gate, cirq.XPowGate | cirq.YPowGate | cirq.PhasedXPowGate | cirq.HPowGate):
        turn = gate.exponent
    else:
        return isinstance(gate, cirq.IdentityGate)
    return not cirq.parameter_names(turn) and abs(math.remainder(float(turn), 2)) < 1e-12


class Channels:
    """Google's noise model on some qubits.

    Its errors depend only on which kinds of gate act where, so it is asked once for each such
    pattern. The answers are sorted, since the model's own order changes with `PYTHONHASHSEED`.
    """

    def __init__(self, properties: Any, qubits: Sequence[cirq.Qid]) -> None:
        self._qubits = sorted(qubits)
        self._model = cirq_google.NoiseModelFromGoogleNoiseProperties(_on(properties, {*qubits}))
        self._known: dict[frozenset[Any], tuple[_Moments, _Moments]] = {}

    def added_to(self, moments: Iterable[cirq.Moment]) -> Iterator[cirq.Moment]:
        """`moments`, each with the errors before and after it."""
        met: dict[int, _Moments] = {}  # slices repeat their moments, and hashing one is slow
        for moment in moments:
            if id(moment) not in met:
                met[id(moment)] = self._with_errors(moment)
            yield from met[id(moment)]

    def _with_errors(self, moment: cirq.Moment) -> _Moments:
        pattern = frozenset(_pattern(op) for op in moment if not is_virtual(op))
        if pattern not in self._known:
            self._known[pattern] = self._ask(moment)
        before, after = self._known[pattern]
        return [*before, moment, *after]

    def _ask(self, moment: cirq.Moment) -> tuple[_Moments, _Moments]:
        """Each of the model's parts puts its errors next to the gates, inside the earlier ones'."""
        gates = cirq.Moment(
            part.with_tags(PHYSICAL_GATE_TAG)
            for op in moment
            if not is_virtual(op)
            for part in (cirq.measure_each(*op.qubits) if cirq.is_measurement(op) else [op])
        )
        before: _Moments = []
        after: _Moments = []
        models: list[Any] = self._model.noise_models if gates else []
        for model in models:
            noisy = model.noisy_moment(gates, self._qubits)
            noisy = [noisy] if isinstance(noisy, cirq.Moment) else list(noisy)
            middle = noisy.index(gates)
            before += map(_in_order, noisy[:middle])
            after[:0] = map(_in_order, noisy[middle + 1 :])
        return before, after


def _pattern(op: cirq.Operation) -> tuple[object, ...]:
    return op.gate if isinstance(op.gate, cirq.WaitGate) else type(op.gate), op.qubits


def _in_order(errors: cirq.Moment) -> cirq.Moment:
    return cirq.Moment.from_ops(*map(_hashable, sorted(errors, key=lambda op: op.qubits)))


def _hashable(op: cirq.Operation) -> cirq.Operation:
    if error_kind(op) == "relaxation":
        return _relaxation(np.array(cirq.kraus(op), dtype=complex).tobytes()).on(*op.qubits)
    return op.untagged


@lru_cache(maxsize=4096)
def _relaxation(matrices: bytes) -> _Relaxation:
    return _Relaxation(np.frombuffer(matrices, dtype=complex).reshape(-1, 2, 2))


def _on(properties: Any, used: set[cirq.Qid]) -> Any:
    """Only these qubits' entries, since the model scans its whole table for each gate."""
    by_qubit = {
        name: {q: value for q, value in getattr(properties, name).items() if q in used}
        for name in ("t1_ns", "tphi_ns")
    }
    by_gate = {
        name: {op: x for op, x in getattr(properties, name).items() if {*op.qubits} <= used}
        for name in ("gate_pauli_errors", "fsim_errors")
    }
    # The model divides by the chance of misreading a 1.
    readout = {
        q: [p01, p10 or 1e-15] for q, (p01, p10) in properties.readout_errors.items() if q in used
    }
    return replace(properties, readout_errors=readout, **by_qubit, **by_gate)
