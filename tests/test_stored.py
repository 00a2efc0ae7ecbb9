"""Files that released versions wrote must keep opening. Add to tests/stored, and never edit it."""

import contextlib
import math
import sqlite3
from pathlib import Path

import pytest
from support import mqc

from mqc_cirq import (
    Problem,
    Sensitivity,
    export_study,
    fit_counts,
    load_calibration,
    plan,
    read_counts,
    run_study,
)

STORED = Path(__file__).parent / "stored"
SCHEDULE = plan(Problem.from_expression("x", ["x=0:1:2"]))


def test_a_store_exports_reports_and_resumes(tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / "db")) as db:
        db.executescript((STORED / "store.sql").read_text())
    rows = export_study(tmp_path / "db").rows()
    assert [row["trajectories"] for row in rows] == [120] * 4
    assert rows[1]["decay_probability"] == pytest.approx(0.6647803208843285)
    assert mqc("study", "report", tmp_path / "db", "--out", tmp_path, "--json").json["budgets"]
    # Passes are now estimated in another way, so those two points are run afresh beside the old.
    assert run_study(STORED / "study.toml", tmp_path / "db").trajectories == 2 * 120
    now = {row["id"]: row for row in export_study(tmp_path / "db").rows()}
    assert [now.pop(row["id"]) for row in rows] == rows
    assert [(row["method"], row["edition"]) for row in now.values()] == [("multistep", 2)] * 2
    for old, new in zip(rows[2:], now.values(), strict=True):
        error = new["success_probability"] - old["success_probability"]
        assert abs(error) < 4 * math.hypot(old["stderr"], new["stderr"])
    assert run_study(STORED / "study.toml", tmp_path / "db").batches == 0


def test_a_store_of_version_2_reports_and_is_complete(tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / "db")) as db:
        db.executescript((STORED / "store_2.sql").read_text())
    results = export_study(tmp_path / "db").results
    assert [result.edition for result in results] == [1, 1, 1, 1, 2, 2]
    assert [Sensitivity.from_dict(r.sensitivity).loss > 0 for r in results if r.sensitivity] == [
        True
    ]
    assert run_study(STORED / "study.toml", tmp_path / "db").batches == 0


def test_a_calibration_and_its_counts_agree():
    calibrated = load_calibration(STORED / "calibration.json").apply(SCHEDULE)
    fitted = fit_counts(SCHEDULE, 1, read_counts(STORED / "counts.csv", SCHEDULE, 1))
    assert calibrated.step(1).omega == pytest.approx(0.000161445, rel=1e-5)
    assert fitted.omega.value == pytest.approx(calibrated.step(1).omega, abs=1e-4)


def test_a_compiled_folder_and_its_results_are_analysed():
    found = mqc("analyse", STORED / "job", STORED / "job/results_1.json", "--json").json
    assert (found["shots"], found["success"], found["minimizers"]) == (50, 0.96, [[0]])
