"""Max-Cut, against networkx's own cut sizes."""

import csv
import gzip
import io
import itertools
import warnings

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import SPELLINGS, assert_refused, mqc

from mqc_cirq import InputError, Problem
from mqc_cirq.files import text as text_module

RUDY = "4 4\n1 2 1\n2 3 2\n1 3 3\n3 4 1\n"


def assert_is_cut_of(problem, graph):
    nodes = {str(node): node for node in graph}
    order = [nodes[name] for name in problem.reading.facts["nodes"]]
    sides = (itertools.compress(order, x) for x in itertools.product([0, 1], repeat=len(order)))
    cuts = [nx.cut_size(graph, set(side), weight="weight") for side in sides]
    assert problem.maximize
    assert -problem.values.ravel() == pytest.approx(cuts)


def as_rudy(graph, path):
    edges = "".join(f"{a} {b} {w}\n" for a, b, w in graph.edges(data="weight"))
    path.write_text(f"{max(graph)} {graph.size()} \n{edges}")
    graph.add_nodes_from(range(1, max(graph)))


def with_extra_columns(graph):
    table = nx.to_pandas_edgelist(graph).assign(year=1999, note="a, b")
    return table[["year", "target", "note", "weight", "source"]]


WRITERS = {
    "a.edges": nx.write_edgelist,
    "b.edges.gz": nx.write_weighted_edgelist,
    "c.edges": lambda graph, path: nx.write_weighted_edgelist(graph, path, delimiter=","),
    "d.edges": lambda graph, path: nx.write_edgelist(graph, path, delimiter="\t"),
    "e.csv": lambda graph, path: nx.to_pandas_edgelist(graph).to_csv(path),
    "f.csv": lambda graph, path: (
        nx.to_pandas_edgelist(graph).iloc[:, ::-1].to_csv(path, index=False)
    ),
    "g.rudy": as_rudy,
    "h.csv": lambda graph, path: with_extra_columns(graph).to_csv(path, sep=";", decimal=","),
    "i.xlsx": lambda graph, path: with_extra_columns(graph).to_excel(path, index=False),
}
EDGES = st.dictionaries(
    st.sampled_from(list(itertools.combinations(range(1, 7), 2))),
    st.integers(-5, 5) | st.sampled_from([0.25, -1e-5]),
    min_size=1,
)
NAMES = [
    range(7),
    "_uvijab",
    ["", "NA", "nan", 7, "None", -1, "e"],
    ["", "user1#12", "@type1", "C#", "été", "a.b", "sp|P1"],
]
KINDS = [float, bool, *(np.dtype(code).type for code in np.typecodes["AllInteger"] + "efdg?")]


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.filterwarnings("ignore:.*is taken for an edge")
@settings(max_examples=25)
@given(EDGES, st.sampled_from(NAMES), st.sampled_from(KINDS))
def test_any_graph_is_read_as_its_library_wrote_it(tmp_path_factory, name, edges, names, kind):
    names = NAMES[0] if name == "g.rudy" else names
    typed, graph = nx.Graph(), nx.Graph()
    for (a, b), weight in edges.items():
        narrow = kind(weight if np.dtype(kind).kind == "f" else abs(25 * weight))
        typed.add_edge(names[a], names[b], weight=narrow)
        graph.add_edge(names[a], names[b], weight=float(narrow))
    assert_is_cut_of(Problem.from_graph(typed), graph)
    is_exact = name in ("a.edges", "d.edges") and kind is not np.float16
    WRITERS[name](typed if is_exact else graph, path := tmp_path_factory.mktemp("graph") / name)
    assert_is_cut_of(Problem.from_graph(path), graph)


@pytest.mark.parametrize(
    ("text", "cut"),
    [
        (RUDY, 6),
        ("a b 1\na c 3\nb c 2\nc d 1\n", 6),
        ("c a triangle with a tail\np edge 4 4\ne 1 2\ne 2 3\ne 1 3\ne 3 4\n", 3),
        ("p edge 3 4\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n", 2),
        ("0 1\n1 2\n0 2\n", 2),
        ("u,v\n0,1\n1,2\n", 2),
        ("u v\na b\n", 2),
        ("# weight source target\n5 0 1\n7 1 2\n9 0 2\n", 16),
        ("0 1 1\n1.0 2 1\n0 2.000e+00 1\n", 2),
        ("0,1,2\n0,1,5\n", 5),
        ("N 0,N 1\nN 1,N 2\nN 0,N 2\n", 2),
        ('source,target\n"(0, 0)","(0, 1)"\n"(0, 1)","(1, 1)"\n', 2),
    ],
)
def test_the_command_finds_the_cut(tmp_path, text, cut):
    (path := tmp_path / "graph").write_text(text)
    found = mqc("solve", "--maxcut", path, "--engine", "shells", "--seed", 1, "--json").json
    assert found["maximum"] == cut


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (RUDY.replace("4 4", "4 5"), "promises 5 edges"),
        (RUDY.replace("3 4 1", "3 5 1"), "line 5: nodes count from 1 to 4"),
        (RUDY.replace("3 4 1", "3 3 1"), "--qubo"),
        (RUDY.replace("3 4 1", "2 1 7"), "listed twice"),
        (RUDY.replace("3 4 1", "3 4 x"), "line 5: 'x' is not a number"),
        (RUDY.replace("4 4", "61 4"), "too many"),
        ("3 2\n1 2\n1 3\n", "--layout rudy"),
        ("4 3\n0 1\n1 2\n2 3\n", "its sizes or an edge"),
        ("#red blue {}\n#red green {}\nblue green {}\ngreen grey {}\n", "line 1: '#red blue {}'"),
        ("1 oak\n2 elm\n3 fir\n#\n1 2\n2 3\n3 1\n", "line 4: '#' ends TGF's list of nodes"),
        ("graph\n[\n  node\n  [\n    id 0\n  ]\n]\n", "GML"),
        ("New York Reno {}\nReno Oslo {}\nOslo Rio {}\n", "spaces in names"),
        ("New York Reno 2\nBern Oslo 3\nOslo Rio 1\n", "--value"),
        ("(1, 2)\n(1, 3)\n", "no brackets"),
        ("3\n1 2\n2 3\n", "line 1: '3' may be the number of nodes"),
        ("1 2\n2 1\n2 3\n", "line 2: the edge is listed twice"),
        ("1 2 5\n2 1 6\n", "line 2: the edge is listed twice"),
        ("a b\nb c 1\nc d 2\n", "line 1: a number is missing"),
        ("1 2 5 1700000000\n2 3 1 1700000050\n", "--value"),
        ("source,target,cost,value\n1,2,3,4\n", "'cost', 'value'"),
        ("p qubo 0 2 0 1\n0 1 2\n", "--qubo"),
        ("source,target,weight\n0,1,\n1,2,\n", "line 2: a number is missing"),
        ("# nothing\n", "no edge"),
    ],
)
def test_a_bad_file_names_its_cause(tmp_path, text, cause):
    (path := tmp_path / "graph").write_text(text)
    assert_refused(mqc("plan", "--maxcut", path), cause)


def test_a_directed_graph_is_refused():
    with pytest.raises(InputError, match="to_undirected"):
        Problem.from_graph(nx.DiGraph([(0, 1)]))


def cut_and_warnings(tmp_path, text, **options):
    (path := tmp_path / "graph").write_text(text)
    with warnings.catch_warnings(record=True, action="always") as caught:
        cut = -Problem.from_graph(path, **options).values.min()
    return cut, " ".join(str(each.message) for each in caught)


TIMES = "source,target,timestamp\n1,2,1700000000\n2,3,1700000050\n"
FROM_R = '"V1","V2"\n"oak","elm"\n"elm","fir"\n"fir","oak"\n'
GEPHI = "Source,Target,Type,Id,Label,Weight\n1,2,Undirected,0,,2\n2,3,Undirected,1,,3\n"


@pytest.mark.parametrize(
    ("text", "options", "cut"),
    [
        (TIMES, {"value": "none"}, 2),
        (TIMES, {"value": "timestamp"}, 3400000050),
        (FROM_R, {"layout": "header"}, 2),
        (FROM_R, {"layout": "edges"}, 3),
        (GEPHI, {}, 5),
        (GEPHI, {"value": "Id"}, 1),
        ("Links\n\nsource;target;weight\n1;2;2,5\n2;3;1,5\n", {}, 4),
        ("from;to;Weight (kg)\na;b;1,250\n", {"decimal": ","}, 1.25),
        ("# FromNodeId\tToNodeId\n1\t2\n2\t1\n2\t3\n3\t2\n", {}, 2),
        ("% bip unweighted\n% 4 3 4\n1 2\n2 3\n3 1\n3 4\n", {}, 4),
        ("% sym posweighted\n% 2 3 3\n1 2 5\n2 3 1\n", {}, 6),
        ("1 2 5 1700000000\n2 3 1 1700000050\n", {"value": "3"}, 6),
        ("a b {'weight': 1, 'length': 7}\nb c {'length': 2}\n", {"value": "length"}, 9),
        ('"#red" blue\n"#red" green\nblue green\ngreen grey\n', {}, 3),
        ("# weight in km\n0 1 10\n1 2 20\n2 0 30\n2 3 40\n", {}, 90),
        ("Road network\nfrom to\nA B\nB C\nC A\n", {}, 2),
        ("# my small graph\na b 1\nb c 2 #the last\n", {}, 3),
        ("# an undirected graph, not directed\na b\nb c\nc 1\n1 2\n", {}, 4),
        ("| u | v | w |\n|:--|:--|--:|\n| a | b | 2 |\n| b | c | 3 |\n", {}, 5),
        (RUDY.replace("3 4 1", "3 4 1,5"), {}, 6.5),
        (RUDY, {"value": "none"}, 3),
    ],
)
def test_a_clear_file_is_read_in_silence(tmp_path, text, options, cut):
    assert cut_and_warnings(tmp_path, text, **options) == (cut, "")


@pytest.mark.parametrize(
    ("text", "cut", "warning"),
    [
        (TIMES, 3400000050, "'timestamp' is taken"),
        ("# src dst year\n1 2 1999\n", 1999, "'year' is taken"),
        (GEPHI.replace("Weight", "Year"), 2, "'Id', 'Year' is left out"),
        ("id,left,right,weight\n7,a,b,2\n", 2, "'id', 'left' are taken for the ends"),
        ("id,city1,city2\n1,a,b\n2,b,c\n3,c,a\n", 3, "'id', 'city1' are taken for the ends"),
        ("Weight in km\n5 0 1\n7 1 2\n", 12, "'in', 'km' are taken for the ends"),
        ("source,target,distance\na,b,3 km\n", 1, "'distance' is left out"),
        ("a b {'Weight': 3}\n", 1, "'Weight' is left out"),
        ("target,weight\na,2\nb,3\n", 3, "line 1: 'target weight' is taken for an edge"),
        ("source,target\n", 1, "line 1: 'source target' is taken for an edge"),
        (FROM_R, 3, "line 1: 'V1 V2' is taken for an edge"),
        ("left right\n1 2\n1 3\n", 2, "line 1: 'left right' is taken for a header"),
        ("0,1,2\n1,2,5\n", 7, "line 1: '0 1 2' is taken for an edge"),
        ("0,1,2\n0,1,5\n", 5, "line 1: '0 1 2' is taken for a header"),
        ("1 2 1\n#2 3 4\n3 1 1\n", 2, "line 2: '#2 3 4' has the shape"),
        ("a b\nb c\n# c a\n", 2, "line 3: '# c a' has the shape"),
        ("# Directed graph\n1 2\n2 3\n", 2, "line 1: '# Directed graph' gives a direction"),
        ("# a bipartite graph\n1 2\n2 3\n", 2, "line 1: '# a bipartite graph' has two sides"),
        ("1 2\n2 3\n# offset: 10\n", 2, "line 3: '# offset: 10' speaks of an offset"),
        ("# Nodes: 4 Edges: 3\n1 2\n2 3\n", 2, "promises 3 edges and has 2"),
    ],
)
def test_what_was_assumed_is_warned_of(tmp_path, text, cut, warning):
    found, said = cut_and_warnings(tmp_path, text)
    assert found == cut
    assert warning in said


def test_the_command_names_the_columns_and_warns_on_stderr(tmp_path):
    (path := tmp_path / "graph").write_text(GEPHI.replace(",", ";"))
    outcome = mqc("plan", "--maxcut", path, "--delimiter", ";")
    assert "Ends: 'Source', 'Target'. Weight: 'Weight'. Ignored: 'Type', 'Id'" in outcome.stdout
    path.write_text(TIMES)
    outcome = mqc("plan", "--maxcut", path, "--json")
    assert outcome.stderr.startswith("Warning:") and "--value none" in outcome.stderr
    reading = outcome.json["reading"]
    assert (reading["ends"], reading["value"]) == (["source", "target"], "timestamp")
    assert mqc("plan", "--maxcut", path, "--value", "none", "--json").json["reading"][
        "ignored"
    ] == ["timestamp"]


@given(
    EDGES,
    st.sampled_from(NAMES),
    st.sampled_from(list(SPELLINGS)),
    st.sampled_from(",;\t |"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from(["\n", "\r\n", "\r", "  # checked\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["", "Some links\n\n", "# made today\n"]),
)
@settings(max_examples=150)
def test_a_graph_is_read_in_every_spelling_of_a_table(
    tmp_path_factory, edges, names, spelling, delimiter, quoting, ending, encoding, title
):
    graph = nx.Graph()
    graph.add_weighted_edges_from(
        (names[a], names[b], int(w) * 1000 + 0.25) for (a, b), w in edges.items()
    )
    rows = [[a, b, SPELLINGS[spelling](w)] for a, b, w in graph.edges(data="weight")]
    writer = csv.writer(
        text := io.StringIO(), delimiter=delimiter, quoting=quoting, lineterminator="\n"
    )
    writer.writerows([["source", "target", "weight"], *rows])
    path = tmp_path_factory.mktemp("graph") / "links.csv"
    path.write_bytes((title + text.getvalue().replace("\n", ending)).encode(encoding))
    assert_is_cut_of(Problem.from_graph(path), graph)


@pytest.mark.parametrize("kind", [np.int8, np.uint8])
def test_narrow_weights_do_not_overflow(kind):
    graph = nx.Graph()
    graph.add_weighted_edges_from([(0, 1, kind(100)), (1, 2, kind(3)), (0, 2, kind(2))])
    assert Problem.from_graph(graph).values.min() == -103


def test_an_attribute_is_chosen_and_the_others_are_named():
    graph = nx.Graph([(0, 1, {"length": 4, "road": "A1"}), (1, 2, {"road": "B2"})])
    with pytest.warns(UserWarning, match="'length', 'road' is left out"):
        plain = Problem.from_graph(graph)
    chosen = Problem.from_graph(graph, value="length")
    assert (plain.values.min(), plain.reading.facts["ignored"]) == (-2, ["length", "road"])
    assert (chosen.values.min(), chosen.reading.facts["value"]) == (-5, "length")
    for value, cause in (("lenght", "did you mean 'length'"), ("road", "'A1' is not a number")):
        with pytest.raises(InputError, match=cause):
            Problem.from_graph(graph, value=value)


@pytest.mark.parametrize("read", [Problem.from_graph, Problem.from_qubo])
def test_a_file_is_read_and_unpacked_once(tmp_path, monkeypatch, read):
    (path := tmp_path / "links.gz").write_bytes(gzip.compress(b"i j weight\n0 1 2\n1 2 3\n"))
    calls, unpacked = [], text_module.unpacked
    monkeypatch.setattr(text_module, "unpacked", lambda *x: calls.append(x) or unpacked(*x))
    assert (read(path).grid.size, len(calls)) == (8, 1)
