"""Max-Cut: a graph's edges, and the weight of its cut as a polynomial in a bit for each node."""

import ast
import os
import re
import statistics
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mqc_cirq.errors import InputError, advise, quoted, require_choice
from mqc_cirq.files.columns import Column, Columns
from mqc_cirq.files.formats import DIMACS, EDGE_LIST, SAID_GRAPH, format_of
from mqc_cirq.files.header import first_data
from mqc_cirq.files.numerals import is_count, is_number
from mqc_cirq.files.tabular import columns_in, table_file
from mqc_cirq.files.text import Content, Dialect
from mqc_cirq.problems.readers.asides import Asides, words
from mqc_cirq.problems.readers.ends import below_sizes, ends_and_weight, weighed
from mqc_cirq.problems.readers.formula import Formula
from mqc_cirq.problems.readers.terms import Qubo, Term, bits_for
from mqc_cirq.results.reading import Reading

LAYOUTS = (None, "rudy", "edges", "header")
Edges = list[tuple[tuple[Any, Any], float]]
# Comments, lest the table reader take one for a header, and the rule below Markdown's header.
_NO_DATA = re.compile(r"^[ \t,;]*[#%].*|^[-:| ]+$|(?<=[^\s,;]) +#[^\W\d][^,;\"]*$")
_HASH_NAME = re.compile(r"(?<=\t)#[^\W\d][^\t\n]*")  # which is quoted, or it would begin a comment
_ATTRIBUTES = re.compile(r"(?<=[ \t,;])\{.*\}(?=\s*(?:#.*)?$)")


def cut_formula(
    graph: Any, layout: str | None, value: str | None, dialect: Dialect
) -> tuple[Formula, Reading]:
    """The cut of a networkx graph or of a file. An edge adds w·(a + b - 2ab)."""
    if isinstance(graph, str | os.PathLike):
        require_choice("layout of a graph", layout, LAYOUTS)
        return _from_file(table_file(graph, dialect), layout, value).formula(Path(graph).name)
    if layout or dialect.given:
        raise InputError(f"--{next(iter(dialect.given), 'layout')} is for a file; drop it")
    if not hasattr(graph, "is_directed"):
        raise InputError(f"a graph is a networkx.Graph or a file, not a {type(graph).__name__}")
    if graph.is_directed():
        raise InputError("a cut is of an undirected graph; give graph.to_undirected()")
    table = Columns("the graph", [Column("u"), Column("v")], np.arange(graph.size()), unit="edge")
    _, weights, reading = weighed(table, value, [data for *_, data in graph.edges(data=True)])
    edges = list(zip(graph.edges(), weights, strict=True))
    return _cut(list(graph), edges, "networkx", reading).formula(str(graph.name or "graph"))


def _cut(nodes: list[Any], edges: Edges, form: str, reading: Reading) -> Qubo:
    place, names = bits_for(nodes)
    terms: list[Term] = []
    for (a, b), w in edges:
        terms += [((place[a],), w), ((place[b],), w), ((place[a], place[b]), -2 * w)]
    line = f"Max-Cut of {len(nodes)} nodes and {len(edges)} edges, read as {form}."
    facts = {"layout": form, "nodes": list(map(str, place)), "edges": len(edges)}
    return Qubo(names, terms, form, Reading((line,), facts) + reading)


def _from_file(file: Content, layout: str | None, value: str | None) -> Qubo:
    """A table of edges. Rudy and DIMACS files are such tables too, below a row of sizes."""
    text, nodes, count, form = file.text, [], None, "an edge list"
    if is_dimacs := format_of(text, file.source, DIMACS, EDGE_LIST, SAID_GRAPH) == DIMACS:
        text = re.sub(r"(?im)^[ \t]*(?:c(?:[ \t].*)?$|p[ \t]+\w+|e[ \t])", "", text)
    lines = text.split("\n")
    bare = "\n".join(_NO_DATA.sub("", _ATTRIBUTES.sub("1", line)) for line in lines)
    table = replace(columns_in(file, _HASH_NAME.sub(r'"\g<0>"', bare), _first_edge), unit="line")
    asides = Asides(file, table)
    if is_dimacs or layout == "rudy" or (layout is None and _begins_with_sizes(table)):
        size, count, table = below_sizes(table)
        nodes, form = list(range(1, size + 1)), "DIMACS" if is_dimacs else "rudy"
    elif not table.has_header:
        table = _with_header(table, layout, asides, bare)
    ends, weights, reading = weighed(table, value, _attributes(table, lines) if text else ())
    pairs = asides.heeded(list(zip(*(map(_node, each.cells()) for each in ends), strict=True)))
    if nodes or all(re.fullmatch("0|[1-9][0-9]{0,17}", x) for pair in pairs for x in pair):
        pairs = [(int(a), int(b)) for a, b in pairs]
    edges = _each_once(table, pairs, weights, twice=is_dimacs or _is_both_ways(pairs))
    if count not in (None, len(pairs), len(edges)):
        raise InputError(f"{file.source} promises {count} edges and has {len(pairs)}; restore it")
    if len(edges) < len(pairs):
        reading += Reading(("An edge that is listed from both of its ends counts once.",))
    return _cut(nodes or [*dict.fromkeys(x for pair in pairs for x in pair)], edges, form, reading)


def _first_edge(rows: list[list[str]], source: str) -> int:
    """Where the edges start. Nodes may be words, so a row without numbers need not be a title."""
    widths = [sum(map(bool, cells)) for cells in rows]
    if max(widths, default=0) < 2:
        raise InputError(f"{source} has no edge; give two nodes and any weight on each line")
    width = statistics.mode(each for each in widths if each > 1)
    has_numbers = any(is_number(cell) for cells in rows if len(cells) > 1 for cell in cells)
    start = first_data(rows, source) if has_numbers else widths.index(width)
    for k in range(1, 0 if has_numbers else min(len(rows), 5)):  # a title may be two words
        above, under = ([x for cells in part for x in cells if x] for part in (rows[:k], rows[k:]))
        is_apart = all((above + under).count(x) == 1 for x in above)
        if is_apart and len(rows[k - 1][0]) > 1 and _names_the_ends(rows[k - 1], {*under}):
            return k
    while start and widths[start - 1] > 1:
        cells, below = rows[start - 1], {cell for cells in rows[start:] for cell in cells if cell}
        fits = widths[start - 1] == 2 if width == 2 else any(map(is_number, cells[2:]))
        shares_a_node = widths[start - 1] <= width and below & {*cells[:2]}
        if _names_the_ends(cells, below) or not (fits or shares_a_node):
            break
        start -= 1
    return start


def _names_the_ends(cells: list[str], below: set[str]) -> bool:
    """Whether a row is a header such as `source target`. But `u v` may as well be two nodes."""
    are_nodes = below & {*cells} or (len(cells[0]) == 1 and not all(map(is_number, below)))
    is_named = ends_and_weight(cells) and not any(map(is_number, cells))
    return bool(is_named) and (sum(map(bool, cells)) > 2 or not cells[0] or not are_nodes)


def _begins_with_sizes(table: Columns) -> bool:
    first, *rest = ([cell for cell in row if cell] for row in table.cells())
    if table.has_header or len(first) != 2 or not all(map(is_count, first)):
        return False
    within = all(is_count(x) and int(x) <= int(first[0]) for cells in rest for x in cells[:2])
    is_rudy = {len(cells) for cells in rest} == {3}
    if not is_rudy and within and int(first[1]) == len(rest):
        raise InputError(
            f"the first line of {table.source} could be its sizes or an edge; give --layout=rudy "
            "or --layout=edges, or delete it if it is the sizes and nodes count from 0"
        )
    return is_rudy


def _with_header(table: Columns, layout: str | None, asides: Asides, text: str) -> Columns:
    """The table under its first row, or under a comment, if that turns out to name the columns."""
    rows, line = table.cells(), table.rows[0]
    first, below = list(rows[0]), {cell for cells in rows[1:] for cell in cells}
    if layout == "header" or not first[0] or (below and _names_the_ends(first, below)):
        return table.with_first_row_as_header()
    for names in [words(aside) for n, aside in asides.lines.items() if n < line][::-1]:
        if len(names) == len(first) and ends_and_weight(names):
            return table.named(names)
    if layout:
        return table
    # pandas numbers the columns of a frame that has no names, and seldom puts spaces between.
    counts = first == ["0", "1", "2"][: len(first)] and not re.match(r"\s*0\s", text)
    pairs, is_words = [cells[:2] for cells in rows], not any(map(is_number, first))
    repeats = counts and {("0", "1"), ("1", "0")} & {*pairs[1:]} and not _is_both_ways(pairs)
    is_header = repeats or (is_words and below and all(map(is_number, below)))
    is_odd = (below and not below & {*first}) or (len(first[0]) > 1 and ends_and_weight(first))
    if is_header or (counts and below) or (is_odd and len(first) == 2):
        advise(
            f"{table.source}, line {line}: {quoted(' '.join(first))} is taken for "
            f"{'a header' if is_header else 'an edge'}; confirm it with --layout=header if it "
            "names the columns, or else with --layout=edges"
        )
    return table.without_first_row() if is_header else table


def _attributes(table: Columns, lines: list[str]) -> list[dict[Any, Any]]:
    """The dictionaries that networkx writes, where NumPy 2 wraps each number in its type's name."""
    written, found = [_ATTRIBUTES.search(lines[n - 1]) for n in table.rows], []
    for k, match in enumerate(written if any(written) else ()):
        if len(table.columns) != 3:
            raise InputError(f"{table.source} has spaces in names; write it with another delimiter")
        text = match[0] if match else str({"weight": table.columns[-1].cell(k)})
        try:
            plain = re.sub(r"np\.(?:\w+\(([^()]*)\)|(True|False)_)", r"\1\2", text)
            found.append({**ast.literal_eval(plain)})
        except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
            raise table.error(k, f"{quoted(text)} is no weight; give a number") from None
    return found


def _node(cell: str) -> str:
    """NumPy writes the node 1 as 1.0, or as 1.000e+00."""
    is_whole = re.fullmatch(r"\d{1,9}\.\d+(?:e\+0\d)?", cell) and float(cell).is_integer()
    return str(int(float(cell))) if is_whole else cell


def _is_both_ways(pairs: list[Any]) -> bool:
    return sorted(pairs) == sorted({(b, a) for a, b in pairs})


def _each_once(table: Columns, pairs: list[Any], weights: list[float], twice: bool) -> Edges:
    """The edges. With `twice`, one may be listed again from its other end, with the same weight."""
    edges: dict[tuple[Any, Any], float] = {}
    for k, ((a, b), weight) in enumerate(zip(pairs, weights, strict=True)):
        if "" in (a, b) or re.fullmatch(r"[(\[][^)\]]*", str(a)):
            raise table.error(k, "give two nodes, with no brackets round them; quote any with a #")
        if a == b:
            raise table.error(k, "a node is joined to itself; drop it, or use --qubo for a matrix")
        if (a, b) not in edges and (b, a) not in edges:
            edges[a, b] = weight
        elif not twice or edges.get((b, a)) != weight:
            raise table.error(k, "the edge is listed twice; list each once, or each from both ends")
    return list(edges.items())
