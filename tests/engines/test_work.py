"""Seeded numbers rest on frozen counts of work, and never on estimates of time."""

import pytest
from support import small_schedule, write_study

from mqc_cirq import decay, export_study, plan, run_study
from mqc_cirq.engines.base import Simulator
from mqc_cirq.engines.registry import make_simulator
from mqc_cirq.studies.batches import largest_batch


@pytest.mark.parametrize("engine", ["fused", "qsim"])
def test_retuning_the_estimates_changes_no_result(engine, monkeypatch, tmp_path):
    study = write_study(tmp_path, f'steps = 2\nengine = "{engine}"\ntrajectories = 70')

    def results(name):
        run_study(study, tmp_path / name, workers=1)
        curve = decay(
            small_schedule(), 2, "bit_flip:p=0.02", engine=engine, trajectories=40, seed=1
        )
        return curve.points, export_study(tmp_path / name).rows()

    before = results("before")
    monkeypatch.setattr(Simulator, "seconds", lambda self, step: 0.5)
    monkeypatch.setattr("mqc_cirq.limits._SECONDS_PER_WORK", 100.0)
    assert results("after") == before


@pytest.mark.parametrize(("engine", "sizes"), [("fused", (1487, 2974)), ("qsim", (91, 45))])
def test_batches_have_the_sizes_of_release_0_2(engine, sizes):
    schedule = plan("price")
    simulator, step = make_simulator(engine, schedule.sets, "depolarizing:p=1e-4"), schedule.step(3)
    assert (simulator._batch_size(step), largest_batch(simulator.work(step))) == sizes
