"""A study's points: each one experiment, checked and resolved before any work starts."""

import hashlib
import json
import pickle
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from mqc_cirq.calibration.chain import load_calibration
from mqc_cirq.circuits.oracles.registry import choose_oracle
from mqc_cirq.engines.registry import make_simulator
from mqc_cirq.errors import InputError
from mqc_cirq.noise.noise import Noise
from mqc_cirq.problems.callables import search_folder
from mqc_cirq.problems.formula import Formula
from mqc_cirq.problems.grid import Axis, Grid, require_grid_fits
from mqc_cirq.problems.problem import Problem
from mqc_cirq.problems.source import load_problem
from mqc_cirq.schedule.dynamics import ideal_attempt
from mqc_cirq.schedule.options import MAX_SLICES, ScheduleOptions
from mqc_cirq.schedule.plan import Schedule, grover_schedule, resolve
from mqc_cirq.schedule.resonance import resolve_step
from mqc_cirq.schedule.step import Step
from mqc_cirq.schedule.thresholds import NestedSets
from mqc_cirq.studies.batches import Job
from mqc_cirq.studies.spec import (
    MAX_POINTS,
    Setting,
    StudyFile,
    chosen_noise,
    combinations,
    count,
    noise_axes,
)

_SECONDS_TO_MEASURE = 3e-4
_TIMING = ("coupling_over_gap", "time", "time_factor")


@dataclass(frozen=True)
class Label:
    """What a point is.

    Attributes:
        settings: What the study asks for, apart from the noise. Curves are grouped by it.
        noise: The same for the noise: `model`, and a value for each key.
        facts: What that resolves to.
    """

    settings: dict[str, Setting]
    noise: dict[str, Setting]
    facts: dict[str, Any]

    @property
    def is_chain(self) -> bool:
        return "method" in self.settings


@dataclass(frozen=True)
class Point:
    """`seconds` is a rough time for a trajectory, or for the whole point on an exact engine."""

    label: Label
    job: Job
    exact: bool
    seconds: float
    memory: float


@dataclass(frozen=True)
class _Shipment:
    """Nested sets in a form that a worker needs no file or module of the user's to open."""

    sets: NestedSets

    @cached_property
    def payload(self) -> bytes:
        problem = self.sets.problem
        formula = problem.objective if isinstance(problem.objective, Formula) else None
        bare = replace(self.sets, problem=replace(problem, objective=formula))
        return zlib.compress(pickle.dumps(bare), 1)

    @cached_property
    def digest(self) -> str:
        """Of the sets and the minimisers. The values' last bits differ between machines."""
        arrays = self.sets.shells.astype("<i2"), self.sets.problem.lowest
        shape = str(self.sets.shells.shape).encode()
        return hashlib.sha256(shape + b"".join(a.tobytes() for a in arrays)).hexdigest()

    @cached_property
    def values_checksum(self) -> int:
        return zlib.crc32(self.sets.problem.values.astype("<f4").tobytes())


def expand(study: StudyFile, folder: Path) -> list[Point]:
    """Every point of `study`, whose files are named from `folder`."""
    tables = [noise_axes(table) for table in study.noise]
    grids = len(study.problem.name or [0]) * len(study.problem.points or [0])
    each_target = sum(map(count, tables)) * grids * count(study.schedule.axes)
    _require_few(each_target * (len(study.steps or ()) + len(study.chain or ())))
    noises = [(c, chosen_noise(c, folder)) for axes in tables for c in combinations(axes)]
    points: dict[str, Point] = {}
    for about, problem in _problems(study, folder):
        shipments: dict[tuple[float, ...], _Shipment] = {}
        for choice in combinations(study.schedule.axes):
            targets = list(_targets(study, problem, choice, folder))
            _require_few(each_target * len(targets))
            for target, schedule, steps in targets:
                shipment = shipments.setdefault(schedule.sets.thresholds, _Shipment(schedule.sets))
                settings, facts = about | choice | target, _facts(schedule, steps, target)
                for asked, noise in noises:
                    point = _point(study, Label(settings, asked, facts), shipment, steps, noise)
                    points.setdefault(point.job.id, point)
    return list(points.values())


def _require_few(points: int) -> None:
    if points > MAX_POINTS:
        raise InputError(f"the study has {points} points; the limit is {MAX_POINTS}, so sweep less")


def _problems(study: StudyFile, folder: Path) -> Iterator[tuple[dict[str, Setting], Problem]]:
    given = study.problem.model_dump(exclude={"name", "points"})
    if study.problem.table:
        given["table"] = folder / study.problem.table
    if study.problem.function:
        search_folder(folder)
    common: dict[str, Setting] = {"engine": study.engine, "oracle": study.oracle}
    common["seed"] = study.seed
    if study.schedule.thresholds:
        common["thresholds"] = " ".join(map(repr, study.schedule.thresholds))
    extras = {"ties": study.schedule.ties, "calibration": study.calibration}
    common |= {key: value for key, value in extras.items() if value}
    names: list[Any] = study.problem.name or [None]
    for name in names:
        whole = load_problem(name, **given)
        sides = study.problem.points or ()
        for problem in (_resized(whole, side) for side in sides) if sides else [whole]:
            yield {"problem": problem.name, "size": problem.grid.size, **common}, problem


def _resized(problem: Problem, side: int) -> Problem:
    require_grid_fits([side if len(axis) > 1 else 1 for axis in problem.grid.axes])
    axes = (
        Axis.evenly_spaced(a.name, a.coordinates[0], a.coordinates[-1], side) if len(a) > 1 else a
        for a in problem.grid.axes
    )
    return problem.on_grid(Grid(tuple(axes)))


def _targets(
    study: StudyFile, problem: Problem, choice: Mapping[str, Any], folder: Path
) -> Iterator[tuple[dict[str, Setting], Schedule, tuple[Step, ...]]]:
    """What is measured under each noise: single steps, and whole searches."""
    fixed: dict[str, Any] = {key: value for key, value in choice.items() if key not in _TIMING}
    fixed["ties"] = study.schedule.ties
    if study.schedule.thresholds is not None:
        fixed["thresholds"] = tuple(study.schedule.thresholds)
    planned = resolve(problem, ScheduleOptions(**fixed))
    if study.calibration:
        planned = load_calibration(folder / study.calibration).apply(planned)
    schedule = _retimed(planned, choice)
    last = len(schedule.steps)
    for asked in study.steps or ():
        for index in range(1, last + 1) if asked == "all" else [asked]:
            step = schedule.step(index if index > 0 or -index > last else last + 1 + index)
            yield {"step": index}, schedule, (step,)
    for method in study.chain or ():
        search = schedule
        if method == "grover":
            search = grover_schedule(planned)
        elif method == "one_step":
            direct = replace(planned.options, thresholds=planned.sets.thresholds[-1:], ratio=None)
            search = _retimed(resolve(problem, direct), choice)
        yield {"method": method}, search, search.steps


def _retimed(schedule: Schedule, choice: Mapping[str, Any]) -> Schedule:
    """`schedule` with each step's coupling and length as the study asks."""
    steps = []
    for step in schedule.steps:
        if "coupling_over_gap" in choice:
            options = replace(schedule.options, coupling=choice["coupling_over_gap"] * step.gap)
            step = resolve_step(step.source, step.target, options)
        time = choice.get("time", choice.get("time_factor", 1) * step.time)
        if not time / step.tau <= MAX_SLICES:
            raise InputError(f"an attempt of time {time:g} has too many slices; shorten it")
        steps.append(replace(step, slices=max(1, round(time / step.tau))))
    return replace(schedule, steps=tuple(steps))


def _facts(
    schedule: Schedule, steps: tuple[Step, ...], target: Mapping[str, Setting]
) -> dict[str, Any]:
    facts: dict[str, Any] = {
        "weights": schedule.options.weights,
        "slices": sum(step.slices for step in steps),
        "time": sum(step.time for step in steps),
    }
    if "method" in target:
        chain = {"steps": len(steps), "attempts": schedule.options.attempts}
        return facts | chain | {"ideal": schedule.minimizer_probability}
    [step] = steps
    return facts | {
        "step": step.index,
        "omega": step.omega,
        "alpha": step.alpha,
        "coupling": step.coupling,
        "slice_time": step.tau,
        "ideal": ideal_attempt(step)[0],
    }


def _point(
    study: StudyFile, label: Label, shipment: _Shipment, steps: tuple[Step, ...], noise: Noise
) -> Point:
    felt = noise.without_probe() if label.settings.get("method") == "grover" else noise
    oracle = choose_oracle(study.oracle, study.value_bits)
    engine = make_simulator(study.engine, shipment.sets, felt, oracle)
    attempts = label.facts["attempts"] if label.is_chain else None
    # Rounded, since the last bits differ between machines.
    numbers = [
        [
            f"{round(x, 13) + 0.0:.10g}"
            for x in (*step.parameters.values(), step.source.weight, step.target.weight)
        ]
        for step in steps
    ]
    content: list[object] = [label.settings, str(noise), shipment.digest, numbers, attempts]
    content += [[step.slices for step in steps], engine.qubits]
    if engine.marker.work_qubits:  # its gates spell out the values, and not only the sets
        content.append(shipment.values_checksum)
    identity = hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:32]
    job = Job(
        identity,
        study.seed,
        shipment.payload,
        steps,
        attempts,
        felt,
        study.engine,
        oracle,
    )
    strengths = [v for m in noise.models for v in m.table().values() if isinstance(v, float)]
    facts = label.facts | {"noise": str(noise), "qubits": engine.qubits}
    seconds = sum(map(engine.seconds, steps))
    if attempts:
        seconds = (
            seconds * attempts
            if engine.engine.exact
            else seconds + _SECONDS_TO_MEASURE * len(steps)
        )
    return Point(
        replace(label, facts=facts | {"noise_parameters": len(strengths)}),
        job,
        engine.engine.exact,
        seconds,
        engine.engine.memory(engine.qubits),
    )
