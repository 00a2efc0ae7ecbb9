"""O_F by fixed-point arithmetic, compiled from the problem's formula."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache

import cirq

from mqc_cirq.circuits.counting import GateCounter
from mqc_cirq.circuits.fixed_point.algebra import Rewriting
from mqc_cirq.circuits.fixed_point.expansion import Expansion, Unsupported
from mqc_cirq.circuits.fixed_point.precision import fitted_arithmetic
from mqc_cirq.circuits.fixed_point.wiring import Wiring
from mqc_cirq.circuits.oracles.base import Precision
from mqc_cirq.circuits.oracles.comparing import ComparingMarker, ComparingOracle
from mqc_cirq.errors import InputError
from mqc_cirq.problems.readers.formula import Formula
from mqc_cirq.sets.nested import NestedSets


@dataclass(frozen=True)
class FormulaOracle(ComparingOracle):
    """The oracle that computes F, from a formula, a QUBO or a graph, in X, CNOT and Toffoli gates.

    Each part of the formula in one variable is a table over that variable's points. Adders and
    products combine those, and a function of several variables is a table over its argument. So
    the cost does not grow with the number of points in the grid, as that of `ValueOracle` does.

    Args:
        value_bits: The width of the register that holds F. With a table of values, the default is
            the narrowest that keeps every set. With sampled sets it is exact for rational
            coefficients, and otherwise `resources` states a bound on F's error.

    Examples:
        >>> counted = mqc.resources(mqc.plan("price"), oracle=mqc.FormulaOracle())
        >>> counted.oracles["formula"].slices[-1].toffolis < 2500
        True
    """

    name = "formula"

    def marker(self, sets: NestedSets) -> "FormulaMarker":
        return _compiled(sets, self.value_bits)


class FormulaMarker(ComparingMarker):
    """The work qubits are the registers that lead to F, and then scratch.

    The comparator's flag is the first qubit of scratch, which is clean while F is held.
    """

    precision: Precision

    def __init__(
        self,
        sets: NestedSets,
        expansion: Expansion,
        value_bits: int | None,
        budget: float = math.inf,
    ) -> None:
        super().__init__(sets)
        arithmetic = fitted_arithmetic(expansion, sets, value_bits, budget)
        self.declined = expansion.algebra.declined
        self.precision, self.limits = arithmetic.precision, arithmetic.limits
        self.value_bits = arithmetic.precision.value_bits
        self._wiring = Wiring(self.grid, arithmetic.value, self.value_bits, arithmetic.guards)
        self.work_qubits = self._wiring.held + max(self._wiring.scratch, 1)

    @property
    def value(self) -> list[cirq.LineQubit]:
        return self._wiring.value

    @property
    def flag(self) -> cirq.LineQubit:
        return self.work[self._wiring.held]

    @property
    def held(self) -> list[cirq.LineQubit]:
        return self.work[: self._wiring.held]

    @cached_property
    def toffolis(self) -> int:
        """Those of one evaluation."""
        return GateCounter().total(self.evaluation()).toffolis

    def guards(self) -> list[cirq.LineQubit]:
        return self._wiring.guards

    def evaluation(self) -> list[cirq.Operation]:
        return list(self._wiring.operations)


@lru_cache(maxsize=2)  # a sweep asks again for each strength of its noise
def _compiled(sets: NestedSets, value_bits: int | None) -> FormulaMarker:
    """`value_bits` change the precision of the default circuit, and not its form."""
    if not isinstance(sets.problem.objective, Formula):
        source = "a table" if sets.problem.objective is None else "a Python function"
        raise _refusal(f"{source}, but only a formula, a QUBO or a graph", sets)
    if value_bits is None:
        return _cheapest(sets)
    declined = _compiled(sets, None).declined
    with _refusing(sets):
        return FormulaMarker(sets, Expansion(sets.problem, declined), value_bits)


def _cheapest(sets: NestedSets) -> FormulaMarker:
    """Of the circuits that make or decline each rewriting of the formula that comes up."""
    markers, refusals, choices = list[FormulaMarker](), [], [frozenset[Rewriting]()]
    for declined in choices:  # which grows as it goes
        budget = min((x.toffolis for x in markers if not x.precision.is_coarse), default=math.inf)
        try:
            with _refusing(sets):
                expansion = Expansion(sets.problem, declined)
                others = (declined | {x} for x in Rewriting if x in expansion.algebra.offered)
                choices += [each for each in others if each not in choices]
                markers.append(FormulaMarker(sets, expansion, None, budget))
        except InputError as error:
            refusals.append(error)
    if not markers:
        raise refusals[0]
    return min(markers, key=_merit)


@contextmanager
def _refusing(sets: NestedSets) -> Iterator[None]:
    try:
        yield
    except Unsupported as error:
        raise _refusal(str(error), sets) from None
    except (RecursionError, OverflowError):
        raise _refusal("operations that nest so deeply, or numbers so large", sets) from None


def _refusal(what: str, sets: NestedSets) -> InputError:
    table = ", with --sets=table" * (sets.method != "table")
    return InputError(
        f"--oracle=formula cannot compile {what}; use --oracle=value or --oracle=cubes{table}"
    )


def _merit(marker: FormulaMarker) -> tuple[bool, bool, int]:
    """An oracle that may mark points wrongly loses to one that cannot, whatever they cost."""
    precision = marker.precision
    is_sure = precision.keeps_sets or not (precision.error_bound or precision.comparison_bound)
    return precision.is_coarse, not is_sure, marker.toffolis
