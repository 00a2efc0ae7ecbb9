"""Oracles that compute F into a register, compare it with a threshold, and uncompute it."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import cirq

from mqc_cirq.arrays import Integers
from mqc_cirq.circuits.cubes import cubes_below
from mqc_cirq.circuits.gates import CompositeGate, CubePhase, on_cube
from mqc_cirq.circuits.oracles.base import Marker, Oracle, Phase
from mqc_cirq.errors import InputError, require_count

MAX_VALUE_BITS = 60


@dataclass(frozen=True, repr=False)
class LessThan(CompositeGate):
    """Flips its last qubit where the `width` before it, big-endian, hold less than `limit`."""

    width: int
    limit: int

    def _num_qubits_(self) -> int:
        return self.width + 1

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        for cube in cubes_below(self.limit, self.width):
            yield on_cube(cirq.X, cube, qubits[:-1], qubits[-1])

    def __pow__(self, exponent: float) -> Any:
        return self if exponent in (1, -1) else NotImplemented

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> list[str]:
        return [f"<{self.limit}"] * self.width + ["X"]


@dataclass(frozen=True)
class ComparingOracle(Oracle):
    value_bits: int | None = None

    def __post_init__(self) -> None:
        if self.value_bits is not None:
            object.__setattr__(self, "value_bits", require_count("--value-bits", self.value_bits))
            if self.value_bits > MAX_VALUE_BITS:
                raise InputError(
                    f"--value-bits must be from 1 to {MAX_VALUE_BITS}, not {self.value_bits}"
                )


class ComparingMarker(Marker):
    """An oracle that puts an integer code for F into the first work qubits and compares it.

    Attributes:
        value_bits: The width of the value register.
        limits: A_i is where the code is less than `limits[i]`.
    """

    value_bits: int
    limits: list[int]

    @abstractmethod
    def evaluation(self) -> list[cirq.Operation]:
        """O_F."""

    def guards(self) -> list[cirq.LineQubit]:
        """Qubits that `evaluation` sets to 1 unless the register is on padding."""
        return []

    def apply(self, phases: Sequence[Phase]) -> Iterator[cirq.Operation]:
        value, flag = self.work[: self.value_bits], self.work[self.value_bits]
        conditions = [flag, *self.guards()]
        evaluation = self.evaluation()
        yield from evaluation
        for level, angle, probe_bit in phases:
            compare = LessThan(self.value_bits, self.limits[level]).on(*value, flag)
            phase = CubePhase(len(conditions), ("1" * len(conditions),), angle, f"P{level}")
            yield from (compare, self._conditioned(phase, probe_bit, conditions), compare)
        yield from (op**-1 for op in reversed(evaluation))

    def _limits(self, codes: Integers) -> list[int]:
        shells = self.sets.shells
        return [int(codes[shells >= i].max(initial=-1)) + 1 for i in range(len(self.sets.sizes))]

    def _changed_sets(self, codes: Integers) -> list[str]:
        """The sets that comparing `codes`, given in the grid's shape, would get wrong."""
        sizes = [int((codes < limit).sum()) for limit in self._limits(codes)]
        return [
            f"step {i} (threshold {threshold:g}) would mark {sizes[i]} points, not {wanted}"
            for i, (threshold, wanted) in enumerate(
                zip(self.sets.thresholds, self.sets.sizes[1:], strict=True), 1
            )
            if sizes[i] != wanted
        ]

    @abstractmethod
    def _codes(self, value_bits: int) -> Integers | None:
        """Each point's code in a register of this width, or None if F does not fit."""

    def _size_register(self, value_bits: int | None) -> Integers:
        """Take `value_bits`, or the fewest that keep every set, and return the codes."""
        every_width = range(1, MAX_VALUE_BITS + 1)
        found = self._first_exact([value_bits] if value_bits else every_width)
        if found:
            self.value_bits, codes = found
            self.limits = self._limits(codes)
            return codes
        enough = self._first_exact(every_width) if value_bits else None
        mend = f"use --value-bits={enough[0]}" if enough else "use --oracle=cubes"
        width = value_bits or MAX_VALUE_BITS
        coarse = self._codes(width)
        cause = "F does not fit" if coarse is None else ", ".join(self._changed_sets(coarse))
        raise InputError(f"with {width} value bits {cause}; {mend}")

    def _first_exact(self, widths: Iterable[int]) -> tuple[int, Integers] | None:
        for width in widths:
            codes = self._codes(width)
            if codes is not None and not self._changed_sets(codes):
                return width, codes
        return None
