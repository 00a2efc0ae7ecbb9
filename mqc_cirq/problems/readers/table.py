"""A problem's grid and values, from a table."""

import contextlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from mqc_cirq.arrays import Real
from mqc_cirq.errors import InputError, quoted
from mqc_cirq.files.columns import Column, Columns
from mqc_cirq.files.numerals import is_number
from mqc_cirq.problems.axis import Axis, require_table_fits
from mqc_cirq.problems.domain import Domain, Where
from mqc_cirq.problems.grid import Grid
from mqc_cirq.problems.readers import roles
from mqc_cirq.problems.readers.layout import in_rows
from mqc_cirq.problems.readers.roles import Variable
from mqc_cirq.results.reading import Reading


def tabulated(
    table: Columns,
    value: str | None,
    variables: str | Iterable[str] | None,
    layout: str | None,
    where: Where,
    missing: str,
) -> tuple[Grid, Real, Domain, Reading]:
    """The grid, its values with NaN for a gap, the domain, and how the table was read."""
    if table.source.endswith(".qubo") and value is None:
        raise InputError(f"{table.source} seems to be a QUBO; use --qubo, or else give --value")
    table, layout = in_rows(table, layout, value, missing == "outside")
    columns, target = roles.chosen_columns(table, value, variables)
    by_default = variables is None or (isinstance(variables, Sequence) and not len(variables))
    numeric = [each for each in columns if not _has_categories(each, table, not by_default)]
    values, *parsed = table.numbers([target, *numeric])
    numbers = dict(zip(numeric, parsed, strict=True))
    del parsed
    found = [_variable(column, numbers.pop(column, None), table) for column in columns]
    if by_default and layout == "rows":
        found = roles.without_index(found, table)
        if value is None:
            _require_one_result(found, target, table)
    is_sparse = math.prod(len(each.axis) for each in found) > 1000 * len(values)
    if is_sparse and missing == "error" and not where:
        raise _not_a_grid(found, table)
    require_table_fits([len(each.axis) for each in found], "use fewer points or --variables")
    # A variable with no name is called after its place.
    grid = Grid(tuple(replace(v.axis, name=v.axis.name or f"x{k}") for k, v in enumerate(found, 1)))
    domain = Domain.parse(grid, where, missing)
    placed = _placed(values, found, grid, table)
    absent = np.isnan(placed) & domain.allowed(grid)
    if absent.any() and not domain.skips_gaps:
        if len(found) > 1 and _is_scattered(found):
            raise _not_a_grid(found, table)
        raise InputError(
            f"{table.source} is missing the value at {grid.describe_first(absent)}; add it, check "
            f"that {table.listing([target])} is the value, or give --missing=outside if the point "
            "is outside the domain"
        )
    reading = roles.described(table, "variables", [each.column for each in found], target)
    if layout == "matrix":
        line = "Read as a matrix: {} runs down and {} across.".format(*map(quoted, grid.names))
        reading = Reading((line, *table.notes), reading.facts)
    return grid, placed, domain, Reading(facts={"layout": layout}) + reading


def _has_categories(column: Column, table: Columns, asked: bool) -> bool:
    """Words among numbers are slips, unless the user chose the column and each word recurs."""
    if not column.has_numbers:
        return True
    if column.array is not None or not (asked or (table.has_header and not column.name)):
        return False
    with contextlib.suppress(InputError):
        if not np.isnan(table.numbers([column])[0]).any():
            return False
    labels, positions = column.categories()
    counts = [n for x, n in zip(labels, np.bincount(positions), strict=True) if not is_number(x)]
    return bool(counts) and (not asked or min(counts) > 1)


def _variable(column: Column, numbers: Real | None, table: Columns) -> Variable:
    if numbers is None:
        labels, positions = column.categories()
        if "" in labels:
            row, name = int(np.argmax(positions == labels.index(""))), table.listing([column])
            raise table.error(row, f"{name} is empty; fill it, or choose --variables")
        return Variable(column, Axis.of_categories(column.name, labels), positions)
    if not np.isfinite(numbers).all():
        row = int(np.isfinite(numbers).argmin())
        cell = quoted(column.cell(row)) if column.cell(row) else "an empty cell"
        raise table.error(row, f"{cell} is no value for {table.listing([column])}; give a number")
    exact = np.unique(numbers)
    # Coordinates that differ only by rounding are one.
    coordinates = exact[np.r_[True, np.diff(exact) > 1e-15 * np.abs(exact[1:])]]
    positions = np.searchsorted(coordinates, numbers, side="right") - 1
    return Variable(column, Axis(column.name, coordinates), positions)


def _require_one_result(found: list[Variable], target: Column, table: Columns) -> None:
    """Refuse a scan whose rows the first columns already fix, as the rest are all results."""
    for count in range(1, len(found)):
        first, following = found[:count], found[count]
        is_scan = first[0].is_sweep and not following.is_sweep and len(table.rows) > 2
        if len(following.axis) > 1 and (is_scan if count == 1 else roles.fill_a_grid(first)):
            fixed = table.listing(each.column for each in first)
            results = [each.column for each in found[count:]] + [target]
            raise InputError(
                f"in {table.source} the point is fixed by {fixed}, "
                f"so the value could be any of {table.listing(results)}; choose it with --value, "
                "and the variables with --variables if they are not the columns before it"
            )


def _is_scattered(found: list[Variable]) -> bool:
    """Whether some column hardly repeats, as no variable of a grid with a few gaps would."""
    rows, shape = len(found[0].positions), [len(each.axis) for each in found]
    fixed_early = (roles.fill_a_grid(found[:k]) and shape[k] > 1 for k in range(2, len(found)))
    return (sum(n > 1 for n in shape) > 1 and max(shape) > 0.9 * rows) or any(fixed_early)


def _not_a_grid(found: list[Variable], table: Columns) -> InputError:
    return InputError(
        f"the rows of {table.source} do not lie on a grid in "
        f"{table.listing([each.column for each in found])}; choose the columns with "
        "--variables and --value, or give --layout=matrix for a matrix with its axes in the margins"
    )


def _placed(values: Real, found: list[Variable], grid: Grid, table: Columns) -> Real:
    placed = np.full(grid.size, np.nan)
    given = ~np.isnan(values)
    flat = np.ravel_multi_index([each.positions for each in found], grid.shape)
    placed[flat[given]] = values[given]
    if (clashes := given & (placed[flat] != values)).any():
        row = int(clashes.argmax())
        point = grid.describe(grid.point([each.positions[row] for each in found]))
        raise table.error(row, f"{point} has two values; keep one, or name more --variables")
    return placed.reshape(grid.shape)
