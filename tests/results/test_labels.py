"""Plots go into papers."""

import pytest
from support import small_schedule

import mqc_cirq as mqc
from mqc_cirq.results.labels import axis_label, shortened


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("short", "short"),
        ("a rather long title", "a rather…"),
        ("sin(x)+cos(y)*exp(x)", "sin(x)+cos…"),
        ("x+1.234567891234", "x…"),
        ("unbreakablewords", "unbreakable…"),
    ],
)
def test_a_title_is_cut_between_words(text, shown):
    assert shortened(text, 12) == shown


def test_an_axis_has_its_symbol_and_unit():
    noise, sweep = "thermal:t2=10,duration=1+readout:p=0.01", "thermal.t1=10,20"
    [axes] = mqc.decay(small_schedule(), 1, noise, sweep=sweep, engine="twirled").plot().axes
    assert axes.get_xlabel() == "thermal: relaxation time $T_1$ (units of the durations)"
    assert axis_label("omega_2").startswith("probe frequency $ω$ of step 2 (")
    assert axis_label("my.$rate") == r"my.\$rate"


def test_a_single_step_has_no_axis_of_steps():
    lone = small_schedule(thresholds=[0.5])
    figures = (
        lone.plot(),
        mqc.sensitivity(lone, "bit_flip:p=1e-4").plot(),
        mqc.calibrate_chain(lone, seed=1).plot(),
    )
    labels = [axes.get_xlabel() + axes.get_ylabel() for each in figures for axes in each.axes]
    assert not any("step" in label for label in labels)
