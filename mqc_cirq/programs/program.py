"""One attempt, as an engine runs it."""

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeVar

import numpy as np

from mqc_cirq.arrays import Real
from mqc_cirq.errors import InputError
from mqc_cirq.programs.instructions import (
    AfterMoment,
    Channel,
    Drift,
    GateFaults,
    GateNoise,
    GlobalDepolarizing,
    Instruction,
    Kind,
    RandomDetuning,
    ReadoutError,
    ResetError,
    Rewrite,
)
from mqc_cirq.programs.kraus import Kraus
from mqc_cirq.shells.spectrum import Level, ground
from mqc_cirq.shells.step import Segment, Step

T = TypeVar("T", bound=Instruction)
ChannelRun = tuple[tuple[int, ...], tuple[Kraus, ...]]
_KNOWN = (
    Channel
    | GlobalDepolarizing
    | ReadoutError
    | ResetError
    | RandomDetuning
    | Drift
    | AfterMoment
    | GateFaults
    | Rewrite
)
ANY_WIDTH = 64
"""Enough qubits for any that a noise model may name."""


@dataclass(frozen=True)
class Program:
    """What really happens when `step` is attempted. Noise turns one into a noisier one.

    Attributes:
        step: What was asked for. Engines take from it the two sets and the ideal states.
        qubits: The probe, the register and any work qubits.
        segments: The slices as they are applied, coherent errors included.
        instructions: Every other error, in the order that it acts.
    """

    step: Step
    qubits: int
    segments: tuple[Segment, ...]
    instructions: tuple[Instruction, ...] = ()

    @classmethod
    def of(cls, step: Step, qubits: int) -> Self:
        """`step` with no noise."""
        return cls(step, qubits, step.segments)

    @classmethod
    def stand_in(cls, qubits: int = ANY_WIDTH, scale: int = 1) -> Self:
        """An arbitrary step, on which to see what some noise writes. `scale` gives another."""
        start, goal = (ground(Level(scale + k, 2 - k, 4, 0.5)) for k in range(2))
        return cls.of(Step(start, goal, scale / 8, scale, scale / 16, scale, scale), qubits)

    def add(self, *instructions: Instruction) -> Self:
        """With `instructions` after those that it has."""
        joined = replace(self, instructions=(*self.instructions, *instructions))
        if joined.rewrite and len(joined.every(GateNoise)) > 1:
            raise InputError(
                "a device or a cirq.NoiseModel already sets the noise of each gate; "
                "join it only with slice placement, readout, reset or coherent errors"
            )
        if {Kind.LOGICAL_NOISE, Kind.GATE_NOISE} <= joined.kinds:
            raise InputError(
                "placement=logical acts on another circuit than placement=gate, a device or a "
                "cirq.NoiseModel does; keep one of them"
            )
        for each in instructions:
            if isinstance(each, Channel) and not set(each.qubits) <= set(range(self.qubits)):
                raise InputError(f"there are {self.qubits} qubits, so none at {each.qubits}")
        return joined

    def adjust(self, change: Callable[[Segment], Segment]) -> Self:
        """With `change` made to each segment."""
        return replace(self, segments=tuple(map(change, self.segments)))

    def detuned(self, delta: float) -> Self:
        return self.adjust(lambda segment: replace(segment, omega=segment.omega + delta))

    def detuned_by_slice(self, offsets: Iterable[float]) -> Self:
        """With each slice's ω raised by its offset."""
        slices = (each for each in self.segments for _ in range(each.slices))
        runs = itertools.groupby(zip(slices, offsets, strict=True))
        segments = (
            replace(each, slices=len(list(run)), omega=each.omega + float(offset))
            for (each, offset), run in runs
        )
        return replace(self, segments=tuple(segments))

    def every(self, kind: type[T]) -> tuple[T, ...]:
        return tuple(each for each in self.instructions if isinstance(each, kind))

    @cached_property
    def kinds(self) -> frozenset[Kind]:
        """What an engine must take to run this."""
        each = (x.kinds if isinstance(x, _KNOWN) else {Kind.UNKNOWN} for x in self.instructions)
        return frozenset().union(*each)

    @property
    def slices(self) -> int:
        return sum(segment.slices for segment in self.segments)

    @cached_property
    def slice_times(self) -> Real:
        """The τ of each slice."""
        return np.concatenate([np.full(each.slices, float(each.tau)) for each in self.segments])

    @property
    def expected_errors(self) -> float:
        """The mean number of errors after the attempt's slices. A channel counts its infidelity."""
        channels = sum(each.kraus.infidelity for each in self.every(Channel))
        return self.slices * (channels + sum(each.p for each in self.every(GlobalDepolarizing)))

    @property
    def lone_gates(self) -> list[tuple[int, ...]]:
        """The qubits of each one-qubit and two-qubit gate that there could be."""
        return [each for n in (1, 2) for each in itertools.combinations(range(self.qubits), n)]

    @property
    def rewrite(self) -> Rewrite | None:
        return next((each for each in self.instructions if isinstance(each, Rewrite)), None)

    @cached_property
    def channel_runs(self) -> tuple[ChannelRun, ...]:
        """The channels after a slice, `gathered`."""
        return gathered((each.qubits, each.kraus) for each in self.every(Channel))

    @property
    def misreadings(self) -> tuple[ReadoutError, ...]:
        external = self.rewrite.misreadings(self.qubits) if self.rewrite else ()
        return (*external, *self.every(ReadoutError))

    @cached_property
    def readings(self) -> Real:
        """Entry [q, t, l, r]: the chance that measuring qubit q in |t⟩ leaves |l⟩ and reports r."""
        chances = np.zeros((self.qubits, 2, 2, 2))
        chances[:, [0, 1], [0, 1], [0, 1]] = 1
        for each in sorted(self.misreadings, key=lambda each: not each.disturbs):
            confusion = np.array([[1 - each.p01, each.p01], [each.p10, 1 - each.p10]])
            read = chances[each.qubit] @ confusion
            chances[each.qubit] = read.sum(axis=1)[:, None] * np.eye(2) if each.disturbs else read
        return chances

    @cached_property
    def confusion(self) -> Real:
        """By qubit and its true bit, the chance of reading each bit."""
        return self.readings.sum(axis=2)

    @property
    def readout_errors(self) -> Real:
        """By qubit, the chances of misreading a 0 and a 1."""
        return self.confusion[:, [0, 1], [1, 0]]

    @cached_property
    def reset_error(self) -> float:
        """The chance that the probe is flipped when the step begins."""
        return (1 - math.prod(1 - 2 * each.p for each in self.every(ResetError))) / 2

    @cached_property
    def detuning_spread(self) -> float:
        return math.hypot(*(each.sigma for each in self.every(RandomDetuning)))

    @cached_property
    def has_random_omega(self) -> bool:
        return any(
            each.sigma for each in self.instructions if isinstance(each, RandomDetuning | Drift)
        )


def gathered(channels: Iterable[tuple[tuple[int, ...], Kraus]]) -> tuple[ChannelRun, ...]:
    """Channels with their qubits, in runs that follow each other on the same qubits."""
    runs: list[tuple[tuple[int, ...], list[Kraus]]] = []
    for qubits, kraus in channels:
        touching = (run for run in reversed(runs) if set(run[0]) & set(qubits))
        if (latest := next(touching, None)) and latest[0] == qubits:
            latest[1].append(kraus)
        else:
            runs.append((qubits, [kraus]))
    return tuple((qubits, tuple(run)) for qubits, run in runs)
