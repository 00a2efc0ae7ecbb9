"""Hashes that say whether two points are the same experiment, or come of the same inputs."""

import hashlib
import json
import pickle
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from mqc_cirq.problems.problem import Problem
from mqc_cirq.problems.readers.formula import Formula
from mqc_cirq.problems.values import trial_cells
from mqc_cirq.sets.nested import NestedSets
from mqc_cirq.shells.step import Step


def digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:32]


def values_checksum(problem: Problem, sampled: bool = False) -> int:
    """In single precision, as last bits differ between machines. If `sampled`, of a few points."""
    values = (
        problem._at(trial_cells(problem.grid, problem.domain))[0] if sampled else problem.values
    )
    return zlib.crc32(values.astype("<f4").tobytes())


@dataclass(frozen=True)
class PackedSets:
    """Nested sets in a form that a worker needs no file or module of the user's to open."""

    sets: NestedSets

    @cached_property
    def payload(self) -> bytes:
        problem = self.sets.problem
        formula = problem.objective if isinstance(problem.objective, Formula) else None
        bare = replace(self.sets, problem=problem._changed(objective=formula))
        return zlib.compress(pickle.dumps(bare), 1)

    @cached_property
    def digest(self) -> str:
        """Of the sets and the minimisers."""
        problem = self.sets.problem
        lowest = problem.lowest.tobytes() if self.sets.method == "table" else b""
        return hashlib.sha256(
            str(problem.grid.shape).encode() + self.sets.content + lowest
        ).hexdigest()

    @cached_property
    def values_checksum(self) -> int:
        return values_checksum(self.sets.problem, self.sets.method == "sampled")


@dataclass(frozen=True)
class PointIdentity:
    """Everything that decides a point's numbers, apart from its noise.

    Attributes:
        extras: What only some points depend on. Points without any keep the ids of release 0.1.
    """

    settings: Mapping[str, Any]
    sets: str
    steps: Sequence[Step]
    attempts: int | None
    qubits: int
    extras: Sequence[object]

    def id(self, noise: str) -> str:
        """The id of this experiment's point under `noise`."""
        numbers = [
            _rounded([*step.parameters.values(), step.source.weight, step.target.weight], 10)
            for step in self.steps
        ]
        # An optimiser's last digits differ more between machines than a formula's do.
        pulses = [_rounded(part, 5) for step in self.steps for part in step.pulse]
        slices = [step.slices for step in self.steps]
        content = [self.settings, noise, self.sets, numbers, self.attempts, slices, self.qubits]
        return digest([*content, *self.extras, *pulses])


def _rounded(numbers: Sequence[float], digits: int) -> list[str]:
    return [f"{round(x, 13) + 0.0:.{digits}g}" for x in numbers]
