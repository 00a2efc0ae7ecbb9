import cirq
import numpy as np
import pytest
import qsimcirq
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from support import SMALL, mqc, small_schedule

import mqc_cirq
from mqc_cirq import CubePhase, InputError, PrepareGrid, Problem, plan
from mqc_cirq.circuits.cubes import cube_mask, disjoint_cubes
from mqc_cirq.circuits.gates import expand
from mqc_cirq.circuits.lowering import to_two_qubit_gates
from mqc_cirq.circuits.oracles.base import Phase
from mqc_cirq.circuits.oracles.registry import choose_oracle

VALUES = np.array([(j // 4 - 3) ** 2 + 2 * (j % 4 - 1) ** 2 for j in range(32)])
REAL = np.array([j // 4 < 6 and j % 4 < 3 for j in range(32)])
SETS = [REAL, *(REAL & (d > VALUES) for d in (3.5, 1.5, 0.5))]
WEIGHTS = [1, 0.5, 0.5, 0]


def dense_slice(step, omega, alpha, coupling, tau):
    def w(level, s):
        half = expm(0.5j * (1 - WEIGHTS[level]) * s * np.diag(SETS[level]))
        return half @ expm(1j * WEIGHTS[level] * s * np.outer(REAL, REAL) / 18) @ half

    mix = np.kron(expm(-0.5j * coupling * tau * cirq.unitary(cirq.X)), np.eye(32))
    decayed = np.exp(0.5j * omega * tau) * np.kron(np.diag([1, 0]), w(step, tau))
    excited = np.exp(-0.5j * omega * tau) * np.kron(np.diag([0, 1]), w(step - 1, alpha * tau))
    return mix @ (decayed + excited) @ mix


@pytest.mark.parametrize("step", [1, 2, 3])
def test_the_symbolic_slice_is_the_formula_at_each_stage(step):
    values = np.random.default_rng(step).uniform(0.2, 2, 4)
    names = [f"{name}_{step}" for name in ("omega", "alpha", "coupling", "tau")]
    operations = list(mqc_cirq.slice_circuit(small_schedule(), step).all_operations())
    for stage in (operations, expand(operations), to_two_qubit_gates(operations)):
        circuit = cirq.resolve_parameters(
            cirq.Circuit(stage), dict(zip(names, values, strict=True))
        )
        cirq.testing.assert_allclose_up_to_global_phase(
            circuit.unitary(), dense_slice(step, *values), atol=1e-8
        )


def test_the_export_reads_back_symbolic(tmp_path):
    file = tmp_path / "step.json"
    parameters = mqc("circuit", *SMALL, "--step", 2, "--out", file, "--json").json["parameters"]
    circuit = cirq.read_json(file)
    assert cirq.parameter_names(circuit) == {"omega_2", "alpha_2", "coupling_2", "tau_2"}
    whole = np.linalg.matrix_power(
        dense_slice(2, *parameters.values()), small_schedule().step(2).slices
    )
    assert np.allclose(cirq.resolve_parameters(circuit, parameters).unitary(), whole)


def test_a_sweep_runs_on_a_stock_sampler():
    schedule = small_schedule(thresholds=[0.5])
    circuit, sweep = mqc_cirq.chain_circuit(schedule), schedule.sweep(omega_1=[0, 0.5])
    results = qsimcirq.QSimSimulator(seed=1).run_sweep(circuit, sweep, repetitions=200)
    on, off = (1 - result.measurements["probe_1"].mean() for result in results)
    assert on > 0.9 > 0.3 > off


@given(st.lists(st.booleans(), min_size=32, max_size=32))
def test_cubes_cover_exactly_and_once(members):
    cubes = disjoint_cubes(np.array(members), (3, 2))
    assert cube_mask(cubes, 5).ravel().tolist() == members
    assert sum(2 ** cube.count("-") for cube in cubes) == sum(members)


@given(st.integers(2, 40))
def test_preparation_gate_by_gate_leaves_padding_empty(points):
    qubits = cirq.LineQubit.range((points - 1).bit_length())
    gates = [
        cirq.MatrixGate(cirq.unitary(op))(*op.qubits)
        for op in expand(PrepareGrid((points,))(*qubits))
    ]
    state = cirq.Circuit(gates).final_state_vector(qubit_order=qubits)
    assert np.allclose(state, (np.arange(len(state)) < points) / points**0.5)


def test_wide_phases_lower_to_two_qubit_gates():
    op = CubePhase(9, ("101101110",), 0.7).on(*cirq.LineQubit.range(9))
    lowered, state = to_two_qubit_gates(op), cirq.testing.random_superposition(512, random_state=1)
    assert max(len(gate.qubits) for gate in lowered) == 2
    expected = state * np.exp(0.7j * (np.arange(512) == 0b101101110))
    reached = cirq.Circuit(lowered).final_state_vector(initial_state=state)
    cirq.testing.assert_allclose_up_to_global_phase(reached, expected, atol=1e-7)


@pytest.mark.parametrize("name", ["value", "arithmetic"])
def test_value_oracles_mark_the_set_and_clean_their_work_qubits(name):
    schedule = small_schedule()
    oracle = choose_oracle(name).marker(schedule.sets)
    circuit = cirq.Circuit(cirq.H.on_each(oracle.register), oracle.apply([Phase(2, 0.9, None)]))
    state = circuit.final_state_vector(qubit_order=oracle.qubits[1:]).reshape(32, -1)
    assert np.allclose(state[:, 0], np.exp(0.9j * SETS[2]) / 32**0.5)
    (point,) = mqc_cirq.decay(schedule, 2, oracle=name).points
    (cubes,) = mqc_cirq.decay(schedule, 2).points
    assert point.decay_probability.value == pytest.approx(cubes.decay_probability.value, abs=1e-4)


def test_a_narrow_value_register_names_the_sets_that_change():
    with pytest.raises(InputError, match=r"threshold 0\.5\) would mark .* use value_bits=4"):
        choose_oracle("value", 2).marker(small_schedule().sets)


def test_arithmetic_grows_with_the_bits_and_not_with_the_points():
    def gates(points):
        sets = plan(Problem.from_expression("(x-3)^2", [f"x=0:{points - 1}:{points}"])).sets
        return len(expand(choose_oracle("arithmetic").marker(sets).evaluation()))

    assert gates(4096) < 10 * gates(64)
