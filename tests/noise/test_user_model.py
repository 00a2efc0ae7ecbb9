import pickle
import random

import cirq
import numpy as np
import pytest
from cirq.devices import InsertionNoiseModel, ThermalNoiseModel

from mqc_cirq import InputError, Noise, Problem, decay, plan
from mqc_cirq.circuits.evolution import slice_operations
from mqc_cirq.circuits.gates import PrepareGrid
from mqc_cirq.circuits.lowering import to_two_qubit_gates
from mqc_cirq.circuits.oracles.cubes import CubeMarker
from mqc_cirq.engines.registry import make_simulator

SCHEDULE = plan(Problem.from_expression("x", ["x=0:1:4"]), slices=5)
STEP, MARKER = SCHEDULE.step(1), CubeMarker(SCHEDULE.sets)
QUBITS = MARKER.qubits
SLICE = cirq.Circuit(to_two_qubit_gates(slice_operations(MARKER, STEP, STEP.segments[0].angles)))


def decays(noise, engine="density"):
    point = decay(SCHEDULE, 1, noise, engine=engine, trajectories=200, seed=1).points[0]
    return point.decay_probability


def by_cirq(model, one_slice=SLICE):
    start = np.kron([0, 1], np.full(4, 0.5)).astype(complex)
    simulator = cirq.DensityMatrixSimulator(noise=model, dtype=np.complex128)
    end = simulator.simulate(one_slice * STEP.slices, initial_state=start).final_density_matrix
    return end.diagonal()[:4].sum().real


def thermal(durations, qubits=QUBITS, **options):
    return ThermalNoiseModel(set(qubits), durations, cool_rate_GHz=1e-4, **options)


def inserted(gate_type, qubits=QUBITS, **options):
    added = {cirq.OpIdentifier(gate_type, *qubits[:2]): cirq.bit_flip(0.02).on(qubits[0])}
    added[cirq.OpIdentifier(gate_type, *qubits[1::-1])] = cirq.bit_flip(0.02).on(qubits[0])
    return InsertionNoiseModel(added, **options)


class Custom(cirq.NoiseModel):
    def __init__(self, rule):
        self.rule = rule

    def noisy_operation(self, operation):
        return self.rule(operation)


class Late(cirq.NoiseModel):
    def noisy_moments(self, moments, system_qubits):
        flip = cirq.bit_flip(0.1).on(system_qubits[0])
        return [[moment, [flip] * (k > 3 * len(SLICE))] for k, moment in enumerate(moments)]


class Tiring(cirq.NoiseModel):
    seen = 0

    def noisy_moment(self, moment, system_qubits):
        self.seen += 1
        return [moment, cirq.bit_flip(1e-3 if self.seen < 60 else 0.1).on(system_qubits[0])]


def at_measurement(change):
    return Custom(lambda op: change(op) if cirq.is_measurement(op) else op)


@pytest.mark.parametrize(
    "make",
    [
        lambda **options: thermal({cirq.ZPowGate: 25, cirq.CXPowGate: 30}, **options),
        lambda **options: inserted(cirq.CXPowGate, **options),
    ],
)
def test_models_that_want_physical_gates_get_them(make):
    expected = by_cirq(make(require_physical_tag=False))
    assert expected < decays(None).value - 0.05
    assert decays(make()).value == pytest.approx(expected, abs=1e-7)
    sampled = decays(make(), "qsim")
    assert abs(sampled.value - expected) < 4 * sampled.stderr


def test_a_model_keyed_on_cz_gets_czs():
    def with_cz(op):
        turn = cirq.H(op.qubits[-1])
        return [turn, cirq.CZ(*op.qubits), turn] if op.gate == cirq.CNOT else op

    native = cirq.Circuit(map(with_cz, SLICE.all_operations()))
    expected = by_cirq(inserted(cirq.CZPowGate, require_physical_tag=False), native)
    assert expected < decays(None).value - 0.05
    assert decays(inserted(cirq.CZPowGate)).value == pytest.approx(expected, abs=1e-7)


def test_a_model_keyed_on_phased_xz_gets_them():
    both, only_cz = ({cirq.CZPowGate: 30, cirq.PhasedXZGate: time} for time in (25, 0))
    assert decays(thermal(both)).value < decays(thermal(only_cz)).value - 0.02


def test_a_model_that_compares_whole_operations_still_sees_them_bare():
    target = cirq.CNOT(*QUBITS[:2]), cirq.CNOT(*QUBITS[1::-1])
    model = Custom(lambda op: [op, [cirq.bit_flip(0.02)(QUBITS[0])] * (op in target)])
    assert decays(model).value == pytest.approx(by_cirq(model), abs=1e-7)


def test_a_bare_channel_follows_every_moment():
    channel = cirq.depolarize(1e-3)
    assert decays(channel).value == pytest.approx(by_cirq(channel), abs=1e-7)
    assert str(pickle.loads(pickle.dumps(Noise.of(channel)))) == str(Noise.of(channel))


@pytest.mark.parametrize(
    ("options", "reads_zero"),
    [
        ({"confusion_map": {(0,): np.array([[0.8, 0.2], [0.1, 0.9]])}}, (0.8, 0.1)),
        ({"invert_mask": (True,)}, (0, 1)),
    ],
)
def test_a_measurements_own_errors_are_applied(options, reads_zero):
    model = at_measurement(lambda op: cirq.measure(*op.qubits, key=op.gate.key, **options))
    ideal = decays(None).value
    assert decays(model).value == pytest.approx(np.dot([ideal, 1 - ideal], reads_zero))


@pytest.mark.parametrize("engine", ["density", "qsim"])
def test_noise_round_a_measurement_is_carried_to_the_next_attempt(engine):
    def around(op):
        (qubit,) = op.qubits
        after = cirq.depolarize(0.4).on_each(QUBITS[1:]) if qubit == QUBITS[0] else []
        return [cirq.bit_flip(0.3)(qubit), op, after] if qubit == QUBITS[0] else op

    keep = [cirq.KrausChannel([np.diag(row) + 0j])(QUBITS[0]) for row in np.eye(2)]
    attempt = [SLICE * STEP.slices, cirq.bit_flip(0.3)(QUBITS[0])]
    start = [cirq.X(QUBITS[0]), PrepareGrid((4,))(*QUBITS[1:])]
    scramble, expected = cirq.depolarize(0.4).on_each(QUBITS[1:]), 0
    for failures in (0, 1):
        record = [start, [attempt, keep[1], scramble] * failures, attempt, keep[0], scramble]
        state = np.zeros((8, 8), dtype=complex)
        state[0, 0] = 1
        for op in cirq.flatten_to_ops(record):
            axes = [QUBITS.index(qubit) for qubit in op.qubits]
            tensor = state.reshape((2,) * 6)
            buffers = (np.empty_like(tensor) for _ in range(3))
            arguments = cirq.ApplyChannelArgs(tensor, *buffers, axes, [k + 3 for k in axes])
            state = cirq.apply_channel(op, arguments).reshape(8, 8)
        expected += state[0, 0].real
    simulator = make_simulator(engine, SCHEDULE.sets, at_measurement(around))
    found = simulator.chain([STEP], 2, 300, np.random.default_rng(1)).mean("success")
    assert abs(found.value - expected) < 4 * found.stderr + 1e-7


GRID = cirq.GridQubit.rect(1, 3)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (Custom(lambda op: [op, [cirq.X(QUBITS[0])] * (random.random() < 0.05)]), "is random"),
        (Late(), "changes along"),
        (Tiring(), "changes along"),
        (Custom(lambda op: op), "adds nothing"),
        (inserted(cirq.CZPowGate, GRID), r"adds nothing.*LineQubit.range\(3\)"),
        (thermal({cirq.CZPowGate: 30, cirq.ZPowGate: 20}, GRID), "LineQubit"),
        (thermal({cirq.Gate: 30}, GRID, require_physical_tag=False), "KeyError.*LineQubit"),
        (thermal({cirq.ISwapPowGate: 30, cirq.ZPowGate: 20}), "errors for CZ or CNOT"),
        (Custom(lambda op: [op, cirq.bit_flip(0.1)(GRID[0])]), "acts on cirq.GridQubit"),
        (at_measurement(lambda op: [cirq.rx(0.2)(*op.qubits), op]), "rotates a qubit"),
        (at_measurement(lambda op: []), "drops or adds measurements"),
        (cirq.depolarize(0.1, n_qubits=2), "on one qubit"),
        (0.01, "cannot be a float"),
    ],
)
def test_what_cannot_be_applied_is_refused(model, cause):
    random.seed(1)
    with pytest.raises(InputError, match=cause):
        decays(model)
