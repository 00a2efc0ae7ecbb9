"""Tables whose rows have two ends and a weight: a graph's edges, or a QUBO's terms."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from mqc_cirq.errors import InputError, advise
from mqc_cirq.files.columns import Column, Columns
from mqc_cirq.problems.readers import roles
from mqc_cirq.problems.readers.terms import require_few_bits
from mqc_cirq.results.reading import Reading

_ENDS = "i j, row col, row column, source target, from to, src dst, head tail, u v, node1 node2"
_END = re.compile(
    r"(?:[a-z]|node|vertex|var|variable|bit|qubit|spin|site|index|idx|level)\w?|first|second"
)
_WEIGHT = re.compile(r"w|q(?:ij)?|data|cost|bias|(?:weight|val|value|coef+|coefficient)s?")
_CHOOSE = "choose the weight with --value, or give --value=none"


def _bare(name: str) -> str:
    """A column's name without its unit, or the padding of `FromNodeId` and `edge_weight`."""
    name = re.sub(r"(?<=weight)\s*[(\[].*|[\W_]", "", name.lower())
    return re.sub(r"^(?:edge(weight)|(source|target|from|to)(?:node)?(?:id)?)$", r"\1\2", name)


def ends_and_weight(header: Sequence[str]) -> list[int] | None:
    """Where a header has the two ends of a term or an edge, and then any weight, if it says so."""
    names = list(map(_bare, header))
    weights = [k for k, name in enumerate(names) if _WEIGHT.fullmatch(name)]
    others = [k for k in range(len(names)) if k not in weights]
    for pair in (pair for pair in map(str.split, _ENDS.split(", ")) if {*pair} <= {*names}):
        return list(dict.fromkeys([*map(names.index, pair), *weights, *others]))
    ends = [names[k] for k in others if _END.fullmatch(names[k])]  # alike, unlike `weight in km`
    are_ends = len(ends) == len(others) == 2 and (ends[0][:-1] == ends[1][:-1] or "first" in ends)
    return others + weights if are_ends and len(weights) == 1 else None


def weighed(
    table: Columns, value: str | None, attributes: Sequence[Mapping[Any, Any]] = ()
) -> tuple[list[Column], list[float], Reading]:
    """The columns of the edges' ends, and their weights from a column or networkx `attributes`."""
    if attributes:  # as in networkx, an edge without the attribute weighs 1
        keys = dict.fromkeys(key for each in attributes for key in each)
        more = (Column.of_text(str(k), [_cell(x.get(k, 1)) for x in attributes]) for k in keys)
        table = replace(table, columns=[*table.named(("u", "v")).columns, *more])
    weight = None if value in (None, "none") else roles.find(table, str(value))
    every = table.columns
    every = every[table.has_header and len(every) > 2 and roles.is_unnamed(every[0]) :]
    order = ends_and_weight([each.name for each in every])
    ranked = [every[k] for k in order] if order else sorted(every, key=_names_a_weight)
    ends = [each for each in ranked if each is not weight][:2]
    if len(ends) < 2:
        raise InputError(f"{table.source} needs two columns of nodes besides any weight; add them")
    rest = [each for each in every if each not in ends]
    weight = _likely_weight(table, rest, bool(attributes)) if value is None else weight
    unused = [each for each in rest if each is not weight]
    # With no header, numbers after the weight are usual: they are times, in KONECT and SNAP.
    are_usual = not table.has_header and all(each.has_numbers for each in unused)
    if not order and ((unused and not are_usual) or weight not in (None, *every[2:3])):
        advise(f"{table.listing(ends)} are taken for the ends; name them source and target")
    weights = table.finite([weight])[:, 0].tolist() if weight else [1.0] * len(table.rows)
    return ends, weights, roles.described(table, "ends", ends, weight)


def _cell(attribute: Any) -> str:
    """NumPy's narrow integers would overflow in a sum, and its short floats print rounded."""
    return str(float(attribute) if isinstance(attribute, Real | np.bool_) else attribute)


def _names_a_weight(column: Column) -> bool:
    return bool(_WEIGHT.fullmatch(_bare(column.name)))


def _likely_weight(table: Columns, rest: list[Column], are_attributes: bool) -> Column | None:
    """The column that is named as a weight, or else the only one of numbers beside the ends."""
    likely = [each for each in rest if each.name == "weight"]
    if not are_attributes:
        named = [each for each in rest if _names_a_weight(each) or not table.has_header]
        likely = [each for each in named if _bare(each.name) == "weight"] or named
    if len(likely) > 1:
        raise InputError(f"{table.source} has the weights {table.listing(likely)}; {_CHOOSE}")
    if not likely and (numeric := [x for x in rest if re.search(r"\d", "".join(x.cells()))]):
        likely = rest if len(rest) == 1 and rest[0].has_numbers and not are_attributes else []
        taken = "is taken for it" if likely else "is left out, and each edge weighs 1"
        advise(f"{table.source} names no weight, so {table.listing(numeric)} {taken}; {_CHOOSE}")
    return likely[0] if likely else None


def below_sizes(table: Columns) -> tuple[int, int, Columns]:
    """The n and m of a first row `n m`, and the m rows below it, whose ends count from 1 to n."""
    sizes, *ends = table.finite(table.columns[:2]).tolist()
    if any(table.cells()[0][2:]) or any(x < 0 or x % 1 for x in sizes):
        raise table.error(0, "it must have the numbers of nodes and of entries; correct it")
    require_few_bits(size := int(sizes[0]))
    for k in (k for k, pair in enumerate(ends, 1) if not {*pair} <= {*range(1, size + 1)}):
        raise table.error(k, f"nodes count from 1 to {size}; correct it")
    return size, int(sizes[1]), table.without_first_row()
