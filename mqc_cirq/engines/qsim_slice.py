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
from mqc_cirq.engines.events import Unravelling
from mqc_cirq.engines.qsim_core import (
    Backend,
    MatrixOp,
    Translated,
    Vector,
    matrix_op,
    normalized,
    positions,
)
from mqc_cirq.programs.instructions import Scramble
from mqc_cirq.programs.kraus import PAULIS, Kraus
from mqc_cirq.programs.program import Program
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

    def strike(self, state: Vector, backend: Backend, rng: Generator) -> Vector:
        chances = self.channel.chances
        if chances is None:
            tensor = np.moveaxis(
                state.reshape((2,) * backend.qubits), self.targets, range(len(self.targets))
            )
            rows = tensor.reshape(2 ** len(self.targets), -1).astype(complex)
            reduced = np.einsum("ak,bk->ab", rows, rows.conj())
            chances = self.channel.event_chances(reduced / np.trace(reduced))
        kraus = self.channel.kraus[draw(chances, rng)]
        struck = backend.translate([MatrixOp(kraus / np.linalg.norm(kraus, 2), self.targets)])(
            state
        )
        return struck if self.channel.chances is not None else normalized(struck)


@dataclass(frozen=True)
class GlobalSite:
    targets: tuple[int, ...]
    rate: float

    def quiet(self) -> list[MatrixOp]:
        return []

    def strike(self, state: Vector, backend: Backend, rng: Generator) -> Vector:
        string = int(rng.integers(1, 4 ** len(self.targets)))
        paulis = [MatrixOp(PAULIS[string >> 2 * k & 3], (q,)) for k, q in enumerate(self.targets)]
        return backend.translate(paulis)(state)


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
            unravelled[key] = Unravelling.of((Kraus.of(cirq.kraus(op)),))
        yield ChannelSite(positions(op.qubits), unravelled[key])


def slice_sites(program: Program) -> list[Site]:
    """The sites after each slice."""
    return [
        *(ChannelSite(qubits, Unravelling.of(each)) for qubits, each in program.channel_runs),
        *(GlobalSite(tuple(each.span(program.qubits)), each.p) for each in program.every(Scramble)),
    ]


def quiet_operations(items: Sequence[MatrixOp | Site]) -> list[MatrixOp]:
    """What `items` do when no event strikes."""
    return [op for item in items for op in ([item] if isinstance(item, MatrixOp) else item.quiet())]


class NoisyStretch:
    """Gates and sites in turn. The quiet run between any two events is a few cached blocks."""

    def __init__(self, items: Sequence[MatrixOp | Site], backend: Backend) -> None:
        self._items, self._backend = items, backend
        self._sites = [(k, item) for k, item in enumerate(items) if not isinstance(item, MatrixOp)]
        self._blocks: dict[tuple[int, int], Translated] = {}
        self.rates = np.array([site.rate for _, site in self._sites])

    def run(self, state: Vector, struck_sites: Sequence[int], rng: Generator) -> Vector:
        done = 0
        for index in struck_sites:
            position, site = self._sites[index]
            state = site.strike(self._quietly(state, done, position), self._backend, rng)
            done = position + 1
        return self._quietly(state, done, len(self._items))

    def _quietly(self, state: Vector, start: int, stop: int) -> Vector:
        while start < stop:
            # Blocks start at multiples of their length, so that few distinct ones are ever built.
            length = start & -start or 1 << len(self._items).bit_length()
            while min(start + length, len(self._items)) > stop:
                length //= 2
            if (start, length) not in self._blocks:
                block = quiet_operations(self._items[start : start + length])
                self._blocks[start, length] = self._backend.translate(block)
            state = self._blocks[start, length](state)
            start += length
        return state


@dataclass(frozen=True)
class SliceGates:
    """n slices with no event between them are `first`, then `again` n - 1 times, then `last`."""

    first: list[MatrixOp]
    again: list[MatrixOp]
    last: list[MatrixOp]


def can_merge(sites: Sequence[Site]) -> bool:
    """Whether half-oracles can pass what `sites` do between two slices with no event."""
    quiet = quiet_operations(sites)
    others = [op for op in quiet if op.targets != (0,)]
    if any(0 in op.targets or (op.matrix - np.diag(op.matrix.diagonal())).any() for op in others):
        return False
    # Merging inverts the probe's quiet operator, which strong damping makes nearly singular.
    return not quiet or (len(quiet) - len(others) < 2 and max(site.rate for site in sites) < 0.5)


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
