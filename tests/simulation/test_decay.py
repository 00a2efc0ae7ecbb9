"""Sweeps and maps of one step, against closed forms and against one point at a time."""

from dataclasses import replace

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import SMALL, assert_refused, mqc, small_schedule

from mqc_cirq import InputError, Problem, attempt_circuit, decay, plan
from mqc_cirq.engines.registry import make_simulator
from mqc_cirq.results.estimate import Estimate
from mqc_cirq.results.plotting import new_figure
from mqc_cirq.shells.spectrum import sliced_ground
from mqc_cirq.simulation.line import measure_line

SCHEDULE = small_schedule()
STEP = SCHEDULE.step(2)
RABI_WIDTH = 0.79869  # of (π/2)² sinc²(√(1 + x²)·π/2) at half height, in x


def chances(curve):
    return np.array([point.decay_probability.value for point in curve.points])


@pytest.mark.parametrize("pulse", ["flat", "shaped"])
@pytest.mark.parametrize(
    "noise",
    [
        "none",
        "weight_error:epsilon=0.03+reset:p=0.1+readout:p01=0.02,p10=0.07",
        "amplitude_damping:p=0.02,on=probe+detuning:delta=0.01",
        "global_depolarizing:p=0.01+reset:p=0.05",
        "random_detuning:sigma=0.01",
    ],
)
def test_a_batch_on_shells_agrees_with_each_point_on_density(pulse, noise):
    schedule, rng = small_schedule(pulse=pulse), np.random.default_rng(0)
    step, exact = schedule.step(2), make_simulator("density", schedule.sets, noise)
    for lengths in [1, 2], [3, 7], [5, 23]:  # each is evolved in another way
        sweep = {"omega": step.omega + 0.01, "alpha": 1.02, "slices": lengths}
        for point in decay(schedule, 2, noise, sweep=sweep, engine="shells").points:
            tally = exact.decay(replace(step, **point.parameters), 0, rng)
            expected = tally.probability("decay").value, tally.share("true_decay", "decay").value
            assert (point.decay_probability.value, point.fidelity.value) == pytest.approx(expected)


def test_a_cirq_sweep_gives_what_cirq_does_with_the_symbolic_circuit():
    sweep = SCHEDULE.sweep(omega_1=[0.2, 0.3], coupling_1=[0.03, 0.06])
    start = np.kron([0, 1], SCHEDULE.problem.grid.embed(np.full((6, 3), 18**-0.5), 0))
    results = cirq.Simulator().simulate_sweep(
        attempt_circuit(SCHEDULE, 1), sweep, initial_state=start.astype(np.complex64)
    )
    expected = [np.linalg.norm(result.final_state_vector[:32]) ** 2 for result in results]
    curve = decay(SCHEDULE, 1, sweep=sweep, engine="shells")
    assert curve.swept_keys == ("omega_1", "coupling_1")
    assert chances(curve) == pytest.approx(expected, abs=1e-4)
    assert [point.ideal for point in curve.points] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("engine", ["fused", "qsim", "density"])
def test_every_engine_draws_the_same_map(engine):
    sweep, noise = ["alpha=0.95,1.05", "p=0,0.03"], "phase_flip:on=probe"
    exact = decay(SCHEDULE, 1, noise, sweep=sweep, engine="shells")
    found = decay(SCHEDULE, 1, noise, sweep=sweep, engine=engine, trajectories=40, seed=np.int64(1))
    spreads = np.array([point.decay_probability.stderr for point in found.points])
    assert (abs(chances(found) - chances(exact)) < 4 * spreads + 1e-4).all()
    assert (found.engine, found.seed) == (engine, 1)
    assert found.points[1].parameters == {"alpha": 0.95, "p": 0.03}


def test_a_weak_drive_gives_the_rabi_line():
    schedule = small_schedule(coupling=5e-4)
    step = schedule.step(2)
    omega = step.omega + np.linspace(-8, 8, 41) / step.time
    line = decay(schedule, 2, sweep={"omega": omega}, engine="shells").line
    assert line.width.value == pytest.approx(2 * RABI_WIDTH * np.pi / step.time, rel=2e-3)
    assert line.centre.value == pytest.approx(step.omega, abs=0.01 * line.width.value)
    assert line.height.value == pytest.approx(1, abs=1e-3)


def test_the_line_follows_alpha_and_broadens_with_noise():
    omega = np.linspace(-0.1, 0.35, 61)
    plane = decay(SCHEDULE, 2, sweep={"alpha": [0.95, 1.05], "omega": omega}, engine="shells")
    low, high = (line.centre.value for line in plane.lines)
    depths = [
        -alpha * sliced_ground(STEP.source, alpha * STEP.tau).energy for alpha in (0.95, 1.05)
    ]
    assert [low, high] == pytest.approx(STEP.goal.energy + np.array(depths), abs=0.004)
    noisy = decay(
        SCHEDULE,
        2,
        "random_detuning",
        sweep={"omega": omega, "sigma": [0, 0.02, 0.04]},
        engine="shells",
    )
    assert np.diff([line.width.value for line in noisy.lines]).min() > 0.005
    assert noisy.grid()[2].shape == (61, 3)


def test_a_lines_errors_cover_the_truth():
    x, rng, pulls = np.linspace(-3, 3, 31), np.random.default_rng(1), []
    for _ in range(40):
        y = 0.8 * np.exp(-((x - 0.3) ** 2) / 2) + rng.normal(0, 0.02, len(x))
        found = measure_line(x, [Estimate.normal(value, 0.02) for value in y])
        pulls.append(
            [(f.value - t) / f.stderr for f, t in zip(found, (0.3, 2.35482, 0.8), strict=True)]
        )
    assert np.mean(np.abs(pulls) < 2) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 120)
    assert np.std(pulls) > 0.6


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.floats(-1, 1), st.floats(0.5, 1.2), st.integers(25, 200))
def test_an_exact_line_is_within_its_errors(centre, sigma, points):
    x = np.linspace(-4, 4, points)
    found = measure_line(
        x, [Estimate.normal(y, 0) for y in 0.9 * np.exp(-(((x - centre) / sigma) ** 2) / 2)]
    )
    for figure, true in zip(found, (centre, 2.35482 * sigma, 0.9), strict=True):
        assert abs(figure.value - true) < 2 * figure.stderr + 1e-4


def test_a_line_that_leaves_the_sweep_is_not_guessed():
    curve = decay(
        SCHEDULE, 2, sweep={"omega": STEP.omega + np.linspace(0, 0.1, 9)}, engine="shells"
    )
    assert curve.line is None
    assert "widen the sweep" in str(curve)


def test_the_command_draws_a_chevron(tmp_path):
    sweeps = ["--sweep", "omega=0:0.25:21", "--sweep", "slices=1:30:7"]
    common = ["decay", *SMALL, "--step", 2, "--engine", "shells", *sweeps]
    found = mqc(*common, "--plot", tmp_path / "map.png", "--json").json
    assert found["points"][1]["parameters"] == {"omega": 0, "slices": 6}
    assert found["line"]["centre"]["value"] == pytest.approx(STEP.omega, abs=0.01)
    assert (tmp_path / "map.png").stat().st_size > 5000
    assert "A map of 147 points" in mqc(*common).stdout


def test_swept_noise_is_rounded_for_people_alone():
    curve = decay(SCHEDULE, 1, "bit_flip:on=probe", sweep="p=1e-5:1e-4:3:log", engine="shells")
    assert "p=3.162e-05 " in str(curve)
    assert curve.to_dict()["points"][1]["noise"].endswith("p=3.16227766017e-05")


def test_the_plane_is_drawn_on_given_axes_with_the_resonance():
    axes = new_figure().subplots()
    curve = decay(SCHEDULE, 2, sweep=["omega=0:0.3:5", "alpha=0.9:1.1:5"], engine="shells")
    assert curve.plot(axes) is axes.figure
    omega, alpha = axes.lines[0].get_data()
    assert np.interp(1, alpha, omega) == pytest.approx(STEP.omega, abs=1e-5)


@pytest.mark.parametrize(
    ("sweep", "words"),
    [
        ("omgea=0,1", "none of omega"),
        (["omega=0,1", "omega=1,2"], "swept twice"),
        (["omega=0,1", "omega_2=1,2"], "same thing"),
        (["omega=0,1", "alpha=1,2", "slices=1,2"], "at most two"),
        (["omega=0:1:9999", "alpha=0:1:9999"], "points"),
        ("slices=1.5,2", "whole"),
        ("slices=0:4:5", "slices cannot be 0"),
        ("alpha=-1,1", "alpha cannot be -1"),
        ("omega=nan,1", "finite"),
        ({"omega": []}, "0 points"),
        ({"omega": [0, "high"]}, "finite numbers"),
        (SCHEDULE.sweep(omega_1=[0, 1]), "not a setting of step 2"),
        (3, "mapping"),
    ],
)
def test_bad_sweeps_are_refused(sweep, words):
    with pytest.raises(InputError, match=words):
        decay(SCHEDULE, 2, sweep=sweep, engine="shells")


def test_wrong_types_and_keys_are_refused():
    with pytest.raises(InputError, match="must be a Schedule"):
        decay("price", 1)
    with pytest.raises(InputError, match="Matplotlib axes"):
        decay(SCHEDULE, 1, engine="shells").plot("map")
    outcome = mqc("decay", *SMALL, "--step", 1, "--noise", "bit_flip:p=0.1", "--sweep", "omgea=0,1")
    assert_refused(outcome, "did you mean 'omega'")


def test_noise_on_gates_says_how_many_it_acted_on():
    schedule, noise = (
        plan(Problem.from_expression("x", ["x=0:1:4"])),
        "two_qubit_depolarizing:p=1e-3",
    )
    curve = decay(schedule, 1, noise, sweep="slices=1,3", engine="density")
    one, three = (point["noisy_gates"]["two_qubit"] for point in curve.to_dict()["points"])
    assert three > 2 * one > 0
    assert f"and {three} two-qubit gates" in str(curve)


def test_smooth_noise_has_the_error_of_its_scatter_and_jumps_keep_their_floor():
    schedule, noise = small_schedule(pulse="shaped"), "random_detuning:sigma=0.003"

    def found(noise, engine="fused", seed=0):
        curve = decay(schedule, 2, noise, engine=engine, trajectories=20, seed=seed)
        return curve.points[0].decay_probability

    truth, runs = found(noise, "shells").value, [found(noise, seed=seed) for seed in range(60)]
    assert np.mean([run.low < truth < run.high for run in runs]) > 0.95 - 3 * 0.028
    ratio = np.sqrt(np.mean([run.stderr**2 for run in runs])) / np.std([run.value for run in runs])
    assert ratio == pytest.approx(1, abs=3 / np.sqrt(2 * 60))
    assert found(f"{noise}+bit_flip:p=1e-3").stderr > 30 * runs[0].stderr


def test_a_fidelity_from_too_few_decays_prints_as_its_interval():
    noise, detuned = "amplitude_damping:p=0.01,on=register", "omega=0.3"
    curve = decay(
        small_schedule(), 2, noise, sweep=detuned, engine="fused", trajectories=10, seed=1
    )
    assert curve.points[0].fidelity.stderr <= 0.5
    assert "(0.00 to 1.00)" in str(curve)


def test_a_narrow_sweep_shows_enough_digits_and_is_plotted_from_the_plan():
    problem = Problem.from_expression("x + y + z", [f"{name}=0:1048575" for name in "xyz"])
    schedule = plan(problem, sets="sampled", walkers=200, seed=1)
    step = schedule.steps[-1]
    reach = 6 / step.time
    sweep = f"omega={step.omega - reach}:{step.omega + reach}:21"
    curve = decay(schedule, step.index, sweep=sweep, engine="shells")
    swept = np.array([point.swept_value for point in curve.points])
    assert np.diff(swept) == pytest.approx(reach / 10, rel=1e-3, abs=0)
    rows = [line.split()[0] for line in str(curve).splitlines() if line.endswith("exact")]
    assert np.array(rows, dtype=float) == pytest.approx(swept, abs=reach / 100)
    assert f"{step.omega:.9f}"[:-1] in str(schedule)
    axes = curve.plot().axes[0]
    assert "offset" in axes.get_xlabel()
    assert axes.get_xlim() == pytest.approx((-1.1 * reach, 1.1 * reach), rel=0.01, abs=0)
