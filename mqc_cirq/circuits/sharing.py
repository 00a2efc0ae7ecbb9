"""An attempt in which neighbouring slices share one evaluation of F."""

from collections.abc import Sequence
from typing import NamedTuple

import cirq

from mqc_cirq.circuits.evolution import slice_operations
from mqc_cirq.circuits.oracles.base import Marker
from mqc_cirq.circuits.oracles.comparing import ComparingMarker
from mqc_cirq.schedule.step import Segment, Step

_PROBE_GATES_FIRST, _PROBE_GATES_LAST = 2, 1


class SharedAttempt(NamedTuple):
    """`opening`, then each of `slices` as often as its segment says, and then `closing`."""

    opening: list[cirq.Operation]
    slices: list[list[cirq.Operation]]
    closing: list[cirq.Operation]


def shared_attempt(marker: Marker, step: Step, segments: Sequence[Segment]) -> SharedAttempt:
    """The same unitary as the plain slices, with F held in its register from each to the next.

    Only the probe turns between one slice's uncomputing of F and the next one's computing of it.
    """
    slices = [slice_operations(marker, step, segment.angles) for segment in segments]
    count = len(marker.evaluation()) if isinstance(marker, ComparingMarker) else 0
    first = slice(_PROBE_GATES_FIRST, _PROBE_GATES_FIRST + count)
    last = slice(-_PROBE_GATES_LAST - count, -_PROBE_GATES_LAST)
    opening, closing = slices[0][first], slices[0][last]
    if closing != [op**-1 for op in reversed(opening)]:  # the slice calls the oracle only once
        return SharedAttempt([], slices, [])
    for operations in slices:
        del operations[last], operations[first]
    return SharedAttempt(opening, slices, closing)
