"""Which of a table's columns are the variables, and which is the value."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.errors import InputError, quoted, unknown_name
from mqc_cirq.files.columns import Column, Columns
from mqc_cirq.problems.axis import Axis
from mqc_cirq.results.reading import Reading

# What pandas, R and spreadsheets call a column that had no name.
_NO_NAME = re.compile(r"|#|index|level_0|Unnamed: \d+(\.\d+)?|\.\.\.\d+")


@dataclass(frozen=True, eq=False)
class Variable:
    """A column as an axis, with each row's position on it."""

    column: Column
    axis: Axis
    positions: NDArray[np.intp]

    @property
    def is_distinct(self) -> bool:
        return len(self.axis) == len(self.positions)

    @property
    def is_whole(self) -> bool:
        return bool((self.axis.coordinates == np.rint(self.axis.coordinates)).all())

    @property
    def is_even(self) -> bool:
        """Whether its values are evenly spaced, to the digits that files keep."""
        steps = np.diff(self.axis.coordinates)
        return not self.axis.labels and np.allclose(steps, steps[:1], rtol=0.02, atol=0)

    @property
    def is_sweep(self) -> bool:
        """Whether it takes one even step with each row."""
        return self.is_distinct and self.is_even and set(np.diff(self.positions)) in ({1}, {-1})


def chosen_columns(
    table: Columns, value: str | None, variables: str | Iterable[str] | None
) -> tuple[list[Column], Column]:
    """The variables' columns, perhaps with an index among them, and the value's column."""
    filled = [column for column in table.columns if not column.is_empty]
    is_many = isinstance(variables, Iterable) and not isinstance(variables, str)
    listed: Any = variables if is_many else [] if variables is None else [variables]
    whole = {column.name for column in table.columns}  # a name may have a comma in it
    parts = ([x] if x in whole else map(str.strip, x.split(",")) for x in map(str, listed))
    chosen = [find(table, name) for names in parts for name in names]
    if value is not None:
        target = find(table, str(value))
    elif filled[-1] in chosen:
        rest = [column for column in filled if column not in chosen and not is_unnamed(column)]
        if len(rest) != 1:
            raise InputError(f"the last column of {table.source} is a variable; give --value")
        target = rest[0]
    else:
        target = filled[-1]
    if len({*chosen, target}) <= len(chosen):
        raise InputError("--variables and --value name one column twice; name each once")
    if not target.has_numbers:
        raise InputError(
            f"the value, {table.listing([target])} of {table.source}, holds no number; "
            f"choose with --value among {table.listing(c for c in filled if c.has_numbers)}"
        )
    before = table.columns[: list(table.columns).index(target)]
    chosen = chosen or [column for column in before if not column.is_empty]
    if not chosen:
        mend = "it needs one for each variable, or name them with --variables"
        raise InputError(f"{table.source} has no column before the value; {mend}")
    return chosen, target


def find(table: Columns, name: str) -> Column:
    """The column with this name or, failing that, with this number from 1."""
    found = [column for column in table.columns if name and column.name == name]
    found = found or [c for c in table.columns if name and c.name.casefold() == name.casefold()]
    if len(found) > 1:
        raise InputError(f"{table.source} has two columns {quoted(name)}; give its number from 1")
    if found:
        return found[0]
    if re.fullmatch("[0-9]{1,6}", name) and 1 <= int(name) <= len(table.columns):
        return table.columns[int(name) - 1]
    if not table.has_header:
        mend = f"give a number from 1 to {len(table.columns)}"
        raise InputError(f"{table.source} has no header, so no column {quoted(name)}; {mend}")
    raise unknown_name("column", name, (column.name for column in table.columns if column.name))


def described(table: Columns, role: str, columns: list[Column], value: Column | None) -> Reading:
    """Which `columns` were taken in a `role`, which for the value, and which were left unused."""
    ignored = [column for column in table.columns if column not in (*columns, value)]
    line = f"{role.title()}: {table.listing(columns)}. {'Weight' if role == 'ends' else 'Value'}: "
    line += f"{table.listing([value]) if value else '1 for each edge'}."
    line += f" Ignored: {table.listing(ignored)}." if ignored else ""
    facts = {role: [*map(table.label, columns)], "value": value and table.label(value)}
    return Reading((line, *table.notes), facts | {"ignored": [*map(table.label, ignored)]})


def is_unnamed(column: Column) -> bool:
    return bool(_NO_NAME.fullmatch(column.name))


def distinct_points(variables: Sequence[Variable]) -> int:
    """How many different points the rows have."""
    key = np.zeros(len(variables[0].positions), dtype=np.intp)
    for variable in variables:
        if int(key.max()) * len(variable.axis) > 2**61:
            key = np.unique(key, return_inverse=True)[1]
        key = key * len(variable.axis) + variable.positions
    key.sort()
    return 1 + int(np.count_nonzero(np.diff(key)))


def fill_a_grid(variables: Sequence[Variable]) -> bool:
    """Whether the rows are the points of a grid in two or more variables, once each."""
    shape, rows = [len(each.axis) for each in variables], len(variables[0].positions)
    return sum(n > 1 for n in shape) > 1 and math.prod(shape) == rows == distinct_points(variables)


def without_index(variables: list[Variable], table: Columns) -> list[Variable]:
    """The variables, less any leading columns that only label the rows."""
    while len(variables) > 1 and _is_index(variables[0], variables[1:], table):
        variables = variables[1:]
    return variables


def _is_index(first: Variable, rest: list[Variable], table: Columns) -> bool:
    if table.has_header and is_unnamed(first.column):
        unique = first.is_distinct or distinct_points(rest) == len(table.rows)
        return (unique and first.is_whole) or fill_a_grid(rest)
    if not (first.is_distinct and first.is_whole) or first.axis.labels:
        return False
    from_start = first.axis.coordinates[0] in (0, 1)
    if table.has_header:  # it has a name, so only a whole grid beside it shows it to be no variable
        return from_start and fill_a_grid(rest)
    if not from_start or distinct_points(rest) < len(table.rows):
        return fill_a_grid(rest)
    # What follows must look like variables, and not like results.
    varying = [each for each in rest if len(each.axis) > 1]
    if len(varying) == 1:
        rises = bool((np.diff(varying[0].positions) > 0).all())
        return rises or (varying[0].is_even and len(table.rows) > 3)
    return math.prod(len(each.axis) for each in rest) <= 2 * len(table.rows)
