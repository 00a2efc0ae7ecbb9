import cirq
import numpy as np
import pytest
import qsimcirq
from support import findings, small_schedule, write_study

from mqc_cirq import (
    InputError,
    Noise,
    Problem,
    QsimEngine,
    Study,
    ValueOracle,
    export_study,
    plan,
    preview_study,
    run_study,
    sensitivity,
)

SMALL = small_schedule().problem


def test_a_study_made_in_python_has_the_points_of_its_file(tmp_path):
    noise = {"model": "depolarizing", "p": np.array([1e-3, 1e-2])}
    made = Study(SMALL, noise, schedule={"thresholds": (3.5, 1.5, 0.5)}, steps=np.int64(2))
    from_python, from_file = (preview_study(each).points for each in (made, write_study(tmp_path)))
    assert [point.job.id for point in from_python] == [point.job.id for point in from_file]


def test_objects_reach_the_run(tmp_path):
    engine = QsimEngine(qsimcirq.QSimOptions(max_fused_gate_size=2))
    problem, noise = Problem.from_expression("x", ["x=0:3:4"]), Noise.of("bit_flip:p=0.01")
    study = Study(problem, [None, noise], engine=engine, oracle=ValueOracle(3), trajectories=20)
    assert {(p.job.engine, p.job.oracle) for p in preview_study(study).points} == {
        (engine, ValueOracle(3))
    }
    run_study(study, tmp_path / "db")
    clean, noisy = export_study(tmp_path / "db").rows()
    assert (noisy["qubits"], noisy["noise"]) == (7, "bit_flip:p=0.01")
    assert clean["decay_probability"] > noisy["decay_probability"]


def test_pulses_are_swept_and_grover_stands_beside_each(tmp_path):
    schedule = {"pulse": ["flat", "shaped"], "ratio": 18}
    study = Study(SMALL, schedule=schedule, chain=["multistep", "grover"], engine="shells")
    assert run_study(study, tmp_path / "db").points == 3
    flat, shaped = findings(tmp_path / "db")["comparisons"]
    assert flat["grover_calls"] == shaped["grover_calls"] < shaped["multistep_calls"]
    assert shaped["multistep_calls"] < flat["multistep_calls"]


def test_a_maximum_is_studied_in_the_users_own_sign(tmp_path):
    def successes(formula, thresholds, maximize):
        problem = {"expr": formula, "variables": ["x=0:7:8"], "maximize": maximize}
        study = Study(
            problem,
            "bit_flip:p=0.01",
            schedule={"thresholds": thresholds},
            chain=["multistep", "one_step"],
            engine="density",
        )
        run_study(study, tmp_path / formula)
        return [row["success_probability"] for row in export_study(tmp_path / formula).rows()]

    assert successes("x", [3.5, 6.5], True) == successes("-x", [-3.5, -6.5], False)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"trajectorys": 5}, "did you mean 'trajectories'"),
        ({"noise": cirq.depolarize(0.1)}, "could not tell one"),
        ({"seed": object()}, "give numbers, text and lists"),
        ({"engine": 3}, "cannot be a"),
        ({"schedule": {"tolerance": 0.1}}, "for robust pulses"),
    ],
)
def test_a_bad_study_is_refused_as_it_is_made(settings, cause):
    with pytest.raises(InputError, match=cause):
        Study("price", **settings)


def test_a_run_stores_each_sweeps_sensitivity_at_its_weakest_noise(tmp_path):
    noise = [None, {"model": ["bit_flip", "phase_flip"], "p": [0, 1e-2, 1e-3]}]
    run_study(Study(SMALL, noise, engine="density"), tmp_path / "db")
    stored = [
        each.sensitivity for each in export_study(tmp_path / "db").results if each.sensitivity
    ]
    expected = [sensitivity(plan(SMALL), f"{name}_flip:p=1e-3") for name in ("bit", "phase")]
    assert [each["loss"] for each in stored] == pytest.approx([each.loss for each in expected])
