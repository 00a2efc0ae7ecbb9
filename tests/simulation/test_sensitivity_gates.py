"""The loss from noise on gates, against finite differences on the density engine."""

import functools
from dataclasses import dataclass, replace

import cirq
import numpy as np
import pytest
from scipy.linalg import fractional_matrix_power

from mqc_cirq import InputError, Noise, Problem, device_noise, plan, sensitivity
from mqc_cirq.devices.channels import error_kind
from mqc_cirq.engines.registry import make_simulator
from mqc_cirq.noise.device import DeviceNoise
from mqc_cirq.noise.models import QubitChannel


@functools.cache
def padded():
    """Two steps to two minimisers."""
    problem = Problem.from_expression("(x*x-1)**2", ["x=-2:3:6"])
    return plan(problem, thresholds=[9.5, 0.5], slices=3)


@functools.cache
def tiny():
    return plan(Problem.from_expression("x", ["x=0:3:4"]), pulse="shaped")


def exact(schedule, noise, step=None):
    simulator, rng = make_simulator("density", schedule.sets, noise), np.random.default_rng(0)
    if step:
        return simulator.decay(schedule.step(step), 1, rng).mean("true_decay").value
    return simulator.chain(schedule.steps, 1, 1, rng).mean("success").value


def slope(schedule, noise_at, step=None, h=1e-7):
    once, twice = (exact(schedule, noise_at(k * h), step) for k in (1, 2))
    return (3 * exact(schedule, None, step) - 4 * once + twice) / (2 * h)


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
    assert found.loss == pytest.approx(0.1 * slope(padded(), spec.format, step), rel=1e-6)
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
    for kind in found.by("kind"):

        def noise(share, kind=kind):
            return Noise(external=OneKind(willow.external.processor, kind, kind, share))

        linear = sum(c.loss for c in found.contributions if (c.kind, c.order) == (kind, 1))
        assert linear == pytest.approx(slope(tiny(), noise, h=1e-3), rel=1e-5)
    assert found.loss == pytest.approx(found.ideal - exact(tiny(), willow), rel=0.15)
    assert sensitivity(tiny(), "willow_pink").by("qubit") == pytest.approx(found.by("qubit"))


@pytest.mark.parametrize("noise", ["transmon_gates", "willow_pink"])
def test_a_large_circuit_is_refused(noise):
    with pytest.raises(InputError, match="qubits, not 17"):
        sensitivity(plan("price"), noise)
