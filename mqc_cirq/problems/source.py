"""A problem as the command line and study files name it."""

import contextlib
import sys
from collections.abc import Sequence
from pathlib import Path

from mqc_cirq.errors import InputError
from mqc_cirq.problems.builtin import builtin_problem
from mqc_cirq.problems.problem import Problem

TABLE_OPTIONS = ("missing", "encoding", "delimiter", "decimal", "sheet")


def load_problem(
    name: str | None,
    expr: str | None,
    function: str | None,
    table: str | Path | None,
    variables: Sequence[str],
    **table_options: str | None,
) -> Problem:
    """The problem from whichever one of the first four is given."""
    reading = {key: value for key, value in table_options.items() if value is not None}
    if sum(source is not None for source in (name, expr, function, table)) != 1:
        raise InputError(
            "give one problem: damavandi, griewank, price, --expr, --function or --table"
        )
    if reading and table is None:
        raise InputError(f"--{next(iter(reading))} is for --table; drop it")
    if variables and expr is None and function is None:
        raise InputError("--var goes with --expr or --function; drop it")
    if name is not None:
        return builtin_problem(name)
    if table is not None:
        return Problem.from_table(table, **reading)
    if not variables:
        raise InputError("no variable is declared; add --var NAME=LO:HI:POINTS for each")
    if function is None:
        return Problem.from_expression(str(expr), variables)
    with contextlib.redirect_stdout(sys.stderr):  # a user's prints must not break --json
        return Problem.from_function(function, variables)
