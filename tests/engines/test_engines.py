from functools import cache

import cirq
import numpy as np
import pytest
from scipy.linalg import expm
from support import small_schedule

from mqc_cirq import InputError, Noise, Problem, attempt_circuit, decay, plan
from mqc_cirq.engines.registry import make_simulator
from mqc_cirq.results.estimate import Estimate

SHELL_NOISE = [
    "none",
    "amplitude_damping:p=0.03,on=probe+phase_flip:p=0.01,on=probe",
    "global_depolarizing:p=0.03+amplitude_damping:p=0.02,on=probe",
    "global_depolarizing:p=0.03,on=register",
    "readout:p01=0.1,p10=0.03+reset:p=0.1",
    "detuning:delta=0.02+alpha_error:epsilon=0.01+coupling_error:epsilon=0.1",
    "weight_error:epsilon=0.05+over_rotation:epsilon=0.03",
    "random_detuning:sigma=0.03",
]
ALWAYS_STRIKING = ["amplitude_damping:p=1", "bit_flip:p=0.9"]
SLICE_NOISE = [
    "depolarizing:p=0.01",
    "amplitude_damping:p=0.02",
    "phase_damping:p=0.03,on=register",
    "bit_flip:p=0.01+phase_flip:p=0.01",
    *ALWAYS_STRIKING,
    "thermal:t1=50,t2=30,duration=1,excited=0.2",
]
GATE_NOISE = [
    "amplitude_damping:p=2e-4,placement=gate+two_qubit_depolarizing:p=2e-4",
    "thermal:t1=5e4,t2=3e4,duration=1,duration2=2,placement=gate",
]
# Dense matrices with exact evolution over 400 slices: (decay, fidelity) at steps 1 to 3.
REFERENCE = {
    "balanced": {
        "depolarizing:p=0.0002": [(0.822378, 0.834723), (0.853642, 0.792625), (0.810811, 0.847645)],
        "amplitude_damping:p=0.001": [(0.795159, 0.655428), (0.802006, 0.562981), (0.78, 0.401771)],
        "phase_damping:p=0.001": [(0.765201, 0.795053), (0.853344, 0.728215), (0.761355, 0.997124)],
    },
    "paper": {
        "depolarizing:p=0.0002": [(0.822378, 0.834723), (0.81592, 0.822468), (0.759436, 0.84693)],
        "amplitude_damping:p=0.001": [
            (0.795159, 0.655428),
            (0.793467, 0.505858),
            (0.716255, 0.380251),
        ],
        "phase_damping:p=0.001": [(0.765201, 0.795053), (0.760061, 0.858159), (0.746337, 0.999278)],
    },
}


def point(schedule, step, noise, engine, **options):
    return decay(schedule, step, noise, engine=engine, seed=3, **options).points[0]


@cache
def on_density(noise):
    return point(small_schedule(), 2, noise, "density")


def assert_agrees(estimate, exact, slack=2e-5):
    assert abs(estimate.value - exact) <= 4 * estimate.stderr + slack


@pytest.mark.parametrize("engine", ["density", "qsim"])
@pytest.mark.parametrize("noise", REFERENCE["paper"])
@pytest.mark.parametrize("weights", REFERENCE)
def test_reference_values(weights, noise, engine):
    schedule = small_schedule(weights=weights, omega=1, coupling=0.02, slices=400)
    for step, (probability, fidelity) in enumerate(REFERENCE[weights][noise], 1):
        found = point(schedule, step, noise, engine, trajectories=30)
        assert_agrees(found.decay_probability, probability, 0.01)
        assert_agrees(found.fidelity, fidelity, 0.01)


@pytest.mark.parametrize(
    ("engine", "noise"),
    [("shells", noise) for noise in SHELL_NOISE]
    + [(engine, noise) for engine in ("fused", "qsim") for noise in SHELL_NOISE + SLICE_NOISE]
    + [("qsim", noise) for noise in GATE_NOISE],
)
def test_engines_agree_with_density(engine, noise):
    schedule = small_schedule()
    count = 5000 if engine == "fused" and "random" not in noise else 100
    count //= 10 if noise in ALWAYS_STRIKING else 1
    exact = on_density(noise)
    found = point(schedule, 2, noise, engine, trajectories=count)
    assert_agrees(found.decay_probability, exact.decay_probability.value)
    assert_agrees(found.fidelity, exact.fidelity.value)


@pytest.mark.parametrize("engine", ["shells", "fused", "qsim"])
def test_chains_agree_with_density(engine):
    schedule, rng = small_schedule(), np.random.default_rng(5)
    noise = (
        "global_depolarizing:p=0.005+amplitude_damping:p=0.004,on=probe+readout:p=0.02+reset:p=0.03"
    )
    exact, found = (
        make_simulator(name, schedule.sets, noise).chain(
            schedule.steps, 4, 100 if name == "qsim" else 400, rng
        )
        for name in ("density", engine)
    )
    for name in ("success", "heralded", "attempts", "oracle_calls"):
        assert_agrees(found.mean(name), exact.mean(name).value)


@pytest.mark.parametrize(
    "noise",
    [*SLICE_NOISE, *GATE_NOISE, "global_depolarizing:p=0.05,on=register"],
)
def test_density_agrees_with_cirqs_simulator(noise):
    schedule = plan(Problem.from_expression("x", ["x=0:1:3"]), thresholds=[0.7, 0.2], slices=4)
    start = np.kron([0, 1], schedule.step(2).start.on_shells(schedule.sets.register_shells))
    simulator = cirq.DensityMatrixSimulator(noise=Noise.of(noise).to_cirq(), dtype=np.complex128)
    result = simulator.simulate(
        attempt_circuit(schedule, 2), schedule.resolver(), initial_state=start
    )
    expected = result.final_density_matrix.diagonal()[:4].sum().real
    assert point(schedule, 2, noise, "density").decay_probability.value == pytest.approx(
        expected, abs=1e-9
    )


def test_probe_dephasing_and_damping_follow_the_damped_rabi_solution():
    # A constant function makes the overlap 1, which leaves a driven two-level probe.
    schedule = plan(Problem.from_expression("1", ["x=0:1:2"]), coupling=0.01, slices=4000)
    step, (t1, t2) = schedule.step(1), (300, 120)
    noise = f"thermal:on=probe,t1={t1},t2={t2},duration={step.tau}"
    bloch = np.array([[-1 / t2, -0.02, 0], [0.02, -1 / t1, 1 / t1], [0, 0, 0]])
    z = (expm(bloch * step.time) @ [0, -1, 1])[1]
    found = point(schedule, 1, noise, "shells").decay_probability.value
    assert found == pytest.approx((1 + z) / 2, abs=2e-4)


@pytest.mark.parametrize(
    ("noise", "detuning", "coupling"),
    [
        ("detuning:delta=0.015", 0.015, 0.01),
        ("alpha_error:epsilon=0.015", 0.015, 0.01),
        ("over_rotation:epsilon=0.015", 0.015, 0.01),
        ("coupling_error:epsilon=0.3", 0, 0.013),
    ],
)
def test_coherent_errors_follow_rabis_formula(noise, detuning, coupling):
    schedule = plan(Problem.from_expression("1", ["x=0:1:2"]), coupling=0.01, slices=4000)
    rate = np.hypot(coupling, detuning / 2)
    expected = (coupling / rate * np.sin(rate * schedule.step(1).time)) ** 2
    assert point(schedule, 1, noise, "shells").decay_probability.value == pytest.approx(
        expected, abs=1e-5
    )


def test_readout_and_reset_follow_their_closed_form():
    schedule = plan(Problem.from_expression("1", ["x=0:1:2"]))
    found = point(schedule, 1, "readout:p01=0.1,p10=0.03+reset:p=0.2", "shells")
    assert found.decay_probability.value == pytest.approx(0.8 * 0.9 + 0.2 * 0.03)


def test_a_users_noise_model_reaches_every_gate():
    schedule, model = small_schedule(), cirq.ConstantQubitNoiseModel(cirq.depolarize(1e-4))
    exact = point(schedule, 1, model, "density").decay_probability.value
    assert exact < 0.9
    assert_agrees(point(schedule, 1, model, "qsim", trajectories=100).decay_probability, exact)


def test_an_engine_refuses_what_it_cannot_do_and_names_one_that_can():
    with pytest.raises(InputError, match="use `engine` fused or density or qsim"):
        point(small_schedule(), 1, "depolarizing:p=0.01", "shells")
    with pytest.raises(InputError, match="use `engine` density or qsim"):
        point(small_schedule(), 1, GATE_NOISE[0], "fused")


@pytest.mark.parametrize(
    "noise", ["depolarizing:p=1e-4", "depolarizing:p=0.02", "amplitude_damping:p=0.3,on=probe"]
)
def test_intervals_cover_the_exact_value(noise):
    schedule, rng = small_schedule(), np.random.default_rng(11)
    exact = on_density(noise).decay_probability.value
    engine = make_simulator("fused", schedule.sets, noise)
    estimates = [engine.decay(schedule.step(2), 400, rng).probability("decay") for _ in range(300)]
    assert np.mean([e.low <= exact <= e.high for e in estimates]) >= 0.95 - 3 * 0.0126


@pytest.mark.parametrize("chance", [0.01, 0.5, 0.99])
def test_intervals_of_counts_hold_near_the_ends(chance):
    estimates = [
        Estimate.of_counts(k, 300) for k in np.random.default_rng(2).binomial(300, chance, 2000)
    ]
    assert 0.93 < np.mean([e.low <= chance <= e.high for e in estimates]) < 0.985


def test_weak_noise_needs_under_a_twentieth_of_the_trajectories():
    schedule = small_schedule()
    p = 1 - 0.95 ** (1 / (6 * schedule.step(2).slices))
    found = point(schedule, 2, f"depolarizing:p={p}", "fused", trajectories=4000).decay_probability
    assert found.value * (1 - found.value) / (4000 * found.stderr**2) > 20


@pytest.mark.parametrize(
    ("engine", "noise", "expected"),
    [
        ("fused", "depolarizing:p=0.01", 0.77980),
        ("fused", "amplitude_damping:p=0.02", 0.85455),
        ("fused", "global_depolarizing:p=0.03+readout:p=0.1+reset:p=0.1", 0.72866),
        ("fused", "random_detuning:sigma=0.03+phase_damping:p=0.01", 0.80317),
        ("qsim", "depolarizing:p=0.01", 0.78604),
        ("qsim", "amplitude_damping:p=0.02", 0.87427),
    ],
)
def test_revision_1_keeps_its_seeded_numbers(engine, noise, expected):
    schedule, [rng] = small_schedule(), np.random.default_rng(1).spawn(1)
    tally = make_simulator(engine, schedule.sets, noise).decay(schedule.step(2), 40, rng)
    assert tally.probability("decay").value == pytest.approx(expected, abs=2e-5)


def test_fused_does_not_depend_on_its_threads(monkeypatch):
    def run(threads):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        return point(small_schedule(), 2, "amplitude_damping:p=0.02", "fused", trajectories=5000)

    assert run("1") == run("2")


def test_fused_keeps_its_norm_over_griewanks_pass():
    schedule, rng = plan("griewank"), np.random.default_rng(0)
    engine = make_simulator("fused", schedule.sets)
    state = engine._prepare(engine.program(schedule.step(1)), rng)
    for step in schedule.steps:
        state = engine._evolve(state, engine.program(step), rng)
        assert engine.register_probabilities(state).sum() == pytest.approx(1, abs=1e-9)
        state = engine._flip(engine._collapse(state, 0))
    assert engine.grid.point(engine.grid.cell(engine.measure(state, rng))) == (0, 0)


def test_random_detuning_is_rabis_formula_averaged():
    schedule = plan(Problem.from_expression("1", ["x=0:1:2"]), coupling=0.01, slices=4000)
    nodes, weights = np.polynomial.hermite_e.hermegauss(80)
    rate = np.hypot(0.01, 0.02 * nodes / 2)
    line = (0.01 / rate * np.sin(rate * schedule.step(1).time)) ** 2
    found = point(schedule, 1, "random_detuning:sigma=0.02", "shells").decay_probability.value
    assert found == pytest.approx(np.average(line, weights=weights), abs=1e-5)


def test_a_weight_error_matches_dense_evolution():
    schedule = small_schedule(omega=1, coupling=0.02, slices=4000)
    step, shells = schedule.step(2), schedule.sets.shells.ravel()
    one, b = np.eye(18), 0.5 * 1.04
    source, target = (-b / 18 - (1 - b) * np.diag(shells >= i) for i in (1, 2))
    whole = np.block([[target - one / 2, 0.02 * one], [0.02 * one, step.alpha * source + one / 2]])
    decayed = expm(-1j * whole * step.time)[:18, 18:] @ step.start.on_shells(shells)
    found = point(schedule, 2, "weight_error:epsilon=0.04", "shells").decay_probability.value
    assert found == pytest.approx(np.linalg.norm(decayed) ** 2, abs=1e-4)
    assert abs(found - point(schedule, 2, "none", "shells").decay_probability.value) > 1e-3
