"""`Noise.to_cirq` on stock simulators. `make prerelease` runs these on the next Cirq too."""

import math

import cirq
import numpy as np
import pytest
import qsimcirq
import sympy

from mqc_cirq import InputError, Noise, Problem, attempt_circuit, chain_circuit, decay, plan
from mqc_cirq.engines.registry import make_simulator

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PADDED = plan(Problem.from_expression("x", ["x=0:5"]), thresholds=[2.5, 0.5], slices=3)
NOISES = [
    "depolarizing:p=0.01",
    "amplitude_damping:p=0.03,on=probe+reset:p=0.05",
    "depolarizing:p=2e-4,placement=gate+two_qubit_depolarizing:p=2e-4",
    "thermal:t1=5e3,t2=3e3,duration=1,duration2=2,placement=gate",
]
Q0, Q1, Q2 = LINE = cirq.LineQubit.range(3)


def decayed(circuit, noise, **start):
    simulator = cirq.DensityMatrixSimulator(noise=noise, dtype=np.complex128)
    end = simulator.simulate(circuit, PADDED.resolver(), **start).final_density_matrix
    return end.diagonal()[: len(end) // 2].sum().real


def moment_by_moment(circuit, model):
    """As the simulators of Cirq 1.8 apply a model."""
    qubits, resolved = (
        sorted(circuit.all_qubits()),
        cirq.resolve_parameters(circuit, PADDED.resolver()),
    )
    return cirq.Circuit(
        cirq.flatten_to_ops([model.noisy_moment(each, qubits) for each in resolved])
    )


@pytest.mark.parametrize("noise", NOISES)
def test_the_plain_path_on_stock_qsim_agrees_with_density(noise):
    probe, *register = cirq.LineQubit.range(3)
    schedule, shots = plan(Problem.from_expression("x", ["x=0:3"])), 3000
    circuit = chain_circuit(schedule).with_noise(Noise.of(noise).to_cirq([probe, *register]))
    bits = qsimcirq.QSimSimulator(seed=1).run(circuit, schedule.resolver(), shots).data["probe_1"]
    exact = make_simulator("density", schedule.sets, noise).chain(schedule.steps, 1, 0, None)
    truth = exact.probability("heralded").value
    assert 1 - bits.mean() == pytest.approx(truth, abs=4 * math.sqrt(truth * (1 - truth) / shots))
    assert abs(truth - decay(schedule, 1, engine="shells").ideal) > 0.01


@pytest.mark.parametrize("noise", NOISES[2:])
@pytest.mark.parametrize("unroll", [False, True])
def test_an_attempt_gets_the_same_noise_however_the_model_is_called(noise, unroll):
    circuit, model = attempt_circuit(PADDED, 2), Noise.of(noise).to_cirq()
    circuit = cirq.unroll_circuit_op(circuit, tags_to_check=None) if unroll else circuit
    start = np.kron([0, 1], PADDED.step(2).start.on_shells(PADDED.sets.register_shells))
    exact = decay(PADDED, 2, noise, engine="density").points[0].decay_probability.value
    for run, own in (circuit, model), (moment_by_moment(circuit, model), None):
        assert decayed(run, own, initial_state=start) == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize("noise", NOISES)
def test_a_chain_is_prepared_as_in_the_engines_and_gives_no_warning(noise):
    schedule = plan(PADDED.problem, thresholds=[2.5], slices=3)
    circuit = cirq.drop_terminal_measurements(chain_circuit(schedule))
    circuit, model = (
        cirq.resolve_parameters(circuit, schedule.resolver()),
        Noise.of(noise).to_cirq(),
    )
    exact = make_simulator("density", schedule.sets, noise).chain(schedule.steps, 1, 0, None)
    for run, own in (circuit, model), (moment_by_moment(circuit, model), None):
        assert decayed(run, own) == pytest.approx(exact.probability("heralded").value, abs=1e-9)
    simulator = cirq.DensityMatrixSimulator(noise=Noise.of(NOISES[0]).to_cirq())
    simulator.simulate(chain_circuit(schedule), schedule.resolver())


def test_a_circuit_that_stops_within_a_slice_keeps_its_gates():
    part = cirq.unroll_circuit_op(attempt_circuit(PADDED, 1), tags_to_check=None)[:5]
    noisy = moment_by_moment(part, Noise.of("bit_flip:p=0,placement=gate").to_cirq())
    assert decayed(noisy, None) == pytest.approx(decayed(part, None)) != 1


@pytest.mark.parametrize("told", [None, [Q0, Q1], LINE])
def test_the_probe_is_found_when_simulate_splits_at_a_symbol(told):
    circuit = cirq.Circuit(cirq.Z(Q1), cirq.Z(Q0) ** sympy.Symbol("t"))
    model = Noise.of("bit_flip:p=1,on=probe,placement=gate").to_cirq(told)
    end = cirq.DensityMatrixSimulator(noise=model).simulate(circuit, {"t": 0.5})
    assert end.final_density_matrix.diagonal().real == pytest.approx([0, 0, 1, 0])


@pytest.mark.parametrize("qubits", [cirq.LineQubit.range(4, 7), cirq.GridQubit.rect(1, 3)])
@pytest.mark.parametrize(
    ("noise", "acting", "read"),
    [
        ("readout:p01=1,p10=0,on=1", [0], [1, 0]),
        ("readout:p01=1,p10=0,on=1", [0, 1, 2], [1, 0]),
        ("readout:p01=1,p10=0,on=probe", [0], [0, 0]),
        ("bit_flip:p=1,on=2,placement=gate", [0, 2], [0, 1]),
    ],
)
def test_qubits_keep_their_numbers_when_cirq_splits_the_circuit(qubits, noise, acting, read):
    circuit = cirq.Circuit(cirq.Z(qubits[k]) for k in acting)
    circuit.append(cirq.measure(*qubits[1:], key="m"))
    simulator = cirq.DensityMatrixSimulator(noise=Noise.of(noise).to_cirq())
    assert simulator.run(circuit, repetitions=3).measurements["m"].tolist() == [read] * 3


def test_a_model_that_is_told_its_qubits_numbers_them_so():
    noise, part = Noise.of("bit_flip:p=1,on=probe,placement=gate"), cirq.Circuit(cirq.Z(Q1))
    assert part.with_noise(noise.to_cirq(LINE)) == part
    assert len(part.with_noise(noise.to_cirq([Q1, Q0]))) == 2
    assert list(cirq.flatten_to_ops(noise.to_cirq(LINE).noisy_operation(cirq.Z(Q1)))) == [
        cirq.Z(Q1)
    ]
    with pytest.raises(InputError, match="was not told of"):
        part.with_noise(noise.to_cirq([Q0, Q2]))
    for wrong in (3, [], [Q0, Q0], "ab"):
        with pytest.raises(InputError, match="distinct"):
            noise.to_cirq(wrong)


def test_a_model_warns_where_it_cannot_know():
    model = Noise.of("bit_flip:p=1,on=probe,placement=gate").to_cirq()
    with pytest.warns(UserWarning, match="some qubits may be missing"):
        cirq.Circuit(cirq.Z(Q1)).with_noise(model)
    with pytest.warns(UserWarning, match="does not show the circuit's qubits"):
        model.noisy_operation(cirq.Z(Q0))
    simulator = cirq.DensityMatrixSimulator(noise=Noise.of("bit_flip:p=1").to_cirq())
    with pytest.warns(UserWarning, match="slice noise was not added"):
        simulator.run(cirq.Circuit(cirq.X(Q0), cirq.measure(Q0)))


def test_a_reset_error_follows_the_tagged_flip_or_is_warned_of():
    def run(flip):
        simulator = cirq.DensityMatrixSimulator(noise=Noise.of("reset:p=1").to_cirq())
        return simulator.run(cirq.Circuit(flip, cirq.measure(Q0, key="m"))).data["m"][0]

    assert run(cirq.X(Q0).with_tags("probe_reset")) == 0
    with pytest.warns(UserWarning, match="reset error was not added"):
        assert run(cirq.X(Q0)) == 1


def test_a_users_own_moments_each_take_time():
    model = Noise.of("thermal:t1=10,duration=1,placement=gate").to_cirq([Q0, Q1])
    circuit = cirq.Circuit.from_moments(cirq.X(Q0), *[cirq.X(Q1)] * 10)
    for run, own in (circuit, model), (circuit.with_noise(model), None):
        assert 1 - decayed(run, own) == pytest.approx(math.exp(-1.1))


def test_a_probe_that_does_not_sort_first_is_warned_of():
    noise, names = Noise.of("phase_flip:p=0.1,on=probe"), list(map(cirq.NamedQubit, "pabc"))
    circuit = attempt_circuit(PADDED, 1).transform_qubits(lambda qubit: names[qubit.x])
    with pytest.warns(UserWarning, match="the slices have another"):
        circuit.with_noise(noise.to_cirq())
    noisy = circuit.with_noise(noise.to_cirq(names))
    assert {
        op.qubits
        for op in noisy.all_operations()
        if not cirq.has_unitary(op) and not cirq.is_parameterized(op)
    } == {(names[0],)}


def test_a_channel_onto_a_qubit_that_is_not_simulated_is_refused():
    model = Noise.of("global_depolarizing:p=0.1").to_cirq(cirq.LineQubit.range(5))
    with pytest.raises(InputError, match="the circuit lacks it"):
        decayed(attempt_circuit(PADDED, 1), model)


def test_thermal_noise_sweeps_t1_alone():
    swept = decay(PADDED, 1, "thermal:duration=1", sweep="t1=20,50", engine="density").points
    for point, t1 in zip(swept, (20, 50), strict=True):
        same = decay(PADDED, 1, f"amplitude_damping:p={-math.expm1(-1 / t1)}", engine="density")
        assert point.decay_probability.value == pytest.approx(
            same.points[0].decay_probability.value
        )
