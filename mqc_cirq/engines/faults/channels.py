"""The channels that follow a slice, on a state whose work qubits may be in use."""

from collections.abc import Collection

import numpy as np
from numpy.random import Generator

from mqc_cirq.arrays import Complex
from mqc_cirq.engines.base import draw
from mqc_cirq.engines.faults.planes import PlaneState
from mqc_cirq.engines.trajectories.jumps import Unravelling
from mqc_cirq.errors import InputError
from mqc_cirq.programs.instructions import GlobalDepolarizing
from mqc_cirq.programs.program import Program

_PROBE = (0,)


class SliceChannels:
    """The channels that follow each slice, applied to the logical circuit's `PlaneState`.

    Attributes:
        rates: For each channel, the probability of an event, which is a possible quantum jump.
    """

    def __init__(self, program: Program) -> None:
        self._local = [(qubits, Unravelling.of(run)) for qubits, run in program.channel_runs]
        spans = program.every(GlobalDepolarizing)
        self._global = [each.span(program.qubits) for each in spans]
        self.rates = [channel.rate for _, channel in self._local] + [each.p for each in spans]
        for qubits, channel in self._local:
            if qubits != _PROBE and any(_flips(each) is None for each in channel.kraus):
                raise InputError(
                    "placement=logical cannot be joined with a channel that rotates register "
                    "qubits, since work qubits depend on those; drop one of them"
                )

    def may_move_register(self, events: Collection[int]) -> bool:
        """Whether any of the channels numbered `events` may flip a register qubit when it jumps.

        To be safe, only a channel on the probe alone is taken not to. A global one always counts.
        """
        return any(k >= len(self._local) or self._local[k][0] != _PROBE for k in events)

    def run(self, state: PlaneState, events: Collection[int], rng: Generator) -> None:
        """Apply the channels that follow one slice to `state`, in place, along one trajectory.

        Those numbered `events` apply a random Kraus operator, and the others their no-jump
        operator.
        """
        for site, (qubits, channel) in enumerate(self._local):
            matrix = _drawn(channel, state, qubits, rng) if site in events else channel.no_jump
            if matrix is None:
                continue
            if qubits == _PROBE:
                state.rotate(0, matrix)
                continue
            flips, columns = _flips(matrix) or 0, np.arange(len(matrix))
            state.scale(qubits, matrix[columns ^ flips, columns])
            for place, qubit in enumerate(reversed(qubits)):
                state.pauli(qubit, 2 * (flips >> place & 1))
        for site, span in enumerate(self._global, len(self._local)):
            if site in events:
                string = int(rng.integers(1, 4 ** len(span)))
                for place, qubit in enumerate(span):
                    state.pauli(qubit, string >> 2 * place & 3)
        if events or any(channel.no_jump is not None for _, channel in self._local):
            state.amplitudes /= np.linalg.norm(state.amplitudes)


def _flips(matrix: Complex) -> int | None:
    """The bit mask of the qubits that `matrix` flips, if it is a diagonal matrix and then X gates.

    None if it is any other matrix.
    """
    masks = set(np.bitwise_xor(*np.nonzero(np.abs(matrix) > 1e-14 * np.abs(matrix).max())).tolist())
    return masks.pop() if len(masks) == 1 else None


def _drawn(
    channel: Unravelling, state: PlaneState, qubits: tuple[int, ...], rng: Generator
) -> Complex:
    """A random Kraus operator of `channel` on `qubits`, given an event (a possible jump).

    The probabilities are those in `state`. The operator is returned, and not applied.
    """
    chances = channel.chances
    if chances is None:
        reduced = state.reduced_state(0) if qubits == _PROBE else np.diag(state.populations(qubits))
        chances = channel.event_chances(reduced / np.trace(reduced))
    return channel.kraus[draw(chances, rng)]
