"""Only what is the same is pooled."""

import cirq
import numpy as np
import pytest
from hardware.cases import short

from mqc_cirq import Analysis, InputError, analyse_results, run_experiment, virtual_sampler


def result(shots, successes, **parameters):
    bits = {"probe_1": np.arange(shots) >= successes, "register_0": np.ones(shots)}
    bits["register_1"] = np.zeros(shots)
    records = {key: each.reshape(-1, 1, 1) for key, each in bits.items()}
    return cirq.ResultDict(params=cirq.ParamResolver(parameters), records=records)


def test_circuits_resolved_beforehand_are_kept_apart():
    experiment = short()
    sweep = experiment.sweep(omega_1=[-0.4, 0, 0.4])
    circuits = [cirq.resolve_parameters(experiment.circuit, each) for each in sweep]
    batch = virtual_sampler("willow_pink", 1).run_batch(circuits, repetitions=500)
    found = analyse_results(experiment, batch)
    low, high, _ = (each.success.raw.value for each in found.settings)
    assert [(each.job, each.shots) for each in found.settings] == [(1, 500), (2, 500), (3, 500)]
    assert high > low + 0.2
    assert "resolved beforehand" in found.warnings[0]
    assert found.to_dataframe()["job"].tolist() == [1, 2, 3]
    assert str(Analysis.from_dict(found.to_dict())) == str(found)
    assert found.plot().axes[0].get_xlabel() == "job"


@pytest.mark.parametrize(
    ("jobs", "shots", "chance"), [(300, 1, 0.99), (20, 30, 0.5), (2, 10**5, 0.9)]
)
def test_shot_noise_alone_parts_nothing(jobs, shots, chance):
    hits = np.random.default_rng(1).binomial(shots, chance, jobs)
    found = analyse_results(short(), [result(shots, each) for each in hits])
    assert ([each.shots for each in found.settings], found.warnings) == ([jobs * shots], ())


def test_drift_parts_runs_at_seven_standard_errors_and_not_at_three():
    # The difference of two shares near a half, of 5000 shots each, has an error of 50 shots.
    for gap, parts in ((150, 1), (350, 2)):
        found = analyse_results(short(), [result(5000, 2500), result(5000, 2500 + gap)])
        assert len(found.settings) == parts


def test_folded_runs_that_drift_each_keep_their_folds():
    runs = [[result(4000, hits - 300 * k, fold=k) for k in (1, 3)] for hits in (3900, 3000)]
    found = analyse_results(short(), runs)
    assert [[fold.fold for fold in each.folds] for each in found.settings] == [[1, 3]] * 2
    assert not analyse_results(short(), runs[0]).warnings


def test_virtual_runs_that_share_a_seed_are_refused():
    first, longer = (run_experiment(short(), shots=shots, seed=17) for shots in (1000, 2000))
    assert (first[0].records["probe_1"] == longer[0].records["probe_1"][:1000]).all()
    with pytest.raises(InputError, match="seed 17"):
        analyse_results(short(), [first, longer])
    other = run_experiment(short(), shots=2000, seed=18, sweep={"omega_1": [0, 0]})
    found = analyse_results(short(), [first, other])
    assert ([each.shots for each in found.settings], found.warnings) == ([5000], ())
