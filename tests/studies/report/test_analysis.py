"""The analyses recover planted values, and the report shows them."""

import csv
import io
import re
from dataclasses import replace

import numpy as np
import pytest
from support import findings, mqc, small_schedule, write_study

from mqc_cirq import Problem, Study, calibrate_chain, decay, export_study, plan, run_study
from mqc_cirq.engines.base import CHAIN
from mqc_cirq.engines.tally import Tally
from mqc_cirq.errors import InputError
from mqc_cirq.files.output import csv_text
from mqc_cirq.results.display import Rounded, cell_text
from mqc_cirq.studies.report.analysis import noise_budget, peak, small_noise_rate
from mqc_cirq.studies.results import PointResult

P = np.geomspace(1e-5, 1e-1, 13)
DAMPED = 0.5 + 0.48 * np.exp(-200 * P)


def analysed(tmp_path, level=0.8, **parts):
    run_study(write_study(tmp_path, **parts), tmp_path / "db")
    return findings(tmp_path / "db", level)


def exact(noise, step=2, **options):
    return decay(small_schedule(**options), step, noise, engine="density").points[0]


def test_budgets_and_rates_cover_the_planted_values():
    rng, stderr = np.random.default_rng(1), 0.01 * np.sqrt(1 - np.exp(-200 * P))
    budget, rate, hits = np.log(0.48 / 0.3) / 200, 200 * 0.48 / 0.98, []
    for _ in range(100):
        y = rng.normal(DAMPED, stderr)
        found = noise_budget(P, y, stderr, 0.8).strength, small_noise_rate(P, y, stderr, 1, 0.98)
        hits.append([e.low < true < e.high for e, true in zip(found, (budget, rate), strict=True)])
        assert max(e.stderr / e.value for e in found) < 0.1
    assert np.mean(hits, axis=0).min() > 0.95 - 3 * 0.022


def test_a_level_outside_the_sweep_is_not_extrapolated():
    assert noise_budget(P, DAMPED, 0 * P, 0.99).outside == "weaker"
    assert noise_budget(P, DAMPED, 0 * P, 0.4).outside == "stronger"
    assert small_noise_rate(P[-3:], DAMPED[-3:], 0 * P[-3:], 1, 0.98) is None
    assert peak(P, DAMPED, 0 * P) is None


@pytest.mark.parametrize(
    ("noise", "spec"),
    [
        ('model = "depolarizing"\np = "1e-4:1e-1:10:log"', "depolarizing:p={}"),
        ('model = "bit_flip"\np = [0, 0.005, 0.01, 0.015, 0.02]', "bit_flip:p={}"),
        ('model = "detuning"\ndelta = "-0.06:0.06:25"', "detuning:delta={}"),
        (
            'model = "thermal:t1=1e6,duration=1"\nt2 = "10:1e4:10:log"',
            "thermal:t1=1e6,duration=1,t2={}",
        ),
    ],
)
def test_the_decay_is_at_the_level_at_the_budget(tmp_path, noise, spec):
    top = 'engine = "density"\nsteps = 2'
    budgets = [
        b
        for b in analysed(tmp_path, 0.85, top=top, noise=noise)["budgets"]
        if b["quantity"] == "decay"
    ]
    assert len(budgets) == 1 + ("detuning" in noise)
    for found in budgets:
        there = exact(spec.format(found["budget"])).decay_probability.value
        assert there == pytest.approx(0.85, abs=0.003)


@pytest.mark.parametrize("other", ["", "+readout:p01=0.1"])
def test_the_rate_is_the_slope_at_zero(tmp_path, other):
    noise = f'model = "phase_flip{other}"\nphase_flip.p = "1e-4:1e-1:7:log"'
    [found] = analysed(tmp_path, top='engine = "density"\nsteps = 2', noise=noise)["rates"]
    at = [exact(f"phase_flip:p={p}{other}").decay_probability.value for p in (0, 1e-7)]
    assert found["rate"] == pytest.approx((1 - at[1] / at[0]) / 1e-7, rel=0.005)


def cliff(**settings):
    problem = Problem.from_expression("(x-1)^2+2*(y+1)^2", ["x=-2:1:4", "y=-2:1:4"])
    noise = {"model": "over_rotation", "epsilon": "-0.1:0.1:9"}
    return Study(problem, noise, schedule={"attempts": 1}, chain=True, engine="shells", **settings)


def test_a_cliff_gives_its_bracket_until_points_are_added_there(tmp_path):
    db, truth = tmp_path / "db", 0.006217  # by Brent's method on the exact success
    run_study(cliff(), db)
    rough = findings(db)["budgets"][0]
    assert (rough["low"], rough["high"]) == (0, pytest.approx(0.025))
    assert rough["note"].startswith("not resolved between 0 and 0.025")
    assert abs(rough["budget"] - truth) < rough["stderr"]
    first, again = (run_study(cliff(budget_precision=0.01), db) for _ in range(2))
    assert (first.imprecise, first.batches, again.batches) == (0, first.points - 9, 0)
    fine = findings(db)["budgets"]
    assert fine[0]["budget"] == pytest.approx(truth, rel=0.01)
    assert all(each["stderr"] < 0.01 * abs(each["budget"]) and not each["note"] for each in fine)


def test_added_points_stay_on_their_own_curve_and_sampling_limits_them(tmp_path):
    top = 'engine = "fused"\nsteps = 2\ntrajectories = 50\nbudget_precision = 1e-3'
    noise = 'model = "depolarizing"\np = [1e-4, 0.1]'
    study = write_study(tmp_path, top, noise, "coupling = [0.03, 0.04]")
    run = run_study(study, tmp_path / "db")
    assert (4 < run.points < 30, run.imprecise) == (True, 4)
    assert "raise trajectories" in str(run)
    assert len(findings(tmp_path / "db")["best_couplings"]) == 2


def test_only_what_a_calibration_set_is_labelled_with_it(tmp_path):
    problem, noise = Problem.from_expression("x", ["x=0:3"]), "detuning:delta=0.02"
    schedule = {"thresholds": [1.5, 0.5]}
    chain = calibrate_chain(plan(problem, **schedule), noise=noise, seed=1)
    first = replace(chain, stored=chain.stored.model_copy(update={"steps": chain.stored.steps[:1]}))
    methods = {"steps": "all", "chain": ["multistep", "one_step", "grover"], "engine": "shells"}
    run_study(
        Study(problem, noise, schedule=schedule, calibration=first, **methods), tmp_path / "db"
    )
    rows = export_study(tmp_path / "db").rows()
    assert [row["method"] or row["step"] for row in rows if row["calibration"]] == [1, "multistep"]
    assert {
        ("calibration" in row["settings"], "multistep_success" in row, "one_step_success" in row)
        for row in findings(tmp_path / "db")["comparisons"]
        if "grover_success" in row
    } == {(True, True, False), (False, False, True)}
    retimed = Study(problem, schedule=schedule | {"coupling_over_gap": 0.1}, calibration=chain)
    with pytest.raises(InputError, match="would undo the calibration"):
        run_study(retimed, tmp_path / "db")


def test_a_detunings_rate_is_rabis(tmp_path):
    study = tmp_path / "study.toml"
    study.write_text(
        'engine = "shells"\n[problem]\nexpr = "1"\nvariables = ["x=0:1:2"]\n[schedule]\n'
        'coupling = 0.01\nslices = 4000\n[noise]\nmodel = "detuning"\ndelta = "1e-4:1e-1:7:log"'
    )
    run_study(study, tmp_path / "db")
    [found] = findings(tmp_path / "db")["rates"]
    assert found["rate"] == pytest.approx(1 / (4 * 0.01**2), rel=0.005)


def test_more_noise_asks_for_a_stronger_coupling(tmp_path):
    found = analysed(
        tmp_path,
        top='engine = "shells"\nsteps = 2',
        noise='model = "global_depolarizing"\np = [1e-4, 1e-2]',
        schedule='coupling = "0.004:0.3:12:log"',
    )
    weak, strong = found["best_couplings"]
    assert 0.004 < weak["peak"] < strong["peak"] < 0.3
    best = exact("global_depolarizing:p=1e-2", coupling=strong["best_tried"])
    assert strong["probability"] == pytest.approx(
        best.decay_probability.value * best.fidelity.value
    )


def test_the_three_methods_are_compared(tmp_path):
    top = 'engine = "density"\nchain = ["multistep", "one_step", "grover"]'
    weak, strong = analysed(tmp_path, top=top)["comparisons"]
    assert weak["cheapest"] == "grover"
    assert weak["grover_calls"] == pytest.approx(3 / weak["grover_success"])
    assert weak["one_step_calls"] < weak["multistep_calls"] < strong["multistep_calls"]


def test_the_report_is_self_contained_and_keeps_text_as_text(tmp_path):
    name = "=<b>$x^$.csv"
    (tmp_path / name).write_text("\n".join(f"{x},{abs(x - 5)}" for x in range(16)))
    study, db, out = tmp_path / "study.toml", tmp_path / "db", tmp_path / "out"
    study.write_text(
        f'title = "<script>"\nengine = "density"\n[problem]\ntable = "{name}"\n'
        '[[noise]]\nmodel = "depolarizing"\np = [0, 1e-3, 1e-1]'
    )
    run_study(study, db)
    budgets = mqc("study", "report", db, "--out", out, "--level", 0.7, "--json").json["budgets"]
    assert {budget["level"] for budget in budgets} == {0.7}
    page = (out / "report.html").read_text("utf-8")
    assert "<script>" not in page
    assert "<b>" not in page
    assert {source[:10] for source in re.findall('src="([^"]*)', page)} == {"data:image"}
    for stem in ("curves_1", "heat_map_1", "budget_1", "sensitivity_1"):
        assert (out / f"{stem}.png").read_bytes().startswith(b"\x89PNG")
        assert (out / f"{stem}.pdf").read_bytes().startswith(b"%PDF")
    rows = csv.DictReader(io.StringIO(mqc("study", "export", db).stdout))
    assert {row["problem"] for row in rows} == {f"'{name}"}


def test_a_cost_whose_successes_were_never_sampled_has_an_error_to_match():
    tally = Tally.of_samples(CHAIN, [[0, 0, 4, 100]] * 100, certain=[1e-5, 0, 0, 0])
    cost = PointResult("id", None, tally).estimate("calls_per_success")
    assert cost.low < 100 / 0.01 < cost.value


def test_a_cost_whose_retries_were_never_sampled_has_an_error():
    tally = Tally.of_samples(CHAIN, [[1, 1, 2, 100]] * 20)
    with_one_retry = (19 * 100 + 150) / 20
    assert tally.mean("oracle_calls").high > with_one_retry
    assert tally.ratio("oracle_calls", "success").high > with_one_retry


@pytest.mark.parametrize(
    ("value", "stderr", "shown"),
    [
        (0.00521698, 0.000275, "0.00522"),
        (587.289, 107.8, "590"),
        (107.8, 107.8, "110"),
        (0.5, 0, "0.5"),
    ],
)
def test_a_finding_is_shown_to_its_error_and_saved_whole(value, stderr, shown):
    assert cell_text(Rounded(value, stderr)) == shown
    assert csv_text([[Rounded(value, stderr)]]) == f"{value}\n"
