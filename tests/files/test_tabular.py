"""From a table to its spellings, and back."""

import csv
import io
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SPELLINGS

from mqc_cirq import InputError, Problem, limits
from mqc_cirq.files import tabular

HUNDREDTHS = st.integers(-(10**9), 10**9).map(lambda n: n / 100)
NUMBERS = st.lists(HUNDREDTHS, min_size=2, max_size=4, unique=True).map(sorted)
LABELS = st.lists(
    st.sampled_from(["water", "ethyl acetate", "a,b", 'say "hi"', "C#", "été", "None"]),
    min_size=2,
    max_size=3,
    unique=True,
)


def read(folder, content, **options):
    (folder / "table").write_bytes(content.encode() if isinstance(content, str) else content)
    return Problem.from_table(folder / "table", **options)


@given(
    down=NUMBERS | LABELS,
    across=NUMBERS,
    spelling=st.sampled_from(list(SPELLINGS)),
    delimiter=st.sampled_from(",;\t |"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ending=st.sampled_from(["\n", "\r\n", "\r", "  # checked\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    title=st.sampled_from(["", "A scan\n\n", "# made today\n"]),
    shape=st.sampled_from(["rows", "indexed", "matrix"]),
    data=st.data(),
)
def test_round_trip(
    tmp_path_factory,
    down,
    across,
    spelling,
    delimiter,
    quoting,
    ending,
    encoding,
    title,
    shape,
    data,
):
    values = [[data.draw(HUNDREDTHS) for _ in across] for _ in down]
    rows = [[x, y, values[i][j]] for j, y in enumerate(across) for i, x in enumerate(down)]
    rows = [["x", "y", "F"], *rows]
    if shape == "indexed":
        rows = [[str(3 * k) if k else "index", *row] for k, row in enumerate(rows)]
    if shape == "matrix":
        rows = [["x\\y", *across], *([x, *row] for x, row in zip(down, values, strict=True))]
    text = io.StringIO()
    spelt = ([x if isinstance(x, str) else SPELLINGS[spelling](x) for x in row] for row in rows)
    csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator="\n").writerows(spelt)
    content = (title + text.getvalue().replace("\n", ending)).encode(encoding)
    problem = read(tmp_path_factory.mktemp("trip"), content)
    assert problem.grid.names == ("x", "y")
    assert [[a.at(k) for k in range(len(a))] for a in problem.grid.axes] == [down, across]
    assert problem.values.tolist() == values


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("  0.1D+01  -0.3D+01\n  0.2d1  0.525-100\n", {}, [-3, 0.525e-100]),
        ('@ title "U"\n@TYPE xy\n0.3 2\n0.4 -1   # twice, "really\n0.5 3#x\n&\n', {}, [2, -1, 3]),
        ("% x F\n1 2\n% halfway\n2 3\n", {}, [2, 3]),
        ('n,F\n1,"1,250.50"\n2,"1,100"\n', {}, [1250.5, 1100]),
        ('n,F\n0.5,"1,250"\n1.5,987\n', {}, [1250, 987]),
        ("n;F\n1;1.234.567\n2;1.250\n", {}, [1234567, 1250]),
        ("n;F\n1;1 250,5\n2;3\n", {}, [1250.5, 3]),
        ("n;F\n1;1,234\n2;2,500\n", {"decimal": "."}, [1234, 2500]),
        ("n;F\n1;1,234\n2;2,500\n", {"decimal": ","}, [1.234, 2.5]),
        ("1, 2\n3, 4\n", {}, [2, 4]),
        ("name,F\nsample 1,5\nsample 2,7\n", {}, [5, 7]),
        ("name,F\nsample #1,5\nC#,7\n", {}, [5, 7]),
        ('n,F,note\n1,2,"two\n3,4,lines"\n2,5,\n', {"value": "F"}, [2, 5]),
        ("n,# of hits\n1,2\n2,5\n", {"value": "# of hits"}, [2, 5]),
        ("| n | F |\n|---|---|\n| 1 | 2 |\n| 2 | 5 |\n", {"value": "F"}, [2, 5]),
        ("n,F\n1,#N/A\n2,null\n3,7\n4,Inf", {"missing": "outside"}, [np.inf, np.inf, 7, np.inf]),
    ],
)
def test_spellings(tmp_path, text, options, expected):
    assert read(tmp_path, text, **options).values.tolist() == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('n,F\n1,"1,250"\n2,987\n', "row 2: '1,250' may have a mark for decimals or"),
        ("n;F\n1;0.5\n2;1,125\n", "row 3: '1,125' may have"),
        ("n;F\n1;0.5\n2;0,7\n3;0.9", "row 3: '0,7' is not a number"),
        ('n,F\n1,"1,250.5"\n2,"12,50.5"', "row 3"),
        ("n,F\n1,900.5\n2,1,250.5\n", "row 3: it has more cells than the header"),
        ("n,F\n1,1\n2,1_0\n", "row 3: '1_0'"),
        ("1 2\n2 ******\n", r"row 2: '\*"),
        ('n,F\n1,2\n2,"3\n3,4\n', "row 3: a quote is never closed"),
        ("", "no row"),
    ],
)
def test_doubtful_cells_are_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "above",
    [
        "My energy scan\nx y F",
        "Scan number 3\nx y F",
        "x y F\nmm s kJ/mol",
        "x y F\n(m) [furlong] -",
        "x y F\nm K widgets",
        "My energy scan\nx y F\nm s J",
    ],
)
def test_a_title_is_told_from_names_and_names_from_units(tmp_path, above):
    reading = read(tmp_path, above + "\n0 0 3\n0 1 2\n1 0 1\n1 1 5\n").reading.to_dict()
    assert (reading["variables"], reading["value"]) == (["x", "y"], "F")


def test_a_long_table_is_exact_small_and_knows_its_rows(tmp_path):
    values = np.random.default_rng(1).normal(size=(200, 200))
    lines = [f"{i},{j},{float(value)!r}\n" for (i, j), value in np.ndenumerate(values)]
    lines[30_000:30_000] = ["\n", "# a pause\n"]
    (path := tmp_path / "long.csv").write_text("".join(lines))
    tracemalloc.start()
    problem = Problem.from_table(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (problem.values == values).all()
    assert peak < 2 * path.stat().st_size + 100 * len(lines) + 2e6
    lines[35_000] = "1,2,oops\n"
    with pytest.raises(InputError, match="row 35001: 'oops'"):
        read(tmp_path, "".join(lines))


def test_a_table_that_will_not_fit_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "available_memory", lambda: 10**6)
    monkeypatch.setattr(tabular, "Content", lambda *_: pytest.fail("it was read"))
    with pytest.raises(InputError, match="too large"):
        read(tmp_path, "1,2\n" * 20_000)


@pytest.mark.parametrize("comment", [" ! best", "!best", "\n! a line of its own"])
@pytest.mark.parametrize("delimiter", " ,\t")
def test_a_fortran_comment_is_no_cell(tmp_path, comment, delimiter):
    rows = "x f\n0 5\n1 2{}\n2 7\n".replace(" ", delimiter).format(comment)
    (tmp_path / "scan").write_text(rows)
    assert Problem.from_table(tmp_path / "scan").values.tolist() == [5, 2, 7]
