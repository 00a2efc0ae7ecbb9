"""Each stage of lowering keeps the unitary, at random values of the symbols."""

from functools import cache

import cirq
import cirq_google
import networkx
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from mqc_cirq import Problem, plan
from mqc_cirq.circuits.evolution import slice_operations, symbolic
from mqc_cirq.circuits.oracles.registry import choose_oracle
from mqc_cirq.devices.native import layered, merge_one_qubit_gates, with_two_qubit_gate
from mqc_cirq.devices.routing import route


def unitary(operations, values, qubits):
    """As `cirq.Circuit.unitary`, but a gate that recurs is resolved once."""
    of_gate = cache(lambda gate: cirq.unitary(cirq.resolve_parameters(gate, values)))
    size = 2 ** len(qubits)
    tensor = np.eye(size, dtype=complex).reshape((2,) * len(qubits) + (size,))
    for op in cirq.flatten_to_ops(operations):
        axes, front = [*map(qubits.index, op.qubits)], range(len(op.qubits))
        moved = np.moveaxis(tensor, axes, front)
        product = of_gate(op.gate) @ moved.reshape(2 ** len(axes), -1)
        tensor = np.moveaxis(product.reshape(moved.shape), front, axes)
    return tensor.reshape(size, size)


def assert_same(stages, expected, qubits):
    names = sorted(cirq.parameter_names(expected))
    values = dict(zip(names, np.random.default_rng(0).uniform(-3, 3, len(names)), strict=True))
    wanted = cirq.resolve_parameters(cirq.Circuit(expected), values).unitary(qubits)
    for stage in stages:
        found = unitary(stage, values, qubits)
        cirq.testing.assert_allclose_up_to_global_phase(found, wanted, atol=1e-6)


@pytest.mark.parametrize("gate", [cirq.CZ, cirq_google.SYC], ids=str)
@pytest.mark.parametrize(
    ("variables", "oracle", "step", "shape"),
    [
        (["x=0:3:4"], "cubes", 1, networkx.path_graph),
        (["x=0:6:7"], "cubes", 2, networkx.cycle_graph),
        (["x=0:2:3", "y=0:2:3"], "cubes", 2, networkx.path_graph),
        (["x=0:6:7"], "cubes", 3, lambda qubits: networkx.star_graph(qubits[::-1])),
        (["x=0:3:4"], "arithmetic", 2, networkx.path_graph),
    ],
)
def test_each_stage_keeps_the_slice(variables, oracle, step, shape, gate):
    schedule = plan(Problem.from_expression("x", variables), thresholds=[2.5, 1.5, 0.5])
    built, chosen = choose_oracle(oracle).marker(schedule.sets), schedule.step(step)
    wanted, graph = (
        slice_operations(built, chosen, symbolic(chosen).segments[0].angles),
        shape(built.qubits),
    )
    routed = list(route(wanted, graph))
    native = list(with_two_qubit_gate(routed, gate))
    merged = list(merge_one_qubit_gates(native))
    circuit = layered(merged)
    stages = routed, native, merged, [*circuit.all_operations()]
    for stage in stages:
        assert cirq.parameter_names([*{op.gate for op in stage}]) == set(chosen.parameters)
    assert_same(stages, wanted, built.qubits)
    for op in circuit.all_operations():
        if len(op.qubits) == 2:
            assert op.gate == gate
            assert graph.has_edge(*op.qubits)
        else:
            assert isinstance(op.gate, cirq.PhasedXZGate | cirq.ZPowGate)
    assert all(len({len(op.qubits) for op in moment}) == 1 for moment in circuit)


A, B = sympy.symbols("a b")
GATES = [cirq.H, cirq.X, cirq.S, cirq.Y**0.3, cirq.rx(A), cirq.rz(-A * B), cirq.Z**B, cirq.Z**-B]
GATES += [
    cirq.Y,
    cirq.rx(-B),
    cirq.PhasedXZGate(x_exponent=A, z_exponent=B, axis_phase_exponent=0.3),
]


@given(st.lists(st.sampled_from(GATES), min_size=1, max_size=6))
def test_any_run_of_one_qubit_gates_merges_to_the_same_unitary(gates):
    qubit = cirq.GridQubit(0, 0)
    run = [gate.on(qubit) for gate in gates]
    merged = list(merge_one_qubit_gates(run))
    assert_same([merged], run, [qubit])
    assert len(merged) <= 1 + 2 * sum(map(cirq.is_parameterized, gates))
    cirq_google.CIRCUIT_SERIALIZER.serialize(cirq.Circuit(merged))


@pytest.mark.parametrize("before", [cirq.X, cirq.Y, cirq.Z], ids=str)
@pytest.mark.parametrize("after", [cirq.X, cirq.Y], ids=str)
def test_paulis_join_a_symbolic_pulse(before, after):
    run = [gate.on(cirq.GridQubit(0, 0)) for gate in (before, GATES[-1], after)]
    [merged] = merge_one_qubit_gates(run)
    assert_same([merged], run, merged.qubits)
