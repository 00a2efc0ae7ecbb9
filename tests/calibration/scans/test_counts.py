"""Measured counts, as instruments and spreadsheets save them."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SMALL, assert_refused, mqc, small_schedule

from mqc_cirq import Count, InputError, read_counts
from mqc_cirq.calibration.scans.counts import save_counts

SCHEDULE = small_schedule()
SLICES = SCHEDULE.step(2).slices
STORED = Path(__file__).parents[2] / "stored"
CLEAN = read_counts(STORED / "counts.csv", SCHEDULE, 2)
HEADER, *ROWS = (STORED / "counts.csv").read_text().splitlines()[1:]


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "counts").write_text(text, encoding)
    return read_counts(tmp_path / "counts", SCHEDULE, 2)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("-0.25 300 12\n0.5 300 290", "utf-8"),
        ("# shots and decays against omega\n-0.25 300 12\n0.5 300 290", "utf-8"),
        ("# zero detuning set on Monday, sample alpha\n-0.25 300 12\n0.5 300 290", "utf-8"),
        ("# omega swept at alpha = 1, with 300 shots\n-0.25 300 12\n0.5 300 290", "utf-8"),
        (
            "# columns: decays, omega, shots\n# cooled last night\n12 -0.25 300\n290 0.5 300",
            "utf-8",
        ),
        ("omega_set,detuning,shots_total,decays\n-0.25,-1,300,12 ! low\n0.5,0,300,290", "utf-8"),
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
        ("omega,ω,shots,decays\n0.1,0.2,300,4", "two columns for omega"),
        ("omega,shots,decay_probability\n0.1,300,0.4", "no column decays"),
        ("detuning,slices,shots,decays\n0.1,4,300,4", "'detuning', which is not ω"),
        *(
            (f"{name},shots,decays\n-0.1,300,4\n0.1,300,9", re.escape(name))
            for name in (
                *("frequency_detuning", "omega_offset", "omega (relative)", "Δω", "omega - 0.325"),
                *("omega/2pi", "omega_readout", "frequency of decay", "alpha_minus_1", "ω−ω₀"),
            )
        ),
        ("omega,alpha,slices,omega_shift,shots,decays\n1,1,4,0,9,4\n1,2,4,1,9,4", "omega_shift"),
        ("alpha,freq,shots,decays\n1,.1,50,5\n2,.5,50,25\n3,.2,50,10", "share of decays"),
        ("# a scan of alpha, on step 2\n1.1 300 4\n1.2 300 9", "does not fit"),
        ("# the knob, then shots and decays\n1.1 300 4\n1.2 300 9", "does not fit"),
        ("shots,errors,discards,seconds,decoder\n100,3,0,0.1,pymatching", "sinter"),
        ("Frequency (MHz),shots,decays\n51,300,4", "hertz"),
        ("knob,slices,shots,decays\n1,4,300,4\n2,4,300,5", "swept setting.*'knob'"),
        ("\n".join([HEADER.replace("omega", "knob"), *ROWS]), "swept setting.*'knob'"),
        ("omega,shots,decays,coupling\n0.1,300,4,-1", "row 2: the coupling"),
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
    further = ["--decimal", ".", "--plot", tmp_path / "a.png", "--seed", 2, "--shots", 5]
    again = mqc("calibrate", *step, "--counts", path, *further)
    assert "--seed and --shots had no effect" in again.stderr
    assert (again.json["energy"], again.json["engine"]) == (first["energy"], "external")
    assert_refused(mqc("calibrate", *SMALL, "--counts", path), "--step")
    assert_refused(mqc("calibrate", *SMALL, "--counts", path, "--tune"), "drop --tune")


@pytest.mark.parametrize(
    ("header", "row", "ignored"),
    [
        (HEADER + ",decay_probability", "{},0.25", ["decay_probability"]),
        (HEADER + ",time_taken,omega_err", "{},1.5,0.1", ["time_taken", "omega_err"]),
        ("timestamp," + HEADER, "2025-03-01 12:00:01,{}", ["timestamp"]),
        ("time," + HEADER, "1740830401.5,{}", ["time"]),
        ("Time,ok," + HEADER + ",tag", '12:00,True,{},"1,5 K"', ["Time", "ok", "tag"]),
        ("frequency,alpha,slices,repetitions,decays", "{}", []),
        ("probeFrequency,Alpha (a.u.),n_slices,# of shots,num_decays", "{}", []),
        ("omega_2,alpha_2,Trotter steps,nshots,decay count", "{}", []),
    ],
)
def test_other_names_and_further_columns_change_nothing(tmp_path, header, row, ignored):
    counts = read(tmp_path, "\n".join([header, *map(row.format, ROWS)]))
    assert counts == CLEAN
    assert counts.reading.to_dict()["ignored"] == ignored
    assert all(name in counts.reading.lines[0] for name in ignored)


def test_a_row_with_no_slices_is_skipped_and_said_to_be(tmp_path):
    counts = read(tmp_path, "\n".join([HEADER, "0.1,1,0,300,2", *ROWS]))
    assert (counts, counts.reading.to_dict()["skipped_rows"]) == (CLEAN, [2])


def test_a_repeated_scan_is_no_hidden_sweep(tmp_path):
    text = "run,omega,shots,decays\n1,0.1,300,40\n1,0.2,300,200\n2,0.1,300,52\n2,0.2,300,185"
    assert len(read(tmp_path, text)) == 4


@pytest.mark.parametrize("name", ["counts.csv", "counts_2.csv"])
def test_each_version_is_saved_as_it_was_stored(tmp_path, name):
    save_counts(read_counts(STORED / name, SCHEDULE, 2), tmp_path / name)
    assert (tmp_path / name).read_text() == (STORED / name).read_text()


def test_version_2_has_couplings_and_weights():
    first, second = read_counts(STORED / "counts_2.csv", SCHEDULE, 2)
    assert first == Count(0.25, 1.0, 4, 300, 117, "line", 0.0625, 0.5, 0.0)
    assert (second.coupling, second.source_weight, second.target_weight) == (0.125, 0.4, 0.1)
    assert second.flat is True


def as_qcodes(frame, path):
    labels = [f'"The {name} of it"' for name in frame]
    header = "\n".join(["\t".join(frame), "\t".join(labels), str(len(frame))])
    np.savetxt(path, frame, "%.15g", "\t", header=header)


WRITERS = {
    "a.csv": lambda frame, path: frame.to_csv(path),
    "b.csv.gz": lambda frame, path: frame.to_csv(path, index=False),
    "c.csv.zip": lambda frame, path: frame.to_csv(path, sep=";", decimal=",", index=False),
    "d.xlsx": lambda frame, path: frame.to_excel(path),
    "e.txt": lambda frame, path: np.savetxt(path, frame, header=" ".join(frame)),
    "f.txt.bz2": lambda frame, path: np.savetxt(path, frame, header=", ".join(frame)),
    "g.npz": lambda frame, path: np.savez(path, **frame),
    "h.dat": as_qcodes,
}


@given(st.data(), st.sampled_from(["omega", "alpha"]), st.sampled_from(list(WRITERS)))
def test_any_scan_is_read_as_its_library_wrote_it(tmp_path_factory, data, swept, name):
    settings = np.array(data.draw(st.lists(st.integers(1, 99), min_size=2, unique=True))) / 16
    decays = [data.draw(st.integers(0, 300)) for _ in settings]
    frame = pd.DataFrame({swept: settings + 1 / 32, "shots": 300, "decays": decays})
    path = tmp_path_factory.mktemp("scan") / name
    WRITERS[name](frame[data.draw(st.permutations(list(frame)))], path)
    counts = pd.DataFrame(map(vars, read_counts(path, SCHEDULE, 2)))
    assert counts[list(frame)].equals(frame)
