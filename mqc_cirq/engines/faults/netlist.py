"""A block of the logical circuit, translated into bitwise operations on a `PlaneState`."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import cirq
import numpy as np
from numpy.random import Generator

from mqc_cirq.arrays import Complex
from mqc_cirq.circuits.gates import positions
from mqc_cirq.circuits.toffoli import LogicalBlock
from mqc_cirq.engines.faults.kernels import Gates
from mqc_cirq.engines.faults.planes import FIRST_QUBIT, ONES, SIGN, PlaneState


class Fault(NamedTuple):
    """A Pauli error on `qubit`, after `done` gates. `pauli` is 1 for Z, 2 for X, 3 for Y."""

    done: int
    qubit: int
    pauli: int


class _Matrix(NamedTuple):
    """A one-qubit gate other than X, which is gate number `position` of its block."""

    position: int
    qubit: int
    matrix: Complex
    is_diagonal: bool


class _Reset(NamedTuple):
    """Resets of some qubits to |0⟩, just before gate number `position` of their block.

    `planes` gives the qubits by their rows in a `PlaneState`'s table of bits.
    """

    position: int
    planes: Gates


@dataclass(frozen=True, eq=False)
class Netlist:
    """The gates of one part of the logical circuit, as arrays for the compiled loops.

    Each qubit is stored as a row of bits, one for each basis state, so X, CNOT, Toffoli and CZ are
    each one bitwise update of a row.

    Attributes:
        wires: For each gate, its three qubits. A gate on fewer has -1 in the first places.
        gates: For each gate, the rows (a, b, t) of the update t ^= a & b.
        others: The rotations and resets, which are not such updates. A rotation's entry in `gates`
            is skipped.
    """

    wires: Gates
    gates: Gates
    others: tuple[_Matrix | _Reset, ...]

    @staticmethod
    @lru_cache(maxsize=128)
    def of(block: LogicalBlock) -> "Netlist":
        wires, signs, others = list[list[int]](), list[int](), list[_Matrix | _Reset]()
        runs = itertools.groupby(block.gates(), lambda op: isinstance(op.gate, cirq.ResetChannel))
        for are_resets, run in runs:
            if are_resets:
                planes = [FIRST_QUBIT + qubit for op in run for qubit in positions(op.qubits)]
                others.append(_Reset(len(wires), np.array(planes, dtype=np.int32)))
                continue
            for op in run:
                qubits = positions(op.qubits)
                if op.gate is cirq.CZ:
                    signs.append(len(wires))
                elif len(qubits) == 1 and op.gate is not cirq.X:
                    matrix = cirq.unitary(op)
                    others.append(_Matrix(len(wires), qubits[0], matrix, not matrix[0, 1]))
                wires.append([*[-1] * (3 - len(qubits)), *qubits])
        table = np.array(wires, dtype=np.int32).reshape(-1, 3)
        gates = np.where(table < 0, ONES, table + FIRST_QUBIT).astype(np.int32)
        gates[signs] = np.c_[gates[signs, 1:], [SIGN] * len(signs)]
        return Netlist(table, gates, tuple(others))

    @property
    def width(self) -> int:
        """The number of qubits that the gates need: one more than the highest that they use."""
        return int(self.wires.max(initial=-1)) + 1

    @property
    def rotated(self) -> set[int]:
        """The qubits that a gate takes out of the computational basis."""
        return {x.qubit for x in self.others if isinstance(x, _Matrix) and not x.is_diagonal}

    def run(self, state: PlaneState, faults: Sequence[Fault], rng: Generator) -> None:
        """Apply the gates to `state`, with each of `faults` put in at its place."""
        done = 0
        # The sort is stable, so a fault comes before the reset or the gate that follows it.
        for stop in sorted([*faults, *self.others], key=lambda each: each[0]):
            if stop[0] > done:
                state.run(self.gates[done : stop[0]])
            done = stop[0] + isinstance(stop, _Matrix)
            if isinstance(stop, Fault):
                state.pauli(stop.qubit, stop.pauli)
            elif isinstance(stop, _Reset):
                state.reset(stop.planes, rng)
            elif stop.is_diagonal:
                state.scale([stop.qubit], stop.matrix.diagonal())
            else:
                state.rotate(stop.qubit, stop.matrix)
        state.run(self.gates[done:])
