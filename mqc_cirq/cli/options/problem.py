"""The options that name a problem."""

import contextlib
import functools
import sys
from dataclasses import dataclass, field
from typing import Any

import click

from mqc_cirq.cli.options.decorators import Command, joined
from mqc_cirq.cli.options.progress import progress_bar
from mqc_cirq.errors import InputError
from mqc_cirq.files.text import DIALECT_OPTIONS
from mqc_cirq.problems.source import ProblemSource

_problem_options = joined(
    click.argument("name", metavar="[damavandi|griewank|price]", required=False),
    click.option("--expr", help="A formula, such as '(x-1)^2 + sin(y)'."),
    click.option("--function", metavar="MODULE:NAME", help="A Python callable."),
    click.option(
        "--table", metavar="FILE", help="A row for each point, or a matrix with its axes."
    ),
    click.option("--qubo", metavar="FILE", help="Lines of `i j weight`, or a matrix."),
    click.option("--maxcut", metavar="FILE", help="A graph: rudy, DIMACS or an edge list."),
    click.option(
        "--var",
        "variables",
        multiple=True,
        metavar="NAME=LO:HI:POINTS",
        help="A variable. Also t=0:2*pi:9, n=0:7, d=2,4,8 or lr=1e-4:1e-1:4:log.",
    ),
    click.option("--where", multiple=True, metavar="EXPR", help="A constraint; may be repeated."),
    click.option("--maximize", is_flag=True, help="Seek the greatest value."),
    click.option("--missing", help="Points with no value: error (default) or outside the domain."),
    click.option("--convention", help="How to call the function: vector, positional or named."),
    click.option("--vectorized", is_flag=True, help="The function takes arrays of points."),
    click.option(
        "--value",
        metavar="NAME",
        help="The column of a table's values, or of a graph's weights.",
    ),
    click.option(
        "--variables",
        "columns",
        multiple=True,
        metavar="A,B",
        help="A table's columns of variables. Default: those before the value.",
    ),
    click.option(
        "--layout",
        help="For an ambiguous file: rows, matrix, symmetric, rudy, edges or header.",
    ),
    click.option("--encoding", help="A table's text encoding."),
    click.option("--delimiter", help="A table's column separator."),
    click.option("--decimal", help="A table's decimal mark."),
    click.option("--sheet", help="A workbook's sheet."),
)


@dataclass
class TableFile:
    """The `type` of a command's option that names a table of its own.

    --encoding, --delimiter, --decimal and --sheet describe it too, and arrive as `dialect`.
    """

    path: str
    dialect: dict[str, str | None] = field(default_factory=dict)


def with_problem(command: Command) -> Command:
    """Give `command` a `problem`."""

    @functools.wraps(command)
    def wrapper(name: str | None, columns: tuple[str, ...], **options: Any) -> Any:
        source = {key: options.pop(key) for key in ProblemSource.model_fields}
        if source["table"] is not None and source["variables"]:
            raise InputError("--var goes with --expr or --function; name columns with --variables")
        if source["table"] is None and columns:
            raise InputError("--variables names the columns of a --table; declare with --var")
        source["variables"] += columns
        dialect = {key: source[key] for key in DIALECT_OPTIONS}
        for own in (each for each in options.values() if isinstance(each, TableFile)):
            own.dialect = dialect
            if not (source["table"] or source["qubo"] or source["maxcut"]):
                source |= dict.fromkeys(dialect)
        # A user's prints must not break --json.
        with progress_bar() as progress, contextlib.redirect_stdout(sys.stderr):
            tabulate = options.get("sets") != "sampled"
            problem = ProblemSource(**source).load(name, tabulate=tabulate, progress=progress)
        return command(problem=problem, **options)

    return _problem_options(wrapper)
