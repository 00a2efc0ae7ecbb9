"""A tree of gates must hold the very gates and channels of the plain noisy circuit."""

import cirq
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mqc_cirq import CubePhase, Noise, Problem, plan
from mqc_cirq.circuits.lowering import to_two_qubit_gates
from mqc_cirq.engines.qsim.core import Backend, MatrixOp, matrix_op, normalized, positions
from mqc_cirq.engines.qsim.fusion import as_diagonal, fused
from mqc_cirq.engines.qsim.gate_noise import NoisyGates
from mqc_cirq.engines.qsim.gate_tree import GateTree
from mqc_cirq.engines.registry import make_simulator
from mqc_cirq.engines.trajectories.jumps import Unravelling
from mqc_cirq.programs.gates import slice_gates, with_gate_noise
from mqc_cirq.programs.kraus import Kraus
from mqc_cirq.programs.program import Program

QUBITS = cirq.LineQubit.range(9)
WIDE = [cirq.H(QUBITS[2]), CubePhase(9, ("101101110", "0-1--01-1"), 0.7).on(*QUBITS)]
SCHEDULE = plan(Problem.from_expression("x", ["x=0:1:6"]), thresholds=[0.5, 0.1], slices=3)


def random_state(qubits):
    parts = np.random.default_rng(0).normal(size=2 ** (qubits + 1)).astype(np.float32)
    return normalized(parts.view(np.complex64))


def assert_same_ray(one, other):
    assert abs(np.vdot(normalized(one), normalized(other))) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    "noise",
    [
        "depolarizing:p=1e-4,placement=gate+two_qubit_depolarizing:p=1e-4,on=3",
        "amplitude_damping:p=1e-3,placement=gate",
        "thermal:t1=5e3,t2=3e3,duration=1,duration2=2,on=4,placement=gate",
    ],
)
def test_a_wide_phase_has_the_plain_circuits_rate_and_quiet_run(noise):
    program, backend = Noise.of(noise).write(Program.stand_in(9)), Backend(9)
    hazard, no_jump, channels = 0.0, [], {}
    for op in with_gate_noise(program, WIDE, QUBITS):
        if isinstance(op.gate, cirq.EigenGate):
            no_jump.append(matrix_op(op))
            continue
        if id(op.gate) not in channels:
            channels[id(op.gate)] = Unravelling.of((Kraus.of(op.gate),))
        channel = channels[id(op.gate)]
        hazard -= np.log1p(-channel.rate)
        no_jump += (
            [] if channel.no_jump is None else [MatrixOp(channel.no_jump, positions(op.qubits))]
        )
    tree = GateTree(NoisyGates(QUBITS, backend).items(program, WIDE), backend)
    assert tree.source.hazard == pytest.approx(hazard, rel=1e-3)
    assert_same_ray(
        tree.run(random_state(9), [], None), backend.translate(no_jump)(random_state(9))
    )


def test_certain_errors_strike_after_every_gate_of_every_piece():
    program = Noise.of("bit_flip:p=1,on=4,placement=gate").write(Program.stand_in(9))
    flipped = [
        matrix_op(each)
        for op in to_two_qubit_gates(WIDE)
        for each in [op, *(cirq.X(qubit) for qubit in op.qubits if qubit.x == 4)]
    ]
    backend, rng = Backend(9), np.random.default_rng(0)
    tree = GateTree(NoisyGates(QUBITS, backend).items(program, WIDE), backend)
    jumped = tree.jump(random_state(9), backend, rng)
    assert_same_ray(jumped, backend.translate(flipped)(random_state(9)))


@given(st.lists(st.lists(st.integers(0, 4), min_size=1, max_size=3, unique=True), max_size=12))
def test_fusion_and_tabulation_keep_the_product(wires):
    gates = [
        MatrixOp(cirq.testing.random_unitary(2 ** len(on[:2]), random_state=k), tuple(on[:2]))
        for k, on in enumerate(wires)
    ]
    gates = [
        gate._replace(controls=tuple((qubit, qubit % 2) for qubit in on[2:]))
        for gate, on in zip(gates, wires, strict=True)
    ]
    backend, state = Backend(5), random_state(5)
    expected = pytest.approx(backend.translate(gates)(state), abs=1e-5)
    assert backend.translate(fused(gates))(state) == expected
    assert backend.translate_for_reuse(gates)(state) == expected


def test_a_permutation_is_not_taken_for_a_diagonal():
    ladder = [matrix_op(cirq.CNOT(*QUBITS[k : k + 2])) for k in range(4)]
    assert as_diagonal(ladder) is None
    assert as_diagonal(ladder + ladder[::-1])


@pytest.mark.parametrize(
    ("noise", "counted"),
    [
        ("depolarizing:p=0.01,placement=gate", lambda qubits: True),
        ("bit_flip:p=0.01,on=2,placement=gate", lambda qubits: 2 in qubits),
        ("two_qubit_depolarizing:p=0.01", lambda qubits: len(qubits) == 2),
    ],
)
def test_the_noisy_gates_are_counted(noise, counted):
    simulator, step = make_simulator("density", SCHEDULE.sets, noise), SCHEDULE.step(2)
    noisy = slice_gates(simulator.program(step), simulator.marker, step.segments[0])
    gates = [positions(op.qubits) for op in noisy if cirq.has_unitary(op)]
    widths = [len(qubits) for qubits in gates if counted(qubits)]
    assert simulator.noisy_gates(step) == (3 * widths.count(1), 3 * widths.count(2))
    assert make_simulator("fused", SCHEDULE.sets, "bit_flip:p=0.1").noisy_gates(step) is None
