"""QUBOs and sums of Zs."""

import gzip
import itertools
import json

import cirq
import dimod
import networkx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
import sympy
from dimod.serialization import coo
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from support import assert_refused, mqc

from mqc_cirq import InputError, Problem, load_experiment

PATH = "0 0 -1\n1 1 -1\n2 2 -1\n0 1 2\n1 2 2\n"
TRIANGLE = "3 3 5\n1 1 1\n2 1 -4\n2 2 1\n3 2 2\n3 3 -1\n"
MARKET = "%%MatrixMarket matrix coordinate integer symmetric\n%\n" + TRIANGLE
MATRIX = np.array([[-1, 2, 0], [0, -1, 2], [0, 0, -1]])
SPARSE = ("bsr", "coo", "csc", "csr", "dia", "dok", "lil")
A, B, C = cirq.LineQubit.range(3)


def energies(matrix):
    return [x @ matrix @ x for x in map(np.array, itertools.product([0, 1], repeat=len(matrix)))]


def as_rows(matrix):
    i, j = np.indices(matrix.shape).reshape(2, -1)
    return {"i": i, "j": j, "weight": matrix.ravel()}


def folded(matrix):
    return {
        frozenset(k): x
        for k, x in np.ndenumerate(np.triu(matrix) + np.tril(matrix, -1).T)
        if k[0] <= k[1]
    }


def read(tmp_path, text, **options):
    (tmp_path / "q").write_text(text)
    return Problem.from_qubo(tmp_path / "q", **options).values.ravel().tolist()


@pytest.mark.parametrize(
    "text",
    [
        PATH,
        "i,j,weight\n" + PATH.replace(" ", ","),
        "# vartype=BINARY\n" + PATH.replace("0 1 2", "0 1 0.5\n1 0 1.5"),
        "c a path\np qubo 0 3 3 2\n" + PATH.replace("0 1 2", "c couplers\n0 1 2"),
        "-1 2 0\n0 -1 2\n0 0 -1",
        ",0,1,2\n0,-1,2,0\n1,0,-1,2\n2,0,0,-1",
        "a,b,c\n-1,2,0\n0,-1,2\n0,0,-1",
        "u,v,w\n-1,2,0\n0,-1,2\n0,0,-1",
        "index j weight\n" + PATH,
        "# weight in km\n" + PATH,
        "# weight matrix entries\n" + PATH,
        "# type: Ising, converted to a QUBO\n" + PATH,
    ],
)
def test_files(tmp_path, text):
    assert read(tmp_path, text) == energies(MATRIX)


@given(arrays(int, (4, 4), elements=st.integers(-5, 5)))
def test_every_form_gives_x_q_x(matrix):
    for qubo in (
        matrix,
        matrix.tolist(),
        *(scipy.sparse.coo_array(matrix).asformat(kind) for kind in SPARSE),
        *(scipy.sparse.coo_matrix(matrix).asformat(kind) for kind in SPARSE),
        pd.DataFrame(matrix, [*"pqrs"], [*"pqrs"])[[*"sqpr"]],
        pd.DataFrame(matrix).iloc[[2, 0, 3, 1], ::-1],
        pd.DataFrame(matrix).convert_dtypes(),
        pd.DataFrame(as_rows(matrix)).convert_dtypes(),
        pd.DataFrame(as_rows(matrix)).iloc[::-1, ::-1],
        dimod.BQM(matrix.astype(float), "BINARY"),
        dimod.BQM(matrix.astype(float), "BINARY").spin,
        dimod.BinaryPolynomial(
            {frozenset(k): 0 for k in np.ndindex(4, 4)} | folded(matrix), "BINARY"
        ).to_spin(),
        dict(np.ndenumerate(matrix)),
    ):
        assert Problem.from_qubo(qubo).values.ravel().tolist() == energies(matrix)


def test_a_mapping_may_name_its_bits():
    problem = Problem.from_qubo({("b", "a"): 3, "a": -1, (): 10}, where="a + b > 0")
    assert (problem.grid.names, problem.values.tolist()) == (("b", "a"), [[np.inf, 9], [10, 12]])


def test_three_lines_of_three_need_a_layout(tmp_path):
    text = "0 0 -1\n1 1 -1\n0 1 3\n"
    with pytest.raises(InputError, match="layout='rows' or layout='matrix'"):
        read(tmp_path, text)
    assert read(tmp_path, text, layout="rows") == [0, -1, -1, 1]
    assert read(tmp_path, text, layout="matrix") == energies(np.loadtxt(text.splitlines()))


@pytest.mark.parametrize(
    "operator",
    [
        0.3 * cirq.Z(C) * cirq.Z(A) - cirq.Z(B) + 2 + 1.5 * cirq.Z(A) * cirq.Z(B) * cirq.Z(C),
        cirq.PauliSum.wrap(cirq.Z(cirq.GridQubit(4, 5)) * cirq.Z(cirq.GridQubit(3, 5))),
        -2 * cirq.Z(A) * cirq.Z(C),
    ],
)
def test_a_sum_of_zs_has_its_matrixs_diagonal(operator):
    diagonal = np.diag(operator.matrix(sorted(operator.qubits))).real
    np.testing.assert_allclose(Problem.from_qubo(operator).values.ravel(), diagonal, atol=1e-14)


@pytest.mark.parametrize(
    ("qubo", "cause"),
    [
        (cirq.X(A) + cirq.Z(B), "keep to Zs"),
        (1j * cirq.Z(A) + cirq.Z(B), "real number"),
        (cirq.PauliString(cirq.Z(A), coefficient=sympy.Symbol("h")), "resolve any symbols"),
        (cirq.Circuit(), "no cirq.PauliSum"),
        ([[1, 2, 3], [4, 5, 6]], "square matrix"),
        ([[1, 2], [3]], "square matrix"),
        ({(0, 1): np.nan}, "finite"),
        ({(0, "a"): 1}, "one kind"),
        ({(0, 10**12): 1}, "too many"),
        ({}, "no variable"),
        (networkx.path_graph(3), "from_graph"),
        (scipy.sparse.coo_array((10**6, 10**6)), "too many"),
        (dimod.Integer("n"), "BinaryQuadraticModel"),
    ],
)
def test_bad_input_is_refused(qubo, cause):
    with pytest.raises(InputError, match=cause):
        Problem.from_qubo(qubo)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PATH + "0 2\n", "row 6"),
        (PATH + "0.5 2 1\n", "i j weight"),
        ("# vartype=INTEGER\n" + PATH, "BINARY or SPIN"),
        ("# format: Ising\n" + PATH, "Ising model"),
        ("c two literals a clause\np cnf 3 2\n1 2 0\n2 3 0\n", "file of clauses"),
        ("p edge 3 2\ne 1 2\ne 2 3\n", "DIMACS graph.*maxcut"),
        ("a b 1\na c 3\nb c 2\nc d 1\n", "list of edges.*maxcut"),
        ("0 1 {'weight': 2}\n1 2 {}\n", "networkx edge list.*maxcut"),
        ("0 1\n1 2\n2 3\n3 0\n", "maxcut"),
        ("3 2\n1 1 1\n1 2 -4\n", "maxcut.*layout='symmetric'"),
        ("2\n3 1\n1 1 1\n3 1\n1 2 -4\n", "several problems"),
        ("0,1,2\n1,0,-3\n0,1,0\n0,0,1\n", "layout='matrix'"),
        ("0,1,2\n1,1,-3\n", "numbers of its columns"),
        (",0,1\n1,5,6\n2,7,8\n", "same labels"),
        ("p qubo 0 3 3 3\n" + PATH, "promises 6"),
        ("i,j,weight,error\n0,1,2,0.1\n", "keep to i, j and weight"),
        (MARKET.replace("-4", "-4,5"), "'-4,5' is not a number"),
        ("%%MatrixMarket matrix array real symmetric\n3 3\n1\n2\n3\n4\n5\n", "cut short"),
        (MARKET.replace("3 3 5", "3 4 5"), "no square matrix"),
        (MARKET.replace("3 3 5", "3 3 6"), "promises 6"),
        (MARKET.replace("3 2 2", "1 2 -4"), "one triangle"),
        (MARKET.replace("3 2 2", "9 2 2"), "row 7: nodes count from 1 to 3"),
        (MARKET.replace("3 3 5", "99999999 99999999 5"), "too many"),
    ],
)
def test_bad_files_are_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_the_command(tmp_path):
    (path := tmp_path / "path.qubo").write_text(PATH)
    result = mqc("solve", "--qubo", path, "--seed", 1, "--json").json
    assert (result["minimum"], result["minimizers"]) == (-2, [[1, 0, 1]])
    assert result["variables"] == ["x0", "x1", "x2"]
    assert_refused(mqc("plan", "--table", path, "--missing", "outside"), "--qubo")
    assert_refused(mqc("solve", "--qubo", path, "--refine", 1), "cannot be refined")


def test_max_cut_on_four_nodes_compiles_for_willow(tmp_path):
    edges = "".join(f"{k} {k} -2\n{k} {(k + 1) % 4} 2\n" for k in range(4))
    (tmp_path / "ring").write_text(edges)
    device = ["--device", "willow_pink", "--out", tmp_path / "job", "--json"]
    short = ["--thresholds", -3, "--free", "omega,coupling"]
    result = mqc("compile", "--qubo", tmp_path / "ring", *short, *device).json
    assert result["ideal_success"] > 0.8
    manifest = load_experiment(tmp_path / "job").manifest
    assert [manifest.points[k] for k in manifest.minimizers] == [[0, 1, 0, 1], [1, 0, 1, 0]]


def test_symmetric_forms_count_each_pair_twice(tmp_path):
    expected = energies(np.array([[1, -4, 0], [-4, 1, 2], [0, 2, -1]]))
    assert min(expected) == expected[0b110] == -6
    assert read(tmp_path, MARKET) == expected
    assert read(tmp_path, TRIANGLE[2:], layout="symmetric") == expected
    assert read(tmp_path, "1\n" + TRIANGLE[2:], layout="symmetric") == expected
    with pytest.raises(InputError, match="layout of its own"):
        read(tmp_path, MARKET, layout="rows")


@pytest.mark.parametrize("kind", ["general", "symmetric", "skew-symmetric"])
@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.coo_array])
def test_matrix_market_is_read_as_scipy_reads_it(tmp_path, kind, form):
    matrix = np.arange(16).reshape(4, 4) ** 2
    matrix = matrix + {"general": 0, "symmetric": 1, "skew-symmetric": -1}[kind] * matrix.T
    scipy.io.mmwrite(tmp_path / "q.mtx", form(matrix), symmetry=kind)
    assert read(tmp_path, (tmp_path / "q.mtx").read_text()) == energies(matrix)


def test_matrix_market_may_have_signs_and_unsigned_integers(tmp_path):
    assert read(tmp_path, "%%MatrixMarket matrix array real general\n1 1\n+1.5\n") == [0, 1.5]
    scipy.io.mmwrite(tmp_path / "q.mtx", matrix := np.array([[1, 2], [0, 3]], np.uint32))
    assert "unsigned-integer" in (text := (tmp_path / "q.mtx").read_text())
    assert read(tmp_path, text) == energies(matrix)


def test_a_declared_offset_is_added(tmp_path):
    text = "# ObjectiveOffset 100\n2 3\n1 1 -4\n1 2 3\n2 2 -6\n"
    assert read(tmp_path, text, layout="symmetric") == [100, 94, 96, 96]
    assert Problem.from_qubo(tmp_path / "q", layout="symmetric").reading.facts["offset"] == 100


@pytest.mark.parametrize(
    ("above", "warning"),
    [
        ("# energy offset = 4.5", "line 1: .* adds no offset"),
        ("c constant term: 5", "line 1: .* adds no offset"),
        ("# 0 2 7", "line 1: .* has the shape of the data"),
        ("p qubo 0 4 4 2", r"promises 6 weights \(4 on nodes\), and has 5"),
    ],
)
def test_a_line_that_does_not_fit_is_warned_of(tmp_path, above, warning):
    with pytest.warns(UserWarning, match=warning):
        assert read(tmp_path, f"{above}\n{PATH}") == energies(MATRIX)


def test_narrow_weights_of_spins_do_not_overflow():
    model = dimod.BinaryPolynomial({("a", "b"): np.int8(100)}, "SPIN")
    assert Problem.from_qubo(model).values.ravel().tolist() == [100, -100, -100, 100]


def test_a_header_says_which_column_is_which(tmp_path):
    assert max(read(tmp_path, "weight,source,target\n2,0,0\n5,0,1\n1,1,2\n3,2,2\n")) == 11
    assert read(tmp_path, "u v bias\nb b 1\nb a -3\n") == [0, 0, 1, -2]
    assert read(tmp_path, "u v bias\nb b 1\nc b -3\n") == [0, 0, 1, -2]  # c is no comment
    assert read(tmp_path, "note,i,j,weight\nchecked,0,0,2\n") == [0, 2]
    assert read(tmp_path, "# type: maxcut\n" + PATH, layout="rows") == energies(MATRIX)
    values = read(tmp_path, "0,1,2\n1,0,-3\n0,1,0\n0,0,1\n", layout="matrix")
    assert min(values) == values[0b101] == -1


def test_a_dimod_model_keeps_its_labels_and_its_offset():
    model = dimod.BQM({"b": 1, "a": -2}, {("a", "b"): 3.5}, 1.5, "SPIN")
    problem = Problem.from_qubo(model)
    spins = [
        dict(zip(problem.grid.names, s, strict=True)) for s in itertools.product([-1, 1], repeat=2)
    ]
    assert problem.values.ravel().tolist() == list(map(model.energy, spins))


def labelled(matrix):
    names = [f"n{k}" for k in range(len(matrix))]
    return pd.DataFrame(matrix, names, names).iloc[:, ::-1]


def in_coo(matrix, path, vartype):
    model = dimod.BQM(matrix, "BINARY").change_vartype(vartype, inplace=False)
    path.write_text(coo.dumps(model, vartype_header=True))
    return model.offset  # which that format leaves out


WRITERS = {
    "a.mtx": lambda matrix, path: scipy.io.mmwrite(path, matrix),
    "b.mtx": lambda matrix, path: scipy.io.mmwrite(path, scipy.sparse.coo_array(matrix)),
    "c.npz": lambda matrix, path: scipy.sparse.save_npz(path, scipy.sparse.csr_array(matrix)),
    "d.npz": lambda matrix, path: np.savez_compressed(path, Q=matrix),
    "e.npy": lambda matrix, path: np.save(path, matrix),
    "f.txt.gz": lambda matrix, path: np.savetxt(path, matrix),
    "g.csv": lambda matrix, path: pd.DataFrame(matrix).to_csv(path),
    "h.csv": lambda matrix, path: pd.DataFrame(matrix).iloc[::-1].to_csv(path),
    "i.csv": lambda matrix, path: pd.DataFrame(matrix).to_csv(path, index=False),
    "j.csv.xz": lambda matrix, path: labelled(matrix).to_csv(path, index_label="node"),
    "k.xlsx": lambda matrix, path: labelled(matrix).to_excel(path),
    "l.csv": lambda matrix, path: pd.DataFrame(as_rows(matrix)).iloc[:, ::-1].to_csv(path),
    "o.csv": lambda matrix, path: pd.DataFrame(matrix).stack().to_csv(path),
    "m.coo": lambda matrix, path: in_coo(matrix, path, "BINARY"),
    "n.coo": lambda matrix, path: in_coo(matrix, path, "SPIN"),
}


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=12)
@given(st.data(), st.integers(2, 5), st.booleans())
def test_any_qubo_is_read_as_its_library_wrote_it(tmp_path_factory, name, data, bits, symmetric):
    matrix = data.draw(arrays(int, (bits, bits), elements=st.integers(-5, 5))) + np.eye(bits) / 4
    matrix = matrix + matrix.T if symmetric else matrix
    path = tmp_path_factory.mktemp("qubo") / name
    offset = WRITERS[name](matrix, path) or 0
    try:
        problem = Problem.from_qubo(path)
    except InputError:  # only a table of three columns, two of which could be indices
        assert bits == 3
        assert (matrix[:, :2] % 1 == 0).all()
        problem = Problem.from_qubo(path, layout="matrix")
    assert problem.values.ravel() + offset == pytest.approx(energies(matrix))


MODEL, GRAPH = dimod.BQM({0: 1}, {(0, 1): 2}, 0, "BINARY"), networkx.path_graph(4)


@pytest.mark.parametrize("option", ["--qubo", "--maxcut", "--table"])
@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda path: path.write_bytes(MODEL.to_file().read()), "dimod model"),
        (lambda path: path.write_text(json.dumps(MODEL.to_serializable())), "dimod model as JSON"),
        (
            lambda path: path.write_text(
                dimod.lp.dumps(dimod.CQM.from_bqm(MODEL.relabel_variables({0: "a", 1: "b"}, False)))
            ),
            "LP file",
        ),
        (lambda path: networkx.write_graphml(GRAPH, path), "GraphML"),
        (lambda path: networkx.write_gml(GRAPH, path), "GML"),
        (lambda path: networkx.write_adjlist(GRAPH, path), "adjacency list"),
        (lambda path: networkx.write_graph6(GRAPH, path), "graph6"),
        (lambda path: pd.DataFrame(MATRIX).to_pickle(path), "pickle"),
        (lambda path: scipy.io.savemat(path, {"Q": MATRIX}, False), "MATLAB"),
        (lambda path: path.write_bytes(gzip.compress(PATH.encode())[:-9]), "damaged archive"),
        (lambda path: path.write_text("p cnf 2 1\n1 2 0\n"), "clauses"),
    ],
)
def test_another_tools_file_is_named(tmp_path, option, write, cause):
    write(tmp_path / "file")
    assert_refused(mqc("plan", option, tmp_path / "file"), cause)
