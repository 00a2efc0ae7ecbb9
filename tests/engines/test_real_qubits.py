"""Noise on one qubit, crosstalk and drift, against dense matrices that share no engine's code."""

from functools import cache, reduce

import numpy as np
import pytest
from scipy.linalg import expm

from mqc_cirq import InputError, Problem, decay, plan
from mqc_cirq.engines.registry import make_simulator

SCHEDULE = plan(Problem.from_expression("(x-4)**2", ["x=0:5:6"]), thresholds=[2, 0.5], slices=6)
SHELLS = np.array([0, 0, 0, 1, 2, 1, -1, -1])
UNIFORM = (SHELLS >= 0) / 6**0.5
X, Z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])


def on(qubit, matrix):
    return reduce(np.kron, [matrix if k == qubit else np.eye(2) for k in range(4)])


def halves(step):
    """A slice is `turn` · `body` · `turn`, and a detuning goes beside `body`."""

    def walk(level, time):
        oracle = expm(0.5j * (1 - level.weight) * time * np.diag(level.index <= SHELLS))
        return oracle @ expm(1j * level.weight * time * np.outer(UNIFORM, UNIFORM)) @ oracle

    target, source = walk(step.target, step.tau), walk(step.source, step.alpha * step.tau)
    body = np.kron(np.diag([1, 0]), target) + np.kron(np.diag([0, 1]), source)
    turn = expm(-0.5j * step.coupling * step.tau * on(0, X))
    return turn, expm(0.5j * step.omega * step.tau * on(0, Z)) @ body


def dense_decay(kraus):
    step = SCHEDULE.step(2)
    turn, body = halves(step)
    start, goal = np.kron([0, 1], step.start.on_shells(SHELLS)), step.goal.on_shells(SHELLS)
    state = np.outer(start, start)
    for _ in range(step.slices):
        operators = [k @ turn @ body @ turn for k in kraus]
        state = sum(k @ state @ k.conj().T for k in operators)
    decayed = state[:8, :8].real
    return decayed.trace(), goal @ decayed @ goal / decayed.trace()


def assert_agrees(engine, noise, expected, trajectories=300):
    found = decay(SCHEDULE, 2, noise, engine=engine, trajectories=trajectories, seed=1).points[0]
    for estimate, value in zip((found.decay_probability, found.fidelity), expected, strict=True):
        assert abs(estimate.value - value) <= 4 * estimate.stderr + 1e-5


@pytest.mark.parametrize("qubit", range(4))
def test_noise_on_one_qubit_goes_on_that_qubit(qubit):
    damping = [np.diag([1, 0.8**0.5]), np.array([[0, 0.2**0.5], [0, 0]])]
    expected = [dense_decay([on(k, each) for each in damping]) for k in range(4)]
    assert all(np.abs(np.subtract(expected[qubit], e)).max() > 5e-3 for e in expected[:qubit])
    for engine, trajectories in (("density", 1), ("fused", 5000), ("qsim", 100)):
        assert_agrees(engine, f"amplitude_damping:p=0.2,on={qubit}", expected[qubit], trajectories)


@pytest.mark.parametrize("engine", ["density", "qsim"])
@pytest.mark.parametrize(
    ("place", "firsts"), [("all", (0, 1, 2)), ("probe", (0,)), ("register", (1, 2)), (1, (0, 1))]
)
def test_crosstalk_couples_neighbours(engine, place, firsts):
    coupling = expm(-0.5j * 0.15 * sum(on(k, Z) @ on(k + 1, Z) for k in firsts))
    assert abs(dense_decay([coupling])[0] - dense_decay([np.eye(16)])[0]) > 5e-3
    assert_agrees(engine, f"zz_crosstalk:angle=0.15,on={place}", dense_decay([coupling]))


@cache
def dense_drifting_pass(sigma, time, carried=True, paths=3000, substeps=12):
    """By path of ω, the success of a pass with two attempts a step. The path is made finely."""
    rng = np.random.default_rng(7)

    def success(states, omega, number, attempt):
        if number > 2:
            return np.abs(states[:, 8 + 4]) ** 2
        step = SCHEDULE.step(number)
        (turn, body), dt = halves(step), step.tau / substeps
        omega, keep = omega if carried else rng.normal(0, sigma, paths), np.exp(-dt / time)
        for _ in range(step.slices):
            phase = 0
            for kick in rng.normal(0, sigma * (1 - keep**2) ** 0.5, (substeps, paths)):
                before, omega = omega, keep * omega + kick
                phase += (before + omega) / 2 * dt
            detuning = np.exp(0.5j * np.outer(phase, on(0, Z).diagonal()))
            states = (detuning * (states @ (body @ turn).T)) @ turn.T
        decayed, stayed = (np.c_[0 * half, half] for half in (states[:, :8], states[:, 8:]))
        again = success(stayed, omega, number, 2) if attempt == 1 else 0
        return success(decayed, omega, number + 1, 1) + again

    starts = np.tile(np.kron([0, 1], UNIFORM), (paths, 1))
    found = success(starts, rng.normal(0, sigma, paths), 1, 1)
    return found.mean(), found.std() / paths**0.5


def success(engine, noise, trajectories=1):
    simulator = make_simulator(engine, SCHEDULE.sets, noise)
    tally = simulator.chain(SCHEDULE.steps, 2, trajectories, np.random.default_rng(2))
    return tally.mean("success")


@pytest.mark.parametrize(
    ("engine", "time", "trajectories"), [("fused", 4, 800), ("fused", 200, 1500), ("qsim", 20, 200)]
)
def test_drift_wanders_within_and_between_attempts(engine, time, trajectories):
    expected, error = dense_drifting_pass(0.15, time)
    found = success(engine, f"drifting_detuning:sigma=0.15,time={time}", trajectories)
    tolerance = 4 * np.hypot(found.stderr, error)
    assert abs(found.value - expected) < tolerance
    if time > 100:  # the check would see a drift that began afresh with each attempt
        assert abs(dense_drifting_pass(0.15, time, carried=False)[0] - expected) > tolerance


def test_a_slow_drift_is_one_detuning_for_the_whole_pass():
    nodes = np.linspace(-4, 4, 33)
    fixed = [success("shells", f"detuning:delta={0.1 * x}").value for x in nodes]
    found = success("fused", "drifting_detuning:sigma=0.1,time=1e12", 1000)
    assert abs(found.value - np.average(fixed, weights=np.exp(-(nodes**2) / 2))) < 4 * found.stderr


def test_a_fast_drift_dephases_at_the_rate_sigma_squared_times_time():
    schedule = plan(Problem.from_expression("1", ["x=0:1:2"]), coupling=0.01, slices=200)
    p = -np.expm1(-(30.0**2) * 1e-5 * schedule.step(1).tau) / 2
    expected, found = (
        decay(schedule, 1, noise, engine=engine, seed=1).points[0].decay_probability
        for engine, noise in (
            ("shells", f"phase_flip:p={p},on=probe"),
            ("fused", "drifting_detuning:sigma=30,time=1e-5"),
        )
    )
    assert expected.value < 0.8
    assert abs(found.value - expected.value) < 4 * found.stderr


def test_a_drift_with_no_time_to_act_does_nothing():
    found = success("fused", "drifting_detuning:sigma=1,time=1e-300", 200)
    assert abs(found.value - success("shells", "none").value) <= 4 * found.stderr


@pytest.mark.parametrize("engine", ["shells", "density"])
def test_the_exact_engines_refuse_a_drift(engine):
    with pytest.raises(InputError, match="drifts; use `engine` fused or qsim"):
        success(engine, "drifting_detuning:sigma=0.1,time=5")


@pytest.mark.parametrize(
    ("more", "oracle"), [("+bit_flip:p=0,placement=gate", "cubes"), ("", "value")]
)
def test_each_way_to_run_a_drift_gives_one_path_the_same_result(more, oracle):
    noise, options = "drifting_detuning:sigma=0.15,time=9", {"trajectories": 2, "seed": 1}
    [expected] = decay(SCHEDULE, 2, noise, engine="fused", **options).points
    [found] = decay(SCHEDULE, 2, noise + more, engine="qsim", oracle=oracle, **options).points
    assert found.decay_probability.value == pytest.approx(
        expected.decay_probability.value, abs=1e-4
    )
