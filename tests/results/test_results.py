"""Every result prints, tables, saves, loads and plots alike."""

import dataclasses
import json
import pickle
from pathlib import Path

import pandas as pd
import pydantic
import pytest
import surface
from support import assert_refused, mqc, small_schedule

import mqc_cirq
from mqc_cirq import InputError, Problem, Result, load
from mqc_cirq.results.schema import plain, saved_as

STORED = Path(__file__).parents[1] / "stored"
PLOTTED = {
    "Schedule",
    "DecayCurve",
    "Sensitivity",
    "StepCalibration",
    "Calibration",
    "Experiment",
    "Analysis",
    "StudyResults",
}


@pytest.fixture(scope="module")
def printed(tmp_path_factory):
    """For each command, the result that it showed, and the file of what --json printed."""
    folder, found, shown = tmp_path_factory.mktemp("results"), {}, []
    (folder / "study.toml").write_text(surface.STUDY)
    to_json, commands = (
        Result.to_json,
        surface.COMMANDS | {"swept run": "run DIR/job --sweep omega_1=-1:1:5"},
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Result, "to_json", lambda self: shown.append(self) or to_json(self))
        for name, line in commands.items():
            outcome = mqc(*line.replace("DIR", folder.as_posix()).split(), "--json")
            (folder / f"{name}.json").write_text(outcome.stdout)
            found[name] = shown[-1], folder / f"{name}.json"
    return found


def test_json_comes_back_as_the_same_result(printed):
    for live, file in printed.values():
        loaded = load(file)
        assert type(loaded) is type(live)
        assert (str(loaded), loaded._repr_html_()) == (str(live), live._repr_html_())
        assert loaded == live
        assert loaded.to_dict() == live.to_dict() == json.loads(file.read_text())
        pd.testing.assert_frame_equal(loaded.to_dataframe(), live.to_dataframe())
        assert len(live.to_dataframe()) > 0
        assert not live.to_dataframe().map(lambda x: isinstance(x, dict | list)).any(axis=None)
        assert pickle.loads(pickle.dumps(loaded)).to_dict() == live.to_dict()
        assert hasattr(live, "plot") == (type(live).__name__ in PLOTTED)


def test_show_prints_draws_and_tabulates_the_same(printed, tmp_path):
    for live, file in printed.values():
        picture = ["--plot", tmp_path / f"{file.stem}.png"] * hasattr(live, "plot")
        assert mqc("show", file, "--csv", tmp_path / "t.csv", *picture).stdout == f"{live}\n"
        assert pd.read_csv(tmp_path / "t.csv").shape == live.to_dataframe().shape
        assert all(path.stat().st_size > 5000 for path in picture[1:])
    assert_refused(mqc("show", printed["noise"][1], "--plot", tmp_path / "n.png"), "no picture")
    assert_refused(mqc("show", file, "--csv", file), "itself")


def test_what_save_writes_is_loaded(printed, tmp_path):
    for name, (live, _) in printed.items():
        live.save(tmp_path / name)
        assert load(tmp_path / name).to_dict() == live.to_dict()
    assert len(load(tmp_path / "compile").circuit) == len(printed["compile"][0].circuit)


def test_a_loaded_result_answers_in_python(printed):
    asked = {
        "plan": "steps options success_probability qubits slices parameters grover_iterations "
        "warnings reading size",
        "solve": "reading warnings steps minimum minimizers found oracle_calls passes seed",
        "blind": "minimum minimizers confirmed oracle_calls stages warnings",
        "map": "points line ideal planned",
        "calibrate step": "omega marked errors good shots",
        "tune": "success errors stored",
        "folded run": "settings manifest",
    }
    for name, attributes in asked.items():
        live, loaded = printed[name][0], load(printed[name][1])
        for attribute in attributes.split():
            assert getattr(loaded, attribute) == getattr(live, attribute), (name, attribute)


def test_every_kind_of_result_has_a_stored_sample_that_opens():
    exported = (getattr(mqc_cirq, name) for name in mqc_cirq.__all__)
    kinds = {x for x in exported if isinstance(x, type) and issubclass(x, Result)} - {Result}
    loaded = [load(file) for file in STORED.glob("results_1/*.json")]
    assert {type(each) for each in loaded} == kinds
    for each in loaded:
        assert len(each.to_dataframe()) > 0
        assert type(each).__name__ not in PLOTTED or each.plot().axes


@pytest.mark.parametrize(
    "file", sorted(STORED.glob("results_*/*.json")), ids=lambda x: f"{x.parent.name}-{x.stem}"
)
def test_a_stored_result_opens_whole(file):
    """In today's version it is written again as it was, so no rename can change the format."""
    stored, loaded = json.loads(file.read_text()), load(file)
    again = loaded.to_dict()
    assert type(loaded).from_dict(again) == loaded
    if again["version"] == stored["version"] and file.parent.name != "results_1":
        assert again == stored
    assert not differences(
        {k: x for k, x in stored.items() if k not in ("version", "saved")}, again
    )


def differences(old, new, path=""):
    """Where `new` lacks or changes something of `old`. It may have more keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [x for k in old for x in differences(old[k], new.get(k, ...), f"{path}/{k}")]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [x for pair in zip(old, new, strict=True) for x in differences(*pair, path)]
    return [] if old == new else [path]


def test_no_private_name_is_saved_and_every_field_is_in_a_format(printed):
    for live, _ in printed.values():
        assert not [path for path in surface.key_paths(live.to_dict()) if "/_" in path]
        schema, own = live._format, {each.name for each in dataclasses.fields(live)}
        named = {*schema.printed.values(), *schema.saved.values(), *schema.not_saved}
        assert own - named <= {"compiled_for"}  # which only an experiment's folder keeps
        assert set(schema.printed.values()) <= own


def test_a_renamed_field_keeps_its_key():
    @dataclasses.dataclass
    class Renamed:
        new: int

    with pytest.raises(TypeError, match="does not match"):
        saved_as("old")(Renamed)
    assert plain(saved_as(old="new")(Renamed)(3)) == {"old": 3}
    assert pydantic.TypeAdapter(Renamed).validate_python({"old": 3}) == Renamed(3)


@pytest.mark.parametrize(
    "name", ["Schedule", "Solution", "BlindSolution", "Experiment", "Reproduction"]
)
def test_the_keys_of_a_loaded_result_are_still_attributes(name):
    file = STORED / f"results_1/{name}.json"
    loaded, stored = load(file), json.loads(file.read_text())
    for key in (
        stored.keys()
        - {"version", "saved"}
        - ({"problem", "sets"} if name == "Schedule" else set())
    ):
        if isinstance(stored[key], str | int | None) and key not in ("found", "goal"):
            assert getattr(loaded, key) == stored[key], key
    assert not hasattr(loaded, "misspelt")


def test_plans_of_different_sets_differ_though_they_print_alike():
    one, other = (
        mqc_cirq.plan(Problem.from_function(f, ["x=0:3"])) for f in (lambda x: x, lambda x: 3 - x)
    )
    assert str(one) == str(other)
    assert one != other
    assert len({one, type(one).from_dict(one.to_dict())}) == 1


def test_a_calibration_keeps_its_reading(tmp_path):
    schedule = mqc_cirq.plan(Problem.from_expression("x", ["x=0:3"], where="x < 3"))
    calibration = mqc_cirq.calibrate_chain(schedule, seed=1)
    calibration.save(tmp_path / "c.json")
    for loaded in (load(tmp_path / "c.json"), mqc_cirq.load_calibration(tmp_path / "c.json")):
        assert loaded.reading.lines == schedule.reading.lines != ()
        assert (loaded, str(loaded)) == (calibration, str(calibration))


def test_what_release_0_2_printed_or_saved_opens():
    curve, loss = load(STORED / "decay_0.2.0.json"), load(STORED / "sensitivity.json")
    printed = json.loads((STORED / "decay_0.2.0.json").read_text())["points"]
    assert curve.to_dataframe()["decay_probability"].tolist() == [
        p["decay_probability"] for p in printed
    ]
    assert curve.plot().axes and loss.plot().axes
    assert loss.loss == json.loads((STORED / "sensitivity.json").read_text())["loss"]
    for name in ("calibration.json", "calibration_2.json"):
        assert load(STORED / name) == mqc_cirq.load_calibration(STORED / name)
    assert load(STORED / "job_2") == mqc_cirq.load_experiment(STORED / "job_2")


def test_a_loaded_plan_says_why_it_cannot_run(tmp_path):
    small_schedule().save(tmp_path / "plan.json")
    loaded = load(tmp_path / "plan.json")
    for run in (mqc_cirq.solve, mqc_cirq.resources, lambda plan: mqc_cirq.decay(plan, 1)):
        with pytest.raises(InputError, match="loaded from JSON"):
            run(loaded)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 9}, "upgrade"),
        ({"result": "Hologram"}, "no result"),
        ({"result": "plan"}, "no result"),
        ({"result": ["Schedule"]}, "no result"),
        ({"result": None}, "does not say"),
        ({"steps": [{}]}, "damaged"),
        ({"saved": {"steps": 3}}, "damaged"),
        ({"saved": {}}, "damaged"),
    ],
)
def test_a_file_that_cannot_be_read_is_refused(change, words, tmp_path):
    (tmp_path / "r.json").write_text(json.dumps(small_schedule().to_dict() | change))
    assert_refused(mqc("show", tmp_path / "r.json"), "r.json", words)


def test_a_users_text_stays_text_in_a_table():
    catalogue = mqc_cirq.Catalogue([{"name": "=cmd()", "keys": "", "description": "a"}], [])
    assert "'=cmd()" in catalogue.to_csv()


def test_a_fitted_value_is_an_estimate_and_still_a_pair():
    found = mqc_cirq.calibrate(mqc_cirq.plan(Problem.from_expression("x", ["x=0:1"])), 1, seed=1)
    value, stderr = omega = found.omega
    assert isinstance(omega, mqc_cirq.Estimate) and omega.low < value < omega.high
    assert omega == (value, stderr) == pickle.loads(pickle.dumps(omega))
    assert omega._asdict() == {"value": omega[0], "stderr": omega[1]}
    with pytest.deprecated_call(match="fit_counts"):
        assert mqc_cirq.StepCalibration.of(found.fit, "shells").omega == omega
