"""One curve is one problem, whatever was edited between two runs into a store."""

import contextlib
import sqlite3

import numpy as np
import pytest
from support import findings

from mqc_cirq import Problem, Study, calibrate_chain, export_study, plan, run_study

WEAK, STRONG = [1e-3, 4e-3, 2e-2, 0.1], [2e-3, 1e-2, 4e-2, 0.2]


def bowl(centre):
    return Problem.from_function(lambda x: abs(x - centre), ["x=0:7:8"])


def study(problem, strengths, model="amplitude_damping", **settings):
    noise = {"model": model, "amplitude_damping.p": strengths}
    return Study(problem, noise, engine="density", steps=-1, **settings)


def budgets(db):
    return [row["budget"] for row in findings(db)["budgets"] if row["quantity"] == "true_decay"]


def as_version_1(db):
    with contextlib.closing(sqlite3.connect(db)) as store:
        store.executescript(
            "ALTER TABLE points DROP inputs; ALTER TABLE points DROP sensitivity;"
            "PRAGMA user_version = 1"
        )


def edited_table(folder, edition):
    values = np.abs(np.arange(8) - [1, 6][edition])
    (folder / "f.csv").write_text("\n".join(f"{x},{f}" for x, f in enumerate(values)))
    return {"problem": {"table": folder / "f.csv"}}


def edited_function(folder, edition):
    return {"problem": bowl([1, 6][edition])}


def edited_noise(folder, edition):
    (folder / "noise.toml").write_text(f'model = "readout"\np01 = {[0.01, 0.05][edition]}')
    return {"problem": bowl(1), "model": f"amplitude_damping+{folder / 'noise.toml'}"}


def edited_calibration(folder, edition):
    found = calibrate_chain(plan(bowl(1)), noise=f"detuning:delta={edition / 50}", seed=1)
    found.save(folder / "calibration.json")
    return {"problem": bowl(1), "calibration": folder / "calibration.json"}


@pytest.mark.parametrize("edit", [edited_table, edited_function, edited_noise, edited_calibration])
def test_an_edit_starts_a_new_curve_and_keeps_the_old(tmp_path, edit):
    alone = []
    for edition, strengths in enumerate((WEAK, STRONG)):
        each = study(strengths=strengths, **edit(tmp_path, edition))
        for db in (tmp_path / "both", tmp_path / f"only{edition}"):
            run_study(each, db)
        alone += budgets(tmp_path / f"only{edition}")
    rows = export_study(tmp_path / "both").rows()
    assert [row["edition"] for row in rows] == [1] * 4 + [2] * 4
    assert budgets(tmp_path / "both") == alone
    assert abs(alone[0] / alone[1] - 1) > 0.01


@pytest.mark.parametrize("old_store", [False, True])
def test_more_strengths_of_the_same_problem_join_its_curve(tmp_path, old_store):
    run_study(study(bowl(1), WEAK), tmp_path / "db")
    if old_store:
        as_version_1(tmp_path / "db")
    run_study(study(bowl(1), STRONG), tmp_path / "db")
    assert {row["edition"] for row in export_study(tmp_path / "db").rows()} == {1}
    assert len(budgets(tmp_path / "db")) == 1


def test_an_edit_after_an_old_store_was_written_is_told_apart(tmp_path):
    run_study(study(bowl(1), WEAK), tmp_path / "db")
    as_version_1(tmp_path / "db")
    run_study(study(bowl(6), STRONG), tmp_path / "db")
    assert len(budgets(tmp_path / "db")) == 2


@pytest.mark.parametrize(("centre", "curves"), [(1, 1), (3.5, 2)])
def test_edits_within_an_old_store_are_told_apart_by_what_they_resolved_to(
    tmp_path, centre, curves
):
    run_study(study(bowl(1), WEAK), tmp_path / "db")
    run_study(study(bowl(centre), STRONG), tmp_path / "db")
    as_version_1(tmp_path / "db")
    before = (tmp_path / "db").read_bytes()
    assert len(budgets(tmp_path / "db")) == curves
    assert (tmp_path / "db").read_bytes() == before
