"""A study's points: each one experiment, checked and resolved before any work starts."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from mqc_cirq.engines.registry import make_simulator
from mqc_cirq.errors import InputError
from mqc_cirq.limits import estimated_seconds
from mqc_cirq.problems.problem import Problem
from mqc_cirq.programs.program import Program
from mqc_cirq.results.schema import saved_as
from mqc_cirq.schedule.options import MAX_SLICES, ScheduleOptions
from mqc_cirq.schedule.plan import Schedule, grover_schedule, replanned, resolve
from mqc_cirq.schedule.resonance import resolve_step
from mqc_cirq.schedule.settings import settings_of
from mqc_cirq.sets.survey import DEFAULT_WALKERS
from mqc_cirq.shells.noiseless import ideal_attempt
from mqc_cirq.shells.step import Step
from mqc_cirq.studies.batches import Simulation
from mqc_cirq.studies.identity import PackedSets, PointIdentity, digest, values_checksum
from mqc_cirq.studies.noise_cases import NoiseCase, swept_keys_of
from mqc_cirq.studies.spec import MAX_POINTS, Setting, noise_axes
from mqc_cirq.studies.study import Study
from mqc_cirq.sweeps import Sweep, count_points

_WORK_TO_MEASURE = 3e-4
_TIMING = ("coupling_over_gap", "time", "time_factor")
_UNLISTED_FACTS = ("swept", "calibrated", "notes")
OF_THE_PULSE = ("pulse", "tolerance")


@saved_as("settings", "noise", "facts")
@dataclass(frozen=True)
class Label:
    """What a point is.

    Attributes:
        settings: What the study asks for, apart from the noise. Curves are grouped by it.
        noise: The same for the noise: `model`, and a value for each key.
        facts: What that resolves to, with `NoiseCase.swept` as "swept".
    """

    settings: dict[str, Setting]
    noise: dict[str, Setting]
    facts: dict[str, Any]

    @property
    def is_chain(self) -> bool:
        return "method" in self.settings

    @property
    def exactness(self) -> str:
        """What tables call a result that was not sampled."""
        return "approximate" if self.facts.get("approximate") else "exact"

    @property
    def applied(self) -> dict[str, Setting]:
        """`settings`, less a calibration that had nothing for this point. Its id has them all."""
        is_of_the_plan = self.settings.get("method", "multistep") == "multistep"
        if is_of_the_plan and self.facts.get("calibrated", True):
            return self.settings
        return {key: value for key, value in self.settings.items() if key != "calibration"}

    @property
    def columns(self) -> dict[str, Any]:
        """The `facts` that are single values."""
        return {key: value for key, value in self.facts.items() if key not in _UNLISTED_FACTS}

    @cached_property
    def swept(self) -> dict[str, dict[str, Any]]:
        """For each key of `noise`, its `models` and its `power` in the loss."""
        stored = self.facts.get("swept")
        return swept_keys_of(self.noise, self.facts["noise"]) if stored is None else stored

    def power(self, key: str) -> float:
        """That of `key` in the leading loss, or 0 if it is no strength of the noise."""
        return float(self.swept[key]["power"]) if key in self.swept else 0.0


@dataclass(frozen=True)
class Task:
    """A point, ready to run.

    Attributes:
        inputs: A hash of the problem's values, the calibration and the method of estimating.
        work: That of a trajectory, or of the whole point on an exact engine.
        seconds: A rough time for the same.
        under: Gives the same experiment under another noise.
    """

    label: Label
    job: Simulation
    schedule: Schedule
    experiment: PointIdentity
    inputs: str
    exact: bool
    work: float
    seconds: float
    memory: float
    under: Callable[[NoiseCase], "Task"]


def expand(study: Study) -> list[Task]:
    """Every point of `study`."""
    spec = study.spec
    tables = [noise_axes(table) for table in spec.noise]
    grids = len(spec.problem.name or [0]) * len(spec.problem.points or [0])
    each_target = sum(map(count_points, tables)) * grids * count_points(spec.schedule.axes)
    _require_few(each_target * (len(spec.steps or ()) + len(spec.chain or ())))
    noises = [
        NoiseCase.of(row, study.folder) for axes in tables for row in Sweep.product(axes).rows
    ]
    swept: list[dict[str, Any]] = []
    tasks: dict[str, Task] = {}
    for about, inputs, problem in _problems(study):
        packed_sets: dict[tuple[float, ...], PackedSets] = {}
        for choice in Sweep.product(spec.schedule.axes).rows:
            if choice.get("pulse") != "robust":
                choice.pop("tolerance", None)
            targets = list(_targets(study, problem, choice))
            _require_few(each_target * len(targets))
            for target, schedule, steps in targets:
                packed = packed_sets.setdefault(schedule.sets.thresholds, PackedSets(schedule.sets))
                facts = _facts(schedule, steps, target)
                if study.calibration and "step" in target:
                    measured = {each.step for each in study.calibration.stored.steps}
                    facts["calibrated"] = steps[0].index in measured
                clean = [Program.of(step, schedule.qubits) for step in schedule.steps]
                swept = swept or [case.swept(clean) for case in noises]
                for case, keys in zip(noises, swept, strict=True):
                    label = Label(about | target, case.label, facts | {"swept": keys})
                    task = _task(study, label, inputs, packed, schedule, steps, case)
                    tasks.setdefault(task.job.id, task)
    return list(tasks.values())


def _require_few(points: int) -> None:
    if points > MAX_POINTS:
        raise InputError(f"the study has {points} points; the limit is {MAX_POINTS}, so sweep less")


def _problems(study: Study) -> Iterator[tuple[dict[str, Setting], str, Problem]]:
    """Each grid, after the settings that describe it and a hash of what it was read from."""
    spec = study.spec
    common: dict[str, Setting] = {"engine": spec.engine, "oracle": spec.oracle, "seed": spec.seed}
    if spec.schedule.thresholds:
        common["thresholds"] = " ".join(map(repr, spec.schedule.thresholds))
    extras = {"ties": spec.schedule.ties, "calibration": spec.calibration}
    common |= {key: value for key, value in extras.items() if value}
    if sampled := spec.schedule.sets == "sampled":
        common |= {"sets": "sampled", "walkers": spec.schedule.walkers or DEFAULT_WALKERS}
    later: dict[str, Any] = {"reused_jobs": True, "tuning": {"passes"}}  # they set nothing
    measured = study.calibration and study.calibration.stored.model_dump(exclude=later)
    for whole in study.problems:
        inputs = digest(
            [whole.grid.shape, values_checksum(whole, sampled), measured, spec.value_bits]
            + ["walkers of release 0.5"] * sampled
        )
        sides = spec.problem.points or ()
        for problem in map(whole.resized, sides) if sides else [whole]:
            yield {"problem": problem.name, "size": problem.grid.size, **common}, inputs, problem


def _targets(
    study: Study, problem: Problem, choice: Mapping[str, Any]
) -> Iterator[tuple[dict[str, Setting], Schedule, tuple[Step, ...]]]:
    """What is measured under each noise, single steps and whole searches, after its settings."""
    spec = study.spec
    fixed: dict[str, Any] = {key: value for key, value in choice.items() if key not in _TIMING}
    options = ScheduleOptions(**spec.schedule.fixed, **fixed, seed=spec.seed)
    planned = resolve(problem, options)
    if study.calibration:
        if "coupling_over_gap" in choice:
            raise InputError("coupling_over_gap would undo the calibration; drop one of them")
        planned = study.calibration.apply(planned)
    schedule = replanned(planned, retimed := partial(_retimed, choice=choice))
    last = len(schedule.steps)
    for asked in spec.steps or ():
        for index in range(1, last + 1) if asked == "all" else [asked]:
            step = schedule.step(index if index > 0 or -index > last else last + 1 + index)
            yield {**choice, "step": index}, schedule, (step,)
    for method in spec.chain or ():
        search, settings = schedule, {**choice, "method": method}
        if method == "grover":  # it has no pulse, so one point serves them all
            search = grover_schedule(planned)
            settings = {key: value for key, value in settings.items() if key not in OF_THE_PULSE}
        elif method == "one_step":
            threshold = problem.signed(planned.sets.thresholds[-1])
            direct = replace(planned.options, thresholds=(threshold,), ratio=None)
            search = replanned(resolve(problem, direct), retimed)
        yield settings, search, search.steps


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
    if lines := schedule.problem.reading.lines:
        facts["reading"] = " ".join(lines)
    if "method" in target:
        chain = {"steps": len(steps), "attempts": schedule.options.attempts}
        return facts | chain | {"ideal": schedule.minimizer_probability}
    [step] = steps
    return facts | {"step": step.index, **settings_of(step), "ideal": ideal_attempt(step)[0]}


def _task(
    study: Study,
    label: Label,
    inputs: str,
    packed: PackedSets,
    schedule: Schedule,
    steps: tuple[Step, ...],
    case: NoiseCase,
) -> Task:
    engine, spec, noise = study.engine, study.spec, case.noise
    felt = noise.without_probe() if label.settings.get("method") == "grover" else noise
    simulator = make_simulator(engine, packed.sets, felt, study.oracle)
    attempts = label.facts["attempts"] if label.is_chain else None
    method: list[object] = [repr(engine)] if any(vars(engine).values()) else []
    if (revision := simulator.revision(label.is_chain)) > 1:
        method.append(f"revision {revision}")
    # An oracle with work qubits spells out the values in its gates, and not only the sets.
    values = [packed.values_checksum] if simulator.setup.oracle.work_qubits else []
    gates = list(filter(None, map(simulator.noisy_gates, steps)))
    if simulator.setup.logical:  # the same values may come of another formula, with other gates
        values += [count for each in gates for count in each._asdict().values()]
    experiment = PointIdentity(
        label.settings, packed.digest, steps, attempts, simulator.qubits, [*values, *method]
    )
    identity = experiment.id(str(noise))
    job = Simulation(
        identity, spec.seed, packed.payload, steps, attempts, felt, engine, study.oracle
    )
    strengths = [v for m in noise.models for v in m.table().values() if isinstance(v, float)]
    qubits = max(map(simulator.width, steps))
    facts: dict[str, Any] = {
        "noise": str(noise),
        "qubits": qubits,
        "noise_parameters": len(strengths),
    }
    if gates:
        facts["noisy_one_qubit_gates"] = sum(each.one_qubit for each in gates)
        facts["noisy_two_qubit_gates"] = sum(each.two_qubit for each in gates)
        facts["noisy_three_qubit_gates"] = sum(each.three_qubit for each in gates)
    if excess := simulator.gates_over_logical(steps):
        facts["gates_over_logical"] = excess
    if simulator.setup.logical:
        facts["expected_faults"] = sum(simulator.expected_faults(step) or 0 for step in steps)
        facts["notes"] = list(simulator.circuit_notes(steps))
    if engine.approximate:
        simulator.require_feasible(steps)  # which warns of noise that it is far from
        facts |= {"approximate": True, "expected_errors": simulator.expected_errors(steps)}
    runs = attempts if attempts and engine.exact else 1
    reading = _WORK_TO_MEASURE * len(steps) if attempts and not engine.exact else 0
    return Task(
        replace(label, noise=case.label, facts=label.facts | facts),
        job,
        schedule,
        experiment,
        digest([inputs, method]),
        engine.exact,
        runs * sum(map(simulator.work, steps)) + reading,
        runs * sum(map(simulator.seconds, steps)) + estimated_seconds(reading),
        simulator.memory,
        partial(_task, study, label, inputs, packed, schedule, steps),
    )
