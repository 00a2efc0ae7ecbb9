"""Every registered noise model on every registered engine, against Cirq's own simulator."""

import itertools
from dataclasses import replace
from functools import cache

import cirq
import numpy as np
import pytest

from mqc_cirq import InputError, Noise, Problem, plan
from mqc_cirq.circuits.gates import expand
from mqc_cirq.circuits.oracles.cubes import CubeMarker
from mqc_cirq.engines.registry import ENGINES, make_simulator
from mqc_cirq.noise.as_cirq import after_slice
from mqc_cirq.noise.models import MODELS, QubitChannel
from mqc_cirq.programs.gates import slice_gates
from mqc_cirq.programs.instructions import Drift
from mqc_cirq.programs.program import Program
from mqc_cirq.shells.step import Modulation

SCHEDULE = plan(Problem.from_expression("x", ["x=0:1:3"]), thresholds=[0.7, 0.4, 0.2], slices=4)
STEP = replace(SCHEDULE.step(2), pulse=(Modulation(1, 0.1, 1.3), Modulation(3, -0.05, 0.8)))
MARKER = CubeMarker(SCHEDULE.sets)


class Turn(QubitChannel):
    model = "turn"

    def channels(self):
        return [cirq.rx(0.3)]


class Leak(QubitChannel):
    model = "leak"

    def channels(self):
        return [cirq.H, cirq.amplitude_damp(0.1), cirq.H, cirq.T]


def variants(name, kind):
    yield f"{name}:{kind.example}"
    places = [] if name == "reset" else ["probe", "register", 2]
    yield from (f"{name}:{kind.example},on={on}" for on in places if "on" in kind.model_fields)
    if issubclass(kind, QubitChannel):
        yield f"{name}:{kind.example},placement=gate"


SPECS = sorted({str(Noise.of(spec)) for each in MODELS.items() for spec in variants(*each)})
CASES = {spec: Noise.of(spec) for spec in SPECS} | {
    "turn": Noise.of(Turn()),
    "turn the probe": Noise.of(Turn(on="probe")),
    "leak": Noise.of(Leak(on="register")),
    "joined": Noise.of("bit_flip:p=0.1,on=1+zz_crosstalk:angle=0.3+amplitude_damping:p=0.1"),
    "drift and a rotation": Noise.of(Turn(on="probe")) + "drifting_detuning:sigma=0.1,time=5",
    "uneven": Noise.of("amplitude_damping:p=0.2,on=1+phase_damping:p=0.05+reset:p=0.1"),
}


def slice_by_cirq(program, segment):
    """A slice with its noise, as a map of density matrices, from its Choi state."""
    one = [*expand(slice_gates(program, MARKER, segment)), *after_slice(program, MARKER.qubits)]
    circuit, order = cirq.Circuit(op for op in one if op.qubits), cirq.LineQubit.range(6)
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128, split_untangled_states=False)
    choi = simulator.simulate(circuit, None, order, np.eye(8).ravel() / 8**0.5).final_density_matrix
    return lambda state: 8 * np.einsum("acbd,cd->ab", choi.reshape(8, 8, 8, 8), state)


def phase_covariance(program):
    """Of the phases that a random ω adds to the probe in each two slices."""
    apart = np.abs(np.subtract.outer(*[np.arange(STEP.slices)] * 2))
    covariance = np.full(apart.shape, (program.detuning_spread * STEP.tau) ** 2)
    for drift in program.every(Drift):  # exp(-|t - s|/T), integrated over both slices
        h = STEP.tau / drift.time
        each = np.where(apart, (np.cosh(h) - 1) * np.exp(-h * apart), h + np.expm1(-h))
        covariance += 2 * (drift.sigma * drift.time) ** 2 * each
    return covariance


def evolved_by_cirq(program):
    register = STEP.start.on_shells(SCHEDULE.sets.register_shells)
    probe = np.diag([program.reset_error, 1 - program.reset_error])
    state = np.kron(probe, np.outer(register, register)).astype(complex)
    if not program.has_random_omega:
        for segment in program.segments:
            one_slice = slice_by_cirq(program, segment)
            for _ in range(segment.slices):
                state = one_slice(state)
        return state
    # The state has only the harmonics -1, 0 and 1 of each slice's phase, so three values of each
    # fix it, and a harmonic's mean over a Gaussian is known.
    states, phases = [state], 2 * np.pi / 3 * np.arange(-1, 2)
    for segment in program.segments:
        detuned = [replace(segment, omega=segment.omega + phase / STEP.tau) for phase in phases]
        maps = [slice_by_cirq(program, each) for each in detuned]
        for _ in range(segment.slices):
            states = [each(state) for state in states for each in maps]
    orders = np.array(list(itertools.product((-1, 0, 1), repeat=STEP.slices)))
    means = np.exp(-np.einsum("ki,ij,kj->k", orders, phase_covariance(program), orders) / 2)
    return np.tensordot(means @ np.cos(2 * np.pi / 3 * orders @ orders.T) / len(orders), states, 1)


@cache
def by_cirq(case):
    """The chance of reading a decay, and of doing so with the register in the goal."""
    program = CASES.get(case, Noise()).write(Program.of(STEP, MARKER.width))
    state = evolved_by_cirq(program).reshape(2, 4, 2, 4)
    decayed = np.einsum("p,pjpk->jk", program.confusion[0, :, 0], state).real
    goal = STEP.goal.on_shells(SCHEDULE.sets.register_shells)
    return {"decay": decayed.trace(), "true_decay": goal @ decayed @ goal}


@pytest.mark.parametrize("engine", list(ENGINES))
@pytest.mark.parametrize("case", CASES)
def test_an_engine_agrees_with_cirq_or_names_one_that_does(case, engine):
    try:
        simulator = make_simulator(engine, SCHEDULE.sets, CASES[case])
    except InputError as refusal:
        named = refusal.with_flags.partition("use --engine ")[2].split(" or ")
        assert engine not in named
        assert CASES[case].write(Program.of(STEP, SCHEDULE.qubits)).kinds - ENGINES[engine].takes
        assert engine != "qsim"  # which takes everything, so that every case is run
        assert make_simulator(named[0], SCHEDULE.sets, CASES[case]).name == named[0]
        return
    count = int(np.clip(0.03 / simulator.seconds(STEP), 60, 20_000))
    count = 200 if simulator.program(STEP).has_random_omega else count
    tally = simulator.decay(STEP, count, np.random.default_rng(1))
    for name, expected in by_cirq(case).items():
        found = tally.probability(name)
        slack = 1e-8 if simulator.engine.exact else 2e-5  # qsim has single precision
        assert abs(found.value - expected) <= 4 * found.stderr + slack


@pytest.mark.parametrize("name", MODELS)
def test_each_models_example_does_harm(name):
    noisy, clean = by_cirq(str(Noise.of(f"{name}:{MODELS[name].example}"))), by_cirq("none")
    assert max(abs(noisy[key] - clean[key]) for key in clean) > 5e-3


def test_a_rotation_is_refused_by_the_engines_that_cannot_apply_it():
    with pytest.raises(InputError, match=r"rotates a qubit; use `engine` density or qsim"):
        make_simulator("fused", SCHEDULE.sets, Turn())
