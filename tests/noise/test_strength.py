import math

import cirq
import pytest
from support import findings, small_schedule, write_study

from mqc_cirq import Noise, run_study, sensitivity
from mqc_cirq.noise.models import MODELS, Model
from mqc_cirq.noise.strength import Strength
from mqc_cirq.programs.instructions import Channel
from mqc_cirq.programs.kraus import Kraus
from mqc_cirq.programs.program import Program

CLEAN = [Program.of(step, 6) for step in small_schedule().steps]


def dephasing(key, flip):
    """A model with the one setting `key`, which flips the probe's phase with chance `flip`."""

    def write(self, program):
        return program.add(Channel((0,), Kraus.of(cirq.phase_flip(flip(getattr(self, key))))))

    members = {"model": "dephasing", "write": write, "__annotations__": {key: float}}
    return type("Dephasing", (Model,), members | {"__module__": __name__})


def gaussian(sigma):
    return (1 - math.exp(-(sigma**2) / 2)) / 2


@pytest.mark.parametrize("name", [name for name in MODELS if name != "device"])
def test_each_declared_power_is_the_one_that_is_measured(name, monkeypatch):
    [model] = Noise.of(f"{name}:{MODELS[name].example}").models
    # The population that relaxation leads to moves the errors, and leaves their rate as it is.
    keys = [key for key, value in model if isinstance(value, float) and key != "excited"]
    declared = {key: MODELS[name].loss_powers[key] for key in keys}
    monkeypatch.setattr(MODELS[name], "loss_powers", {})
    if name == "thermal":  # t2 can only grow with t1, which also relaxes the qubit
        model = model.model_copy(update={"t1": 1e40})
        del declared["t1"]
    assert {key: Strength(model, CLEAN).power(key) for key in declared} == declared


@pytest.mark.parametrize(
    ("flip", "power"),
    [
        (gaussian, 2),
        (lambda x: min(x, 0.5), 1),
        (lambda x: -math.expm1(-1 / x) / 2, -1),
        (lambda x: min(x**3, 0.5), 3),
        (lambda x: 0.01, 0),
    ],
)
def test_a_power_is_measured_whatever_the_key_is_called(flip, power):
    assert Strength(dephasing("t1", flip)(t1=0.3), CLEAN).power("t1") == power


def study_rate(folder, monkeypatch, key, kind, values="1e-3:0.1:7:log"):
    monkeypatch.setitem(MODELS, "dephasing", kind)
    (folder := folder / key).mkdir()
    noise = f'model = "dephasing"\n{key} = "{values}"'
    run_study(write_study(folder, 'steps = 2\nengine = "shells"', noise), folder / "db")
    monkeypatch.delitem(MODELS, "dephasing")  # a report needs only the store
    [rate] = findings(folder / "db")["rates"]
    return rate["law"], rate["rate"]


def test_a_studys_rate_does_not_depend_on_the_name_of_the_key(tmp_path, monkeypatch):
    sigma, wobble = (
        study_rate(tmp_path, monkeypatch, key, dephasing(key, gaussian))
        for key in ("sigma", "wobble")
    )
    assert (sigma[0], wobble[0]) == ("P0·exp(-rate·sigma²)", "P0·exp(-rate·wobble²)")
    linear = study_rate(
        tmp_path, monkeypatch, "p", dephasing("p", lambda p: min(p, 1)), "1e-7:1e-3:7:log"
    )
    assert sigma[1] == wobble[1] == pytest.approx(linear[1] / 4, rel=1e-2)


def test_studies_and_sensitivity_both_obey_a_declaration(tmp_path, monkeypatch):
    kind = dephasing("p", lambda p: min(p, 1))
    assert list(sensitivity(small_schedule(), kind(p=1e-4)).by("strength")) == ["p"]
    kind.loss_powers = {"p": -1}
    assert list(sensitivity(small_schedule(), kind(p=1e-4)).by("strength")) == [None]
    assert study_rate(tmp_path, monkeypatch, "p", kind)[0] == "P0·exp(-rate/p)"
