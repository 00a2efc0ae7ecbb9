"""A problem as the command line and study files describe it."""

import contextlib
import sys
from pathlib import Path
from typing import Any

from mqc_cirq.errors import InputError
from mqc_cirq.files.validation import Schema
from mqc_cirq.problems.builtin import builtin_problem
from mqc_cirq.problems.callables import search_folder
from mqc_cirq.problems.problem import Problem

TABLE_OPTIONS = ("missing", "encoding", "delimiter", "decimal", "sheet")


class ProblemSource(Schema):
    """Everything that describes a problem, but for a built-in one's name, which a study sweeps."""

    expr: str | None = None
    function: str | None = None
    table: str | None = None
    variables: tuple[str, ...] = ()
    maximize: bool = False
    missing: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None

    def load(self, name: str | None = None, folder: Path = Path()) -> Problem:
        """The problem. Its files and modules are looked for from `folder`."""
        reading = self.model_dump(include=set(TABLE_OPTIONS), exclude_none=True)
        if sum(each is not None for each in (name, self.expr, self.function, self.table)) != 1:
            raise InputError(
                "give one problem: damavandi, griewank, price, --expr, --function or --table"
            )
        if reading and self.table is None:
            raise InputError(f"--{next(iter(reading))} is for --table; drop it")
        if self.variables and self.expr is None and self.function is None:
            raise InputError("--var goes with --expr or --function; drop it")
        if name is not None:
            return builtin_problem(name, maximize=self.maximize)
        if self.table is not None:
            return Problem.from_table(folder / self.table, maximize=self.maximize, **reading)
        if not self.variables:
            raise InputError("no variable is declared; add --var NAME=LO:HI:POINTS for each")
        if self.function is None:
            return Problem.from_expression(str(self.expr), self.variables, maximize=self.maximize)
        search_folder(folder)
        with contextlib.redirect_stdout(sys.stderr):  # a user's prints must not break --json
            return Problem.from_function(self.function, self.variables, maximize=self.maximize)


def load_problem(name: str | None, table: str | Path | None = None, **keys: Any) -> Problem:
    return ProblemSource(table=None if table is None else str(table), **keys).load(name)
