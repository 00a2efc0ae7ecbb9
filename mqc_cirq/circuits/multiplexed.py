"""A lone step as rotations of the probe that the register steers. docs/devices.md derives it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cirq

from mqc_cirq.circuits.gates import CompositeGate, CubePhase, PrepareGrid
from mqc_cirq.circuits.oracles.base import Marker, Phase
from mqc_cirq.shells.step import Segment, Step


@dataclass(frozen=True)
class MultiplexedRx(CompositeGate):
    """Rx(angle) on the first qubit, and Rx(-angle) where the others spell a state in `cubes`.

    That is Z·Rx(angle)·Z, with each Z applied only on those states.
    """

    cubes: tuple[str, ...]
    angle: cirq.TParamVal

    def _num_qubits_(self) -> int:
        return 1 + len(self.cubes[0])

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        flip = CubePhase(len(qubits) - 1, self.cubes, math.pi).when(1).on(*qubits)
        yield from (flip, cirq.rx(self.angle).on(qubits[0]), flip)


def is_lone(step: Step) -> bool:
    """Whether the step goes from |ψ⟩ straight to the last set."""
    return step.source.weight == 1 and step.target.weight == 0


def can_multiplex(step: Step) -> bool:
    """Whether the step's oracle and its reflection are each a Z on the probe."""
    turns = step.tau / math.pi, step.alpha * step.tau / math.pi
    return is_lone(step) and all(math.isclose(turn, 1, rel_tol=1e-9) for turn in turns)


def multiplexed_blocks(
    marker: Marker, step: Step, segments: Sequence[Segment]
) -> Iterator[list[cirq.Operation]]:
    """An attempt from |1⟩|ψ⟩: a rotation of the probe, and then one multiplexed block a slice.

    The oracle O and the reflection R commute, so alternate slices apply them in the other order.
    With K the probe's rotations, K R | O K O | R K R | … leaves the last O or R unpaired, and one
    more closes its block. Neither changes how the probe reads, nor the register after a decay.
    """
    slices = [segment.angles for segment in segments for _ in range(segment.slices)]
    yield [cirq.rx(-slices[0].mixing).on(marker.probe)]  # R K R, since the register is |ψ⟩
    for k, angles in enumerate(slices, 1):
        mixing = angles.mixing + (slices[k].mixing if k < len(slices) else 0)
        block = _oracle_block(marker, step, mixing) if k % 2 else _reflection_block(marker, mixing)
        yield [cirq.rz(-angles.probe).on(marker.probe), *block]


def _oracle_block(marker: Marker, step: Step, angle: cirq.TParamVal) -> Iterator[cirq.Operation]:
    """The marker's own operations, with the rotation in place of its one phase on the probe."""
    for op in marker.apply([Phase(step.target.index, math.pi, 1)]):
        if marker.probe in op.qubits:
            assert isinstance(op.gate, CubePhase)
            yield MultiplexedRx(tuple(cube[1:] for cube in op.gate.cubes), angle).on(*op.qubits)
        else:
            yield op


def _reflection_block(marker: Marker, angle: cirq.TParamVal) -> list[cirq.Operation]:
    prepare, register = PrepareGrid(marker.grid.shape), marker.register
    rotation = MultiplexedRx(("0" * len(register),), angle).on(marker.probe, *register)
    return [(prepare**-1).on(*register), rotation, prepare.on(*register)]
