"""A polynomial formula as an exact polynomial in the register's bits."""

import math
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.errors import InputError
from mqc_cirq.problems.axis import Axis
from mqc_cirq.problems.problem import Problem
from mqc_cirq.problems.readers.formula import Formula

MAX_TERMS = 20_000
MAX_EXPONENT = 64

# A mask of register-index bits, and the coefficient of their product. A bit squared is itself.
BitPolynomial = dict[int, Fraction]


def bit_polynomial(problem: Problem, sampled: bool = False) -> BitPolynomial:
    """F in terms of the register's bits, from the formula's coefficients and the grid's points."""
    if not isinstance(problem.objective, Formula):
        raise _refusal("a table or a Python function has no coefficients", "value")
    if problem.domain.constraints and (sampled or np.isinf(problem.values).any()):
        raise _refusal("no polynomial can put points outside the domain, as --where does")
    variables, lowest_bit = [], problem.grid.qubits
    for axis, bits in zip(problem.grid.axes, problem.grid.bits, strict=True):
        lowest_bit -= bits
        variables.append({mask << lowest_bit: c for mask, c in _coordinate(axis, bits).items()})
    polynomial = problem.objective.fold(variables, lambda x: {0: _exact(x)}, _apply)
    sign = -1 if problem.maximize else 1
    return {mask: sign * coefficient for mask, coefficient in polynomial.items() if coefficient}


def _coordinate(axis: Axis, bits: int) -> BitPolynomial:
    """A variable in terms of its own bits: a term for each if it is evenly spaced."""
    low, high = _exact(axis.coordinates[0]), _exact(axis.coordinates[-1])
    if axis.scale == "linear" or len(np.unique(np.diff(axis.coordinates))) < 2:
        spacing = (high - low) / max(len(axis) - 1, 1)
        return {0: low} | {1 << k: spacing * 2**k for k in range(bits)}
    if len(axis) > MAX_TERMS:
        raise _refusal(f"the uneven variable {axis.name} has over {MAX_TERMS} terms in the bits")
    terms = mobius_transform(np.array([_exact(x) for x in axis.coordinates]))
    return {mask: term for mask, term in enumerate(terms) if term or not mask}


def common_unit(fractions: Iterable[Fraction]) -> Fraction:
    """The largest number of which each is a whole multiple, or 0 if they all are 0."""
    pairs = [each.as_integer_ratio() for each in fractions]
    return Fraction(math.gcd(*(n for n, _ in pairs)), math.lcm(*(d for _, d in pairs)))


def mobius_transform(values: NDArray[np.object_]) -> NDArray[np.object_]:
    """For each mask of bits, the weight of their product in the polynomial that has `values`.

    Positions past the end of `values` are padding, where the polynomial may take any value.
    """
    bits = (len(values) - 1).bit_length()
    weights = np.zeros(2**bits, dtype=object)
    weights[: len(values)] = values
    for k in range(bits):
        halves = weights.reshape(-1, 2, 2**k)
        halves[:, 1] -= halves[:, 0]
    return weights[: len(values)]


def _refusal(cause: str, other: str = "formula") -> InputError:
    return InputError(f"--oracle=arithmetic needs a polynomial, and {cause}; use --oracle={other}")


def _exact(number: float) -> Fraction:
    """The decimal that was typed, so that 0.1 is a tenth."""
    try:
        return Fraction(repr(float(number)))
    except ValueError:
        raise _refusal(f"this formula holds the constant {number}") from None


def _apply(name: str, left: BitPolynomial, *others: BitPolynomial) -> BitPolynomial:
    if name in ("positive", "negative"):
        return _product(left, {0: Fraction(1 if name == "positive" else -1)})
    if name not in ("+", "-", "*", "/", "**", "pow"):
        raise _refusal(f"this formula uses {name}")
    (right,) = others
    if name in ("+", "-"):
        sign = 1 if name == "+" else -1
        return left | {mask: left.get(mask, 0) + sign * c for mask, c in right.items()}
    if name == "*":
        return _product(left, right)
    constant = right[0] if set(right) == {0} else None
    if name == "/":
        if not constant:
            raise _refusal("this formula divides by a variable or by zero")
        return _product(left, {0: 1 / constant})
    if constant is None or constant.denominator != 1 or not 0 <= constant <= MAX_EXPONENT:
        raise _refusal(f"its powers must be whole numbers from 0 to {MAX_EXPONENT}")
    power = {0: Fraction(1)}
    for _ in range(int(constant)):
        power = _product(power, left)
    return power


def _product(left: BitPolynomial, right: BitPolynomial) -> BitPolynomial:
    if len(left) * len(right) > 50 * MAX_TERMS:
        raise _refusal(f"this one has over {MAX_TERMS} terms in the bits")
    product: BitPolynomial = defaultdict(Fraction)
    for left_mask, a in left.items():
        for right_mask, b in right.items():
            product[left_mask | right_mask] += a * b
    if len(product) > MAX_TERMS or any(
        c.denominator.bit_length() > 10_000 for c in product.values()
    ):
        raise _refusal(f"this one has over {MAX_TERMS} terms in the bits, or too high a degree")
    return dict(product)
