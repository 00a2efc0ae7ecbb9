"""Where a study's loss comes from. A report has only the store, so a run works this out."""

import contextlib
import math
from collections.abc import Hashable, Sequence

from mqc_cirq.errors import InputError
from mqc_cirq.hardware.sensitivity import sensitivity
from mqc_cirq.programs.instructions import Kind
from mqc_cirq.programs.program import Program
from mqc_cirq.studies.points import Task
from mqc_cirq.studies.store import Store

MOST_MAPS = 12
_MOST_QUBITS_WITH_GATE_NOISE = 7  # beyond, a map takes longer than most studies


def store_sensitivities(tasks: Sequence[Task], store: Store) -> None:
    """For each schedule and model of the first few, a pass's loss at the weakest noise."""
    weakest: dict[Hashable, Task] = {}
    for task in filter(_has_map, tasks):
        kind = frozenset(item for item in task.label.noise.items() if not task.label.power(item[0]))
        key = id(task.schedule), kind
        weakest[key] = min(weakest.get(key, task), task, key=_strength)
    known = {point.id for point in store.points() if point.sensitivity}
    for task in list(weakest.values())[:MOST_MAPS]:
        if task.job.id not in known:
            with contextlib.suppress(InputError):  # some noise has no expansion
                found = sensitivity(task.schedule, task.job.noise)
                store.add_sensitivity(task.job.id, found.to_dict())


def _strengths(task: Task) -> list[float]:
    powers = ((value, task.label.power(key)) for key, value in task.label.noise.items())
    return [abs(float(value)) ** math.copysign(1, power) for value, power in powers if power]


def _strength(task: Task) -> float:
    return sum(_strengths(task))


def _has_map(task: Task) -> bool:
    qubits, noise = task.schedule.qubits, task.job.noise
    if task.label.settings.get("method") == "grover" or task.label.facts["qubits"] != qubits:
        return False
    if not noise.models or not all(_strengths(task)):
        return False
    small = qubits <= _MOST_QUBITS_WITH_GATE_NOISE
    return small or Kind.GATE_NOISE not in noise.write(Program.stand_in(qubits)).kinds
