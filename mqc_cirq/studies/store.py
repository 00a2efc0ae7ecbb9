"""A study's results, in one SQLite file.

A batch is decided by its point and its number, so two writers can only write the same rows.
"""

import contextlib
import datetime
import json
import platform
import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from importlib import metadata
from pathlib import Path

import mqc_cirq
from mqc_cirq.engines.statistics import Tally
from mqc_cirq.errors import InputError
from mqc_cirq.files.output import make_folder
from mqc_cirq.files.validation import require_version
from mqc_cirq.studies.batches import Batch, largest_batch
from mqc_cirq.studies.points import Label, Point

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"MQCS")
_LIBRARIES = ("cirq-core", "cirq-google", "qsimcirq", "numpy", "scipy", "sympy", "numba")
_SCHEMA = (
    "CREATE TABLE runs (id INTEGER PRIMARY KEY, started TEXT, study TEXT, versions TEXT)",
    """CREATE TABLE points (id TEXT PRIMARY KEY, run INTEGER REFERENCES runs, position INTEGER,
        label TEXT, largest_batch INTEGER)""",
    """CREATE TABLE batches (point TEXT REFERENCES points, number INTEGER, trajectories INTEGER,
        run INTEGER REFERENCES runs, tally TEXT, PRIMARY KEY (point, number))""",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
)


@dataclass(frozen=True)
class Run:
    """One `study run`: when it began, the study's text, and the versions that it ran on."""

    started: str
    study: str
    versions: dict[str, str]


class Store:
    """Get one from `open_store`."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db, self._run = connection, 0

    def begin(self, study: str, points: Sequence[Point]) -> None:
        """Record a run and its points. Points that are there keep their batches."""
        versions = {"mqc-cirq": mqc_cirq.__version__, "python": platform.python_version()}
        for name in _LIBRARIES:
            with contextlib.suppress(metadata.PackageNotFoundError):
                versions[name] = metadata.version(name)
        started = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        with _transaction(self._db):
            run = started, study, json.dumps(versions)
            self._run = (
                self._db.execute("INSERT INTO runs VALUES (NULL, ?, ?, ?)", run).lastrowid or 0
            )
            self._db.executemany(
                """INSERT INTO points VALUES (?, ?, ?, ?, ?) ON CONFLICT (id) DO UPDATE
                SET run = excluded.run, position = excluded.position, label = excluded.label""",
                (
                    (
                        point.job.id,
                        self._run,
                        position,
                        json.dumps(asdict(point.label)),
                        largest_batch(point.seconds),
                    )
                    for position, point in enumerate(points)
                ),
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

    def largest_batch(self, point: Point) -> int:
        """As it was when the point was first run, whatever this release would choose."""
        query = "SELECT largest_batch FROM points WHERE id = ?"
        row = self._db.execute(query, (point.job.id,)).fetchone()
        return row[0] if row else largest_batch(point.seconds)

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

    def labels(self) -> dict[str, Label]:
        rows = self._db.execute("SELECT id, label FROM points ORDER BY run, position")
        return {identity: Label(**json.loads(label)) for identity, label in rows}

    def runs(self) -> list[Run]:
        rows = self._db.execute("SELECT started, study, versions FROM runs ORDER BY id")
        return [Run(started, study, json.loads(versions)) for started, study, versions in rows]


@contextlib.contextmanager
def _transaction(connection: sqlite3.Connection) -> Iterator[None]:
    connection.execute("BEGIN IMMEDIATE")
    with connection:
        yield


@contextlib.contextmanager
def open_store(path: str | Path | None, create: bool = False) -> Iterator[Store]:
    """The store at `path`, or an empty one in memory. Any other file is refused untouched."""
    if path is not None:
        _check_header(Path(path), create)
        make_folder(Path(path).parent)
    try:
        place = ":memory:" if path is None else Path(path).resolve()
        with contextlib.closing(sqlite3.connect(place, timeout=60, isolation_level=None)) as db:
            with _transaction(db) if create else contextlib.nullcontext():
                if not db.execute("SELECT 1 FROM sqlite_master").fetchall():
                    if not create:
                        raise InputError(f"{path} holds no results yet; use `mqc study run`")
                    for statement in _SCHEMA:
                        db.execute(statement)
            [(version,)] = db.execute("PRAGMA user_version")
            require_version({"version": version}, FORMAT_VERSION, str(path))
            yield Store(db)
    except (sqlite3.Error, json.JSONDecodeError) as error:
        raise InputError(f"cannot use {path}: {error}; {_mend(error)}") from None


def _mend(error: Exception) -> str:
    name = getattr(error, "sqlite_errorname", "")
    if name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
        return "the disk may be full. Finished batches are kept, so make space and run again"
    if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
        return "another program holds it, so run again when that has finished"
    if name.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN")):
        return "check its permissions, and those of its folder"
    return "the store is damaged, so restore a copy or name a new file"


def _check_header(path: Path, create: bool) -> None:
    """Read the bytes ourselves, since merely opening a database can change its file."""
    if create and not path.exists():
        return
    if not path.is_file():
        raise InputError(f"there is no study store at {path}; name the file of `study run --db`")
    with path.open("rb") as file:
        header = file.read(100)
    ours = header.startswith(b"SQLite format 3\0") and header[68:72] == _APPLICATION_ID.to_bytes(4)
    if header and not ours:
        raise InputError(f"{path} is not a study store, and is left as it is; name another file")
    if ours:
        require_version({"version": int.from_bytes(header[60:64])}, FORMAT_VERSION, str(path))
