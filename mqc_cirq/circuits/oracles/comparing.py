"""Oracles that compute F into a register, compare it with a threshold, and uncompute it."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import cirq

from mqc_cirq.arrays import Integers
from mqc_cirq.circuits.gates import CubePhase, on_cube
from mqc_cirq.circuits.oracles.base import Marker, Oracle, Phase
from mqc_cirq.circuits.reversible.comparator import LessThan
from mqc_cirq.errors import InputError, require_count
from mqc_cirq.problems.problem import Ties

MAX_VALUE_BITS = 60


def threshold_code(code: Fraction, ties: Ties) -> int:
    """The limit under which lie the whole codes that a threshold at `code` marks."""
    return math.floor(code) + 1 if ties == "include" else math.ceil(code)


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
    """An oracle that puts an integer code for F into a register and compares it.

    Attributes:
        value_bits: The width of the value register.
        limits: A_i is where the code is less than `limits[i]`.
    """

    value_bits: int
    limits: list[int]

    @property
    def value(self) -> list[cirq.LineQubit]:
        """The value register, the top bit first."""
        return self.work[: self.value_bits]

    @property
    def flag(self) -> cirq.LineQubit:
        """The clean qubit that takes a comparison's result."""
        return self.work[self.value_bits]

    @property
    def held(self) -> list[cirq.LineQubit]:
        return [*self.value, *self.guards()]

    @abstractmethod
    def evaluation(self) -> list[cirq.Operation]:
        """O_F."""

    def guards(self) -> list[cirq.LineQubit]:
        """Qubits that `evaluation` leaves at 1, unless the register is outside the domain."""
        return []

    def _compare(self, level: int, result: cirq.Qid) -> cirq.Operation:
        return LessThan(self.value_bits, self.limits[level]).on(*self.value, result)

    def mark(self, phases: Sequence[Phase]) -> Iterator[cirq.Operation]:
        conditions = [self.flag, *self.guards()]
        for level, angle, probe_bit in phases:
            compare = self._compare(level, self.flag)
            phase = CubePhase(len(conditions), ("1" * len(conditions),), angle, f"P{level}")
            yield from (compare, self._conditioned(phase, probe_bit, conditions), compare)

    def apply(self, phases: Sequence[Phase]) -> Iterator[cirq.Operation]:
        yield from (*self.evaluation(), *self.mark(phases), *self.unevaluation())

    def flip(self, level: int) -> list[cirq.Operation]:
        body = [self._compare(level, self.flag if self.guards() else self.probe)]
        if guards := self.guards():
            controls = [self.flag, *guards]
            body += [on_cube(cirq.X, "1" * len(controls), controls, self.probe), body[0]]
        return [*self.evaluation(), *body, *self.unevaluation()]


class TabulatingMarker(ComparingMarker):
    """One that can list its codes for any width of register, and so try each width in turn."""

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
