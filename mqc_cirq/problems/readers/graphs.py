"""Max-Cut: the weight of a graph's cut, as a polynomial in a bit for each node."""

import ast
import csv
import numbers
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mqc_cirq.errors import InputError, quoted, unknown_name
from mqc_cirq.files.formats import DIMACS, EDGE_LIST, SAID_GRAPH, format_of
from mqc_cirq.files.numerals import is_count, is_number
from mqc_cirq.files.text import read_text
from mqc_cirq.problems.readers.formula import Formula
from mqc_cirq.problems.readers.terms import (
    Term,
    bits_for,
    ends_and_weight,
    require_few_bits,
    summed,
)
from mqc_cirq.results.reading import Reading

Edge = tuple[Any, Any, Any]
"""Two nodes and a weight."""
Line = tuple[int, list[str]]
"""A line's number and its words."""
LAYOUTS = ("rudy", "edges")
_COMMENT = re.compile(r"[\s,;]*(?:[#%].*)?")
_FORMS = "give a rudy file, a DIMACS graph, or lines of `node node [weight]`"


def cut_formula(graph: Any, layout: str | None, encoding: str | None) -> tuple[Formula, Reading]:
    """The cut of a networkx graph or of a file. An edge adds w·(a + b - 2ab)."""
    if isinstance(graph, str | os.PathLike):
        name, (nodes, edges, form) = Path(graph).name, _from_file(graph, layout, encoding)
    elif layout or encoding:
        raise InputError(f"--{'layout' if layout else 'encoding'} is for a file; drop it")
    elif not hasattr(graph, "is_directed"):
        raise InputError(f"a graph is a networkx.Graph or a file, not a {type(graph).__name__}")
    elif graph.is_directed():
        raise InputError("a cut is of an undirected graph; give graph.to_undirected()")
    else:
        name, form = str(graph.name or "graph"), "networkx"
        nodes, edges = list(graph), list(graph.edges(data="weight", default=1))
    place, names = bits_for(nodes)
    terms: list[Term] = []
    for a, b, weight in edges:
        doubled: Any = -2 * weight if isinstance(weight, numbers.Real) else weight
        terms += [((place[a],), weight), ((place[b],), weight), ((place[a], place[b]), doubled)]
    line = f"Max-Cut of {len(nodes)} nodes and {len(edges)} edges, read as {form}."
    facts = {"layout": form.partition(",")[0], "nodes": list(map(str, place)), "edges": len(edges)}
    return summed(name, names, terms), Reading((line,), facts)


def _from_file(
    path: str | os.PathLike[str], layout: str | None, encoding: str | None
) -> tuple[list[Any], list[Edge], str]:
    if layout not in (None, *LAYOUTS):
        raise unknown_name("layout of a graph", layout, LAYOUTS)
    text = read_text(Path(path), encoding)
    if (found := format_of(text)) not in (None, DIMACS, EDGE_LIST, SAID_GRAPH):
        raise found.refusal(path)
    lines = [
        (n, line) for n, line in enumerate(text.split("\n"), 1) if not _COMMENT.fullmatch(line)
    ]
    if not lines:
        raise InputError(f"{path} has no edge; {_FORMS}")
    if found == DIMACS:
        rows = [(n, line.split()) for n, line in lines if line.split()[0] != "c"]
        for n, words in (row for row in rows[1:] if row[1][0] != "e"):
            raise InputError(f"{path}, line {n}: {quoted(words[0])} is no edge; keep to lines of e")
        return *_numbered(path, rows[0][1][2:], [(n, w[1:]) for n, w in rows[1:]], True), "DIMACS"
    rows = [(n, _words(line)) for n, line in lines]
    (_, first), rest = rows[0], rows[1:]
    sized = len(first) == 2 and all(map(is_count, first))
    if layout is None and sized and rest and all(len(words) == 3 for _, words in rest):
        layout = "rudy"
    if layout is None and sized and int(first[1]) == len(rest) and _within(rest, int(first[0]), 0):
        raise InputError(
            f"the first line of {path} could be its sizes or an edge; give --layout=rudy or "
            "--layout=edges, or delete it if it is the sizes and nodes count from 0"
        )
    if layout == "rudy":
        return *_numbered(path, first, rest, False), "rudy"
    # A comment just above the edges may be their header, as numpy.savetxt writes it.
    above = _words(["", *text.split("\n")][rows[0][0] - 1].lstrip("#% "))
    if len(above) == len(first) and ends_and_weight(above) and not ends_and_weight(first):
        rows = [(0, above), *rows]
    form = "an edge list"
    if lines[0][1].strip() in ("0,1", "0,1,2") and not layout:  # as pandas numbers columns
        if any({*words[:2]} == {"0", "1"} for _, words in rest):
            rows = rest
        else:
            form += ", whose first line is an edge and not a header"
    edges = _edges(path, _without_header(path, rows, layout), False)
    if all(re.fullmatch("0|[1-9][0-9]{0,17}", node) for edge in edges for node in edge[:2]):
        edges = [(int(a), int(b), weight) for a, b, weight in edges]
    return list(dict.fromkeys(node for edge in edges for node in edge[:2])), edges, form


def _without_header(path: object, rows: Sequence[Line], layout: str | None) -> Sequence[Line]:
    """The edges' words, in the order that a header gives, if the first line is one."""
    (_, first), *rest = rows
    below = {word for _, words in rest for word in words}
    if not rest or any(word in below or is_number(word) or "{" in word for word in first):
        return rows
    if order := ends_and_weight(first):
        index = all(len(words) == len(first) + 1 for _, words in rest)  # as pandas saves it
        if len(first) == 2 and len(first[0]) == 1 and not all(map(is_number, below)):
            return rows  # nodes with letters for names
        for n, words in (row for row in rest if len(row[1]) != len(first) + index or first[3:]):
            raise InputError(
                f"{path}, line {n}: it has {len(words)} entries under the header "
                f"{quoted(' '.join(first))}; keep to two nodes and any weight, and fill each"
            )
        return [(n, [words[index + k] for k in order]) for n, words in rest]
    if layout is None and len(first) == 2 and all(map(is_number, below)):
        raise InputError(
            f"the first line of {path} could be a header or an edge; change it to `source target`, "
            "or give --layout=edges"
        )
    return rows


def _words(line: str) -> list[str]:
    """Two nodes and any weight. networkx writes an edge's attributes as a dictionary."""
    before, brace, attributes = line.partition("{")
    before = before.partition(" #")[0].strip()
    sign = next((sign for sign in "\t;" if sign in before), None)
    cells = before.split(sign)
    if not sign and "," in "".join(cells[:2]):  # in a weight, it would be a decimal comma
        cells = next(csv.reader([before[: csv.field_size_limit()]], skipinitialspace=True))
    words = (word.strip().strip('"') for word in cells)
    return [word for word in (*words, brace + attributes) if word]


def _within(rows: Sequence[Line], nodes: int, least: int = 1) -> bool:
    return all(is_count(w) and least <= int(w) <= nodes for _, words in rows for w in words[:2])


def _numbered(
    path: object, sizes: Sequence[str], rows: Sequence[Line], twice: bool
) -> tuple[list[Any], list[Edge]]:
    """A graph whose numbers of nodes and edges come first, and whose nodes count from 1."""
    if len(sizes) != 2 or not all(map(is_count, sizes)):
        raise InputError(f"{path} must begin with its numbers of nodes and edges; correct it")
    nodes, count = map(int, sizes)
    require_few_bits(nodes)
    for n, words in (row for row in rows if not _within([row], nodes)):
        raise InputError(
            f"{path}, line {n}: nodes count from 1 to {nodes}, not {quoted(' '.join(words[:2]))}"
        )
    edges = [(int(a), int(b), weight) for a, b, weight in _edges(path, rows, twice)]
    if count not in (len(rows), len(edges)):
        raise InputError(f"{path} promises {count} edges and has {len(rows)}; restore the file")
    return list(range(1, nodes + 1)), edges


def _edges(path: object, rows: Sequence[Line], twice: bool) -> list[Edge]:
    """With `twice`, an edge may be listed from both of its ends, as DIMACS files often do."""
    edges: dict[frozenset[str], Edge] = {}
    for n, words in rows:
        if len(words) not in (2, 3) or len(words) != len(rows[0][1]):
            raise InputError(f"{path}, line {n}: it has {len(words)} entries; {_FORMS}, all alike")
        a, b, weight = (
            *map(_node, words[:2]),
            _weight(words[2], f"{path}, line {n}") if words[2:] else 1.0,
        )
        if a == b:
            raise InputError(
                f"{path}, line {n}: node {quoted(a)} is joined to itself, which no cut feels; drop "
                "the line, or if the file is a matrix, use --qubo"
            )
        if (pair := frozenset((a, b))) in edges and not (twice and edges[pair] == (b, a, weight)):
            raise InputError(f"{path}, line {n}: the edge is listed twice; give it one weight")
        edges.setdefault(pair, (a, b, weight))
    return list(edges.values())


def _node(word: str) -> str:
    """NumPy writes the node 1 as 1.0, or as 1.000e+00."""
    is_whole = re.fullmatch(r"\d{1,9}\.\d+(?:e\+0\d)?", word) and float(word).is_integer()
    return str(int(float(word))) if is_whole else word


def _weight(word: str, place: str) -> float:
    try:
        if word.startswith("{"):  # NumPy 2 wraps each of its numbers in the name of its type
            plain = re.sub(r"np\.\w+\(([^()]*)\)", r"\1", word.strip())
            return float(ast.literal_eval(plain).get("weight", 1))
        return float(word.replace("−", "-").replace("_", "?"))
    except (ValueError, TypeError, SyntaxError, AttributeError, RecursionError, MemoryError):
        raise InputError(
            f"{place}: {quoted(word)} is no weight; give a number, with a decimal point"
        ) from None
