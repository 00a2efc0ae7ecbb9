"""Passes over a circuit that is already in a device's gates and layers."""

import itertools
from collections.abc import Iterable, Sequence
from functools import lru_cache

import cirq

from mqc_cirq.devices.native import layered, merge_one_qubit_gates
from mqc_cirq.errors import InputError


def compacted(moments: Iterable[cirq.Moment]) -> list[cirq.Moment]:
    """With each stretch of moments of one-qubit gates merged, and the others as they are."""
    result: list[cirq.Moment] = []
    for mergeable, group in itertools.groupby(moments, _has_only_one_qubit_gates):
        stretch = tuple(group)
        result += _compact(stretch) if mergeable else stretch
    return result


def is_unitary(moment: cirq.Moment) -> bool:
    """Whether a native moment has no measurement or reset."""
    return not any(isinstance(op.gate, cirq.MeasurementGate | cirq.ResetChannel) for op in moment)


def _has_only_one_qubit_gates(moment: cirq.Moment) -> bool:
    return is_unitary(moment) and all(len(op.qubits) == 1 for op in moment)


@lru_cache(maxsize=4096)
def _compact(stretch: tuple[cirq.Moment, ...]) -> Sequence[cirq.Moment]:
    operations = [op for moment in stretch for op in moment]
    native = all(isinstance(op.gate, cirq.PhasedXZGate | cirq.ZPowGate) for op in operations)
    if native and len(stretch) == 1:
        return stretch
    return layered(merge_one_qubit_gates(operations)).moments


def resolved(circuit: cirq.Circuit, resolver: cirq.ParamResolver) -> cirq.Circuit:
    """With every symbol resolved, and each moment that recurs resolved once."""
    distinct = {id(moment): moment for moment in circuit}
    numeric = {key: cirq.resolve_parameters(moment, resolver) for key, moment in distinct.items()}
    if missing := sorted(set().union(*map(cirq.parameter_names, numeric.values()))):
        raise InputError(f"the circuit's symbol {missing[0]} has no value; add it to the sweep")
    return cirq.Circuit.from_moments(*(numeric[id(moment)] for moment in circuit))
