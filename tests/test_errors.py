"""Bad input is named in the caller's own terms, and stock objects are not bad input."""

import json
import pickle

import cirq
import numpy as np
import pytest
import qsimcirq
from support import SMALL, assert_refused, mqc, small_schedule

import mqc_cirq
from mqc_cirq import InputError, Problem, QsimEngine, ValueOracle, plan

SCHEDULE = small_schedule()


def test_python_names_the_keyword_and_the_command_the_flag():
    with pytest.raises(InputError, match="add oracle='value'"):
        mqc_cirq.solve(SCHEDULE, value_bits=4)
    assert_refused(mqc("solve", *SMALL, "--value-bits", 4), "add --oracle value")


def test_a_users_own_text_is_not_taken_for_an_option():
    error = pickle.loads(pickle.dumps(InputError("the user's 'a --b' needs --max-passes=3")))
    assert str(error) == "the user's 'a --b' needs max_passes=3"
    assert error.with_flags == "the user's 'a --b' needs --max-passes 3"


@pytest.mark.parametrize(
    "call",
    [
        lambda: mqc_cirq.decay("price", 1),
        lambda: mqc_cirq.decay(SCHEDULE, "1"),
        lambda: mqc_cirq.decay(SCHEDULE, 1, engine=cirq.Simulator()),
        lambda: mqc_cirq.decay(SCHEDULE, 1, oracle=3),
        lambda: mqc_cirq.decay(SCHEDULE, 1, oracle=ValueOracle(4), value_bits=5),
        lambda: mqc_cirq.solve(3),
        lambda: mqc_cirq.solve(SCHEDULE, seed=1.5),
        lambda: mqc_cirq.solve_blind(SCHEDULE),
        lambda: mqc_cirq.plan(None),
        lambda: mqc_cirq.builtin_problem(3),
        lambda: mqc_cirq.chain_circuit("price"),
        lambda: mqc_cirq.resources("price"),
        lambda: mqc_cirq.sensitivity("price", "bit_flip:p=0.1"),
        lambda: mqc_cirq.calibrate("price", 1),
        lambda: mqc_cirq.compile_for_device("price", "willow_pink"),
        lambda: mqc_cirq.run_experiment("job"),
        lambda: mqc_cirq.run_study(3, "db"),
        lambda: mqc_cirq.export_study(None),
        lambda: mqc_cirq.noise_catalogue(3),
        lambda: QsimEngine({"t": 2}),
        lambda: QsimEngine(qsimcirq.QSimOptions(denormals_are_zeros=True)),
    ],
)
def test_a_wrong_argument_is_an_input_error(call):
    with pytest.raises(InputError):
        call()


def test_numpy_integers_serve_and_a_result_records_its_seed():
    one, many = np.int64(1), np.int32(30)
    curve = mqc_cirq.decay(SCHEDULE, one, "bit_flip:p=0.01", trajectories=many, seed=np.uint8(7))
    assert json.loads(json.dumps(curve.to_dict()))["seed"] == 7
    drawn = mqc_cirq.decay(SCHEDULE, 1, "bit_flip:p=0.01", trajectories=30)
    again = mqc_cirq.decay(SCHEDULE, 1, "bit_flip:p=0.01", trajectories=30, seed=drawn.seed)
    assert (again.to_dict(), again.package_version) == (drawn.to_dict(), mqc_cirq.__version__)


def test_qsims_options_reach_qsim(monkeypatch):
    seen, simulate = set(), qsimcirq.qsim.qsim_simulate_fullstate

    def spy(options, state):
        seen.add((options["f"], options["t"]))
        return simulate(options, state)

    monkeypatch.setattr(qsimcirq.qsim, "qsim_simulate_fullstate", spy)
    options = qsimcirq.QSimOptions(max_fused_gate_size=4, cpu_threads=2)
    assert mqc_cirq.solve(SCHEDULE, engine=options, seed=1).engine == "qsim"
    assert seen == {(4, 2)}


def test_a_devices_name_is_noise_in_python_too():
    schedule = plan(Problem.from_expression("x", ["x=0:1:2"]))
    solution = mqc_cirq.solve(schedule, noise="willow_pink", engine="density", seed=1)
    assert (solution.noise, solution.minimizers) == ("device:name=willow_pink", [(0,)])
