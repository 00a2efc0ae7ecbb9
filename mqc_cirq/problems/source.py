"""A problem as the command line and study files describe it."""

from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from mqc_cirq.errors import InputError
from mqc_cirq.files.text import DIALECT_OPTIONS
from mqc_cirq.files.validation import Schema
from mqc_cirq.problems.builtin import builtin_problem
from mqc_cirq.problems.problem import Problem
from mqc_cirq.problems.readers.callables import search_folder

# What each source takes, besides `where` and `maximize`.
_OPTIONS = {
    "expr": ("variables", "missing"),
    "function": ("variables", "missing", "convention", "vectorized"),
    "table": ("variables", "missing", "value", "layout", *DIALECT_OPTIONS),
    "qubo": ("layout", *DIALECT_OPTIONS),
    "maxcut": ("layout", "value", *DIALECT_OPTIONS),
}


class ProblemSource(Schema):
    """Everything that describes a problem, but for a built-in one's name, which a study sweeps.

    `variables` declares the variables of a formula or function, and names those of a table.
    """

    expr: str | None = None
    function: str | None = None
    table: str | None = None
    qubo: str | None = None
    maxcut: str | None = None
    variables: tuple[str, ...] = ()
    where: tuple[str, ...] = ()
    maximize: bool = False
    missing: str | None = None
    convention: str | None = None
    vectorized: bool = False
    value: str | None = Field(None, coerce_numbers_to_str=True)  # a column's name or number
    layout: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None

    @field_validator("variables", "where", mode="before")
    @classmethod
    def _one_or_many(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else () if given is None else given

    def load(self, name: str | None = None, folder: Path = Path(), **calls: Any) -> Problem:
        """The problem. Its files and modules are looked for from `folder`.

        `calls` are the options `tabulate` and `progress` of a Python function.
        """
        options = self.model_dump(include=set(ProblemSource.model_fields), exclude_defaults=True)
        sources = {kind: options.pop(kind) for kind in _OPTIONS if kind in options}
        if len(sources) + (name is not None) != 1:
            raise InputError(
                "give one problem: damavandi, griewank, price, --expr, --function, --table, "
                "--qubo or --maxcut"
            )
        kind, source = sources.popitem() if sources else ("name", str(name))
        for option in options:
            takers = [f"--{each}" for each, taken in _OPTIONS.items() if option in taken]
            if takers and f"--{kind}" not in takers:
                flag = "var" if option == "variables" else option
                raise InputError(f"--{flag} is for {' or '.join(takers)}; drop it")
        if kind == "name":
            return builtin_problem(source, **options)
        if kind == "table":
            return Problem.from_table(folder / source, **options)
        if kind == "qubo":
            return Problem.from_qubo(folder / source, **options)
        if kind == "maxcut":
            options.pop("maximize", None)  # a cut always is
            return Problem.from_graph(folder / source, **options)
        options["variables"] = self.variables
        if kind == "expr":
            return Problem.from_expression(source, **options)
        search_folder(folder)
        return Problem.from_function(source, **options, **calls)
