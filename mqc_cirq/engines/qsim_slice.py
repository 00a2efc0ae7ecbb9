"""A slice as qsim runs it: gates, and sites where an event may strike."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cirq
import numpy as np
from numpy.random import Generator

from mqc_cirq.circuits.evolution import reflection
from mqc_cirq.circuits.gates import expand
from mqc_cirq.circuits.oracles.cubes import CubeMarker
from mqc_cirq.engines.base import draw
from mqc_cirq.engines.events import PAULIS, Unravelling
from mqc_cirq.engines.qsim_program import (
    MatrixOp,
    Program,
    Vector,
    matrix_op,
    normalized,
    positions,
)
from mqc_cirq.noise.models import GlobalDepolarizing
from mqc_cirq.noise.noise import Noise
from mqc_cirq.schedule.dynamics import Complex, half_slice_phases, probe_rotation
from mqc_cirq.schedule.step import SliceAngles, Step


@dataclass(frozen=True)
class ChannelSite:
    targets: tuple[int, ...]
    channel: Unravelling

    @property
    def rate(self) -> float:
        return self.channel.rate

    def quiet(self) -> list[MatrixOp]:
        return [] if self.channel.quiet is None else [MatrixOp(self.channel.quiet, self.targets)]

    def strike(self, state: Vector, qubits: int, rng: Generator) -> Vector:
        chances = self.channel.chances
        if chances is None:
            tensor = np.moveaxis(
                state.reshape((2,) * qubits), self.targets, range(len(self.targets))
            )
            rows = tensor.reshape(2 ** len(self.targets), -1).astype(complex)
            reduced = np.einsum("ak,bk->ab", rows, rows.conj())
            chances = self.channel.event_chances(reduced / np.trace(reduced))
        kraus = self.channel.kraus[draw(chances, rng)]
        struck = Program([MatrixOp(kraus / np.linalg.norm(kraus, 2), self.targets)], qubits)(state)
        return struck if self.channel.chances is not None else normalized(struck)


@dataclass(frozen=True)
class GlobalSite:
    targets: tuple[int, ...]
    rate: float

    def quiet(self) -> list[MatrixOp]:
        return []

    def strike(self, state: Vector, qubits: int, rng: Generator) -> Vector:
        string = int(rng.integers(1, 4 ** len(self.targets)))
        paulis = [MatrixOp(PAULIS[string >> 2 * k & 3], (q,)) for k, q in enumerate(self.targets)]
        return Program(paulis, qubits)(state)


Site = ChannelSite | GlobalSite


def gates_and_sites(operations: Sequence[cirq.Operation]) -> Iterator[MatrixOp | Site]:
    """A noisy circuit's operations, with each distinct channel unravelled once."""
    unravelled: dict[bytes, Unravelling] = {}
    for op in operations:
        if not op.qubits:  # a global phase
            continue
        if cirq.has_unitary(op):
            yield matrix_op(op)
            continue
        key = np.array(cirq.kraus(op)).tobytes() + bytes(len(op.qubits))
        if key not in unravelled:
            unravelled[key] = Unravelling.of([op])
        yield ChannelSite(positions(op.qubits), unravelled[key])


def slice_sites(noise: Noise, qubits: int) -> list[Site]:
    """The sites after each slice."""
    sites: list[Site] = []
    for is_probe, targets in ((True, [0]), (False, range(1, qubits))):
        if channels := noise.slice_channels(is_probe):
            channel = Unravelling.of(channels)
            sites += [ChannelSite((target,), channel) for target in targets]
    scramblers = noise.of_kind(GlobalDepolarizing)
    return sites + [GlobalSite(tuple(model.qubits(qubits)), model.p) for model in scramblers]


def quiet_operations(items: Sequence[MatrixOp | Site]) -> list[MatrixOp]:
    """What `items` do when no event strikes."""
    return [op for item in items for op in ([item] if isinstance(item, MatrixOp) else item.quiet())]


class NoisyStretch:
    """Gates and sites in turn. The quiet run between any two events is a few cached programs."""

    def __init__(self, items: Sequence[MatrixOp | Site], qubits: int) -> None:
        self._items, self._qubits = items, qubits
        self._sites = [(k, item) for k, item in enumerate(items) if not isinstance(item, MatrixOp)]
        self._programs: dict[tuple[int, int], Program] = {}
        self.rates = np.array([site.rate for _, site in self._sites])

    def run(self, state: Vector, struck_sites: Sequence[int], rng: Generator) -> Vector:
        done = 0
        for index in struck_sites:
            position, site = self._sites[index]
            state = site.strike(self._quietly(state, done, position), self._qubits, rng)
            done = position + 1
        return self._quietly(state, done, len(self._items))

    def _quietly(self, state: Vector, start: int, stop: int) -> Vector:
        while start < stop:
            # Blocks start at multiples of their length, so that few distinct ones are ever built.
            length = start & -start or 1 << len(self._items).bit_length()
            while min(start + length, len(self._items)) > stop:
                length //= 2
            if (start, length) not in self._programs:
                block = quiet_operations(self._items[start : start + length])
                self._programs[start, length] = Program(block, self._qubits)
            state = self._programs[start, length](state)
            start += length
        return state


@dataclass(frozen=True)
class SliceGates:
    """n slices with no event between them are `first`, then `again` n - 1 times, then `last`."""

    first: list[MatrixOp]
    again: list[MatrixOp]
    last: list[MatrixOp]


def merged_gates(
    marker: CubeMarker, step: Step, angles: SliceAngles, between: Sequence[MatrixOp]
) -> SliceGates:
    """The slice with neighbouring half-oracles merged, which halves the gates on cubes.

    Between two reflections lie half an oracle, the probe's rotations and half an oracle. On each
    shell that is one matrix on the probe, so each cube needs one controlled gate.
    """
    levels = sorted({0, step.source.index, step.target.index})
    phases = [np.diag(each) for each in half_slice_phases(angles, step, np.array(levels)).T]
    rotation = probe_rotation(angles.mixing)

    def by_shell(matrices: Sequence[Complex]) -> list[MatrixOp]:
        operations = [MatrixOp(matrices[0], (0,))]
        for level, (outer, inner) in zip(levels[1:], itertools.pairwise(matrices), strict=True):
            change = inner @ np.linalg.inv(outer)
            for cube in marker.cubes(level):
                fixed = tuple((k, int(bit)) for k, bit in enumerate(cube, 1) if bit != "-")
                operations.append(MatrixOp(change, (0,), fixed))
        return operations

    on_probe = next((op.matrix for op in between if op.targets == (0,)), np.eye(2))
    on_register = [op for op in between if op.targets != (0,)]  # diagonal, so they commute
    middle = [matrix_op(op) for op in expand(reflection(marker, step, angles))]
    joint = by_shell([phase @ rotation @ on_probe @ rotation @ phase for phase in phases])
    return SliceGates(
        first=[*by_shell([phase @ rotation for phase in phases]), *middle],
        again=[*joint, *on_register, *middle],
        last=by_shell([rotation @ phase for phase in phases]),
    )
