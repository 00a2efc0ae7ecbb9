"""The multiplexed form against the unitary of the plain slices."""

import math
from dataclasses import replace

import cirq
import networkx
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from mqc_cirq import CubeOracle, PrepareGrid, Problem, Reflection, plan
from mqc_cirq.circuits.cubes import disjoint_cubes
from mqc_cirq.circuits.evolution import slice_operations
from mqc_cirq.circuits.multiplexed import MultiplexedRx, can_multiplex, multiplexed_blocks
from mqc_cirq.circuits.oracles.base import Phase
from mqc_cirq.devices.routing import route
from mqc_cirq.shells.step import Modulation


@pytest.mark.parametrize("slices", [1, 2, 3, 4])
@pytest.mark.parametrize(
    ("formula", "variables"), [("abs(x-5)", ["x=0:7"]), ("(x-y)^2", ["x=0:2", "y=0:2"])]
)
def test_the_blocks_are_the_plain_slices_but_for_the_two_ends(formula, variables, slices):
    schedule = plan(Problem.from_expression(formula, variables), thresholds=[0.5])
    marker, rng = CubeOracle().marker(schedule.sets), np.random.default_rng(slices)
    pulse = tuple(Modulation(1, *rng.normal(size=2)) for _ in range(slices))
    step = replace(schedule.step(1), omega=0.3, slices=slices, pulse=pulse)
    assert can_multiplex(step)
    assert not can_multiplex(replace(step, alpha=1.01))
    first, *blocks = multiplexed_blocks(marker, step, step.segments)
    reflect = Reflection(marker.grid.shape, (0, math.pi)).on(marker.probe, *marker.register)
    unpaired = marker.apply([Phase(1, math.pi, 0)]) if slices % 2 else reflect
    opening = [reflect, cirq.inverse(first), reflect]
    plain = [slice_operations(marker, step, segment.angles) for segment in step.segments]
    cirq.testing.assert_allclose_up_to_global_phase(
        cirq.Circuit(reflect, opening, blocks, unpaired).unitary(),
        cirq.Circuit(plain).unitary(),
        atol=1e-9,
    )
    start = [cirq.X(marker.probe), PrepareGrid(marker.grid.shape).on(*marker.register)]
    cirq.testing.assert_allclose_up_to_global_phase(
        cirq.Circuit(start, first).final_state_vector(),
        cirq.Circuit(start, reflect, opening).final_state_vector(),
        atol=1e-9,
    )


def routed_cz_count(gate, graph):
    qubits = cirq.LineQubit.range(cirq.num_qubits(gate))
    routed = cirq.Circuit(route(gate.on(*qubits), graph))
    found, wanted = (
        cirq.resolve_parameters(each, {"a": 0.7}).unitary(qubits)
        for each in (routed, cirq.Circuit(gate.on(*qubits)))
    )
    cirq.testing.assert_allclose_up_to_global_phase(found, wanted, atol=1e-9)
    pairs = [op.qubits for op in routed.all_operations() if len(op.qubits) == 2]
    assert all(graph.has_edge(*pair) for pair in pairs)
    return len(pairs)


@settings(max_examples=15)
@given(st.lists(st.booleans(), min_size=16, max_size=16).filter(any))
def test_any_marked_set_takes_one_cz_a_point_on_a_star(members):
    gate = MultiplexedRx(disjoint_cubes(np.array(members), [4]), sympy.Symbol("a"))
    assert routed_cz_count(gate, networkx.star_graph(cirq.LineQubit.range(5))) <= 16


def test_a_fifth_bit_sits_behind_an_arm_and_any_connected_graph_serves():
    qubits, angle = cirq.LineQubit.range(6), sympy.Symbol("a")
    star = networkx.star_graph(qubits[:5])
    star.add_edge(qubits[2], qubits[5])
    assert routed_cz_count(MultiplexedRx(("10110",), angle), star) == 36
    routed_cz_count(MultiplexedRx(("1-0",), angle), networkx.path_graph(qubits[:4]))
    assert routed_cz_count(MultiplexedRx(("--",), angle), networkx.path_graph(qubits[:3])) == 0
