"""The store and SQLite's locks."""

import contextlib
import sqlite3
import subprocess
import sys

import pytest
from support import write_study

from mqc_cirq import InputError, export_study, run_study

WRITE = "import sqlite3, sys; sqlite3.connect(sys.argv[1], timeout=0).execute('BEGIN IMMEDIATE')"
DIE = (
    "import os, sqlite3, sys; db = sqlite3.connect(sys.argv[1]); "
    "db.execute('PRAGMA cache_size=1'); "
    "db.execute('UPDATE batches SET tally = zeroblob(1000000)'); os._exit(0)"
)


@pytest.fixture
def db(tmp_path):
    run_study(write_study(tmp_path, 'steps = 1\nengine = "twirled"'), tmp_path / "a ?#.sqlite")
    return tmp_path / "a ?#.sqlite"


def test_reading_a_store_keeps_the_locks_that_this_process_holds(db):
    with contextlib.closing(sqlite3.connect(db, isolation_level=None)) as own:
        own.execute("BEGIN IMMEDIATE")
        assert len(export_study(db).results) == 2
        other = subprocess.run([sys.executable, "-c", WRITE, db], capture_output=True)
    assert b"database is locked" in other.stderr


def test_a_store_whose_writer_was_killed_is_rolled_back(db):
    before = export_study(db).to_csv()
    subprocess.run([sys.executable, "-c", DIE, db], check=True)
    assert db.with_name(db.name + "-journal").exists()
    assert export_study(db).to_csv() == before


@pytest.mark.parametrize("name", ["SQLITE_IOERR_LOCK", "SQLITE_IOERR_RDLOCK", "SQLITE_BUSY"])
def test_a_file_system_without_locks_is_not_a_full_disk(db, monkeypatch, name):
    def connect(*arguments, **options):
        error = sqlite3.OperationalError("disk I/O error")
        error.sqlite_errorname = name
        raise error

    monkeypatch.setattr(sqlite3, "connect", connect)
    with pytest.raises(InputError, match="no locks") as refusal:
        export_study(db)
    assert "full" not in str(refusal.value)
