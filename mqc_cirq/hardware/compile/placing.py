"""Putting a chain on a processor: what fits, and on which qubits it does best."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from operator import itemgetter

import cirq

from mqc_cirq.circuits.oracles.base import Marker
from mqc_cirq.devices.placement import placements, stars
from mqc_cirq.devices.processor import Processor
from mqc_cirq.errors import InputError
from mqc_cirq.hardware.compile.chain import NativeChain
from mqc_cirq.hardware.compile.forecast import forecast, forecast_work
from mqc_cirq.schedule.plan import Schedule
from mqc_cirq.shells.step import Step

MAX_TWO_QUBIT_GATES = 50_000  # dozens of times what outlasts any of these devices' coherence
_WIDEST = 14
_MOST_TRIED = 12
_WORK_FOR_TRYING = 2.0
_WORK_TO_LOWER_A_GATE = 4e-4


def require_fit(processor: Processor, marker: Marker, steps: Sequence[Step], probes: int) -> None:
    """Refuse, before anything is built, what cannot fit."""
    if (needed := marker.width - 1 + probes) > len(processor.graph):
        raise InputError(
            f"the problem needs {needed} qubits ({probes} for probes) and {processor.name} has "
            f"{len(processor.graph)}; use fewer points or thresholds"
        )
    # Each reflection visits every parity, and no search makes fewer calls than Grover's.
    fewest_slices = math.ceil(math.pi / 4 / math.sqrt(steps[-1].target.fraction))
    require_short(2 ** (1 + marker.grid.qubits) * fewest_slices, needed, processor.name, "over")
    if marker.width > _WIDEST:
        raise InputError(
            f"the problem needs {needed} qubits with this oracle, and gates across more than "
            f"{_WIDEST} are not routed; use --oracle=cubes or fewer points"
        )


def require_short(gates: int, qubits: int, device: str, how_near: str) -> None:
    if gates > MAX_TWO_QUBIT_GATES:
        raise InputError(
            f"the problem is too large for {device}: it needs {qubits} qubits and {how_near} "
            f"{gates:.2g} two-qubit gates, and the limit is {MAX_TWO_QUBIT_GATES}; use fewer "
            "points, or count its cost with `mqc resources`"
        )


def slice_errors(chain: NativeChain) -> list[float]:
    """For each step, roughly the mean number of errors in one slice."""
    two = replace(chain, steps=[replace(s, slices=2, pulse=()) for s in chain.steps], free=())
    return [two.expected_errors(two.attempt(k)) / 2 for k in range(len(two.steps))]


def candidates(
    processor: Processor, marker: Marker, steps: Sequence[Step], probes: int, multiplexed: bool
) -> list[NativeChain]:
    """`steps` on each placement that is worth trying, the most promising first."""
    others = marker.width - 1
    families = [stars(processor, others)] if multiplexed else []
    # A star has no couplers within the register, which padding and work qubits need.
    if not multiplexed or marker.work_qubits or marker.grid.size < 2**marker.grid.qubits:
        families.append(placements(processor, others, probes))
    chains = [
        [NativeChain(processor, each, marker, steps, (), multiplexed) for each in family]
        for family in families
    ]
    return min(chains, key=lambda family: sum(slice_errors(family[0])))


def best_placed(chains: Sequence[NativeChain], schedule: Schedule) -> NativeChain:
    """The chain with the best forecast for `schedule`, of as many as a fixed amount of work allows.

    Coherent errors add up in ways that no count predicts, so placements are simulated. Then pairs
    of bits change places on the best one.
    """
    first, *rivals = (replace(chain, steps=schedule.steps) for chain in chains)
    lowered = sum(len(piece) for piece, _ in first.pieces)
    work = forecast_work(first.unrolled()) + _WORK_TO_LOWER_A_GATE * lowered
    tries = min(_MOST_TRIED, int(_WORK_FOR_TRYING / work))
    if tries < 2:
        return first

    def scored(chain: NativeChain) -> tuple[float, NativeChain]:
        return forecast(chain.processor, chain.unrolled(), schedule).success, chain

    success, best = max(map(scored, [first, *rivals[: tries - 1]]), key=itemgetter(0))
    pairs = itertools.islice(itertools.combinations(best.register, 2), tries // 2)
    exchanged = (scored(_exchanged(best, *pair)) for pair in pairs)
    return max([(success, best), *exchanged], key=itemgetter(0))[1]


def _exchanged(chain: NativeChain, a: cirq.Qid, b: cirq.Qid) -> NativeChain:
    others = tuple({a: b, b: a}.get(qubit, qubit) for qubit in chain.placement.others)
    return replace(chain, placement=replace(chain.placement, others=others))
