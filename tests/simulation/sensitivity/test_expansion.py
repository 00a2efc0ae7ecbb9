"""The loss against finite differences on the density engine."""

import functools
from dataclasses import dataclass, replace

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm, fractional_matrix_power
from support import small_schedule

from mqc_cirq import InputError, Noise, Problem, device_noise, plan, sensitivity
from mqc_cirq.devices.channels import error_kind
from mqc_cirq.engines.registry import ENGINES, make_simulator
from mqc_cirq.noise.device import DeviceNoise
from mqc_cirq.noise.models import MODELS, Model, QubitChannel
from mqc_cirq.programs.instructions import Channel, Instruction, Kind, ReadoutError
from mqc_cirq.programs.kraus import Kraus
from mqc_cirq.schedule.plan import grover_schedule
from mqc_cirq.shells.basis import Basis
from mqc_cirq.simulation.sensitivity import trajectory as course


@functools.cache
def schedule_of(name):
    """All are padded. `several` has three minimisers, and a last set that holds other points."""
    if name == "flat":
        return small_schedule()
    if name == "robust":
        return small_schedule(thresholds=[3.5, 0.5], pulse="robust")
    problem = Problem.from_expression("(x*(x-1)*(x+2))**2 + y*y", ["x=-2:2:5", "y=-1:1:3"])
    return plan(problem, thresholds=[4.5, 1.5], pulse="shaped")


def exact(schedule, noise, step=None):
    simulator, rng = make_simulator("density", schedule.sets, noise), np.random.default_rng(0)
    if step:
        return simulator.decay(schedule.step(step), 1, rng).mean("true_decay").value
    return simulator.chain(schedule.steps, 1, 1, rng).mean("success").value


@functools.cache
def noiseless(schedule, step):
    return exact(schedule, None, step)


def slope(schedule, noise_at, step=None, h=1e-6, ideal=None):
    """-dP/ds at 0, from one side."""
    ideal = ideal or noiseless(schedule, step)
    once, twice = (exact(schedule, noise_at(k * h), step) for k in (1, 2))
    return (3 * ideal - 4 * once + twice) / (2 * h)


def orders(schedule, noise_at, step=None, h=3e-5):
    """The coefficients of s and of s² in the loss."""
    ideal = noiseless(schedule, step)
    behind, ahead = (exact(schedule, noise_at(k * h), step) for k in (-1, 1))
    return (behind - ahead) / (2 * h), (2 * ideal - behind - ahead) / (2 * h * h)


CASES = [("flat", 2), ("robust", None), ("several", None), ("several", 1)]
INCOHERENT = [
    "depolarizing:p={}",
    "amplitude_damping:p={}",
    "phase_damping:p={}",
    "bit_flip:on=3,p={0}+phase_flip:on=probe,p={0}",
    "thermal:t1=1,t2=0.7,excited=0.2,duration={}",
    "global_depolarizing:p={}",
    "global_depolarizing:on=register,p={0}+global_depolarizing:on=probe,p={0}",
    "readout:p01={}",
    "readout:p10={0}+reset:p={0}",
]
COHERENT = [
    "detuning:delta={}",
    "coupling_error:epsilon={}",
    "zz_crosstalk:angle={}",
    "alpha_error:epsilon={0}+zz_crosstalk:angle={0}+weight_error:epsilon={0}"
    "+over_rotation:epsilon={0}",
]


@pytest.mark.parametrize(("name", "step"), CASES)
@pytest.mark.parametrize("spec", INCOHERENT)
def test_the_loss_is_the_derivative_at_zero_however_strong_the_noise(spec, name, step):
    schedule = schedule_of(name)
    found = sensitivity(schedule, spec.format(0.3), step=step)
    assert found.ideal == pytest.approx(noiseless(schedule, step), abs=1e-12)
    assert found.loss == pytest.approx(0.3 * slope(schedule, spec.format, step), rel=1e-6)
    assert {each.order for each in found.contributions} == {1}


@pytest.mark.parametrize("duration", [1e-12, 1e-5, 1e4])
def test_the_loss_is_in_proportion_to_the_strength(duration):
    spec = "thermal:t1=3,t2=2,duration={}".format
    one, other = (sensitivity(schedule_of("flat"), spec(each)).loss for each in (1, duration))
    assert list(sensitivity(schedule_of("flat"), spec(duration)).by("strength")) == ["duration"]
    assert other == pytest.approx(duration * one, rel=1e-7, abs=0)


@pytest.mark.parametrize(("name", "step"), CASES)
@pytest.mark.parametrize("spec", COHERENT)
def test_coherent_errors_have_their_linear_and_quadratic_terms(spec, name, step):
    schedule = schedule_of(name)
    found = sensitivity(schedule, spec.format(0.01), step=step)
    linear, quadratic = orders(schedule, spec.format, step)
    assert found.by("order")[1] == pytest.approx(0.01 * linear, rel=2e-5, abs=1e-8)
    assert found.by("order")[2] == pytest.approx(1e-4 * quadratic, rel=1e-4)


@pytest.mark.parametrize(("name", "step"), CASES[:3])
def test_a_random_detuning_is_quadratic(name, step):
    found = sensitivity(schedule_of(name), "random_detuning:sigma=1e-4", step=step)
    loss = found.ideal - exact(schedule_of(name), "random_detuning:sigma=1e-4", step)
    assert found.by("order") == {2: pytest.approx(loss, rel=1e-3)}


@pytest.mark.parametrize("time", [2, 30, 1e9])
def test_a_drift_is_averaged_over_its_covariance(time):
    schedule, sigma = schedule_of("robust"), 1e-5
    slices = [(s, part) for s in schedule.steps for part in s.segments for _ in range(part.slices)]
    edges = np.cumsum([0] + [part.tau for _, part in slices])
    # Each slice's mean, from 100 instants of the process.
    instants = np.interp((np.arange(100 * len(slices)) + 0.5) / 100, range(len(edges)), edges)
    by_slice, covariance = instants.reshape(-1, 100), np.zeros((len(slices),) * 2)
    for i, j in zip(*np.tril_indices(len(slices)), strict=True):  # all that eigh reads
        covariance[i, j] = np.exp(-abs(by_slice[i, :, None] - by_slice[j]) / time).mean()
    variances, modes = np.linalg.eigh(covariance)
    basis = Basis.of_steps(schedule.steps)

    def success(detunings):
        state, current = np.array([basis.uniform, 0 * basis.uniform])[..., None], None
        for (step, part), delta in zip(slices, detunings, strict=True):
            state = state if step is current else np.array([0 * state[0], state[0]])
            angles, current = replace(part, omega=part.omega + delta).angles, step
            state = basis.apply_slice(state, step, angles)
        return abs(state[0, -1, 0]) ** 2

    found = sensitivity(schedule, f"drifting_detuning:sigma={sigma},time={time}")
    errors = sigma * (modes * np.sqrt(variances.clip(0))).T
    loss = sum(found.ideal - (success(each) + success(-each)) / 2 for each in errors)
    assert found.by("order") == {2: pytest.approx(loss, rel=1e-3, abs=0)}


class InStep(Model):
    """A channel on one qubit in one step."""

    model = "in_step"
    step: int
    qubit: int
    rate: float

    def write(self, program):
        rate = self.rate * (program.step.index == self.step)
        return program.add(Channel((self.qubit,), Kraus.named("amplitude_damp", rate)))


def test_each_contribution_is_the_loss_from_that_qubit_in_that_step_alone():
    schedule = schedule_of("several")
    found = sensitivity(schedule, "amplitude_damping:p=1")
    assert len(found.contributions) == 2 * 6
    for each in found.contributions:
        alone = slope(schedule, lambda s, c=each: InStep(step=c.step, qubit=c.qubit, rate=s))
        assert each.loss == pytest.approx(alone, rel=1e-6)


def test_each_qubit_is_charged_for_its_own_readout():
    schedule, spec = schedule_of("several"), "readout:on={},p01={}".format
    for qubit, loss in sensitivity(schedule, "readout:p01=1").by("qubit").items():
        assert loss == pytest.approx(slope(schedule, functools.partial(spec, qubit)), rel=1e-6)


class Lindblad(Model):
    """A random Hamiltonian and a random jump, on any qubits."""

    model = "lindblad"
    qubits: tuple[int, ...]
    seed: int
    angle: float = 0.0
    rate: float = 0.0

    def write(self, program):
        size, rng = 2 ** len(self.qubits), np.random.default_rng(self.seed)
        h, jump = rng.normal(size=(2, size, size, 2)) @ [1, 1j] / size
        values, vectors = np.linalg.eigh(jump.conj().T @ jump)
        stay = vectors * np.sqrt(1 - self.rate * values) @ vectors.conj().T
        turn = expm(-1j * self.angle * (h + h.conj().T))
        kraus = Kraus.of([turn @ stay, turn @ jump * np.sqrt(self.rate)])
        return program.add(Channel(self.qubits, kraus))


QUBITS = st.lists(st.integers(0, 5), min_size=1, max_size=2, unique=True).map(tuple)


@settings(max_examples=12)
@given(QUBITS, st.integers(0, 99), st.sampled_from([None, 2]))
def test_any_channel_on_any_qubits(qubits, seed, step):
    def noise(s):
        return Lindblad(qubits=qubits, seed=seed, angle=s, rate=s)

    found = sensitivity(schedule_of("several"), noise(0.01), step=step).by("order")[1]
    assert found == pytest.approx(0.01 * slope(schedule_of("several"), noise, step), rel=1e-6)


@settings(max_examples=12)
@given(QUBITS, QUBITS, st.integers(0, 99), st.sampled_from([None, 2]))
def test_any_rotations_interfere_with_each_other(first, second, seed, step):
    def noise(s):
        rotations = (
            Lindblad(qubits=q, seed=seed + k, angle=s) for k, q in enumerate([first, second])
        )
        return Noise(tuple(rotations)) + f"detuning:delta={s}"

    found = sensitivity(schedule_of("several"), noise(0.01), step=step).by("order")
    linear, quadratic = orders(schedule_of("several"), noise, step)
    assert [found[1], found[2]] == pytest.approx([0.01 * linear, 1e-4 * quadratic], rel=1e-4)


class Disturbing(Model):
    model = "disturbing"
    chances: tuple[float, float]

    def write(self, program):
        return program.add(*(ReadoutError(q, *self.chances, disturbs=True) for q in (0, 2)))


def test_a_reading_that_flips_the_qubit():
    found = sensitivity(schedule_of("flat"), Disturbing(chances=(0.1, 0.5))).loss
    expected = slope(schedule_of("flat"), lambda s: Disturbing(chances=(0.1 * s, 0.5 * s)))
    assert found == pytest.approx(expected, rel=1e-6)


class Lifetime(QubitChannel):
    """No setting of this is 0 for no noise."""

    model = "lifetime"
    slices: float

    def channels(self):
        return [cirq.amplitude_damp(-np.expm1(-1 / self.slices))]


class Squared(QubitChannel):
    model = "squared"
    amplitude: float

    def channels(self):
        return Lifetime(slices=1 / (self.amplitude**2 + 1e-300)).channels()


@pytest.mark.parametrize("model", [Lifetime(slices=4), Squared(amplitude=0.5)], ids=str)
def test_a_model_with_no_linear_strength_is_expanded_in_the_time_that_it_acts(model):
    expected = sensitivity(schedule_of("flat"), "amplitude_damping:p=0.25").loss
    found = sensitivity(schedule_of("flat"), model).by("strength")
    assert found == {None: pytest.approx(expected, rel=1e-8)}


def test_a_channel_that_cannot_be_weakened_is_refused():
    with pytest.raises(InputError, match="too strong"):
        sensitivity(schedule_of("flat"), Lifetime(slices=1e-3))


@dataclass(frozen=True)
class Novel(Instruction):
    kinds = frozenset({Kind.PROBE_CHANNEL})


class Writing(Model):
    model = "writing"
    longer: bool

    def write(self, program):
        if self.longer:
            return program.adjust(lambda each: replace(each, slices=each.slices + 1))
        return program.add(Novel())


@pytest.mark.parametrize("noise", [Writing(longer=False), Writing(longer=True), cirq.bit_flip(0.1)])
def test_what_cannot_be_expanded_is_refused(noise):
    with pytest.raises(InputError, match="use decay"):
        sensitivity(schedule_of("flat"), noise)


@pytest.mark.parametrize("name", [name for name in MODELS if name != "device"])
def test_no_model_is_dropped(name):
    found = sensitivity(schedule_of("several"), f"{name}:{MODELS[name].example}", step=2)
    assert abs(found.by("model")[name]) > 1e-4


def test_the_engine_that_it_names_is_none_that_would_refuse_the_noise():
    assert sensitivity(schedule_of("flat"), "depolarizing:p=1e-4").engine not in ENGINES


@pytest.mark.parametrize("engine", list(ENGINES))
def test_an_instruction_that_nothing_would_apply_is_refused_by_the_engines_too(engine):
    with pytest.raises(InputError, match="does not define"):
        make_simulator(engine, schedule_of("flat").sets, Writing(longer=False))


def test_grover_search_opens_with_its_phases():
    grover, spec = grover_schedule(schedule_of("flat")), "depolarizing:on=register,p={}".format
    assert sensitivity(grover, spec(1)).loss == pytest.approx(slope(grover, spec), rel=1e-6)
    with pytest.raises(InputError, match="Grover"):
        sensitivity(grover, "over_rotation:epsilon=0.1")


def test_long_attempts_are_taken_in_pieces(monkeypatch):
    noise = "depolarizing:p=1e-3+zz_crosstalk:angle=0.01+random_detuning:sigma=0.01"
    whole = sensitivity(schedule_of("flat"), noise).by("model")
    monkeypatch.setattr(course, "_ENTRIES_AT_ONCE", 200)
    assert sensitivity(schedule_of("flat"), noise).by("model") == pytest.approx(whole, rel=1e-9)


@pytest.mark.parametrize("name", ["flat", "several"])
def test_very_long_attempts_are_summed_by_doubling(name, monkeypatch):
    noise = "amplitude_damping:p=1e-3+global_depolarizing:on=register,p=1e-3"
    listed = [each.loss for each in sensitivity(schedule_of(name), noise).contributions]
    monkeypatch.setattr(course, "MOST_SLICES_LISTED", 0)
    doubled = [each.loss for each in sensitivity(schedule_of(name), noise).contributions]
    assert doubled == pytest.approx(listed, rel=1e-9)


def test_the_millions_of_slices_of_the_papers_weights():
    schedule = plan("price", weights="paper")
    noise, step = "amplitude_damping:on=probe,p=1e-10+global_depolarizing:p=1e-10", schedule.step(9)
    found = sensitivity(schedule, noise, step=9)
    simulator = make_simulator("shells", schedule.sets, noise)
    noisy = simulator.decay(step, 1, np.random.default_rng(0)).mean("true_decay").value
    assert step.slices > 1e6
    assert found.loss == pytest.approx(found.ideal - noisy, rel=2e-3)


def test_the_probe_of_a_full_size_problem_agrees_with_the_shell_engine():
    schedule, rng = plan("price"), np.random.default_rng(0)
    noise = "amplitude_damping:on=probe,p=1e-9+global_depolarizing:p=1e-9+readout:p=1e-8"
    found = sensitivity(schedule, noise)
    noisy = make_simulator("shells", schedule.sets, noise).chain(schedule.steps, 1, 1, rng)
    assert found.loss == pytest.approx(found.ideal - noisy.mean("success").value, rel=1e-5)


@pytest.mark.parametrize(
    ("spec", "holds"),
    [("depolarizing:p=1e-4", True), ("depolarizing:p=1e-2", False), ("detuning:delta=1e-3", True)],
)
def test_it_says_whether_the_expansion_holds(spec, holds):
    found = sensitivity(schedule_of("flat"), spec)
    loss = found.ideal - exact(schedule_of("flat"), spec)
    assert found.expansion_holds == holds == (found.loss == pytest.approx(loss, rel=0.1))


def test_small_coherent_terms_that_hide_a_large_loss_are_not_trusted():
    found = sensitivity(plan("price"), "weight_error:epsilon=8e-3")
    assert -0.15 < found.loss < 0
    assert ["higher orders" in warning for warning in found.warnings] == [True]


@functools.cache
def padded():
    """Two steps to two minimisers."""
    problem = Problem.from_expression("(x*x-1)**2", ["x=-2:3:6"])
    return plan(problem, thresholds=[9.5, 0.5], slices=3)


@functools.cache
def tiny():
    return plan(Problem.from_expression("x", ["x=0:3:4"]), pulse="shaped")


@pytest.mark.parametrize("step", [None, 2])
@pytest.mark.parametrize(
    ("spec", "kinds"),
    [
        ("amplitude_damping:placement=gate,p={}", {"one_qubit_gates", "two_qubit_gates"}),
        ("two_qubit_depolarizing:on=2,p={0}+bit_flip:p={0}", {"two_qubit_gates", "after_slice"}),
        ("thermal:placement=gate,t1=2,t2=1,duration={0},duration2={0}", {"relaxation"}),
    ],
)
def test_noise_on_gates(spec, kinds, step):
    found = sensitivity(padded(), spec.format(0.1), step=step)
    assert found.loss == pytest.approx(0.1 * slope(padded(), spec.format, step, h=1e-7), rel=1e-6)
    assert (set(found.by("kind")), found.engine) == (kinds, "state_vector")


def test_a_channel_is_charged_to_the_kind_of_gate_that_it_follows():
    spec = "thermal:placement=gate,t1=1,t2=1,duration=0,duration2=1+two_qubit_depolarizing:p=1"
    assert set(sensitivity(tiny(), spec).by("kind")) == {"relaxation", "two_qubit_gates"}
    # Two channels of p make about twice the errors of one.
    kinds = sensitivity(tiny(), "depolarizing:placement=gate,p=1").by("kind")
    pairs = sensitivity(tiny(), "two_qubit_depolarizing:p=1").loss
    assert pairs < kinds["two_qubit_gates"] < 2.5 * pairs


class Tilt(QubitChannel):
    model = "tilt"
    angle: float

    def channels(self):
        return [cirq.ry(self.angle)]


def test_coherent_errors_of_gates_add_in_amplitude_through_a_pass():
    h, found = 3e-6, sensitivity(padded(), Tilt(angle=1e-3, placement="gate")).by("order")
    behind, ideal, ahead = (
        exact(padded(), Tilt(angle=k * h, placement="gate")) for k in (-1, 0, 1)
    )
    assert found[1] == pytest.approx(1e-3 * (behind - ahead) / (2 * h), rel=1e-5)
    assert found[2] == pytest.approx(1e-6 * (2 * ideal - behind - ahead) / (2 * h * h), rel=1e-3)


def test_it_says_that_their_interference_with_other_errors_is_left_out():
    noise = Noise.of(Tilt(angle=1e-6, placement="gate"))
    assert not sensitivity(tiny(), noise).warnings
    assert "left out" in sensitivity(tiny(), noise + "detuning:delta=1e-4").warnings[0]


@functools.cache
def weakened(gate, share):
    matrix = fractional_matrix_power(cirq.kraus_to_superoperator(cirq.kraus(gate)), share)
    return cirq.KrausChannel(cirq.superoperator_to_kraus(matrix, atol=1e-14))


@dataclass(frozen=True)
class OneKind(DeviceNoise):
    """A device with only one kind of error, acting for a share of its time."""

    kind: str
    share: float

    def noisy(self, operations, qubits, repeats=0):
        return [
            weakened(op.gate, self.share).on(*op.qubits) if error_kind(op) else op
            for op in super().noisy(operations, qubits)
            if error_kind(op) in (None, self.kind)
        ]

    def misreadings(self, qubits):
        share = self.share * (self.kind == "readout")
        every = super().misreadings(qubits)
        return [replace(each, p01=share * each.p01, p10=share * each.p10) for each in every]


def test_a_device_is_split_by_kind_of_error():
    willow = device_noise("willow_pink")
    found = sensitivity(tiny(), willow)
    assert set(found.by("kind")) == {"two_qubit_gates", "one_qubit_gates", "relaxation", "readout"}
    compiled = exact(tiny(), Noise(external=OneKind(willow.external.processor, "", "readout", 0)))
    for kind in found.by("kind"):

        def noise(share, kind=kind):
            return Noise(external=OneKind(willow.external.processor, kind, kind, share))

        linear = sum(c.loss for c in found.contributions if (c.kind, c.order) == (kind, 1))
        assert linear == pytest.approx(slope(tiny(), noise, h=1e-3, ideal=compiled), rel=1e-5)
    assert found.loss == pytest.approx(found.ideal - exact(tiny(), willow), rel=0.15)
    assert sensitivity(tiny(), "willow_pink").by("qubit") == pytest.approx(found.by("qubit"))


@pytest.mark.parametrize("noise", ["transmon_gates", "willow_pink"])
def test_a_large_circuit_is_refused(noise):
    with pytest.raises(InputError, match="qubits, not 17"):
        sensitivity(plan("price"), noise)
