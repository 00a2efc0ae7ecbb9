"""Noise with placement=logical, against two simulators that are given the exported circuit."""

from dataclasses import replace
from functools import cache

import cirq
import networkx
import numpy as np
import pytest
from sparse import SparseTrajectories

import mqc_cirq as mqc
from mqc_cirq.circuits.blocks import preparation
from mqc_cirq.circuits.evolution import END_OF_SLICE
from mqc_cirq.circuits.oracles.cubes import CubeMarker
from mqc_cirq.circuits.toffoli import to_toffoli_gates
from mqc_cirq.engines.registry import make_simulator
from mqc_cirq.schedule.plan import grover_schedule
from mqc_cirq.shells.step import Modulation

formula = mqc.Problem.from_expression
CHANNELS = {
    "depolarizing": cirq.depolarize,
    "bit_flip": cirq.bit_flip,
    "phase_flip": cirq.phase_flip,
}
TRAJECTORIES = {"fused": 500, "qsim": 200}


def shortened(schedule):
    """Three slices in two segments, with a coupling that still turns the probe."""
    pulse = (Modulation(1, 0.1, 1.2), Modulation(2, -0.05, 0.9))
    steps = (replace(x, slices=3, pulse=pulse, coupling=0.45 / x.tau) for x in schedule.steps)
    return replace(schedule, steps=tuple(steps), options=replace(schedule.options, attempts=1))


@cache
def planned(name):
    problem, thresholds = {
        "padded": (formula("x", ["x=0:2"]), [1.5, 0.5]),
        "square": (formula("x + y", ["x=0:1", "y=0:1"]), [1.5, 0.5]),
        "table": (formula("(x - 1)^2", ["x=0:3"]), [2, 0.5]),
        "lone": (formula("(x - 1)^2", ["x=0:3"]), [0.5]),
        "product": (formula("sin(x)*cos(y) + x/7", ["x=0:3", "y=0:3"]), [0.5, -0.1]),
        "constrained": (formula("(x-2)^2 + x*y", ["x=0:2", "y=0:2"], where="x+y>1"), [3.5, 1.5]),
        "cut": (mqc.Problem.from_graph(networkx.wheel_graph(5)), [4.5, 5.5]),
        "bowl": (formula("(x-3)^2 + (y-5)^2", ["x=0:7", "y=0:7"]), [9.5, 2.5]),
    }[name]
    return shortened(mqc.plan(problem, thresholds=thresholds))


def exported(schedule, step, oracle):
    """The attempt's operations, unrolled and resolved, and its width."""
    circuit = mqc.attempt_circuit(schedule, step, oracle=oracle, gates="toffoli")
    resolve = cache(lambda op: cirq.resolve_parameters(op, schedule.resolver()))
    operations = []
    for op in circuit.all_operations():
        is_loop = isinstance(op, cirq.CircuitOperation)
        once = list(map(resolve, op.circuit.all_operations() if is_loop else [op]))
        operations += once * (op.repetitions if is_loop else 1)
    return [op for op in operations if op.gate != cirq.I], len(circuit.all_qubits())


def exposed(op, schedule, on):
    if isinstance(op.gate, cirq.ResetChannel):
        return []
    places = {"probe": range(1), "register": range(1, schedule.qubits), "all": range(999)}
    places["work"] = range(schedule.qubits, 999)
    return [qubit for qubit in op.qubits if qubit.x in places.get(on, [on])]


def rate_for(faults, operations, schedule, on="all"):
    return faults / sum(len(exposed(op, schedule, on)) for op in operations)


def ends(schedule, step):
    shells, chosen = schedule.sets.register_shells, schedule.step(step)
    return np.kron([0, 1], chosen.start.on_shells(shells)), chosen.goal.on_shells(shells)


def assert_agrees(tally, truths, errors=(0, 0)):
    for name, truth, error in zip(tally.names, truths, errors, strict=False):
        found = tally.probability(name)
        assert abs(found.value - truth) < 4 * np.hypot(found.stderr, error) + 1e-5


def by_density_matrix(schedule, step, oracle, channel, on, faults, after_slice=()):
    """p, and the chances of a decay and of a true one."""
    operations, width = exported(schedule, step, oracle)
    p, noisy = rate_for(faults, operations, schedule, on), []
    for op in operations:
        noisy += [op, *CHANNELS[channel](p).on_each(exposed(op, schedule, on))]
        noisy += after_slice if END_OF_SLICE in op.tags else ()
    start, goal = ends(schedule, step)
    work = np.eye(1, 2 ** (width - schedule.qubits))[0]
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128, split_untangled_states=False)
    order, start = cirq.LineQubit.range(width), np.kron(start, work).astype(complex)
    state = simulator.simulate(cirq.Circuit(noisy), None, order, start).final_density_matrix
    decayed = np.einsum("jwkw->jk", state.reshape((2, len(goal), len(work)) * 2)[0, :, :, 0]).real
    return p, (decayed.trace(), goal @ decayed @ goal)


def assert_engines_agree(
    schedule, step, oracle, noise, truths, errors=(0, 0), engines=TRAJECTORIES
):
    for engine in engines:
        simulator = make_simulator(engine, schedule.sets, noise, oracle)
        tally = simulator.decay(schedule.step(step), TRAJECTORIES[engine], np.random.default_rng(1))
        assert_agrees(tally, truths, errors)


@pytest.mark.parametrize(
    ("problem", "step", "oracle", "channel", "on", "faults"),
    [
        ("padded", 2, "formula", "depolarizing", "all", 1),
        ("padded", 1, "cubes", "bit_flip", "all", 3),
        ("padded", 2, "cubes", "phase_flip", "register", 1),
        ("square", 2, "formula", "bit_flip", "work", 2),
        ("square", 1, "formula", "depolarizing", "probe", 1),
        ("square", 2, "arithmetic", "depolarizing", "all", 1),
        ("lone", 1, "value", "phase_flip", "all", 2),
        ("table", 2, "value", "bit_flip", 4, 0.5),
    ],
)
def test_a_step_agrees_with_the_density_matrix(problem, step, oracle, channel, on, faults):
    schedule = planned(problem)
    p, truths = by_density_matrix(schedule, step, oracle, channel, on, faults)
    noise = f"{channel}:p={p},on={on},placement=logical"
    assert_engines_agree(schedule, step, oracle, noise, truths)


PROBE, HIGH, LOW = cirq.LineQubit.range(3)
CROSSTALK = cirq.ZZPowGate(exponent=0.4 / np.pi)


@pytest.mark.parametrize(
    ("other", "after_slice"),
    [
        ("amplitude_damping:p=0.15", cirq.amplitude_damp(0.15).on_each(PROBE, HIGH, LOW)),
        ("bit_flip:p=0.2,on=register", cirq.bit_flip(0.2).on_each(HIGH, LOW)),
        ("global_depolarizing:p=0.2", [cirq.depolarize(0.2, 3).on(PROBE, HIGH, LOW)]),
        ("zz_crosstalk:angle=0.4", [CROSSTALK(PROBE, HIGH), CROSSTALK(HIGH, LOW)]),
    ],
)
def test_noise_after_each_slice_acts_while_f_is_held(other, after_slice):
    schedule = planned("square")
    p, truths = by_density_matrix(schedule, 2, "formula", "depolarizing", "all", 0.5, after_slice)
    engines = ["qsim"] if "crosstalk" in other else TRAJECTORIES
    noise = f"depolarizing:p={p},placement=logical+{other}"
    assert_engines_agree(schedule, 2, "formula", noise, truths, engines=engines)


def run_sparsely(trajectories, operations, channel, p):
    for op in operations:
        trajectories.apply(op)
        for qubit in () if isinstance(op.gate, cirq.ResetChannel) else op.qubits:
            trajectories.pauli_noise(qubit.x, channel, p)


def means_and_errors(*samples):
    return np.mean(samples, axis=1), np.std(samples, axis=1) / np.sqrt(len(samples[0]))


@pytest.mark.parametrize(
    ("problem", "channel", "faults"),
    [
        ("product", "depolarizing", 1),
        ("constrained", "bit_flip", 1),
        ("constrained", "phase_flip", 3),
        ("cut", "depolarizing", 3),
        ("bowl", "depolarizing", 1),  # enough amplitudes for a plane of several words
    ],
)
def test_a_wide_step_agrees_with_the_sparse_simulator(problem, channel, faults):
    schedule = planned(problem)
    (operations, width), (start, goal) = exported(schedule, 2, "formula"), ends(schedule, 2)
    assert width > 12
    p, sparse = (
        rate_for(faults, operations, schedule),
        SparseTrajectories(start, width, 600, 2),
    )
    run_sparsely(sparse, operations, channel, p)
    decayed = sparse.vectors(schedule.qubits)[:, : len(goal)]
    truths = means_and_errors((np.abs(decayed) ** 2).sum(axis=1), np.abs(decayed @ goal) ** 2)
    assert_engines_agree(schedule, 2, "formula", f"{channel}:p={p},placement=logical", *truths)


@pytest.mark.parametrize("search", ["chain", "grover"])
def test_a_pass_agrees_with_the_sparse_simulator(search):
    schedule, count = planned("constrained"), 1500
    schedule = grover_schedule(schedule) if search == "grover" else schedule
    attempts = [exported(schedule, step.index, "formula") for step in schedule.steps]
    p = rate_for(1, [op for operations, _ in attempts for op in operations], schedule)
    sparse = SparseTrajectories(np.array([0, 1]), max(width for _, width in attempts), count, 3)
    prepare = to_toffoli_gates(preparation(CubeMarker(schedule.sets)).operations)
    run_sparsely(sparse, prepare, "depolarizing", p)
    indices = 2 ** np.arange(4)[::-1] @ sparse.bits[1:5]
    if search == "grover":  # it opens with the half of an oracle that its slices leave out
        sparse.amplitudes[schedule.sets.register_shells[indices] == 1] *= 1j
    heralded = np.ones(count, dtype=bool)
    for operations, _ in attempts:
        run_sparsely(sparse, operations, "depolarizing", p)
        heralded &= ~sparse.measure(0)
        sparse.bits[0] = True
    lowest = schedule.problem.grid.embed(schedule.problem.lowest, False)
    found = (np.abs(sparse.vectors(5)[:, 16:][:, lowest]) ** 2).sum(axis=1)
    truths = means_and_errors(heralded * found, heralded)
    for engine, trajectories in TRAJECTORIES.items():
        noise = f"depolarizing:p={p},placement=logical"
        simulator = make_simulator(engine, schedule.sets, noise, "formula")
        tally = simulator.chain(schedule.steps, 1, trajectories, np.random.default_rng(1))
        assert_agrees(tally, *truths)
