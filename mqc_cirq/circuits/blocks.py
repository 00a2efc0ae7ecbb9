"""A slice in its parts, and an attempt whose slices share their evaluations of F."""

import enum
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import cirq

from mqc_cirq.circuits.gates import PrepareGrid, Reflection, is_zero
from mqc_cirq.circuits.oracles.base import Marker, Phase
from mqc_cirq.shells.step import Segment, SliceAngles, Step


class Role(enum.Enum):
    """What a part of the circuit does."""

    PREPARE = "takes the register from |0…0⟩ to |ψ⟩"
    TURN = "rotates the probe"
    COMPUTE = "puts F into the work qubits"
    MARK = "puts phases on sets"
    UNCOMPUTE = "takes F out again"
    REFLECT = "puts a phase on |ψ⟩"


class Block(NamedTuple):
    """Some of this package's gates with one `role`, and the `phases` that they mark with."""

    role: Role
    operations: tuple[cirq.Operation, ...]
    phases: tuple[Phase, ...] = ()


def operations_of(blocks: Iterable[Block]) -> list[cirq.Operation]:
    return [op for block in blocks for op in block.operations]


def preparation(marker: Marker) -> Block:
    """What a pass begins with."""
    return Block(Role.PREPARE, (PrepareGrid(marker.grid.shape).on(*marker.register),))


def _ignores_probe(step: Step, angles: SliceAngles) -> bool:
    """Whether the register evolves alike for both bits of the probe, and so needs no control."""
    return step.source == step.target and (
        (angles.source_oracle, angles.source_reflection)
        == (angles.target_oracle, angles.target_reflection)
    )


def reflection(marker: Marker, step: Step, angles: SliceAngles) -> Block:
    """The middle of a slice."""
    if _ignores_probe(step, angles):
        gate, qubits = Reflection(marker.grid.shape, (angles.target_reflection,)), marker.register
    else:
        both = angles.target_reflection, angles.source_reflection
        gate, qubits = Reflection(marker.grid.shape, both), [marker.probe, *marker.register]
    return Block(Role.REFLECT, (gate.on(*qubits),))


def _oracle_phases(step: Step, angles: SliceAngles) -> list[Phase]:
    """What each half-oracle applies."""
    if _ignores_probe(step, angles):
        return [Phase(step.target.index, angles.target_oracle, None)]
    phases = [Phase(step.target.index, angles.target_oracle, 0)]
    if not is_zero(angles.source_oracle):
        phases.append(Phase(step.source.index, angles.source_oracle, 1))
    return phases


def oracle_call(marker: Marker, *phases: Phase) -> list[Block]:
    """`Marker.apply`, in its parts."""
    mark = Block(Role.MARK, tuple(marker.mark(phases)), phases)
    if not (evaluation := tuple(marker.evaluation())):
        return [mark]
    return [Block(Role.COMPUTE, evaluation), mark, Block(Role.UNCOMPUTE, (*marker.unevaluation(),))]


def first_turn(marker: Marker, angles: SliceAngles) -> Block:
    """What a slice begins with. No other block depends on ω."""
    mix, turn = cirq.rx(angles.mixing).on(marker.probe), cirq.rz(-angles.probe).on(marker.probe)
    return Block(Role.TURN, (mix, turn))


def _between_turns(marker: Marker, angles: SliceAngles, body: Sequence[Block]) -> list[Block]:
    first = first_turn(marker, angles)
    return [first, *body, Block(Role.TURN, first.operations[:1])]


def slice_blocks(marker: Marker, step: Step, angles: SliceAngles) -> list[Block]:
    """One slice, or Trotter step: the reflection between two halves of the oracle."""
    phases, middle = _oracle_phases(step, angles), reflection(marker, step, angles)
    if is_zero(angles.target_reflection) and len(phases) == 1:
        # The oracle and the reflection act on different probe bits, so the halves meet.
        whole = oracle_call(marker, phases[0]._replace(angle=2 * phases[0].angle))
        return _between_turns(marker, angles, [*whole, middle])
    half = oracle_call(marker, *phases)
    return _between_turns(marker, angles, [*half, middle, *half])


def asymmetric_slice(marker: Marker, step: Step, angles: SliceAngles) -> list[Block]:
    """A slice that, in a chain's last step, marks the target's set on one side only.

    No reflection acts there where the probe is 0, so the target's two half-oracles meet.
    """
    phases = _oracle_phases(step, angles)
    if len(phases) == 1 or not is_zero(angles.target_reflection):
        return slice_blocks(marker, step, angles)
    target, source = phases
    both = oracle_call(marker, target._replace(angle=2 * target.angle), source)
    body = [*oracle_call(marker, source), reflection(marker, step, angles), *both]
    return _between_turns(marker, angles, body)


class SharedAttempt(NamedTuple):
    """`opening`, then each of `slices` as often as its segment says, and then `closing`."""

    opening: list[Block]
    slices: list[list[Block]]
    closing: list[Block]

    @property
    def blocks(self) -> set[Block]:
        """Each distinct one."""
        return {block for part in (self.opening, *self.slices, self.closing) for block in part}


def shared_attempt(
    marker: Marker,
    step: Step,
    segments: Sequence[Segment],
    build: Callable[[Marker, Step, SliceAngles], list[Block]] = slice_blocks,
) -> SharedAttempt:
    """The slices, with F held in its register from each to the next.

    Only the probe turns between one slice's uncomputing of F and the next one's computing of it.
    """
    slices = [build(marker, step, segment.angles) for segment in segments]
    if any(blocks[-2].role is not Role.UNCOMPUTE for blocks in slices):
        return SharedAttempt([], slices, [])  # there is no F, or it is needed only once
    shared = [[blocks[0], *blocks[2:-2], blocks[-1]] for blocks in slices]
    return SharedAttempt([slices[0][1]], shared, [slices[0][-2]])
