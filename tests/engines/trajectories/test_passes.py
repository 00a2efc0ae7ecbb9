"""Whole passes on the sampling engines, against the exact sum over every record."""

from dataclasses import replace
from functools import cache

import cirq
import numpy as np
import pytest

from mqc_cirq import InputError, Problem, plan
from mqc_cirq.engines.base import CHAIN
from mqc_cirq.engines.registry import make_simulator
from mqc_cirq.noise.models import Model
from mqc_cirq.programs.instructions import Channel
from mqc_cirq.programs.kraus import Kraus
from mqc_cirq.schedule.plan import grover_schedule
from mqc_cirq.shells.step import Modulation

PROBLEM = Problem.from_expression("(x - 1)**2", ["x=0:5:6"])
FLAT = plan(PROBLEM, thresholds=[5, 0.5], slices=5)
PULSE = (Modulation(2, 0.05, 1.3), Modulation(3, -0.03, 0.8))
SCHEDULES = {
    "flat": FLAT,
    "shaped": replace(FLAT, steps=tuple(replace(step, pulse=PULSE) for step in FLAT.steps)),
    "grover": grover_schedule(FLAT),
    "several points marked": plan(PROBLEM, thresholds=[5, 1.5], slices=5),
}
READ_AND_RESET = "readout:p01=0.05,p10=0.02+reset:p=0.04"
NOISES = {
    "depolarising": f"depolarizing:p=0.01+{READ_AND_RESET}",
    "damping": f"amplitude_damping:p=0.03+{READ_AND_RESET}",
    "uneven": "amplitude_damping:p=0.1,on=2+amplitude_damping:p=0.02,on=0+bit_flip:p=0.01,on=3",
    "global": "global_depolarizing:p=0.03+thermal:t1=90,t2=60,duration=1,excited=0.2",
}


def chain(engine, schedule, noise, trajectories=1, attempts=3, seed=0):
    simulator = make_simulator(engine, schedule.sets, noise)
    return simulator.chain(schedule.steps, attempts, trajectories, np.random.default_rng(seed))


@cache
def exact(name, noise, attempts=3):
    return chain("density", SCHEDULES[name], noise, attempts=attempts)


def estimate_of(tally, name):
    return tally.probability(name) if name in ("success", "heralded") else tally.mean(name)


def assert_agrees(found, expected):
    for name in CHAIN:
        estimate = estimate_of(found, name)
        assert abs(estimate.value - expected.mean(name).value) <= 4 * estimate.stderr + 5e-5


@pytest.mark.parametrize("noise", NOISES.values(), ids=NOISES)
@pytest.mark.parametrize("name", SCHEDULES)
def test_fused_agrees_with_density(name, noise):
    assert_agrees(chain("fused", SCHEDULES[name], noise, 300), exact(name, noise))


@pytest.mark.parametrize(
    ("name", "noise"),
    [
        ("shaped", NOISES["depolarising"]),
        ("flat", NOISES["damping"]),
        ("grover", NOISES["global"]),
        ("grover", "amplitude_damping:p=3e-3,placement=gate+reset:p=0.1"),
        ("grover", "random_detuning:sigma=0.1"),
        ("grover", cirq.ConstantQubitNoiseModel(cirq.depolarize(1e-3))),
    ],
    ids=str,
)
def test_qsim_agrees_with_density(name, noise):
    found = chain("qsim", SCHEDULES[name], noise, 100)
    assert_agrees(found, chain("density", SCHEDULES[name], noise))


@pytest.mark.parametrize("engine", ["fused", "qsim"])
@pytest.mark.parametrize("noise", ["none", f"detuning:delta=0.05+{READ_AND_RESET}"])
def test_a_pass_with_nothing_to_draw_is_exact(engine, noise):
    found = chain(engine, SCHEDULES["shaped"], noise, 50)
    assert found.count == 0
    tolerance = 1e-11 if engine == "fused" else 2e-5
    assert found.certain == pytest.approx(exact("shaped", noise).certain, rel=tolerance)


@pytest.mark.parametrize("engine", ["fused", "qsim"])
def test_only_passes_with_an_error_are_drawn(engine):
    found = chain(engine, FLAT, "depolarizing:p=1e-5", 50)
    sites = FLAT.qubits * exact("flat", "none").mean("oracle_calls").value
    assert found.weight == pytest.approx(1e-5 * sites, rel=0.02)
    assert found.probability("success").stderr < 1e-4
    expected = exact("flat", "depolarizing:p=1e-5").mean("success").value
    assert abs(found.mean("success").value - expected) < 4 * found.mean("success").stderr


@pytest.mark.parametrize("noise", [NOISES["depolarising"], NOISES["damping"]])
def test_intervals_cover_the_exact_values(noise):
    simulator, rng = make_simulator("fused", FLAT.sets, noise), np.random.default_rng(4)
    tallies = [simulator.chain(FLAT.steps, 2, 30, rng) for _ in range(80)]
    for name in CHAIN:
        truth = exact("flat", noise, 2).mean(name).value
        found = [estimate_of(tally, name) for tally in tallies]
        assert np.mean([e.low <= truth <= e.high for e in found]) >= 0.95 - 3 * 0.025
    assert_agrees(sum(tallies[1:], tallies[0]), exact("flat", noise, 2))


@pytest.mark.parametrize("engine", ["fused", "qsim"])
def test_batches_share_their_certain_part_whatever_the_seed_and_threads(engine, monkeypatch):
    def run(threads, seed):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        return chain(engine, FLAT, NOISES["damping"], 5, 2, seed).to_dict()

    first, same, other = run("1", 1), run("2", 1), run("1", 2)
    assert first == same
    assert (first["certain"], first["weight"]) == (other["certain"], other["weight"])
    assert first["sums"] != other["sums"]


def test_measured_passes_follow_the_exact_distribution():
    schedule, noise = SCHEDULES["several points marked"], NOISES["depolarising"]
    simulator, rng = make_simulator("fused", schedule.sets, noise), np.random.default_rng(3)
    runs = (simulator.run_pass(schedule.steps, 3, rng) for _ in range(1000))
    hits = sum(run.state is not None and simulator.measure(run.state, rng) == 1 for run in runs)
    expected = exact("several points marked", noise).mean("success").value
    assert abs(hits / 1000 - expected) < 4 * (expected * (1 - expected) / 1000) ** 0.5


class LateDamping(Model):
    model = "late_damping"

    def write(self, program):
        p = 0.1 if program.step.index == 1 else 0.0
        return program.add(Channel((1,), Kraus.named("amplitude_damp", p)))


def test_fused_refuses_damping_that_its_classes_do_not_fit():
    with pytest.raises(InputError, match="same groups of equally damped qubits"):
        chain("fused", FLAT, LateDamping())


@pytest.mark.parametrize(
    ("engine", "noise", "revisions"),
    [
        ("fused", "depolarizing:p=0.01", (1, 2)),
        ("qsim", "depolarizing:p=0.01", (1, 2)),
        ("qsim", "depolarizing:p=0.01,placement=gate", (2, 2)),
        ("density", "depolarizing:p=0.01,placement=gate", (1, 1)),
    ],
)
def test_a_changed_estimator_has_a_new_revision(engine, noise, revisions):
    simulator = make_simulator(engine, FLAT.sets, noise)
    assert (simulator.revision(chain=False), simulator.revision(chain=True)) == revisions
