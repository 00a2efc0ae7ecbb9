"""The counts, against decompositions that are really built and really right."""

import re
from pathlib import Path

import cirq
import networkx
import numpy as np
import pytest
from support import mqc, small_schedule

from mqc_cirq import CubePhase, Problem, ValueOracle, attempt_circuit, load, plan, resources
from mqc_cirq.circuits.blocks import preparation
from mqc_cirq.circuits.counting import GateCounter
from mqc_cirq.circuits.evolution import slice_operations, symbolic
from mqc_cirq.circuits.oracles.registry import ORACLES, choose_oracle
from mqc_cirq.circuits.toffoli import CLEARS_AND, to_toffoli_gates


@pytest.mark.parametrize("name", list(ORACLES))
def test_the_decomposition_is_the_slice(name):
    schedule = small_schedule()
    if name == "value":  # its ancillas and its table both grow with the register
        problem = Problem.from_expression("x + y", ["x=0:2", "y=0:1"])
        schedule = plan(problem, thresholds=[2.5, 1.5, 0.5])
    oracle, step = choose_oracle(name).marker(schedule.sets), schedule.step(2)
    gates = slice_operations(oracle, step, step.segments[0].angles)
    lowered = cirq.Circuit(to_toffoli_gates(gates))
    spare = sorted(lowered.all_qubits() - {*oracle.qubits})
    start = cirq.testing.random_superposition(2**schedule.qubits, random_state=1)
    start = np.kron(start, np.eye(1, 2 ** (oracle.work_qubits + len(spare)))[0])
    found, wanted = (
        circuit.final_state_vector(initial_state=start, qubit_order=[*oracle.qubits, *spare])
        for circuit in (lowered, cirq.Circuit(gates))
    )
    assert abs(np.vdot(found, wanted)) == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "pulse"),
    [("cubes", "shaped"), ("value", "flat"), ("arithmetic", "flat"), ("formula", "shaped")],
)
def test_a_pass_costs_what_its_exported_circuits_hold(name, pulse):
    schedule = small_schedule(pulse=pulse, slices=2 if pulse == "flat" else None)
    oracle = choose_oracle(name).marker(schedule.sets)
    exported = list(to_toffoli_gates(preparation(oracle).operations))
    for step in schedule.steps:
        attempt = attempt_circuit(schedule, step.index, oracle=name, gates="toffoli")
        exported += cirq.unroll_circuit_op(attempt, tags_to_check=None).all_operations()
    qubits = {qubit for op in exported for qubit in op.qubits}
    assert qubits == set(cirq.LineQubit.range(len(qubits)))
    resets = {op for op in exported if isinstance(op.gate, cirq.ResetChannel)}
    assert {op.qubits[0].x for op in resets} == set(range(schedule.qubits, len(qubits)))
    lowered = [op for op in exported if op not in resets]
    toffolis = sum(op.gate == cirq.TOFFOLI for op in lowered)
    pairs = sum(op.gate in (cirq.CNOT, cirq.CZ) for op in lowered)
    singles = [op for op in lowered if len(op.qubits) == 1]
    assert toffolis + pairs + len(singles) == len(lowered)
    cliffords = {
        op for op in singles if not cirq.is_parameterized(op) and cirq.has_stabilizer_effect(op)
    }
    circuit = cirq.Circuit(op for op in lowered if op not in cliffords)
    counted = resources(schedule, oracle=name).to_dict()["oracles"][name]["pass"]
    assert len(circuit) <= counted.pop("depth") <= 2 * len(circuit)
    assert counted == {
        "qubits": len(qubits),
        "two_qubit_gates": pairs + 6 * toffolis,
        "toffolis": toffolis,
        "ccz_states": toffolis - sum(CLEARS_AND in op.tags for op in lowered),
        "rotations": sum(op not in cliffords for op in singles),
    }


def test_a_slice_evaluates_f_once_as_an_oracle_call_does():
    schedule = small_schedule(slices=50)
    marker = ValueOracle().marker(schedule.sets)
    evaluation = GateCounter().total(marker.evaluation()).toffolis
    step = symbolic(schedule.step(2))
    unshared = GateCounter().total(slice_operations(marker, step, step.segments[0].angles)).toffolis
    counted = resources(schedule, oracle=ValueOracle()).oracles["value"]
    assert counted.slices[1].toffolis == unshared - 2 * evaluation
    assert counted.steps[1].toffolis == 50 * unshared - 49 * 2 * evaluation


def test_arithmetic_grows_with_the_bits_and_a_table_with_the_points():
    def first_slice(side):
        variables = [f"{name}=0:{side - 1}:{side}" for name in "xy"]
        schedule = plan(Problem.from_expression("(x-3)^2 + x*y", variables), thresholds=[0.5])
        return {
            name: each.slices[0].two_qubit_gates
            for name, each in resources(schedule).oracles.items()
        }

    small, large = first_slice(16), first_slice(256)
    assert large["arithmetic"] < 10 * small["arithmetic"]
    assert large["value"] > 200 * small["value"]


def test_the_papers_size_is_counted_and_a_missing_oracle_explained():
    found = mqc("resources", "price", "--json").json
    assert len(found["oracles"]["value"]["steps"]) == 11
    assert found["oracles"]["value"]["pass"]["toffolis"] > 1e8
    assert "polynomial" in found["unavailable"]["arithmetic"]
    assert "formula" in found["unavailable"]["arithmetic"]


def test_half_of_a_ladder_needs_no_magic_state():
    """A phase on k qubits is k - 1 ANDs, each of which is then cleared."""
    cost = GateCounter().total([CubePhase(6, ("110-01",), 0.3).on(*cirq.LineQubit.range(6))])
    assert (cost.toffolis, cost.ccz_states) == (8, 4)


def test_a_large_problem_prints_a_slice_and_the_pass():
    limit = " + ".join(f"x{k}" for k in range(40)) + " == 20"
    problem = Problem.from_graph(networkx.cycle_graph(40), where=limit)
    counted = resources(plan(problem, sets="sampled", walkers=400, seed=1))
    assert list(counted.oracles) == ["formula"]
    assert all("formula" in why for why in counted.unavailable.values())
    rows = [line for line in str(counted).splitlines() if line.startswith("formula")]
    assert [row.split()[1:3] for row in rows] == [["a", "slice"], ["the", "pass"]]
    assert not re.search(r"[\d,]{11}", " ".join(rows))


def test_counts_that_release_0_3_saved_claim_no_ccz_states():
    loaded = load(Path(__file__).parents[1] / "stored/results_1/Resources.json")
    assert loaded.oracles["cubes"].whole_pass.toffolis == 40
    assert loaded.to_dict()["oracles"]["cubes"]["pass"]["ccz_states"] is None
