"""Calibration recovers what was planted, and says so when it cannot."""

from dataclasses import replace

import cirq
import pytest
from support import SMALL, mqc, small_schedule

from mqc_cirq.calibration.calibrate import calibrate, collect, fit_counts
from mqc_cirq.calibration.chain import load_calibration
from mqc_cirq.calibration.scans import sample_scan
from mqc_cirq.errors import InputError
from mqc_cirq.schedule.dynamics import ideal_attempt


@pytest.mark.parametrize("options", [{}, {"omega": 1.0}])
@pytest.mark.parametrize("step", [1, 2, 3])
def test_recovers_the_planned_values(step, options):
    schedule = small_schedule(**options)
    result, truth = calibrate(schedule, step, seed=1), schedule.to_dict()["steps"][step - 1]
    assert result.good, result.reason
    assert result.energy.value == pytest.approx(truth["energy"], abs=0.002)
    assert result.overlap.value == pytest.approx(truth["overlap"], abs=0.02)


def test_undoes_a_hidden_detuning():
    schedule = small_schedule()
    delta = 2.2 * schedule.step(2).coupling
    result = calibrate(schedule, 2, noise=f"detuning:delta={delta}", seed=2)
    before, after = (
        ideal_attempt(replace(step, omega=step.omega + delta))[0]
        for step in (schedule.step(2), collect(schedule, [result]).apply(schedule).step(2))
    )
    assert before < 0.3
    assert after > 0.9


def test_a_scrambled_probe_is_bad_and_is_refused():
    schedule = small_schedule()
    result = calibrate(schedule, 1, noise="depolarizing:p=0.75,on=probe", seed=3)
    assert result.reason.startswith("no peak")
    with pytest.raises(InputError, match="is bad"):
        collect(schedule, [result]).apply(schedule)


def test_a_saved_chain_fits_only_its_own_problem(tmp_path):
    path = tmp_path / "chain.json"
    assert mqc("calibrate", *SMALL, "--seed", 4, "--out", path, "--json").json["good"]
    assert load_calibration(path).apply(small_schedule()).success_probability > 0.85
    with pytest.raises(InputError, match="another problem"):
        load_calibration(path).apply(small_schedule(thresholds=[2.5, 0.5]))


def test_adaptive_reaches_its_target_and_the_counts_refit():
    schedule = small_schedule()
    result = calibrate(schedule, 2, precision=(5e-4, 2e-3), seed=5)
    assert result.good
    assert result.energy.stderr <= 5e-4
    refit = fit_counts(schedule, 2, result.fit.counts)
    assert refit.energy.value == pytest.approx(result.energy.value, abs=2e-4)


def test_a_scan_runs_on_a_sampler():
    schedule = small_schedule()
    probe = replace(schedule.step(1), slices=2)
    [count] = sample_scan(schedule, [probe], cirq.Simulator(seed=6), 2000)
    assert count.decays / count.shots == pytest.approx(ideal_attempt(probe)[0], abs=0.04)
