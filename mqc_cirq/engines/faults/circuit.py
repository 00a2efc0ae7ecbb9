"""The logical circuit under noise: where faults can happen in each block of gates, and how it runs.

A *block* is one part of a slice, such as the computing of F or the reflection about |ψ⟩.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
from numpy.random import Generator

from mqc_cirq.arrays import Complex, Integers
from mqc_cirq.circuits.blocks import Block, Role, SharedAttempt, oracle_call
from mqc_cirq.circuits.counting import GateCounter
from mqc_cirq.circuits.gates import Reflection
from mqc_cirq.circuits.oracles.base import Marker, Phase
from mqc_cirq.circuits.toffoli import LogicalBlock
from mqc_cirq.engines.base import draw
from mqc_cirq.engines.faults.netlist import Fault, Netlist
from mqc_cirq.engines.faults.planes import PlaneState
from mqc_cirq.engines.trajectories.jumps import EventSource
from mqc_cirq.errors import InputError
from mqc_cirq.limits import require_memory
from mqc_cirq.programs.instructions import GateFaults

_MOST_QUBITS_RUN_WHOLE = 22
_COPIES_OF_THE_STATE = 4


class NoisyBlock:
    """One part of the logical circuit, such as a reflection, with the chances of its faults.

    A fault can follow each gate, on each of that gate's qubits.

    Attributes:
        source: Samples the places that have a fault.
        expected_faults: The mean number of faults in the block.
        counts: How many of its gates on one, two and three qubits a fault can follow.
    """

    def __init__(
        self, block: Block, netlist: Netlist, rules: Sequence[GateFaults], register: int
    ) -> None:
        self.block, self.netlist, qubits = block, netlist, range(max(netlist.width, 1))
        # For each qubit, the chances of I, Z, X and Y. Their numbers multiply by XOR.
        self._paulis, exposed = np.eye(1, 4).repeat(len(qubits), 0), np.zeros(len(qubits), bool)
        for rule in rules:
            chosen = [qubit for qubit in qubits if rule.reaches(qubit, register)]
            self._paulis[chosen] @= np.take(rule.chances, np.bitwise_xor.outer(range(4), range(4)))
            exposed[chosen] = True
        used = netlist.wires >= 0
        rates = self._paulis[:, 1:].sum(axis=1)[netlist.wires] * used
        self.source = EventSource([(rates.ravel().clip(max=1), 1)])
        self.expected_faults = float(rates.sum())
        noisy = (exposed[netlist.wires] & used).any(axis=1)
        self.counts = np.bincount(used.sum(axis=1)[noisy], minlength=4)[1:]

    def draw_faults(self, rng: Generator) -> list[Fault]:
        """Sample the block's faults, given that it has at least one."""
        gates, places = np.divmod(self.source.draw_one(rng, at_least_one=True), 3)
        struck = zip(gates.tolist(), self.netlist.wires[gates, places].tolist(), strict=True)
        return [Fault(gate + 1, q, 1 + draw(self._paulis[q, 1:], rng)) for gate, q in struck]


class FaultyCircuit:
    """A simulator of the logical circuit under faults, which holds one state and updates it.

    The circuit runs in *blocks*, such as computing F or reflecting about |ψ⟩. A block with no fault
    acts directly on the amplitudes, and the work qubits are not tracked, as their values are known.
    From a fault until the work qubits are next reset, gates run one by one, with each qubit stored
    as one bit for each basis state.

    Attributes:
        holds_f: Whether the work qubits now hold the value of F.
        is_faulty: Whether the work qubits are now tracked, since they may hold garbage.
    """

    def __init__(self, marker: Marker) -> None:
        self.marker, self._grid, self._counter = marker, marker.grid, GateCounter()
        self.holds_f = self.is_faulty = False
        self.noisy = lru_cache(maxsize=256)(self._noisy)
        self._members = lru_cache(maxsize=4)(self._find_members)
        call = oracle_call(marker, Phase(len(marker.sets.thresholds), 1.0, 0))
        self._counter.require_room(marker, call)
        self._evaluation, *_ = netlists = [Netlist.of(LogicalBlock.of(marker, x)) for x in call]
        rotated = set().union(*(each.rotated for each in netlists))
        self._axes = sorted({*range(1 + self._grid.qubits), *rotated})
        if len(self._axes) > max(_MOST_QUBITS_RUN_WHOLE, 1 + self._grid.qubits):
            raise InputError(
                "this oracle rotates its work qubits, so placement=logical must run it whole, and "
                f"its {len(self._axes)} qubits are over the limit of {_MOST_QUBITS_RUN_WHOLE}; use "
                "--oracle=formula"
            )
        self._width = max(marker.width, *(each.width for each in netlists))
        self._state: PlaneState | None = None
        what = f"a faulty circuit of {self._width} qubits"
        require_memory(self.memory, what, "use fewer points")

    @property
    def amplitudes(self) -> int:
        """The number of amplitudes in the state."""
        return 2 ** len(self._axes)

    @property
    def memory(self) -> float:
        return self.amplitudes * (16 * _COPIES_OF_THE_STATE + self._width / 4)

    def require_room(self, attempt: SharedAttempt) -> None:
        self._counter.require_room(self.marker, attempt.blocks)

    def _noisy(self, block: Block, rules: tuple[GateFaults, ...]) -> NoisyBlock:
        netlist = Netlist.of(LogicalBlock.of(self.marker, block))
        self._width = max(self._width, netlist.width)
        return NoisyBlock(block, netlist, rules, self._grid.qubits)

    def load(self, amplitudes: Complex, holds_f: bool) -> None:
        """Set the state to `amplitudes`, which have a row for each state of the probe.

        The work qubits are as they should be: they hold F if `holds_f`, and are otherwise in |0⟩.
        """
        if self._state is None or self._state.width < self._width:
            self._state = PlaneState(self._width, self._axes)
        self._state.clear()
        if self.amplitudes > amplitudes.size:
            self._state.amplitudes[:] = 0
        self.view[:] = amplitudes
        self.holds_f, self.is_faulty = holds_f, False

    @property
    def state(self) -> PlaneState:
        assert self._state is not None
        return self._state

    @property
    def view(self) -> Complex:
        """A writable view of the amplitudes of probe (rows) and register (columns).

        It is not valid while `is_faulty`, when the work qubits may hold garbage.
        """
        return self.state.amplitudes.reshape(2, 2**self._grid.qubits, -1)[:, :, 0]

    def run(self, noisy: NoisyBlock, is_struck: bool, rng: Generator) -> None:
        """Apply a block of gates to the state, with at least one fault if `is_struck`, or none."""
        role = noisy.block.role
        if is_struck and role is not Role.TURN:  # no work qubit depends on the probe there
            self.follow_work_qubits(rng)
        if is_struck or self.is_faulty or role in (Role.TURN, Role.PREPARE):
            noisy.netlist.run(self.state, noisy.draw_faults(rng) if is_struck else [], rng)
        elif role is Role.MARK:
            self._mark(noisy.block.phases)
        elif isinstance(gate := noisy.block.operations[0].gate, Reflection):
            self._reflect(gate.angles)
        self.holds_f = {Role.COMPUTE: True, Role.UNCOMPUTE: False}.get(role, self.holds_f)
        self.settle()

    def follow_work_qubits(self, rng: Generator) -> None:
        """Start tracking the work qubits, just before an error that may corrupt them.

        If they should now hold F, it is computed into them with no fault. If they are already
        tracked, nothing changes.
        """
        if self.holds_f and not self.is_faulty:
            self._evaluation.run(self.state, [], rng)
        self.is_faulty = True

    def settle(self) -> None:
        """Stop tracking the work qubits, unless there was an error and F is not yet uncomputed.

        Any bit flips and signs that are pending are then applied to the amplitudes.
        """
        if not (self.is_faulty and self.holds_f):
            self.state.settle()
            self.is_faulty = False

    def _find_members(self, level: int) -> Integers:
        return np.flatnonzero(self.marker.sets.register_shells >= level)

    def _mark(self, phases: Iterable[Phase]) -> None:
        for level, angle, probe_bit in phases:
            for half in self.view if probe_bit is None else [self.view[probe_bit]]:
                half[self._members(level)] *= np.exp(1j * float(angle))

    def _reflect(self, angles: Sequence[float]) -> None:
        padded = self.state.amplitudes.reshape(2, *(2**bits for bits in self._grid.bits), -1)
        points = padded[..., 0][tuple(map(slice, (2, *self._grid.shape)))]
        for half, angle in zip(points, np.broadcast_to(angles, 2), strict=True):
            half += np.expm1(1j * angle) * half.sum() / self._grid.size
