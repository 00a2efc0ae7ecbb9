"""Which columns are the variables, which is the value, and which only label the rows."""

import io

import numpy as np
import pandas as pd
import pytest
from support import assert_refused, mqc

from mqc_cirq import InputError, Problem

SQUARE = "0,0,3\n0,1,2\n1,0,1\n1,1,5\n"
SCAN = "r,energy,error\n1,-3.0,0.2\n2,-5.0,0.3\n3,-4.0,0.1\n"
PROFILE = "#! FIELDS s free slope\n#! SET periodic no\n0 2 -9\n0.1 1 -7\n0.2 0 0\n0.3 1.5 8\n"
SURFACE = "#! FIELDS s t free ds dt\n0 0 3 -1 -2\n.5 0 2 .5 -4\n\n0 .5 1 -3 1\n.5 .5 .25 .1 .2\n"
SEARCH = """,seconds,C,gamma,params,score
0,0.011,1,0.1,"{'C': 1, 'gamma': 0.1}",0.81
1,0.012,1,auto,"{'C': 1, 'gamma': 'auto'}",0.85
2,0.010,10,0.1,"{'C': 10, 'gamma': 0.1}",0.93
3,0.014,10,auto,"{'C': 10, 'gamma': 'auto'}",0.88
"""
MATRIX = "bias\\drive,0.1,0.2,0.3\n-1,5,4,6\n0,3,2.5,4\n1,4,1,7\n"
SOLVENTS = "solvent,T,loss\nwater,20,3\nwater,40,2\nethanol,20,4\nethanol,40,1\n"


def labelled(header, *labels):
    return header + "".join(f"{a},{row}\n" for a, row in zip(labels, SQUARE.split(), strict=True))


def best(problem):
    (cell,) = np.argwhere(problem.lowest).tolist()
    return problem.signed(problem.values.min()), problem.grid.describe(problem.grid.point(cell))


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "table").write_text(text)
        return Problem.from_table(tmp_path / "table", **options)

    return read


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (SCAN, {"value": "energy"}, (-5, "r=2")),
        (SCAN, {"variables": "r"}, (0.1, "r=3")),
        (SCAN.partition("\n")[2], {"value": 2}, (-5, "x1=2")),
        (PROFILE, {"value": "free"}, (0, "s=0.2")),
        (SURFACE, {"value": "free"}, (0.25, "s=0.5, t=0.5")),
        (SEARCH, {"variables": "C,gamma", "maximize": True}, (0.93, "C=10, gamma=0.1")),
        ("F,y,x\n3,0,0\n2,1,0\n1,0,1\n5,1,1", {"variables": ["x", "y"]}, (1, "x=1, y=0")),
        ("x,F,note\n1,4,fine\n2,3,\n", {"value": "F"}, (3, "x=2")),
        ("x,F,note\n1,4,\n2,3,\n", {}, (3, "x=2")),
        ("x,y,F\n0,0,4\n0,1,inf\n1,0,1.5\n1,1,3", {}, (1.5, "x=1, y=0")),
        ("x,y,F\n0,0,4\n0,1,NA\n1,0,1.5\n1,1,", {"missing": "outside"}, (1.5, "x=1, y=0")),
        ("x,y,F\n0,0,4\n0,1,3\n1,0,1.5", {"where": "x + y < 2"}, (1.5, "x=1, y=0")),
        ("x,y,F\n0,0,4\n1,1,3\n2,2,5", {"missing": "outside"}, (3, "x=1, y=1")),
        ("T (K),F\n1,1\n2,2\n3,3", {"where": "`T (K)` > 1"}, (2, "T (K)=2")),
        (SOLVENTS, {}, (1, "solvent=ethanol, T=40")),
        (SOLVENTS, {"where": "solvent == 'water'"}, (2, "solvent=water, T=40")),
        ("Run,4\n\n" + SOLVENTS.replace("loss", "loss\n,K,%"), {}, (1, "solvent=ethanol, T=40")),
        ("s,F\nwater,NA\noil,2\nair,1", {"missing": "outside"}, (1, "s=air")),
        ("qubit,F\n4_5,2\n4_6,1", {}, (1, "qubit=4_6")),
        (labelled(",x,y,F\n", 4, 7, 12, 31), {}, (1, "x=1, y=0")),
        (labelled(",x,y,F\n", 0, 1, 0, 1), {}, (1, "x=1, y=0")),
        (labelled(",x,y,F\n", *"abcd"), {}, (1, "x=1, y=0")),
        (labelled("Unnamed: 0,x,y,F\n", 9, 3, 2, 5), {}, (1, "x=1, y=0")),
        (labelled("x,y,F\n", '"1"', '"2"', '"5"', '"6"'), {}, (1, "x=1, y=0")),
        (labelled("", 0, 1, 2, 3), {}, (1, "x1=1, x2=0")),
        (",F\n4,2\n7,1", {}, (1, "x1=7")),
        (MATRIX, {}, (1, "bias=1, drive=0.2")),
        (MATRIX.replace("bias\\drive", ""), {}, (1, "x1=1, x2=0.2")),
        (MATRIX.replace("bias\\drive", "").replace(",", "  "), {}, (1, "x1=1, x2=0.2")),
        (MATRIX.replace("bias\\drive", "3"), {"layout": "matrix"}, (1, "x1=1, x2=0.2")),
        (MATRIX, {"value": "0.1"}, (3, "bias\\drive=0")),
        ("T,water,oil\n20,3,4\n40,2,1", {"layout": "matrix"}, (1, "T=40, x2=oil")),
        ("s,20,40\nwater,3,2\noil,4,1", {"layout": "matrix"}, (1, "s=oil, x2=40")),
    ],
)
def test_the_right_point(read, text, options, expected):
    assert best(read(text, **options)) == expected


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (SCAN, {}, "any of 'energy', 'error'; choose it with `value`"),
        (SCAN.partition("\n")[2], {}, "any of column 2, column 3"),
        (PROFILE, {"missing": "outside"}, "any of 'free', 'slope'"),
        (SURFACE, {}, "fixed by 's', 't'"),
        (SURFACE, {"value": "ds"}, "do not lie on a grid"),
        ("x,y,F\n.1,7,1\n.5,3,2\n.2,4,3", {}, "do not lie on a grid"),
        (SCAN, {"value": "enrgy"}, "did you mean 'energy'"),
        (SCAN, {"value": "r", "variables": "r"}, "twice"),
        (SCAN, {"value": "r"}, "no column before"),
        ("x,F,F\n1,2,3\n2,3,4", {"value": "F"}, "two columns"),
        ("x,F,note\n1,4,a\n2,3,b\n", {}, "choose with `value` among 'x', 'F'"),
        ("x,F\n1,4\n2,3\nTotal,7", {"variables": "x"}, "row 4: 'Total'"),
        ("s,F\nwater,oops\noil,2\nair,1", {}, "row 2: 'oops'"),
        (",0,1,2\n0,0,0,3\n1,0,1,2\n2,1,0,1\n3,1,1,5", {}, "layout='rows' or layout='matrix'"),
        ("oops" + SQUARE[1:], {}, "row 1: 'oops'"),
        (MATRIX.replace("2.5", "oops"), {}, "row 3: 'oops'"),
    ],
)
def test_doubt_is_refused_without_suggesting_that_points_are_outside(read, text, options, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(text, **options)
    assert "outside" not in str(refusal.value)


def test_a_gap_in_a_grid_may_be_outside(read):
    with pytest.raises(InputError, match=r"x=0, y=1.*missing='outside'"):
        read("x,y,F\n0,0,4\n0,1,NA\n1,0,1.5\n1,1,")


def test_data_frames(read):
    frame = pd.read_csv(io.StringIO(SOLVENTS))
    shuffled = frame.sample(frac=1, random_state=1).astype({"solvent": "category", "T": "Int64"})
    indexed = frame.set_index(["solvent", "T"])
    pivot = frame.pivot(index="solvent", columns="T", values="loss")
    for each in (frame, shuffled, indexed, indexed["loss"], pivot):
        assert best(Problem.from_table(each)) == (1, "solvent=ethanol, T=40")
    for each in (frame, shuffled, indexed, indexed["loss"]):
        assert best(read(each.to_csv())) == (1, "solvent=ethanol, T=40")
    assert best(read(frame.to_string())) == (1, "solvent=ethanol, T=40")
    with pytest.raises(InputError, match="path or a pandas"):
        Problem.from_table([[1, 2], [3, 4]])


def test_the_command_says_which_columns_it_took(tmp_path):
    (path := tmp_path / "search.csv").write_text(SEARCH)
    command = ["solve", "--table", path, "--engine", "shells", "--seed", 1]
    assert_refused(mqc(*command, "--value", "params"), "holds no number")
    command += ["--variables", "C,gamma", "--value", "score", "--maximize"]
    result = mqc(*command, "--json").json
    assert (result["maximum"], result["maximizers"]) == (0.93, [[10, "0.1"]])
    assert result["reading"] == {
        "layout": "rows",
        "variables": ["C", "gamma"],
        "value": "score",
        "ignored": ["column 1", "seconds", "params"],
    }
    assert "Variables: 'C', 'gamma'. Value: 'score'." in mqc(*command).stdout
