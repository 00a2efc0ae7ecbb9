"""A study's results, in one SQLite file.

A batch is decided by its point and its number, so two writers can only write the same rows.
"""

import contextlib
import datetime
import json
import os
import platform
import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from mqc_cirq.engines.tally import Tally
from mqc_cirq.errors import InputError
from mqc_cirq.files.output import make_folder
from mqc_cirq.files.validation import require_version
from mqc_cirq.provenance import VERSION
from mqc_cirq.results.schema import by_key, saved_as
from mqc_cirq.studies.batches import Batch, largest_batch
from mqc_cirq.studies.points import Label, Task

FORMAT_VERSION = 2
_APPLICATION_ID = int.from_bytes(b"MQCS")
_WAIT_SECONDS = 60
_NO_LOCKS = "keep the store on a local disk, and copy it afterwards"
_LIBRARIES = ("cirq-core", "cirq-google", "qsimcirq", "numpy", "scipy", "sympy", "numba")
_VERSION_1 = (
    "CREATE TABLE runs (id INTEGER PRIMARY KEY, started TEXT, study TEXT, versions TEXT)",
    """CREATE TABLE points (id TEXT PRIMARY KEY, run INTEGER REFERENCES runs, position INTEGER,
        label TEXT, largest_batch INTEGER)""",
    """CREATE TABLE batches (point TEXT REFERENCES points, number INTEGER, trajectories INTEGER,
        run INTEGER REFERENCES runs, tally TEXT, PRIMARY KEY (point, number))""",
    f"PRAGMA application_id = {_APPLICATION_ID}",
)
_VERSION_2 = (
    "ALTER TABLE points ADD COLUMN inputs TEXT",
    "ALTER TABLE points ADD COLUMN sensitivity TEXT",
)
_UPGRADES = (_VERSION_1, _VERSION_2)
"""What takes a store from each version to the next. An empty file has version 0."""


@saved_as("started", "study", "versions")
@dataclass(frozen=True)
class RunRecord:
    """One `study run`: when it began, the study's text, and the versions that it ran on."""

    started: str
    study: str
    versions: dict[str, str]


@dataclass(frozen=True)
class StoredPoint:
    """A point as a store has it.

    Attributes:
        run: The last run that named it.
        first: Its place in the order in which points were first stored.
        inputs: As `Task.inputs`, or None if only release 0.1 has seen the point.
        sensitivity: Where its loss comes from, if that was worked out for this point.
    """

    id: str
    label: Label
    run: int
    first: int
    inputs: str | None
    sensitivity: dict[str, Any] | None


class Store:
    """Get one from `open_store`."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db, self._run = connection, 0

    def begin(self, study: str, points: Sequence[Task]) -> None:
        """Record a run and its points. Points that are there keep their batches."""
        versions = {"mqc-cirq": VERSION, "python": platform.python_version()}
        for name in _LIBRARIES:
            with contextlib.suppress(metadata.PackageNotFoundError):
                versions[name] = metadata.version(name)
        started = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        with _transaction(self._db):
            _upgrade(self._db)
            run = started, study, json.dumps(versions)
            self._run = (
                self._db.execute("INSERT INTO runs VALUES (NULL, ?, ?, ?)", run).lastrowid or 0
            )
            self._name(points)
            self._adopt(points)

    def extend(self, points: Sequence[Task]) -> None:
        """Record that this run now has `points`, which begin with those that it had."""
        with _transaction(self._db):
            self._name(points)

    def _name(self, points: Sequence[Task]) -> None:
        self._db.executemany(
            """INSERT INTO points VALUES (?, ?, ?, ?, ?, ?, NULL) ON CONFLICT (id) DO UPDATE
                SET run = excluded.run, position = excluded.position, label = excluded.label,
                inputs = excluded.inputs""",
            (
                (
                    point.job.id,
                    self._run,
                    position,
                    json.dumps(by_key(point.label)),
                    largest_batch(point.work),
                    point.inputs,
                )
                for position, point in enumerate(points)
            ),
        )

    def _adopt(self, points: Sequence[Task]) -> None:
        """Date as today's each point that today's inputs would give again, under its own noise."""
        by_settings = {frozenset(point.label.settings.items()): point for point in points}
        for old in (each for each in self.points() if each.run != self._run):
            point = by_settings.get(frozenset(old.label.settings.items()))
            if point and point.experiment.id(old.label.facts["noise"]) == old.id:
                self._db.execute(
                    "UPDATE points SET inputs = ? WHERE id = ?", (point.inputs, old.id)
                )

    def add(self, batch: Batch, tally: Tally) -> None:
        """Commit a batch. It replaces only a shorter one of the same number."""
        key = batch.job.id, batch.number
        self._db.execute(
            """INSERT INTO batches VALUES (?, ?, ?, ?, ?) ON CONFLICT (point, number) DO UPDATE
            SET trajectories = excluded.trajectories, run = excluded.run, tally = excluded.tally
            WHERE excluded.trajectories > trajectories""",
            (*key, batch.trajectories, self._run, json.dumps(tally.to_dict())),
        )

    def largest_batch(self, point: Task) -> int:
        """As it was when the point was first run, whatever this release would choose."""
        query = "SELECT largest_batch FROM points WHERE id = ?"
        row = self._db.execute(query, (point.job.id,)).fetchone()
        return row[0] if row else largest_batch(point.work)

    def holds(self, batch: Batch) -> bool:
        query = "SELECT 1 FROM batches WHERE point = ? AND number = ? AND trajectories >= ?"
        wanted = batch.job.id, batch.number, batch.trajectories
        return bool(self._db.execute(query, wanted).fetchall())

    def tally(self, point: str, batches: int = 2**62) -> Tally | None:
        """The sum of a point's first `batches`, in their order whatever order they came in."""
        query = "SELECT tally FROM batches WHERE point = ? AND number < ? ORDER BY number"
        total = None
        for (text,) in self._db.execute(query, (point, batches)):
            part = Tally.from_dict(json.loads(text))
            total = part if total is None else total + part
        return total

    def points(self) -> list[StoredPoint]:
        """In the order of the last study that named each."""
        [(version,)] = self._db.execute("PRAGMA user_version")
        newer = "inputs, sensitivity" if version > 1 else "NULL, NULL"
        query = f"SELECT id, label, run, rowid, {newer} FROM points ORDER BY run, position"
        return [
            StoredPoint(
                key, Label(**json.loads(label)), run, first, inputs, json.loads(s or "null")
            )
            for key, label, run, first, inputs, s in self._db.execute(query)
        ]

    def add_sensitivity(self, point: str, sensitivity: dict[str, Any]) -> None:
        update = "UPDATE points SET sensitivity = ? WHERE id = ?"
        self._db.execute(update, (json.dumps(sensitivity), point))

    def runs(self) -> list[RunRecord]:
        rows = self._db.execute("SELECT started, study, versions FROM runs ORDER BY id")
        return [
            RunRecord(started, study, json.loads(versions)) for started, study, versions in rows
        ]


def _upgrade(connection: sqlite3.Connection) -> None:
    """Only a run does this to a store that exists. Reading one leaves it as it is."""
    [(version,)] = connection.execute("PRAGMA user_version")
    for reached, statements in enumerate(_UPGRADES[version:], version + 1):
        for statement in (*statements, f"PRAGMA user_version = {reached}"):
            connection.execute(statement)


@contextlib.contextmanager
def _transaction(connection: sqlite3.Connection) -> Iterator[None]:
    connection.execute("BEGIN IMMEDIATE")
    with connection:
        yield


@contextlib.contextmanager
def open_store(path: str | Path | None, create: bool = False) -> Iterator[Store]:
    """The store at `path`, or an empty one in memory. Any other file is refused untouched."""
    if (path is not None or not create) and not isinstance(path, str | os.PathLike):
        raise InputError(f"--db cannot be a {type(path).__name__}; name the store's file")
    try:
        if path is not None:
            _check_header(Path(path), create)
            make_folder(Path(path).parent)
        place = ":memory:" if path is None else Path(path).resolve()
        with contextlib.closing(
            sqlite3.connect(place, timeout=_WAIT_SECONDS, isolation_level=None)
        ) as db:
            with _transaction(db) if create else contextlib.nullcontext():
                [(version,)] = db.execute("PRAGMA user_version")
                if db.execute("SELECT 1 FROM sqlite_master").fetchall():
                    require_version({"version": version}, FORMAT_VERSION, str(path))
                elif create:
                    _upgrade(db)
                else:
                    raise InputError(f"{path} holds no results yet; use `mqc study run`")
            yield Store(db)
    except (sqlite3.Error, json.JSONDecodeError) as error:
        raise InputError(f"cannot use {path}: {error}; {_mend(error)}") from None


def _mend(error: Exception) -> str:
    name = getattr(error, "sqlite_errorname", "")
    if name.startswith("SQLITE_IOERR") and name.endswith("LOCK"):
        return f"its file system has no locks, so {_NO_LOCKS}"
    if name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
        return "the disk may be full. Finished batches are kept, so make space and run again"
    if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
        return f"another program holds it, so wait; or its file system has no locks, so {_NO_LOCKS}"
    if name.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN")):
        return "check its permissions, and those of its folder"
    return "the store is damaged, so restore a copy or name a new file"


def _check_header(path: Path, create: bool) -> None:
    """Refuse any other file before it is opened for writing, which alone can change it."""
    if create and not path.exists():
        return
    if not path.is_file():
        raise InputError(f"there is no study store at {path}; name the file of `study run --db`")
    if not path.stat().st_size:
        return
    application, version = _header(path)
    if application != _APPLICATION_ID:
        raise InputError(f"{path} is not a study store, and is left as it is; name another file")
    require_version({"version": version}, FORMAT_VERSION, str(path))


def _header(path: Path) -> tuple[int, int]:
    """A database's application id and version.

    SQLite must read them. To close a plain file would drop all this process's locks on it.
    """
    place = f"{path.resolve().as_uri()}?mode=ro"
    try:
        with contextlib.closing(sqlite3.connect(place, timeout=_WAIT_SECONDS, uri=True)) as db:
            return next(db.execute("SELECT * FROM pragma_application_id, pragma_user_version"))
    except sqlite3.Error as error:
        if error.sqlite_errorname == "SQLITE_NOTADB":
            return 0, 0
        if error.sqlite_errorname != "SQLITE_READONLY_ROLLBACK":
            raise
    with path.open("rb") as file:  # its last writer was killed, so nobody holds a lock
        header = file.read(100)
    return int.from_bytes(header[68:72]), int.from_bytes(header[60:64])
