"""The twirled engine against exact density matrices, small and large."""

import math
import warnings
from dataclasses import replace

import cirq
import numpy as np
import pytest
from scipy.stats import binom
from support import SMALL, assert_refused
from support import mqc as command

import mqc_cirq as mqc
from mqc_cirq.engines.registry import make_simulator
from mqc_cirq.errors import Advice
from mqc_cirq.schedule.plan import grover_schedule
from mqc_cirq.shells.spectrum import sliced_ground

PADDED = mqc.Problem.from_expression("(x - 1)^2 + 2*sin(3*y)", ["x=-2:3:6", "y=-2:0:5"])
NOISES = [
    "depolarizing:p={p}",
    "amplitude_damping:p={p}",
    "phase_damping:p={p},on=register",
    "bit_flip:p={p},on=2+global_depolarizing:p={p}",
    "amplitude_damping:p={p}+readout:p=0.03+reset:p=0.02+detuning:delta=0.01",
]


def step_on(engine, schedule, noise, index):
    simulator = make_simulator(engine, schedule.sets, noise)
    tally = simulator.decay(schedule.step(index), 1, np.random.default_rng(0))
    return np.array([tally.probability(name).value for name in ("decay", "true_decay")])


def pass_on(engine, schedule, noise):
    simulator, attempts = make_simulator(engine, schedule.sets, noise), schedule.options.attempts
    tally = simulator.chain(schedule.steps, attempts, 1, np.random.default_rng(0))
    return np.array([tally.probability(name).value for name in ("success", "heralded")])


@pytest.mark.parametrize("pulse", ["flat", "shaped"])
@pytest.mark.parametrize("noise", NOISES)
def test_a_step_is_exact_to_first_order(noise, pulse):
    schedule = mqc.plan(PADDED, pulse=pulse)
    twirled, exact = (
        np.array([step_on(engine, schedule, noise.format(p=p), 2) for p in (0, 1e-5, 1e-4)])
        for engine in ("twirled", "density")
    )
    none, weak, stronger = np.abs(twirled - exact).max(axis=1)
    assert none < 1e-12
    assert weak < 1e-3 * np.abs(exact[1] - exact[0]).max()
    assert stronger == pytest.approx(100 * weak, rel=0.1, abs=1e-11)  # all of second order


@pytest.mark.parametrize("pulse", ["flat", "shaped", "Grover"])
@pytest.mark.parametrize("noise", NOISES)
def test_a_pass_with_retries_is_near_the_density_matrix(noise, pulse):
    schedule = mqc.plan(PADDED, pulse="flat" if pulse == "Grover" else pulse)
    schedule = grover_schedule(schedule) if pulse == "Grover" else schedule
    noise = noise.format(p=1 / schedule.slices / schedule.qubits)
    exact = pass_on("density", schedule, noise)
    assert exact[0] < schedule.success_probability - 0.03
    assert pass_on("twirled", schedule, noise) == pytest.approx(exact, abs=0.02)


class SymmetricDensity:
    """An exact density matrix for F = the number of 1s, under depolarising noise on every qubit.

    ⟨x|ρ|y⟩ depends only on how many bits are 1 in x alone (a), in y alone (b) and in both (c).
    """

    def __init__(self, bits, thresholds, step, p):
        self.bits, self.step, self.keep = bits, step, 1 - 4 * p / 3
        self.ones = np.arange(bits + 1)
        a, b, c = np.meshgrid(*[self.ones] * 3, indexing="ij")
        self.a, self.b, exists = a, b, a + b + c <= bits
        self.x, self.y = (a + c) * exists, (b + c) * exists
        comb = np.array([[float(math.comb(n, k)) for k in self.ones] for n in self.ones])
        self.pairs = exists * comb[bits, a] * comb[bits - a, b] * comb[(bits - a - b).clip(0), c]
        self.points, self.shells = comb[bits], (self.ones[:, None] <= thresholds).sum(axis=1)
        flips = np.zeros((bits + 1,) * 3)  # by the bits on which x and y agree: new c, old c
        for agree in self.ones:
            for new in range(agree + 1):
                stay = binom.pmf(np.arange(new + 1), new, 1 - 2 * p / 3)
                come = binom.pmf(np.arange(agree - new + 1), agree - new, 2 * p / 3)
                flips[agree, new, : agree + 1] = np.convolve(stay, come)
        self.flips = flips[(bits - a - b).clip(0)[..., 0]] * self.keep ** (a + b)[..., :1, None]

    def from_left(self, rho, bit):
        """W on the left of one block, as docs/theory.md defines it."""
        step = self.step
        level, time = (step.source, step.alpha * step.tau) if bit else (step.target, step.tau)
        oracle = np.exp(0.5j * (1 - level.weight) * time * (self.shells >= level.index))[self.x]
        sums = np.zeros(self.bits + 1, dtype=complex)
        np.add.at(sums, self.y, self.pairs * (rho := oracle * rho))
        means = (sums / self.points / 2.0**self.bits)[self.y]
        phase = np.exp(0.5j * step.omega * step.tau * (-1 if bit else 1))
        return phase * oracle * (rho + np.expm1(1j * level.weight * time) * means)

    def slice_from_left(self, rho):
        turn = cirq.unitary(cirq.rx(self.step.coupling * self.step.tau))
        rho = np.tensordot(turn, rho, 1)
        rho = np.array([[self.from_left(block, bit) for block in rho[bit]] for bit in (0, 1)])
        return np.tensordot(turn, rho, 1)

    def decay(self):
        start, goal = (each.on_shells(self.shells) for each in (self.step.start, self.step.goal))
        rho = np.multiply.outer(np.diag([0j, 1]), start[self.x] * start[self.y])
        for _ in range(self.step.slices):
            rho = self.slice_from_left(self.slice_from_left(rho).conj().transpose(1, 0, 3, 2, 4))
            rho = (self.flips @ rho[..., None])[..., 0]
            mixed = np.multiply.outer(np.eye(2) / 2, rho[0, 0] + rho[1, 1])
            rho = self.keep * rho + (1 - self.keep) * mixed
        decayed = (self.pairs * rho[0, 0]).real
        return [decayed[0, 0].sum(), (decayed * goal[self.x] * goal[self.y]).sum()]


def count_of_ones(bits, thresholds, **options):
    return mqc.plan(mqc.Problem.from_qubo(np.eye(bits)), thresholds=thresholds, **options)


def test_the_symmetric_density_matrix_is_cirqs():
    schedule = count_of_ones(5, [2.5, 1.5, 0.5])
    exact = SymmetricDensity(5, [2.5, 1.5, 0.5], schedule.step(2), 0.01).decay()
    assert exact == pytest.approx(step_on("density", schedule, "depolarizing:p=0.01", 2), abs=1e-9)


@pytest.mark.parametrize("errors", [0.3, 3])
def test_41_qubits_against_an_exact_density_matrix(errors):
    thresholds = [18.5, 16.5, 14.5]
    schedule = count_of_ones(40, thresholds, sets="sampled", walkers=1000, seed=1, slices=16)
    p = errors / 16 / 41
    point = mqc.decay(schedule, 2, f"depolarizing:p={p}", engine="twirled").points[0]
    # The truth has the true sizes, and the planned settings.
    decay, _ = SymmetricDensity(40, thresholds, with_true_sizes(schedule, thresholds), p).decay()
    assert point.expected_errors == pytest.approx(errors)
    assert point.decay_probability.value == pytest.approx(decay, abs=0.01)
    assert decay < point.ideal - 0.05


def with_true_sizes(schedule, thresholds):
    step = schedule.step(2)
    sizes = [sum(math.comb(40, k) for k in range(int(d) + 1)) for d in thresholds]
    start = sliced_ground(replace(step.source, marked=sizes[0]), step.alpha * step.tau)
    goal = sliced_ground(replace(step.target, marked=sizes[1]), step.tau)
    return replace(step, start=start, goal=goal)


def test_a_tiny_rate_keeps_its_digits_over_a_billion_slices():
    schedule = count_of_ones(60, [20.5, 0.5], sets="sampled", walkers=400, seed=1, pulse="shaped")
    schedule = grover_schedule(schedule)
    [clean, _], scale = pass_on("twirled", schedule, None), schedule.slices * schedule.qubits
    losses = [
        clean - pass_on("twirled", schedule, f"depolarizing:p={e / scale}")[0] for e in (0.01, 0.02)
    ]
    assert schedule.slices > 8e8
    assert losses[1] == pytest.approx(2 * losses[0], rel=0.01)
    assert 0.003 < losses[0] < 0.01


@pytest.mark.parametrize(
    ("noise", "cause"),
    [
        ("zz_crosstalk:angle=0.01", "twirled engine cannot simulate"),
        ("depolarizing:p=1e-4,placement=gate", "gate"),
        (cirq.ConstantQubitNoiseModel(cirq.rx(0.01)), "twirled engine cannot simulate"),
    ],
)
def test_what_it_is_not_near_is_refused(noise, cause):
    with pytest.raises(mqc.InputError, match=cause):
        mqc.decay(mqc.plan(PADDED), 2, noise, engine=mqc.TwirledEngine())


def test_a_result_says_that_it_is_approximate():
    arguments = ["decay", *SMALL, "--step", 2, "--noise", "depolarizing:p=1e-3", "--slices", 10]
    result = command(*arguments, "--engine", "twirled", "--json").json
    assert result["approximate"] is True
    assert result["points"][0]["expected_errors"] == pytest.approx(1e-3 * 10 * 6)
    assert "approximation" in command(*arguments, "--engine", "twirled").stdout
    assert "approximation" not in command(*arguments, "--engine", "density").stdout
    assert_refused(command(*arguments, "--engine", "shells"), "twirled")


def test_a_long_run_names_the_quicker_engines_before_it_starts():
    schedule = mqc.plan("damavandi")
    simulator = make_simulator("qsim", schedule.sets, "depolarizing:p=1e-5")
    with pytest.warns(Advice, match="engine='twirled' .an approximation. or engine='fused'"):
        simulator.require_feasible(schedule.steps[-1:], 500)
    with warnings.catch_warnings(action="error"):
        simulator.require_feasible(schedule.steps[:1], 2)


def test_errors_that_crowd_on_one_qubit_are_a_warning():
    schedule = mqc.plan(PADDED, slices=20)
    with pytest.warns(Advice, match="undo each other"):
        mqc.decay(schedule, 2, "bit_flip:p=0.1,on=1", engine="twirled")
    with warnings.catch_warnings(action="error"):
        mqc.decay(schedule, 2, "bit_flip:p=0.02", engine="twirled")


def test_more_errors_than_were_checked_are_a_warning():
    bits = [f"x{k}" for k in range(8)]
    schedule = mqc.plan(mqc.Problem.from_expression("+".join(bits), [f"{x}=0:1" for x in bits]))
    last = schedule.steps[-1]
    noise = f"amplitude_damping:p={2 * 19 / 9 / last.slices}"
    with pytest.warns(Advice, match="checked only up to three"):
        curve = mqc.decay(schedule, last.index, noise, engine="twirled")
    exact = mqc.decay(schedule, last.index, noise, engine="density")
    assert exact.points[0].fidelity.value - curve.points[0].fidelity.value > 0.2
    assert "only up to three" in curve.to_dict()["notes"][0]


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve", *SMALL],
        ["solve", *SMALL[:6], "--blind"],
        ["calibrate", *SMALL, "--step", 1],
        ["calibrate", *SMALL, "--tune"],
    ],
)
def test_every_other_result_says_so_too(arguments):
    options = ["--engine", "twirled", "--noise", "depolarizing:p=1e-4", "--seed", 1]
    assert "approximation from the second error on" in command(*arguments, *options).stdout


def test_a_long_study_names_the_quicker_engines(tmp_path):
    study = mqc.Study("damavandi", "depolarizing:p=1e-5", steps=-1)
    with warnings.catch_warnings(action="error"), pytest.raises(Advice, match="engine='fused'"):
        mqc.run_study(study, tmp_path / "db")
