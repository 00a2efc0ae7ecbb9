"""The small padded example, and the command run in process."""

import contextlib
import io
import json
import sys
from dataclasses import dataclass

from mqc_cirq.cli import main
from mqc_cirq.problems.problem import Problem
from mqc_cirq.schedule.plan import plan
from mqc_cirq.studies.report.findings import analyse
from mqc_cirq.studies.results import export_study

EXPRESSION = "(x-1)**2 + 2*(y+1)**2"
SMALL = ["--expr", EXPRESSION, "--var", "x=-2:3:6", "--var", "y=-2:0:3"]
SMALL += ["--thresholds", "3.5,1.5,0.5"]
SWAP = str.maketrans(".,", ",.")
SPELLINGS = {
    "plain": "{:.2f}".format,
    "exponent": "{:+.10e}".format,
    "fortran": lambda x: f"{x:.10E}".replace("E", "D"),
    "thousands": "{:,.2f}".format,
    "apostrophes": lambda x: f"{x:,.2f}".replace(",", "'"),
    "decimal commas": lambda x: f"{x:.2f}".translate(SWAP),
    "continental": lambda x: f"{x:,.2f}".translate(SWAP),
    "typeset": lambda x: f"{x:.2f}".replace("-", "−"),
}
COMMAND = [sys.executable, "-c", "from mqc_cirq.cli import main; main()"]


def small_schedule(**options):
    problem = Problem.from_expression(EXPRESSION, ["x=-2:3:6", "y=-2:0:3"])
    return plan(problem, **{"thresholds": [3.5, 1.5, 0.5], **options})


@dataclass
class Outcome:
    exit_code: int
    stdout: str
    stderr: str

    @property
    def json(self):
        assert self.exit_code == 0, self.stderr
        return json.loads(self.stdout)


def mqc(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            return Outcome(stop.code, out.getvalue(), err.getvalue())


def write_study(
    folder, top="steps = 2", noise='model = "depolarizing"\np = [1e-3, 1e-2]', schedule=""
):
    """A study of the small example, with these lines in its tables."""
    path = folder / "study.toml"
    path.write_text(
        f'{top}\n[problem]\nexpr = "{EXPRESSION}"\nvariables = ["x=-2:3:6", "y=-2:0:3"]\n'
        f"[schedule]\nthresholds = [3.5, 1.5, 0.5]\n{schedule}\n[[noise]]\n{noise}\n"
    )
    return path


def findings(db, level=0.8):
    """What a report finds, without its figures, which are slow to draw."""
    return analyse(export_study(db).results, [level])


def assert_refused(outcome, *words):
    assert outcome.exit_code == 2, outcome
    assert outcome.stderr.count("\n") == 1
    assert all(word in outcome.stderr for word in words), outcome.stderr
