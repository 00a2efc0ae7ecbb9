import io
import subprocess
import sys

import pytest
from support import SMALL, mqc

from mqc_cirq.cli import main

X = ["--var", "x=0:4:5"]


def test_a_search_that_finds_nothing_exits_1():
    settings = ["--weights", "paper", "--omega", 1, "--coupling", 0.02, "--engine", "shells"]
    outcome = mqc("solve", "damavandi", *settings, "--seed", 1)
    assert outcome.exit_code == 1
    assert "Found nothing" in outcome.stdout


def test_decay_sweeps_plots_and_repeats(tmp_path):
    arguments = ["decay", *SMALL, "--step", 2, "--noise", "depolarizing", "--seed", 4, "--json"]
    arguments += [
        "--sweep",
        "p=1e-4:1e-1:4:log",
        "--trajectories",
        50,
        "--plot",
        tmp_path / "a.png",
    ]
    result = mqc(*arguments).json
    decays = [point["decay_probability"] for point in result["points"]]
    assert result["points"][0]["ideal"] > decays[0] > decays[1] > decays[2] > decays[3]
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert mqc(*arguments).json == result


def test_every_preset_is_valid_and_has_a_source():
    presets = mqc("noise", "--json").json["presets"]
    assert len(presets) == 7
    assert all(preset["source"] and preset["noise"] != "none" for preset in presets)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["plan", "--expr", "x+z", *X], "undeclared variable 'z'"),
        (["plan", "--expr", "sqrtt(x)", *X], "did you mean 'sqrt'"),
        (["plan", "--expr", "x+9^9^9^9", *X], "power"),
        (["plan", "--expr", "__import__('os')", *X], "unknown function '__import__'"),
        (["plan", "--expr", "__import__('os').getcwd()", *X], "not allowed"),
        (["plan", "--expr", "sin(pi*(x-2))/(x-2)", *X], "at x=2"),
        (["plan", "--expr", "x", *X, "--thresholds", "-1"], "marks nothing"),
        (["plan", "--expr", "x", "--var", "x=0:1:10000000000000"], "too large"),
        (["plan", "--function", "no_such_module:f", *X], "cannot import"),
        (["plan", "prize"], "did you mean 'price'"),
        (["plan", "price", "--omega", "nan"], "omega"),
        (["solve", "griewank", "--engine", "density"], "memory"),
        (["solve", "griewank", "--weights", "paper"], "hours"),
        (["solve", *SMALL, "--noise", "depolarising:p=0.1"], "did you mean 'depolarizing'"),
        (["solve", *SMALL, "--noise", "depolarizing:p=2"], "between 0 and 1"),
        (["decay", *SMALL, "--step", 4], "no step 4"),
    ],
)
def test_bad_input_exits_2_with_one_line(arguments, cause):
    outcome = mqc(*arguments)
    assert (outcome.exit_code, outcome.stdout, outcome.stderr.count("\n")) == (2, "", 1)
    assert cause in outcome.stderr


@pytest.mark.parametrize("arguments", [["--help"], ["plan", "price"]])
def test_help_and_plan_do_not_import_cirq(arguments):
    script = "import atexit, sys; atexit.register(lambda: print('cirq' in sys.modules)); "
    script += "from mqc_cirq.cli import main; main()"
    run = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, check=True
    )
    assert run.stdout.split()[-1] == b"False"


@pytest.mark.parametrize(
    ("arguments", "shown"),
    [(["--help"], "omega"), (["plan", "--help"], "F <= d"), (["plan", "--expr", "x", *X], "tau")],
)
def test_a_terminal_without_greek_letters_gets_their_names(arguments, shown, monkeypatch):
    terminal = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr("sys.stdout", terminal)
    with pytest.raises(SystemExit, match="0"):
        main(arguments)
    assert shown in " ".join(terminal.buffer.getvalue().decode("cp1252").split())
