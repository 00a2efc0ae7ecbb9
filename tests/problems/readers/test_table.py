import numpy as np
import openpyxl
import pytest
from support import mqc

from mqc_cirq import InputError, Problem

ROWS = [(x, y, (x - 0.5) ** 2 + y) for y in (2, -1.5) for x in (-1, 0.5, 4)]
VALUES = [[0.75, 4.25], [-1.5, 2], [10.75, 14.25]]
BODY = "".join(f"{x},{y},{value}\n" for x, y, value in ROWS)
CLEAN = "x,y,F\n" + BODY


def read(tmp_path, content, **options):
    file = tmp_path / "table.csv"
    file.write_bytes(content.encode() if isinstance(content, str) else content)
    return Problem.from_table(file, **options)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        BODY,
        "x,y,F\n-,-,-\n" + BODY,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        ("Länge (µm),y,F\n" + BODY).encode("cp1252"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "  ").replace("\n", "\r"),
        CLEAN.replace(",", ", ").replace("-", "−"),
        "A title\n\n# a comment\n" + CLEAN + ",,\n\n",
        ",x,y,F\n" + "".join(f"{k},{line}\n" for k, line in enumerate(BODY.split())),
    ],
)
def test_ordinary_files_read_like_a_clean_one(tmp_path, content):
    assert read(tmp_path, content).values.tolist() == VALUES


def test_workbooks_and_numpy_files(tmp_path):
    book = openpyxl.Workbook()
    for row in [("x", "y", "F"), *ROWS]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    np.save(tmp_path / "a.npy", ROWS)
    np.savetxt(tmp_path / "a.txt", ROWS, header="x y F")
    for name in ("a.xlsx", "a.npy", "a.txt"):
        assert Problem.from_table(tmp_path / name).values.tolist() == VALUES
    result = mqc("solve", "--table", tmp_path / "a.txt", "--seed", 1, "--json").json
    assert (result["variables"], result["minimizers"]) == (["x", "y"], [[0.5, -1.5]])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace("4,2,14.25\n", ""), "missing the value at x=4, y=2"),
        (CLEAN + "4,2,7\n", "x=4, y=2 has two values"),
        (CLEAN.replace("4.25", "oops", 1), "row 2: 'oops'"),
        ("x,F\nn/a,1\n2,3\n4,5\n", "row 2: 'n/a'"),
        ("x,F\n1,1\n#DIV/0!,3\n4,5\n", "row 3: '#DIV/0!'"),
        ("x,F\r1,1\r\r2,oops\r", "row 4: 'oops'"),
        ("x;F\n1;1,234\n2;2,500\n", "decimal"),
    ],
)
def test_errors_name_the_row_or_point(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


def test_missing_points_can_be_outside_the_domain(tmp_path):
    problem = read(tmp_path, CLEAN.replace("4,2,14.25\n", ""), missing="outside")
    assert problem.marked(1e9, "include").sum() == 5
