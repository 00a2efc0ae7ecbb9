"""The later stages of lowering: the device's two-qubit gate, PhasedXZ, and layers.

Symbols stay sums of products, which is all that Google's serializer takes.
"""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

import cirq
import cirq_google
import networkx
import numpy as np
import sympy

from mqc_cirq.arrays import Complex
from mqc_cirq.devices.placement import Placement
from mqc_cirq.devices.processor import Processor
from mqc_cirq.devices.routing import PAIR, on_pair, route

_TINY = 1e-9


def lower(operations: cirq.OP_TREE, graph: networkx.Graph, gate: cirq.Gate) -> cirq.Circuit:
    """Every stage in turn, for operations on qubits of `graph`."""
    return layered(merge_one_qubit_gates(with_two_qubit_gate(route(operations, graph), gate)))


@cache
def _cz_as_sycamores() -> tuple[cirq.Operation, ...]:
    tree = cirq_google.known_2q_op_to_sycamore_operations(cirq.CZ(*PAIR))
    return tuple(cirq.flatten_to_ops(tree or ()))


def with_two_qubit_gate(
    operations: Iterable[cirq.Operation], gate: cirq.Gate
) -> Iterator[cirq.Operation]:
    """Each CZ in terms of `gate`, which is CZ or SYC."""
    for op in operations:
        if len(op.qubits) == 1 or gate == cirq.CZ:
            yield op
        else:
            yield from on_pair(_cz_as_sycamores(), op.qubits)


def merge_one_qubit_gates(operations: Iterable[cirq.Operation]) -> Iterator[cirq.Operation]:
    """Each run of one-qubit gates as the fewest PhasedXZ gates, or as one Z."""
    runs: dict[cirq.Qid, list[Any]] = defaultdict(list)

    def flush(qubits: Iterable[cirq.Qid]) -> Iterator[cirq.Operation]:
        return (gate.on(q) for q in qubits for gate in _merged(tuple(runs.pop(q, ()))))

    for op in operations:
        if len(op.qubits) == 1:
            runs[op.qubits[0]].append(op.gate)
        else:
            yield from (*flush(op.qubits), op)
    yield from flush(sorted(runs))


class _Pulse(NamedTuple):
    """The exponents of a `cirq.PhasedXZGate`. With x = 0 it is only a change of frame."""

    x: Any
    z: Any
    axis: Any


@lru_cache(maxsize=4096)
def _merged(run: tuple[cirq.Gate, ...]) -> tuple[cirq.Gate, ...]:
    symbolic = sum(cirq.is_parameterized(g) and not isinstance(g, cirq.PhasedXZGate) for g in run)
    choices = itertools.product((True, False), repeat=symbolic)
    options = (_folded(_pulses(run, iter(choice))) for choice in choices)
    best = min(options, key=lambda pulses: sum(pulse.x != 0 for pulse in pulses))
    return tuple(
        cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)
        if x != 0
        else cirq.Z**z
        for x, z, axis in (map(_plain, pulse) for pulse in best)
        if x != 0 or z != 0
    )


def _pulses(run: Sequence[cirq.Gate], hold_back: Iterator[bool]) -> Iterator[_Pulse]:
    """Numeric gates gather in one matrix, which may be held back past a symbolic rotation.

    That turns the rotation's axis: H·Z(θ)·H, the commonest run, becomes the one pulse X(θ).
    """
    pending = np.eye(2, dtype=complex)
    for gate in run:
        if not cirq.is_parameterized(gate):
            pending = cirq.unitary(gate) @ pending
            continue
        if isinstance(gate, cirq.PhasedXZGate):
            yield _numeric(pending)
            yield _Pulse(gate.x_exponent, gate.z_exponent, gate.axis_phase_exponent)
            pending = np.eye(2, dtype=complex)
            continue
        assert isinstance(gate, cirq.XPowGate | cirq.ZPowGate)
        pauli = cirq.unitary(cirq.X if isinstance(gate, cirq.XPowGate) else cirq.Z)
        turned = _rotation(pending.conj().T @ pauli @ pending, gate.exponent)
        if not (next(hold_back) and turned):
            yield _numeric(pending)
            pending, turned = np.eye(2, dtype=complex), _rotation(pauli, gate.exponent)
        assert turned
        yield turned
    yield _numeric(pending)


def _rotation(pauli: Complex, exponent: Any) -> _Pulse | None:
    """A rotation about `pauli`, if its axis is z or is in the x-y plane."""
    if abs(pauli[1, 0]) < _TINY:
        return _Pulse(0, round(pauli[0, 0].real) * exponent, 0)
    if abs(pauli[0, 0]) < _TINY:
        return _Pulse(exponent, 0, float(np.angle(pauli[1, 0])) / math.pi)
    return None


def _numeric(matrix: Complex) -> _Pulse:
    if abs(matrix[1, 0]) < _TINY:
        return _Pulse(0, float(np.angle(matrix[1, 1] / matrix[0, 0])) / math.pi, 0)
    gate = cirq.PhasedXZGate.from_matrix(matrix)
    return _Pulse(gate.x_exponent, gate.z_exponent, gate.axis_phase_exponent)


def _folded(pulses: Iterable[_Pulse]) -> list[_Pulse]:
    folded: list[_Pulse] = []
    for pulse in pulses:
        if folded and (both := _as_one(folded[-1], pulse)):
            folded[-1] = both
        else:
            folded.append(pulse)
    return folded


def _as_one(first: _Pulse, second: _Pulse) -> _Pulse | None:
    """The two as one pulse, if either is a change of frame or a half turn, or they are parallel."""
    z, axis = first.z + second.z, second.axis - first.z
    if second.x == 0:
        return first._replace(z=z)
    if first.x == 0:
        return _Pulse(second.x, z, axis)
    # A half turn about one axis is a half turn about any other, and a change of frame.
    skew = axis - first.axis
    if _whole(second.x) in (1, -1):
        return _Pulse(first.x + 1, z + 2 * skew, first.axis)
    if _whole(first.x) in (1, -1):
        return _Pulse(second.x + 1, z + 2 * skew, first.axis - skew)
    if (half_turns := _whole(skew)) is not None:
        return _Pulse(first.x + (-1) ** (half_turns % 2) * second.x, z, first.axis)
    return None


def _whole(exponent: Any) -> int | None:
    if cirq.parameter_names(exponent):
        return None
    nearest = round(float(exponent))
    return nearest if abs(float(exponent) - nearest) < _TINY else None


def _plain(exponent: Any) -> Any:
    """With π as a number, and a constant as a float: qsim rejects a bare `sympy.Float`."""
    if cirq.parameter_names(exponent):
        exponent = sympy.expand(exponent).evalf(17, chop=_TINY)
    if cirq.parameter_names(exponent):
        return exponent
    return 0.0 if abs(float(exponent)) < _TINY else float(exponent)


def layered(operations: Iterable[cirq.Operation]) -> cirq.Circuit:
    """Moments of one-qubit gates and of two-qubit gates in turn, each as early as can be."""
    cycle: dict[cirq.Qid, int] = defaultdict(int)
    pulses: Counter[tuple[cirq.Qid, int]] = Counter()
    # (cycle, qubits in a gate, place in a qubit's run of one-qubit gates) → the moment's gates
    layers: dict[tuple[int, int, int], list[cirq.Operation]] = defaultdict(list)
    for op in operations:
        now = max(map(cycle.__getitem__, op.qubits))
        if len(op.qubits) == 1:
            layers[now, 1, pulses[op.qubits[0], now]].append(op)
            pulses[op.qubits[0], now] += 1
        else:
            layers[now, 2, 0].append(op)
            cycle |= dict.fromkeys(op.qubits, now + 1)
    return cirq.Circuit.from_moments(*(cirq.Moment.from_ops(*layers[k]) for k in sorted(layers)))


def lower_onto(
    processor: Processor,
    placement: Placement,
    probe: cirq.Qid,
    operations: Sequence[cirq.Operation],
    logical: Sequence[cirq.Qid],
) -> cirq.Circuit:
    """`operations` in the device's gates. `logical` are their qubits, the probe first."""
    place = dict(zip(logical, (probe, *placement.others), strict=True))
    placed = [op.transform_qubits(place) for op in operations]
    return lower(placed, processor.graph.subgraph(placement.qubits), processor.gate)
