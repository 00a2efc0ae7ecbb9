"""The options that name a problem."""

import functools
from typing import Any

import click

from mqc_cirq.cli.options.decorators import Command, stacked
from mqc_cirq.problems.source import TABLE_OPTIONS, load_problem

_problem_options = stacked(
    click.argument("name", metavar="[damavandi|griewank|price]", required=False),
    click.option("--expr", help="A formula, such as '(x-1)^2 + sin(y)'."),
    click.option("--function", metavar="MODULE:NAME", help="A Python callable."),
    click.option("--var", "variables", multiple=True, metavar="NAME=LO:HI:POINTS"),
    click.option("--table", metavar="FILE", help="A column for each variable, the value last."),
    click.option("--missing", help="A table's missing points: error (default) or outside."),
    click.option("--encoding", help="A table's text encoding."),
    click.option("--delimiter", help="A table's column separator."),
    click.option("--decimal", help="A table's decimal mark."),
    click.option("--sheet", help="A workbook's sheet."),
    click.option("--maximize", is_flag=True, help="Seek the greatest value."),
)


def with_problem(command: Command) -> Command:
    """Give `command` a `problem`."""

    @functools.wraps(command)
    def wrapper(**options: Any) -> Any:
        names = "name", "expr", "function", "table", "variables", "maximize", *TABLE_OPTIONS
        source = {name: options.pop(name) for name in names}
        if options.get("counts") and not source["table"]:  # then they describe that file
            source |= dict.fromkeys(TABLE_OPTIONS)
        return command(problem=load_problem(**source), **options)

    return _problem_options(wrapper)
