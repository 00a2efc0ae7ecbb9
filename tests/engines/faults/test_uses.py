"""placement=logical beside the rest of the package."""

import pickle
from collections import Counter
from dataclasses import dataclass

import cirq
import numpy as np
import pytest
from support import SMALL, assert_refused, mqc, small_schedule, write_study

import mqc_cirq
from mqc_cirq import InputError, Noise, Problem, decay, plan
from mqc_cirq.circuits.oracles.cubes import CubeMarker
from mqc_cirq.engines.registry import make_simulator
from mqc_cirq.noise.models import QubitChannel
from mqc_cirq.schedule.plan import grover_schedule

LOGICAL = "depolarizing:p=1e-5,placement=logical"


@pytest.mark.parametrize(
    ("oracle", "on"), [("formula", "all"), ("formula", "work"), ("cubes", "register"), ("value", 0)]
)
def test_the_noisy_gates_are_those_of_the_export(oracle, on):
    schedule = small_schedule(pulse="shaped")
    exported = mqc_cirq.attempt_circuit(schedule, 3, oracle=oracle, gates="toffoli")
    chosen = {"all": range(99), "work": range(6, 99), "register": range(1, 6), 0: [0]}[on]
    operations = cirq.unroll_circuit_op(exported, tags_to_check=None).all_operations()
    gates = [op for op in operations if op.gate not in (cirq.I, cirq.ResetChannel())]
    widths = Counter(len(op.qubits) for op in gates if any(q.x in chosen for q in op.qubits))
    curve = decay(schedule, 3, f"{LOGICAL},on={on}", oracle=oracle, trajectories=1)
    counts = {"one_qubit": widths[1], "two_qubit": widths[2], "three_qubit": widths[3]}
    assert curve.to_dict()["points"][0]["noisy_gates"] == counts
    sites = sum(q.x in chosen for op in gates for q in op.qubits)
    assert curve.points[0].expected_faults == pytest.approx(1e-5 * sites)
    assert curve.oracle == oracle
    assert ("has the sets written into it" in str(curve)) == (oracle == "cubes")
    for copy in (type(curve).from_dict(curve.to_dict()), pickle.loads(pickle.dumps(curve))):
        assert str(copy) == str(curve)
        one, two = copy.points[0].noisy_gates
        assert (one, two, copy.points[0].noisy_gates.three_qubit) == tuple(counts.values())


@pytest.mark.parametrize("engine", ["fused", "qsim"])
@pytest.mark.parametrize(
    "other",
    [
        "detuning:delta=0.05+over_rotation:epsilon=0.03+readout:p=0.05+reset:p=0.1",
        "random_detuning:sigma=0.1",
        "amplitude_damping:p=0.05,on=probe+phase_damping:p=0.1",
    ],
)
def test_faults_that_do_nothing_leave_other_noise_as_it_is(other, engine):
    """Two certain Zs after each gate are no error."""
    schedule = small_schedule(pulse="shaped")
    twice = "+".join(["phase_flip:p=1,placement=logical"] * 2)
    (found,), (wanted,) = (
        decay(schedule, 2, noise, engine=name, oracle=oracle, trajectories=150, seed=1).points
        for noise, name, oracle in (
            (f"{twice}+{other}", engine, "formula"),
            (other, "density", "cubes"),
        )
    )
    error = found.decay_probability.value - wanted.decay_probability.value
    assert abs(error) < 4 * found.decay_probability.stderr + 1e-5


@pytest.mark.parametrize("engine", ["fused", "qsim"])
def test_a_detuning_by_slice_reaches_the_faulty_slices(engine):
    """With a certain fault after each gate, every slice is faulty."""
    schedule = small_schedule(slices=5)
    noise, step = "bit_flip:p=1,on=probe,placement=logical", schedule.step(2)
    ends = []
    for more, offset in (("", 0.3), ("+detuning:delta=0.3", 0.0), ("", 0.0)):
        simulator = make_simulator(engine, schedule.sets, noise + more, "formula")
        attempt = simulator._compiled(simulator.program(step)).detuned(np.full(5, offset))
        rng = np.random.default_rng(0)
        ends.append(attempt.observe(1, attempt.source.draw(1, rng), rng))
    assert ends[0] == pytest.approx(ends[1], abs=1e-5)
    assert ends[0] != pytest.approx(ends[2], abs=1e-2)


@pytest.mark.parametrize("engine", ["fused", "qsim"])
def test_solve_measures_the_minimum_and_repeats_with_a_seed(engine):
    options = ["--oracle", "formula", "--noise", LOGICAL, "--engine", engine, "--seed", 1, "--json"]
    first, second = (mqc("solve", *SMALL, *options, "--samples", 5).json for _ in range(2))
    assert first == second
    assert first["minimizers"] == [[1, -1]]
    assert "A Toffoli is one gate" in first["notes"][0]


def test_a_study_has_steps_passes_and_grover_search(tmp_path):
    top = 'engine = "fused"\noracle = "formula"\nsteps = 2\nchain = ["multistep", "grover"]'
    noise = 'model = "bit_flip"\nplacement = "logical"\np = [0, 1e-4]'
    study = write_study(tmp_path, f"{top}\ntrajectories = 60", noise)
    mqc_cirq.run_study(study, tmp_path / "db", workers=1)
    results = mqc_cirq.export_study(tmp_path / "db")
    assert "A Toffoli is one gate" in str(results)
    width = mqc_cirq.resources(small_schedule(), oracle="formula").to_dict()["oracles"]["formula"]
    for row in results.rows():
        found = row["success_probability"] or row["decay_probability"]
        assert (found == pytest.approx(row["ideal"], abs=1e-6)) == (row["p"] == 0)
        assert row["noisy_three_qubit_gates"] > 0
        assert row["qubits"] == width["pass"]["qubits"] or row["method"] == "grover"


def test_grover_search_feels_its_work_qubits_and_not_the_probe():
    [rule] = Noise.of(LOGICAL).without_probe().models
    assert rule.on == "others"
    assert Noise.of(str(rule)).models == (rule,)


def test_grover_search_keeps_the_logical_circuit_when_only_the_probe_has_faults():
    search = grover_schedule(plan("price"))
    noise = Noise.of("bit_flip:p=0.1,on=probe,placement=logical").without_probe()
    simulator = make_simulator("fused", search.sets, noise, "formula")
    success = simulator.chain(search.steps, 1, 10, np.random.default_rng(0)).probability("success")
    assert success.value == pytest.approx(search.minimizer_probability)


@pytest.mark.parametrize(
    ("command", "noise", "words"),
    [
        ("decay --step 1 --engine density", LOGICAL, ["logical", "fused or qsim"]),
        ("decay --step 1 --engine twirled", LOGICAL, ["logical", "fused or qsim"]),
        ("decay --step 1 --sets sampled --walkers 400", LOGICAL, ["--sets table"]),
        ("sensitivity", LOGICAL, ["logical", "fused or qsim"]),
        ("decay --step 1", "amplitude_damping:p=0,placement=logical", ["amplitude_damping", "bit"]),
        ("decay --step 1", "two_qubit_depolarizing:p=0,placement=logical", ["phase_flip"]),
        ("decay --step 1", "bit_flip:p=0.1,on=work", ["placement=logical"]),
        ("decay --step 1", f"{LOGICAL},on=40", ["on=40"]),
        ("decay --step 1", f"{LOGICAL}+bit_flip:p=0.1,placement=gate", ["another circuit"]),
        ("decay --step 1", f"willow_pink+{LOGICAL}", ["another circuit"]),
    ],
)
def test_what_does_not_take_it_says_so(command, noise, words):
    name, *options = command.split()
    assert_refused(mqc(name, *SMALL, *options, "--noise", noise), *words)


class Turn(QubitChannel):
    model = "turn"

    def channels(self):
        return [cirq.rx(0.3)]


def test_refusals_in_python():
    schedule = small_schedule()
    with pytest.raises(InputError, match=r"no cirq.NoiseModel"):
        Noise.of(LOGICAL).to_cirq()
    with pytest.raises(InputError, match="blind search"):
        mqc_cirq.solve_blind(schedule.problem, noise=LOGICAL)
    with pytest.raises(InputError, match="rotates register qubits"):
        decay(schedule, 1, Noise.of(LOGICAL) + Turn(on="register"))
    wide = plan(Problem.from_expression("x^2 + y^2", ["x=0:127", "y=0:127"]))
    with pytest.raises(InputError, match=r"run it whole.*oracle='formula'"):
        decay(wide, 1, LOGICAL, oracle="arithmetic")


class Relabelling(CubeMarker):
    """The cubes, after two Toffolis on the register that cancel unless a fault parts them."""

    def apply(self, phases):
        yield from [cirq.TOFFOLI(*self.register[:3])] * 2
        yield from super().apply(phases)


@dataclass(frozen=True)
class OwnOracle(mqc_cirq.Oracle):
    name = "own"

    def marker(self, sets):
        return Relabelling(sets)


def test_a_fault_may_permute_the_register():
    """X on the first control between the two Toffolis leaves a CNOT, which moves amplitudes."""
    schedule = plan(Problem.from_expression("(x - 5)^2", ["x=0:7"]), slices=1, thresholds=[0.5])
    circuit = mqc_cirq.attempt_circuit(schedule, 1, oracle=OwnOracle(), gates="toffoli")
    circuit = cirq.unroll_circuit_op(circuit, tags_to_check=None)
    top, noisy = cirq.LineQubit(1), cirq.Circuit(cirq.X(cirq.LineQubit(0)))
    noisy.append(cirq.H.on_each(cirq.LineQubit.range(1, 4)))
    for op in cirq.resolve_parameters(circuit, schedule.resolver()).all_operations():
        noisy.append([op, *[cirq.X(top)] * (top in op.qubits and op.gate != cirq.I)])
    wanted = cirq.Simulator(seed=0).simulate(noisy).final_state_vector.reshape(16, -1)[:, 0]
    noise = "bit_flip:p=1,on=1,placement=logical"
    simulator = make_simulator("fused", schedule.sets, noise, OwnOracle())
    step = schedule.step(1)
    start, rng = simulator.ideal_start(step, 1), np.random.default_rng(0)
    found = simulator._evolve(start, simulator.program(step), rng).amplitudes()
    assert abs(np.vdot(found, wanted)) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(("points", "is_noted"), [(2, False), (16, True)])
def test_placement_gate_says_when_its_circuit_is_far_longer(points, is_noted):
    variables = [f"{name}=-10:10:{points}" for name in "xy"]
    schedule = plan(Problem.from_expression("(abs(x)-5)^2 + (y-5)^2", variables), slices=2)
    curve = decay(schedule, 1, "bit_flip:p=1e-7,placement=gate", trajectories=1)
    assert any("placement=logical" in note for note in curve.to_dict()["notes"]) == is_noted
