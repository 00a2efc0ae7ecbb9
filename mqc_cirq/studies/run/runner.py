"""Running what a study still lacks."""

import itertools
import math
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from mqc_cirq.engines.registry import make_simulator
from mqc_cirq.errors import InputError, require_count
from mqc_cirq.limits import (
    LONG_SECONDS,
    available_cores,
    available_memory,
    require_memory,
    require_time,
)
from mqc_cirq.progress import Progress, no_progress
from mqc_cirq.provenance import Seeded
from mqc_cirq.results.base import Result
from mqc_cirq.results.display import Blocks, Table
from mqc_cirq.results.schema import JSON_HEAD, Format, by_key, keys, saved_as
from mqc_cirq.studies.batches import Batch, batch_sizes
from mqc_cirq.studies.points import Label, Task, expand
from mqc_cirq.studies.results import describe_labels, main_estimate, readings
from mqc_cirq.studies.run.bisection import bisect_budgets
from mqc_cirq.studies.run.sensitivities import store_sensitivities
from mqc_cirq.studies.run.workers import cluster_pool, local_pool
from mqc_cirq.studies.spec import StudyFile
from mqc_cirq.studies.store import Store, open_store
from mqc_cirq.studies.study import Study

_FEWEST_TO_JUDGE = 100  # a standard error from fewer trajectories is too rough to stop on
_SECONDS_WORTH_WORKERS = 4.0
_WORKER_BYTES = 2**28


@dataclass(frozen=True, repr=False)
class StudyRun(Result, Seeded):
    """What one run added to a store.

    `capped` points stopped short of `target_stderr`, and `imprecise` budgets of `budget_precision`.
    """

    db: str
    engine: str
    points: int
    batches: int
    trajectories: int
    capped: int
    seconds: float
    readings: tuple[str, ...] = ()
    imprecise: int = 0

    _format = Format(
        printed=keys(
            *("seed", "package_version", "db", "engine", "points", "batches", "trajectories"),
            *("capped", "seconds", "readings", "imprecise"),
        )
    )

    def _record(self) -> dict[str, Any]:
        return by_key(self, self._format.printed)

    def _rows(self, record: Mapping[str, Any]) -> Iterable[Mapping[str, Any]]:
        return [self._record()]

    def blocks(self) -> Blocks:
        work = f"Ran {self.batches} batches, {self.trajectories} trajectories in all"
        lines = [
            *self.readings,
            f"{self.db} has all {self.points} points, engine {self.engine}. "
            + (f"{work}, in {self.seconds:.1f} s." if self.batches else "Nothing was missing."),
        ]
        if self.capped:
            lines.append(
                f"Warning: {self.capped} point(s) did not reach target_stderr; raise trajectories"
            )
        if self.imprecise:
            lines.append(
                f"Warning: {self.imprecise} budget(s) did not reach budget_precision; "
                "raise trajectories, or ask for less"
            )
        return lines


@saved_as("labels", "seconds", points="rows")
@dataclass(frozen=True)
class PreviewSummary:
    """All that a preview prints: each point's label and row, and the `seconds` for them all."""

    labels: list[Label]
    rows: list[dict[str, Any]]
    seconds: float


@dataclass(frozen=True, eq=False, repr=False)
class StudyPreview(Result):
    """A study's points, with the trajectories that each lacks and a rough time on one worker."""

    engine: str
    points: tuple[Task, ...]
    missing: tuple[int, ...]
    summary: PreviewSummary | None = field(default=None, kw_only=True)  # in place of loaded points

    _main = "points"
    _format = Format(
        version=2,
        printed=keys("engine", "summary"),
        saved=keys("missing", labels="_labels"),
        not_saved=("points",),
        attributes=JSON_HEAD,
    )

    @cached_property
    def _summary(self) -> PreviewSummary:
        if self.summary:
            return self.summary
        rows: list[dict[str, Any]] = [
            {"id": p.job.id, **p.label.applied, **p.label.columns, "missing": missing}
            | {"exact": p.exact and p.label.exactness == "exact", "seconds": missing * p.seconds}
            for p, missing in zip(self.points, self.missing, strict=True)
        ]
        labels = [point.label for point in self.points]
        return PreviewSummary(labels, rows, sum(row["seconds"] for row in rows))

    @property
    def _labels(self) -> list[Label]:
        return self._summary.labels

    @property
    def seconds(self) -> float:
        """A rough time for all that is missing, on one worker."""
        return self._summary.seconds

    def _record(self) -> dict[str, Any]:
        return {"engine": self.engine, "points": self._summary.rows, "seconds": self.seconds}

    @classmethod
    def _derived(cls, stored: Mapping[str, Any]) -> dict[str, Any]:
        saved = stored["saved"]
        return {"summary": {**stored, "labels": saved.get("labels", saved.get("_labels"))}}

    def blocks(self) -> Blocks:
        headers, cells = describe_labels(self._labels)
        rows = [
            [
                *row,
                label.exactness
                if (p["exact"] or p.get("approximate")) and p["missing"]
                else p["missing"],
                float(f"{p['seconds']:.2g}"),
            ]
            for row, label, p in zip(cells, self._labels, self._summary.rows, strict=True)
        ]
        return [
            *readings(self._labels),
            Table([*headers, "trajectories to run", "seconds"], rows),
            f"{len(rows)} points on engine {self.engine}. Estimated time: roughly "
            f"{float(f'{self.seconds:.2g}'):g} s on one worker, and less if a target error is met.",
        ]


def _load(file: Study | str | Path) -> tuple[Study, list[Task]]:
    study = file if isinstance(file, Study) else Study.load(file)
    try:
        return study, expand(study)
    except InputError as error:
        raise InputError(f"{study.source}: {error}") from None


def _due(study: StudyFile, point: Task, store: Store) -> tuple[int, bool]:
    """How many batches the point should have next, and whether it then ends short of its target.

    The choice rests on whole prefixes of batches, so it is the same however they were run.
    """
    first = store.tally(point.job.id, 1)
    if first is None or not first.count:  # the first batch shows whether anything is random
        return 1, False
    largest, batches = store.largest_batch(point), 0
    wanted = study.trajectories if study.target_stderr is None else _FEWEST_TO_JUDGE
    while True:
        totals = itertools.accumulate(batch_sizes(largest, study.trajectories))
        for batches, total in enumerate(totals, 1):  # noqa: B007
            if total >= wanted:
                break
        if study.target_stderr is None or next(_lacking(study, point, store, batches), None):
            return batches, False
        tally = store.tally(point.job.id, batches)
        excess = main_estimate(tally or first).stderr / study.target_stderr
        if excess <= 1 or total >= study.trajectories:
            return batches, excess > 1
        wanted = math.ceil(total * min(excess**2, 4)) + 1


def _lacking(study: StudyFile, point: Task, store: Store, batches: int) -> Iterator[Batch]:
    stored = store.tally(point.job.id, 1)
    if stored is None or stored.count:
        sizes = batch_sizes(store.largest_batch(point), study.trajectories)
        wanted = (Batch(point.job, k, size) for k, size in enumerate(sizes))
        yield from itertools.filterfalse(store.holds, itertools.islice(wanted, batches))


def _preview(study: StudyFile, points: Sequence[Task], store: Store) -> StudyPreview:
    missing = []
    for point in points:
        tally = store.tally(point.job.id)
        done = not next(_lacking(study, point, store, _due(study, point, store)[0]), None)
        random = not point.exact and point.job.noise.models
        left = max(study.trajectories - (tally.count if tally else 0), 1) if random else 1
        missing.append(0 if done else left)
    return StudyPreview(study.engine, tuple(points), tuple(missing))


def _preview_from(db: str | Path | None, study: StudyFile, points: Sequence[Task]) -> StudyPreview:
    path = None if db is None else Path(db)
    begun = path is not None and path.exists() and (not path.is_file() or path.stat().st_size > 0)
    with open_store(db if begun else None, create=True) as store:
        return _preview(study, points, store)


def preview_study(file: Study | str | Path, db: str | Path | None = None) -> StudyPreview:
    """Check a study, and list what a run would do. No result is written.

    Args:
        file: A `Study`, or a study file.
        db: The store that the run would add to.

    Returns:
        The points, what each lacks, and a rough time.

    Raises:
        InputError: If any point could not be run.
    """
    study, points = _load(file)
    return _preview_from(db, study.spec, points)


def _choose_workers(asked: int | None, preview: StudyPreview, study: StudyFile) -> int:
    each = _WORKER_BYTES + max(point.memory for point in preview.points)
    workers = asked or max(1, min(available_cores(), int(available_memory() // each)))
    require_memory(workers * each, f"a pool of {workers} workers", "use fewer --workers")
    seconds = preview.seconds
    if study.target_stderr:  # samples lie in [0, 1], which bounds how many the target can need
        seconds *= min(1, max(_FEWEST_TO_JUDGE, 0.25 / study.target_stderr**2) / study.trajectories)
    require_time(
        seconds / min(workers, available_cores()),
        "the study",
        "use fewer trajectories or points, a faster engine or --scheduler",
    )
    _advise(preview, seconds / min(workers, available_cores()))
    return workers if asked or seconds > _SECONDS_WORTH_WORKERS else 1


def _advise(preview: StudyPreview, seconds: float) -> None:
    """Name a quicker engine for a long run, going by its costliest point."""
    if seconds > LONG_SECONDS:
        task, _ = max(
            zip(preview.points, preview.missing, strict=True), key=lambda x: x[0].seconds * x[1]
        )
        simulator = make_simulator(
            task.job.engine, task.schedule.sets, task.job.noise, task.job.oracle
        )
        simulator.setup.advise(simulator, task.job.steps, seconds / task.seconds)


def run_study(
    file: Study | str | Path,
    db: str | Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> StudyRun:
    """Run whatever a store lacks of a study, committing each batch.

    The numbers do not depend on where the batches run, or on interruptions.

    Args:
        file: A `Study`, or a study file.
        db: The SQLite store, which is made if it is not there.
        workers: Local processes, of one thread each. By default one for each core.
        scheduler: The address of a Dask scheduler, to use its workers instead.
        progress: Told how far the work has come.

    Returns:
        What this run added. `export_study` reads the results.

    Raises:
        InputError: If any point cannot be run, the work is too large, or the store is another file.
    """
    if workers is not None:
        workers = require_count("--workers", workers)
        if scheduler is not None:
            raise InputError("a cluster has its own workers; give --workers or --scheduler")
    began, (whole, points) = time.perf_counter(), _load(file)
    study = whole.spec
    preview = _preview_from(db, study, points)
    if scheduler is None:
        pools = local_pool(_choose_workers(workers, preview, study))
    else:
        pools = cluster_pool(scheduler)
    batches = trajectories = done = 0
    expected = sum(preview.missing)
    with pools as pool, open_store(db, create=True) as store:
        store.begin(whole.text, points)
        while True:
            due, before = [_due(study, point, store) for point in points], batches
            pairs = zip(points, due, strict=True)
            lacking = (b for point, (n, _) in pairs for b in _lacking(study, point, store, n))
            for batch, tally in pool.run(lacking):
                store.add(batch, tally)
                batches, trajectories = batches + 1, trajectories + tally.count
                done += tally.count or 1
                progress("study", done, max(done, expected))
            if batches == before:
                added, imprecise = bisect_budgets(whole, points, store)
                if not added:
                    break
                points = [*points, *added]
                store.extend(points)
        store_sensitivities(preview.points, store)
    capped, seconds = sum(short for _, short in due), time.perf_counter() - began
    work = len(points), batches, trajectories, capped, seconds
    read = tuple(readings([point.label for point in points]))
    return StudyRun(str(db), study.engine, *work, read, imprecise, seed=study.seed)
