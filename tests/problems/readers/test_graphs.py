"""Max-Cut, against networkx's own cut sizes."""

import itertools

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_refused, mqc

from mqc_cirq import InputError, Problem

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
}
EDGES = st.dictionaries(
    st.sampled_from(list(itertools.combinations(range(1, 7), 2))),
    st.integers(-5, 5) | st.sampled_from([0.25, -1e-5]),
    min_size=1,
)


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=15)
@given(EDGES, st.booleans())
def test_any_graph_is_read_as_its_library_wrote_it(tmp_path_factory, name, edges, named):
    graph = nx.Graph([(a, b, {"weight": weight}) for (a, b), weight in edges.items()])
    if named and name != "g.rudy":
        graph = nx.relabel_nodes(graph, dict(enumerate("_uvijab")))
    WRITERS[name](graph, path := tmp_path_factory.mktemp("graph") / name)
    assert_is_cut_of(Problem.from_graph(path), graph)
    assert_is_cut_of(Problem.from_graph(graph), graph)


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
        (RUDY.replace("3 4 1", "3 4 1,5"), "no weight"),
        (RUDY.replace("4 4", "61 4"), "too many"),
        ("3 2\n1 2\n1 3\n", "--layout rudy"),
        ("4 3\n0 1\n1 2\n2 3\n", "its sizes or an edge"),
        ("left right\n1 2\n1 3\n", "header or an edge"),
        ("p qubo 0 2 0 1\n0 1 2\n", "--qubo"),
        ("source,target,weight\n0,1,\n1,2,\n", "2 entries under the header"),
        ("# nothing\n", "no edge"),
    ],
)
def test_a_bad_file_names_its_cause(tmp_path, text, cause):
    (path := tmp_path / "graph").write_text(text)
    assert_refused(mqc("plan", "--maxcut", path), cause)


def test_a_directed_graph_is_refused():
    with pytest.raises(InputError, match="to_undirected"):
        Problem.from_graph(nx.DiGraph([(0, 1)]))
