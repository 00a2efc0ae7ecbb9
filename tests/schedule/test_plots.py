import numpy as np
import pytest
from matplotlib.figure import Figure
from support import SMALL, assert_refused, mqc, small_schedule

from mqc_cirq import Problem, plan
from mqc_cirq.schedule.plots import probe_population
from mqc_cirq.shells.noiseless import false_decays, ideal_attempt


def test_a_gentle_flat_step_follows_the_rabi_law():
    step = small_schedule(coupling=0.001, slice_time=1).step(2)
    counts, chances = probe_population(step)
    assert len(counts) < step.slices
    assert chances == pytest.approx(np.sin(np.pi / 2 * counts / step.slices) ** 2, abs=0.01)


def test_the_curves_end_on_the_decay_and_the_false_decay():
    step = small_schedule(pulse="shaped").step(1)
    assert probe_population(step)[1][-1] == pytest.approx(ideal_attempt(step)[0])
    assert probe_population(step, empty=True)[1][-1] == pytest.approx(false_decays([step])[0])


def test_the_panels_take_the_place_of_given_axes():
    figure, schedule = Figure(), small_schedule(pulse="shaped")
    ax = figure.subplots()
    assert schedule.plot(ax) is figure
    drawn = ax.child_axes[0].patches[-1].get_data().values
    assert list(drawn) == [part.coupling * part.tau for part in schedule.steps[-1].segments]


def test_the_command_saves_a_picture_and_keeps_its_json_clean(tmp_path):
    assert mqc("plan", *SMALL, "--plot", tmp_path / "a.svg", "--json").json["pulse"] == "flat"
    assert "probe in 0" in (tmp_path / "a.svg").read_text(encoding="utf8")
    assert_refused(mqc("plan", *SMALL, "--plot", tmp_path / "a.doc"), ".png")


def test_every_step_of_a_long_chain_is_tall_enough_to_see():
    schedule = plan(Problem.from_expression("x", ["x=0:262143"]))
    panel = schedule.plot().axes[0]
    heights = [patch.get_data().values.max() for patch in panel.patches]
    assert min(heights) > panel.get_ylim()[1] / 10
    assert "ct" in panel.get_ylabel()
