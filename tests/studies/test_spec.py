"""What a study file may say, and what its points measure."""

import contextlib
import csv
import io
import math
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_refused, mqc, small_schedule, write_study

from mqc_cirq import InputError, decay, export_study, preview_study, run_study
from mqc_cirq.studies.spec import StudyFile

ROOT = Path(__file__).parents[2]


def rows_of(study):
    db = study.with_suffix(".sqlite")
    db.unlink(missing_ok=True)
    run_study(study, db, workers=1)
    return export_study(db).rows()


def test_the_export_agrees_with_the_density_matrix(tmp_path):
    study = write_study(tmp_path, "seed = 7\nsteps = [1, -1]\ntrajectories = 300")
    assert mqc("study", "run", study, "--db", tmp_path / "db").exit_code == 0
    rows = list(csv.DictReader(io.StringIO(mqc("study", "export", tmp_path / "db").stdout)))
    assert [(row["step"], row["p"]) for row in rows] == [
        (step, p) for step in "13" for p in ("0.001", "0.01")
    ]
    for row in rows:
        [exact] = decay(small_schedule(), int(row["step"]), row["noise"], engine="density").points
        assert (row["trajectories"], row["engine"]) == ("300", "qsim")
        error = float(row["decay_probability"]) - exact.decay_probability.value
        assert abs(error) < 4 * float(row["stderr"])
        error = float(row["fidelity"]) - exact.fidelity.value
        assert abs(error) < 4 * float(row["fidelity_stderr"])


def test_attempt_times_trace_rabis_curve(tmp_path):
    top, times = 'engine = "shells"\nsteps = 1', "coupling = 0.005\ntime_factor = [0.25, 0.5, 1, 2]"
    rows = rows_of(write_study(tmp_path, top, 'model = "none"', times))
    expected = [math.sin(math.pi / 2 * factor) ** 2 for factor in (0.25, 0.5, 1, 2)]
    assert [row["decay_probability"] for row in rows] == pytest.approx(expected, abs=0.015)


def test_grids_weights_and_ratios_are_swept(tmp_path):
    study = tmp_path / "study.toml"
    study.write_text(
        'engine = "shells"\nchain = true\n[problem]\nname = "price"\npoints = [9, 17]\n'
        '[schedule]\nweights = ["balanced", "paper"]\nratio = [2, 8]'
    )
    rows = {(row["size"], row["weights"], row["ratio"]): row for row in rows_of(study)}
    assert len(rows) == 8
    assert rows[289, "balanced", 2]["steps"] > rows[289, "balanced", 8]["steps"]
    assert rows[289, "paper", 2]["oracle_calls"] > 10 * rows[289, "balanced", 2]["oracle_calls"]
    assert all(row["success_probability"] == pytest.approx(row["ideal"]) for row in rows.values())


@pytest.mark.parametrize("engine", ["shells", "density", "fused", "qsim"])
def test_grover_follows_its_closed_form_and_ignores_the_probe(tmp_path, engine):
    noise = 'model = "global_depolarizing+bit_flip:p=0.3,on=probe"\nglobal_depolarizing.p = 0.05'
    [row] = rows_of(write_study(tmp_path, f'engine = "{engine}"\nchain = "grover"', noise))
    assert row["oracle_calls"] == pytest.approx(3)
    # A mixed state stays mixed, over the register's 32 states.
    survives, ideal = (1 - 0.05 * 1024 / 1023) ** 3, math.sin(7 * math.asin(18**-0.5)) ** 2
    assert row["ideal"] == pytest.approx(ideal)
    expected = survives * ideal + (1 - survives) / 32
    assert row["success_probability"] == pytest.approx(expected, abs=1e-9 + 4 * row["stderr"])


def test_a_function_and_a_noise_file_are_found_beside_the_study(tmp_path):
    (tmp_path / "beside_study.py").write_text("f = lambda x: print(x) or abs(x)")
    (tmp_path / "mine.toml").write_text('model = "readout"\np01 = 0.5')
    study = tmp_path / "study.toml"
    study.write_text(
        'engine = "shells"\nnoise = ["none", "mine.toml"]\nsteps = 1\n'
        '[problem]\nfunction = "beside_study:f"\nvariables = ["x=-2:2:5"]'
    )
    assert mqc("study", "run", study, "--db", tmp_path / "db", "--workers", 2, "--json").json
    clean, misread = (row["decay_probability"] for row in export_study(tmp_path / "db").rows())
    assert misread == pytest.approx(clean / 2)


@pytest.mark.parametrize(
    ("part", "words"),
    [
        ({"top": "trajectorys = 5"}, ["trajectorys", "'trajectories'"]),
        ({"schedule": "copling = 0.1"}, ["copling", "'coupling'"]),
        ({"noise": 'model = "depolarizing"\np = 0.1\nplacment = "gate"'}, ["'placement'"]),
        ({"noise": 'modle = "depolarizing"\np = 0.1'}, ["modle", "'model'"]),
        ({"noise": 'model = "depolarising"\np = 0.1'}, ["'depolarizing'"]),
        ({"noise": 'model = "depolarizing"\np = [0.1, 2]'}, ["between 0 and 1"]),
        ({"noise": 'model = "depolarizing"\np = []'}, ["cannot be swept"]),
        ({"noise": 'model = "bit_flip"\np = 0.1\nbit_flip.p = 0.2'}, ["same thing"]),
        ({"top": "steps = [1, 4]"}, ["no step 4"]),
        ({"top": "steps = 0"}, ["no step"]),
        ({"top": 'engine = "shells"'}, ["cannot simulate", "fused"]),
        ({"top": "version = 2"}, ["upgrade"]),
        ({"top": "trajectories = 1000000000000"}, ["too large"]),
        ({"schedule": 'time = "1:9:9999"\nomega = "1:2:9999"'}, ["the limit is 100000"]),
    ],
)
def test_a_bad_study_is_refused_before_any_work(tmp_path, part, words):
    outcome = mqc("study", "run", write_study(tmp_path, **part), "--db", tmp_path / "db")
    assert_refused(outcome, *words)
    assert not (tmp_path / "db").exists()


def test_a_dry_run_lists_what_is_missing_and_writes_nothing(tmp_path):
    study, db = write_study(tmp_path, "steps = 2\ntrajectories = 60"), tmp_path / "db"
    preview = mqc("study", "run", study, "--db", db, "--dry-run", "--json").json
    assert [point["missing"] for point in preview["points"]] == [60, 60]
    assert preview["seconds"] > 0
    assert not db.exists()
    run_study(study, db)
    before = db.read_bytes()
    assert preview_study(study, db).missing == (0, 0)
    assert preview_study(write_study(tmp_path, "steps = 2\ntrajectories = 90"), db).missing == (
        30,
        30,
    )
    assert db.read_bytes() == before


@pytest.mark.parametrize(
    "study", sorted(ROOT.glob("experiments/studies/*.toml")), ids=lambda p: p.stem
)
def test_the_shipped_studies_are_valid(study, tmp_path):
    quick = study.read_text().replace(
        '["flat", "shaped", "robust"]\nattempts = 1\nsize', '"flat"\nsize'
    )
    (tmp_path / study.name).write_text(quick)  # finding pulses for 21 sizes would take minutes
    assert len(preview_study(tmp_path / study.name).points) >= 5


KEYS = ["steps", "chain", "noise", "problem", "schedule", "levels", "seed", "version", "engine"]
KEYS += ["problem.points", "problem.name", "schedule.time", "schedule.ratio", "noise.p"]
VALUES = ["1", "-1", "true", '""', '"all"', '"1:2:3"', '"::"', "[]", "[[1]]", "{}", "[{}]", "nan"]
VALUES += ['["price"]', "1979-05-27", "[1.5, 2]"]


@given(st.dictionaries(st.sampled_from(KEYS), st.sampled_from(VALUES), max_size=4))
def test_any_study_text_raises_no_other_error(table):
    lines = [f"{key} = {value}" for key, value in ({"problem.name": '"price"'} | table).items()]
    with contextlib.suppress(InputError):
        study = StudyFile.parse("\n".join(lines), "study")
        assert study.steps or study.chain


SOUND = {"steps": "[1, 2]", "chain": "true", "seed": "3", "levels": "0.5", "engine": '"fused"'}
SOUND |= {"problem.points": "[5, 9]", "schedule.ratio": '"2:8:3"', "schedule.slices": '"5:8:3"'}


@given(st.sets(st.sampled_from(sorted(SOUND))))
def test_any_choice_of_sound_keys_is_read(keys):
    lines = ['problem.name = "price"', *(f"{key} = {SOUND[key]}" for key in keys)]
    study = StudyFile.parse("\n".join(lines), "study")
    assert study.steps == ([1, 2] if "steps" in keys else None if "chain" in keys else ["all"])
    assert study.schedule.slices == ([5, 6, 8] if "schedule.slices" in keys else None)
    assert study.seed == 3 * ("seed" in keys)
