"""Measured counts, as instruments and spreadsheets save them."""

import pytest
from support import SMALL, assert_refused, mqc, small_schedule

from mqc_cirq import Count, InputError, read_counts

SCHEDULE = small_schedule()
SLICES = SCHEDULE.step(2).slices


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "counts").write_text(text, encoding)
    return read_counts(tmp_path / "counts", SCHEDULE, 2)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("-0.25 300 12\n0.5 300 290", "utf-8"),
        ('omega,shots,decays,note\n-0.25,300,12,"cold, quiet"\n0.5,300,290,ok', "utf-8-sig"),
        (
            f"# omega alpha slices shots decays\n-2.5e-1 1 {SLICES} 3e2 12\n.5 1 {SLICES} 3e2 290",
            "utf-8",
        ),
        ("Run 4\r\n\r\nDECAYS;Shots;Oméga (rad)\r\n12;300;-0,25\r\n290;300;0,5", "cp1252"),
        (
            f",ω,time [a.u.],shots,decays,temp\n0,−0.25,{5 * SLICES},300,12,9\n"
            f"1,0.5,{5 * SLICES},300,290,9",
            "utf-16",
        ),
    ],
)
def test_ordinary_files_read_alike(tmp_path, text, encoding):
    expected = [Count(-0.25, 1, SLICES, 300, 12), Count(0.5, 1, SLICES, 300, 290)]
    assert read(tmp_path, text, encoding) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("omega,shots,decays\n0.1,300,301", "row 2: 301 decays"),
        ("omega,shots,decays\n0.1,300,0.5", "not rates"),
        ("omega,shots,decays\n0.1,300,4\n0.2,,4", "row 3: shots is missing"),
        ("omega,alpah,shots,decays\n0.1,1,300,4", "did you mean 'alpha'"),
        ("omega,shots,ones\n0.1,300,4", "no column decays"),
        ("omega,time,shots,decays\n0.1,12,300,4", "slice_time"),
        ("0.1,1,300,4", "no header"),
        ("# mqc-cirq counts, version 3\nomega,shots,decays\n0.1,300,4", "upgrade"),
    ],
)
def test_a_bad_file_names_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_saved_counts_fit_to_the_same_result(tmp_path):
    path, step = tmp_path / "counts.csv", [*SMALL, "--step", 2, "--json"]
    first = mqc("calibrate", *step, "--seed", 1, "--save-counts", path).json
    again = mqc(
        "calibrate", *step, "--counts", path, "--decimal", ".", "--plot", tmp_path / "a.png"
    )
    assert (again.json["energy"], again.json["engine"]) == (first["energy"], "external")
    assert_refused(mqc("calibrate", *SMALL, "--counts", path), "--step")
