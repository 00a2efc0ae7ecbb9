"""Attempts with fewer gates than their plain slices, and the same unitary."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import cirq

from mqc_cirq.circuits.evolution import oracle_phases, reflection, slice_operations
from mqc_cirq.circuits.gates import is_zero
from mqc_cirq.circuits.oracles.base import Marker
from mqc_cirq.circuits.oracles.comparing import ComparingMarker
from mqc_cirq.shells.step import Segment, SliceAngles, Step

SliceBuilder = Callable[[Marker, Step, SliceAngles], list[cirq.Operation]]
_PROBE_GATES_FIRST, _PROBE_GATES_LAST = 2, 1


class SharedAttempt(NamedTuple):
    """`opening`, then each of `slices` as often as its segment says, and then `closing`."""

    opening: list[cirq.Operation]
    slices: list[list[cirq.Operation]]
    closing: list[cirq.Operation]


def shared_attempt(
    marker: Marker, step: Step, segments: Sequence[Segment], build: SliceBuilder = slice_operations
) -> SharedAttempt:
    """The slices, with F held in its register from each to the next.

    Only the probe turns between one slice's uncomputing of F and the next one's computing of it.
    """
    slices = [build(marker, step, segment.angles) for segment in segments]
    count = len(marker.evaluation()) if isinstance(marker, ComparingMarker) else 0
    first = slice(_PROBE_GATES_FIRST, _PROBE_GATES_FIRST + count)
    last = slice(-_PROBE_GATES_LAST - count, -_PROBE_GATES_LAST)
    opening, closing = slices[0][first], slices[0][last]
    if closing != [op**-1 for op in reversed(opening)]:  # the slice calls the oracle only once
        return SharedAttempt([], slices, [])
    for operations in slices:
        del operations[last], operations[first]
    return SharedAttempt(opening, slices, closing)


def asymmetric_slice(marker: Marker, step: Step, angles: SliceAngles) -> list[cirq.Operation]:
    """A slice that, in a chain's last step, marks the target's set on one side only.

    No reflection acts there where the probe is 0, so the target's two half-oracles meet.
    """
    phases = oracle_phases(step, angles)
    if len(phases) == 1 or not is_zero(angles.target_reflection):
        return slice_operations(marker, step, angles)
    target, source = phases
    mix, turn = cirq.rx(angles.mixing).on(marker.probe), cirq.rz(-angles.probe).on(marker.probe)
    both = marker.apply([target._replace(angle=2 * target.angle), source])
    return [mix, turn, *marker.apply([source]), *reflection(marker, step, angles), *both, mix]
