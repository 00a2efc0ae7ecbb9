"""A study gives the same numbers however it is run, and its store survives accidents."""

import contextlib
import resource
import signal
import socket
import sqlite3
import subprocess
import time
import tracemalloc

import psutil
import pytest
from distributed import LocalCluster
from support import COMMAND, assert_refused, mqc, write_study

from mqc_cirq import export_study, run_study

LONG = 'seed = 7\nsteps = [1, 2]\nchain = true\ntrajectories = 1000\nengine = "fused"'


def exported(db):
    outcome = mqc("study", "export", db)
    assert outcome.exit_code == 0, outcome.stderr
    return outcome.stdout


def batches(db):
    try:
        with contextlib.closing(sqlite3.connect(f"file:{db}?mode=ro", uri=True)) as store:
            return store.execute("SELECT count(*) FROM batches").fetchone()[0]
    except sqlite3.Error:
        return 0


def start(study, db, *options, **popen):
    arguments = [*COMMAND, "study", "run", study, "--db", db, *options]
    return subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **popen)


def wait_for(count, db, process):
    while batches(db) < count:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.01)


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    """A study, its CSV from one worker, and its number of batches."""
    folder = tmp_path_factory.mktemp("reference")
    study = write_study(folder, LONG)
    run = mqc("study", "run", study, "--db", folder / "db", "--workers", 1, "--json").json
    return study, exported(folder / "db"), run["batches"]


def test_a_killed_run_leaves_no_worker_and_resumes_to_the_same_numbers(reference, tmp_path):
    (study, expected, total), db = reference, tmp_path / "db"
    process = start(study, db, "--workers", "2")
    wait_for(10, db, process)
    workers = psutil.Process(process.pid).children()
    process.kill()
    process.communicate(timeout=60)  # the pipes close only when every worker has gone
    assert len(workers) >= 2
    rerun = mqc("study", "run", study, "--db", db, "--workers", 2, "--json").json
    assert 0 < rerun["batches"] <= total - 10
    assert exported(db) == expected
    assert mqc("study", "run", study, "--db", db, "--json").json["batches"] == 0


def test_a_pool_gives_the_same_numbers_on_qsim(tmp_path):
    study = write_study(tmp_path, "steps = 2\nchain = true\ntrajectories = 60")
    for workers in (1, 2):
        run_study(study, tmp_path / str(workers), workers=workers)
    assert exported(tmp_path / "1") == exported(tmp_path / "2")


def test_ctrl_c_stops_cleanly(reference, tmp_path):
    def as_in_a_terminal():  # a shell's background jobs ignore Ctrl-C
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    process = start(reference[0], tmp_path / "db", "--workers", "2", preexec_fn=as_in_a_terminal)
    wait_for(3, tmp_path / "db", process)
    process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=60)[1].strip() == b"mqc: interrupted"
    assert process.returncode == 130


def test_a_cluster_that_loses_a_worker_gives_the_same_numbers(reference, tmp_path):
    (study, expected, total), db = reference, tmp_path / "db"
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, local_directory=tmp_path, **settings) as cluster:
        process = start(study, db, "--scheduler", cluster.scheduler_address)
        wait_for(10, db, process)
        psutil.Process(cluster.workers[0].pid).kill()
        assert batches(db) < total
        assert process.wait(timeout=200) == 0, process.stderr.read()
    assert exported(db) == expected


def test_two_writers_agree(reference, tmp_path):
    study, expected, _ = reference
    writers = [start(study, tmp_path / "db", "--workers", "1") for _ in range(2)]
    assert [writer.wait(timeout=200) for writer in writers] == [0, 0]
    assert exported(tmp_path / "db") == expected


def test_a_full_disk_is_a_clear_error_and_keeps_the_finished_batches(reference, tmp_path):
    (study, expected, total), db = reference, tmp_path / "db"

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    process = start(study, db, "--workers", "1", preexec_fn=limit)
    assert b"the disk may be full" in process.communicate(timeout=200)[1]
    assert process.returncode == 2
    assert 0 < run_study(study, db, workers=1).batches < total
    assert exported(db) == expected


@pytest.mark.parametrize("target", ["", "target_stderr = 0.004"])
def test_a_top_up_matches_a_fresh_run(tmp_path, target):
    def run(db, trajectories):
        top = f'steps = 2\nengine = "fused"\ntrajectories = {trajectories}\n{target}'
        return run_study(write_study(tmp_path, top), tmp_path / db)

    assert run("topped", 730).capped == bool(target)
    added, fresh = run("topped", 20_000), run("fresh", 20_000)
    assert added.trajectories < fresh.trajectories - 600
    assert exported(tmp_path / "topped") == exported(tmp_path / "fresh")
    for row in export_study(tmp_path / "fresh").rows():
        if target:
            assert row["stderr"] <= 0.004
            assert row["trajectories"] < 20_000
        else:
            assert row["trajectories"] == 20_000
    assert run("topped", 10).batches == 0
    assert exported(tmp_path / "topped") == exported(tmp_path / "fresh")


def test_a_changed_study_runs_only_its_new_points_and_keeps_the_old(tmp_path):
    db, top = tmp_path / "db", 'steps = 2\nengine = "density"'
    run_study(write_study(tmp_path, top), db)
    wider = write_study(tmp_path, top, 'model = "depolarizing"\non = "all"\np = [0.01, 0.1]')
    assert run_study(wider, db).batches == 1
    assert [row["p"] for row in export_study(db).rows()] == [0.001, 0.01, 0.1]


def test_a_table_that_changes_its_sets_is_a_new_point(tmp_path):
    study = tmp_path / "study.toml"
    study.write_text('engine = "shells"\nsteps = 1\n[problem]\ntable = "f.csv"')
    for table, added in (("0,1\n1,0\n2,2", 1), ("1,0\n0,1\n2,2", 0), ("0,0\n1,1\n2,2", 1)):
        (tmp_path / "f.csv").write_text(table)
        assert run_study(study, tmp_path / "db").batches == added


def test_memory_does_not_grow_with_trajectories(tmp_path, monkeypatch):
    monkeypatch.setattr("mqc_cirq.studies.store.largest_batch", lambda seconds: 10_000)

    def peak(trajectories):
        top = f'steps = 2\nengine = "fused"\ntrajectories = {trajectories}'
        study = write_study(tmp_path, top, 'model = "depolarizing"\np = 1e-4')
        tracemalloc.start()
        run_study(study, tmp_path / str(trajectories), workers=1)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    peak(10)
    assert peak(200_000) < 1.2 * peak(80_000)


def test_other_files_are_refused_untouched(tmp_path):
    study = write_study(tmp_path, 'steps = 1\nengine = "density"')
    foreign, newer, cut = tmp_path / "foreign", tmp_path / "newer", tmp_path / "cut"
    run_study(study, newer)
    cut.write_bytes(newer.read_bytes()[:5000])
    for path, statement in ((foreign, "CREATE TABLE t (x)"), (newer, "PRAGMA user_version = 3")):
        with contextlib.closing(sqlite3.connect(path)) as db:
            db.execute(statement)
    causes = {study: "not a study store", foreign: "not a study", newer: "upgrade", cut: "damaged"}
    for path, cause in causes.items():
        before = path.read_bytes()
        assert_refused(mqc("study", "run", study, "--db", path), cause)
        assert_refused(mqc("study", "export", path), cause)
        assert path.read_bytes() == before
    assert_refused(mqc("study", "export", tmp_path / "absent"), "no study store")
    assert not (tmp_path / "absent").exists()


def test_the_store_records_the_study_and_the_versions(tmp_path):
    study = write_study(tmp_path, '# a remark\nsteps = 1\nengine = "density"')
    run_study(study, tmp_path / "db")
    [run] = mqc("study", "export", tmp_path / "db", "--json").json["runs"]
    assert run["study"] == study.read_text()
    assert {"mqc-cirq", "cirq-core", "qsimcirq", "numpy"} <= set(run["versions"])


def test_a_scheduler_that_does_not_answer_is_a_clear_error(tmp_path, monkeypatch):
    monkeypatch.setattr("mqc_cirq.studies.run.workers._CONNECT_SECONDS", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        options = "--db", tmp_path / "db", "--scheduler", address
        assert_refused(mqc("study", "run", write_study(tmp_path), *options), "cannot reach")
    assert not (tmp_path / "db").exists()
