"""Shots to figures."""

import cirq
import cirq_google
import numpy as np
import pytest
from hardware.cases import short, two_steps

from mqc_cirq import InputError, analyse_results, run_experiment, virtual_sampler


def test_the_correction_undoes_planted_readout_errors_with_true_error_bars():
    experiment, rng = two_steps("weber"), np.random.default_rng(3)
    readings = [*experiment.manifest.probes, *experiment.manifest.register_qubits]
    errors, found = np.array([(each.p01, each.p10) for each in readings]), []
    for _ in range(200):
        bits = rng.random((3000, 4)) < [0.3, 0.4, 0.9, 0.2]
        read = bits ^ (rng.random(bits.shape) < np.where(bits, errors[:, 1], errors[:, 0]))
        records = {each.key: read[:, [k]] for k, each in enumerate(readings)}
        [setting] = analyse_results(experiment, [cirq.ResultDict(measurements=records)]).settings
        assert setting.minimizers == [[1, 0]]
        found.append([*setting.decays, setting.points[0].share, setting.success])
    truths = [0.7, 0.6, 0.9 * 0.8, 0.7 * 0.6 * 0.9 * 0.8]
    for shares, truth in zip(zip(*found, strict=True), truths, strict=True):
        covered = np.mean([s.corrected.low < truth < s.corrected.high for s in shares])
        assert abs(covered - 0.95) < 3 * 0.0154
    assert np.mean([each[2].raw.value for each in found]) < truths[2] - 0.02


def test_one_result_a_list_and_a_batch_are_all_taken():
    experiment, sampler = short(), virtual_sampler("willow_pink", np.int64(1))
    batch = sampler.run_batch([experiment.circuit] * 2, [experiment.parameters] * 2, 30)
    shots = [
        analyse_results(experiment, each).settings[0].shots
        for each in (batch[0][0], batch[0], batch)
    ]
    assert shots == [30, 30, 60]
    found = analyse_results(experiment, batch)
    assert (found.engine, found.seed, len(found.job_ids), found.warnings) == ("density", 1, 2, ())
    assert "more than once" in analyse_results(experiment, [batch, batch]).warnings[0]
    other = run_experiment(two_steps("weber"), cirq.ZerosSampler(), shots=1)
    for wrong, words in (([], "no results"), ("results.json", "a str"), (other, "another circuit")):
        with pytest.raises(InputError, match=words):
            analyse_results(experiment, wrong)


def test_parameters_in_single_precision_are_pooled_and_near_ones_are_not():
    experiment = short()
    exact, near = run_experiment(
        experiment, sweep=experiment.sweep(omega_1=[0.1, 0.10001]), shots=10
    )
    rounded = {name: float(np.float32(x)) for name, x in exact.params.param_dict.items()}
    assert rounded != exact.params.param_dict
    real = cirq_google.EngineResult(
        job_id="j7", params=cirq.ParamResolver(rounded), records=exact.records
    )
    found = analyse_results(experiment, [real, exact, near])
    assert [setting.shots for setting in found.settings] == [20, 10]
    assert found.settings[0].parameters["coupling_1"] == experiment.parameters["coupling_1"]
    assert (found.job_ids[0], found.engine, found.seed) == ("j7", "density and external", None)


def test_gauges_that_disagree_widen_the_error():
    def result(gauge, failures):
        bits = {
            "probe_1": np.arange(1000) < failures,
            "register_0": np.ones(1000),
            "register_1": np.zeros(1000),
        }
        records = {key: each.reshape(-1, 1, 1) for key, each in bits.items()}
        return cirq.ResultDict(params=cirq.ParamResolver({"gauge": gauge}), records=records)

    [found] = analyse_results(short(), [result(5, 100), result(8, 300)]).settings
    assert (found.success.raw.value, found.success.raw.stderr) == pytest.approx((0.8, 0.1))
