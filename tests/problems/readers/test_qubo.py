"""QUBOs and sums of Zs."""

import itertools

import cirq
import numpy as np
import pytest
import scipy.sparse
import sympy
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from support import assert_refused, mqc

from mqc_cirq import InputError, Problem, load_experiment

PATH = "0 0 -1\n1 1 -1\n2 2 -1\n0 1 2\n1 2 2\n"
MATRIX = np.array([[-1, 2, 0], [0, -1, 2], [0, 0, -1]])
A, B, C = cirq.LineQubit.range(3)


def energies(matrix):
    return [x @ matrix @ x for x in map(np.array, itertools.product([0, 1], repeat=len(matrix)))]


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
    ],
)
def test_files(tmp_path, text):
    assert read(tmp_path, text) == energies(MATRIX)


@given(arrays(int, (4, 4), elements=st.integers(-5, 5)))
def test_every_form_gives_x_q_x(matrix):
    for qubo in (
        matrix,
        matrix.tolist(),
        scipy.sparse.csr_array(matrix),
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
        ("# vartype=SPIN\n" + PATH, "spins"),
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
