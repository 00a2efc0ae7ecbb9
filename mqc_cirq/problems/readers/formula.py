"""Formulas, read through a whitelist of syntax nodes and never executed as Python."""

import ast
import itertools
import math
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar

import numpy as np

from mqc_cirq.arrays import Real
from mqc_cirq.errors import InputError, quoted, require_type, unknown_name
from mqc_cirq.problems.readers.operations import CONSTANTS, FUNCTIONS, OPERATORS, operate

MAX_LENGTH = 20_000
MAX_NESTING = 100

T = TypeVar("T")

_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_QUOTED = re.compile(r"""'[^']*'|"[^"]*"|`[^`]+`""")
_SIGNS = {"^": "**", "−": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">=", "≠": "!="}
_SIGNS |= {sign: sign for sign in "+-*/%(),<>=!"}

Categories = Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class _Call:
    name: str
    arguments: int


# A constant, the position of a variable, or a call on the results before it.
_Instruction = float | int | _Call


@dataclass(frozen=True)
class Formula:
    """A real function of named variables. Call it with one number or array for each.

    Attributes:
        matrix: Q, if the formula is xᵀQx in bits, which is far quicker to evaluate.
    """

    text: str
    variables: tuple[str, ...]
    _postfix: tuple[_Instruction, ...]
    matrix: Real | None = field(default=None, compare=False, repr=False)

    @classmethod
    def parse(
        cls, text: str, variables: Sequence[str], categories: Categories | None = None
    ) -> Self:
        """Read `text`. A variable hides a constant of the same name, but not a function.

        A variable with `categories` stands for its label's position, and can only be compared.
        """
        require_type("a formula", text, str, "write it in quotes")
        if len(text) > MAX_LENGTH:
            raise InputError(f"the formula is over {MAX_LENGTH} characters long; use --function")
        source, words = _disguise_words(text, variables)
        try:
            tree = ast.parse(source, mode="eval").body
        except SyntaxError:
            raise InputError(
                f"cannot read the formula {quoted(text)}; check its brackets, write every "
                "product with *, and equality with =="
            ) from None
        except (RecursionError, MemoryError):
            raise InputError("the formula nests too many operations; use --function") from None
        return cls(text, tuple(variables), _to_postfix(tree, words, variables, categories or {}))

    @classmethod
    def sum_of_products(
        cls, text: str, variables: Sequence[str], terms: Mapping[tuple[int, ...], float]
    ) -> Self:
        """The sum of each weight times the bits at the positions in its key."""
        postfix: list[_Instruction] = [0.0]
        # In this order the partial sums span few axes for as long as they can.
        for positions in sorted(terms, key=lambda positions: positions[::-1]):
            postfix.append(float(terms[positions]))
            for position in positions:
                postfix += [position, _Call("*", 2)]
            postfix.append(_Call("+", 2))
        if not all(len(key) in (1, 2) for key in terms):
            return cls(text, tuple(variables), tuple(postfix))
        matrix = np.zeros((len(variables),) * 2)
        for key, weight in terms.items():
            matrix[key[0], key[-1]] += weight
        return cls(text, tuple(variables), tuple(postfix), matrix)

    def fold(
        self, variables: Sequence[T], constant: Callable[[float], T], apply: Callable[..., T]
    ) -> T:
        """Evaluate in another algebra: `apply(name, *arguments)` gets "+", "**", "sin" and so on.

        Unary minus and plus are "negative" and "positive". Constant parts are already numbers.
        """
        stack: list[T] = []
        for instruction in self._postfix:
            if isinstance(instruction, _Call):
                count = instruction.arguments
                stack[-count:] = [apply(instruction.name, *stack[-count:])]
            elif isinstance(instruction, int):
                stack.append(variables[instruction])
            else:
                stack.append(constant(instruction))
        return stack[0]

    def __call__(self, *coordinates: Any) -> Any:
        with np.errstate(all="ignore"):  # a value that is not finite is reported with its point
            return self.fold(coordinates, float, operate)


def _disguise_words(text: str, variables: Sequence[str]) -> tuple[str, dict[str, str]]:
    """Put a placeholder for each name and number, so that even `lambda` can name a variable."""
    pieces: list[str] = []
    words: dict[str, str] = {}
    depth = position = 0
    while position < len(text):
        character, end = text[position], position + 1
        literal = _NUMBER.match(text, position) or _QUOTED.match(text, position)
        if literal or character.isidentifier():
            end = literal.end() if literal else end
            while not literal and end < len(text) and text[end] not in _SIGNS:
                if not f"_{text[end]}".isidentifier():
                    break
                end += 1
            word = text[position:end]
            logical = word in ("and", "or", "not") and word not in variables
            words[f"w{position}"] = word.strip("`")
            pieces.append(f" {word} " if logical else f" w{position} ")
        elif character in _SIGNS or character.isspace():
            pieces.append(_SIGNS.get(character, " "))
            depth += (character == "(") - (character == ")")
            if depth > MAX_NESTING:
                raise InputError(f"the formula nests over {MAX_NESTING} brackets; use --function")
        else:
            raise InputError(
                f"{character!r} at position {end} is not allowed in a formula; use numbers, "
                "variables, + - * / ^, comparisons, and, or, not, and functions such as sin(x)"
            )
        position = end
    return "".join(pieces).strip(), words


def _to_postfix(
    tree: ast.expr, words: dict[str, str], variables: Sequence[str], categories: Categories
) -> tuple[_Instruction, ...]:
    postfix: list[_Instruction] = []
    pending: list[ast.expr | _Call] = [tree]  # a stack, as long sums are too deep to recurse on
    for visited in itertools.count():
        if not pending:
            break
        if visited > 4 * MAX_LENGTH:  # a chain such as a < b < c repeats its middle
            raise InputError("the formula nests too many comparisons; use --function")
        node = pending.pop()
        if isinstance(node, _Call):
            _append_call(postfix, node)
        elif isinstance(node, ast.Name):
            if (word := words[node.id]) in categories:
                raise InputError(
                    f"{quoted(word)} has categories and is no number; compare it with one, as in "
                    f"{word} == {quoted(categories[word][0])}"
                )
            postfix.append(_read_word(word, variables))
        elif test := _read_category_test(node, words, variables, categories):
            postfix += test
        else:
            name, operands = _read_operation(node, words)
            pending += [_Call(name, len(operands)), *reversed(operands)]
    return tuple(postfix)


def _read_category_test(
    node: ast.expr, words: dict[str, str], variables: Sequence[str], categories: Categories
) -> list[_Instruction]:
    match node:
        case ast.Compare(ast.Name(left), [ast.Eq() | ast.NotEq() as op], [ast.Name(right)]):
            for name, label in itertools.permutations([words[left], words[right]]):
                if name in categories and label not in variables:
                    label = label[1:-1] if _QUOTED.fullmatch(label) else label
                    if label not in categories[name]:
                        raise unknown_name(f"category of {name}", label, categories[name])
                    position = float(categories[name].index(label))
                    return [variables.index(name), position, _Call(OPERATORS[type(op)][0], 2)]
    return []


def _append_call(postfix: list[_Instruction], call: _Call) -> None:
    operands = postfix[-call.arguments :]
    if not all(isinstance(operand, float) for operand in operands):
        postfix.append(call)
        return
    with np.errstate(all="ignore"):
        value = float(operate(call.name, *operands))
    if math.isinf(value) and call.name in ("**", "pow"):
        base, exponent = operands
        raise InputError(f"the power {base:g}^{exponent:g} is too large; use a smaller exponent")
    postfix[-call.arguments :] = [value]


def _read_operation(node: ast.expr, words: dict[str, str]) -> tuple[str, list[ast.expr]]:
    match node:
        case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]) if type(op) in OPERATORS:
            return OPERATORS[type(op)][0], [left, right]
        case ast.Compare(left, [op, *ops], [middle, *rest]) if ops:
            return "and", [ast.Compare(left, [op], [middle]), ast.Compare(middle, ops, rest)]
        case ast.BoolOp(joint, [first, *rest]):
            others = ast.BoolOp(joint, rest) if rest[1:] else rest[0]
            return OPERATORS[type(joint)][0], [first, others]
        case ast.UnaryOp(sign, operand) if type(sign) in OPERATORS:
            return OPERATORS[type(sign)][0], [operand]
        case ast.Call(ast.Name(placeholder), arguments, []):
            name = words[placeholder]
            if _NUMBER.fullmatch(name):
                raise InputError(f"{name}( is not a function; write the product as {name}*(")
            if name not in FUNCTIONS:
                raise unknown_name("function", name, FUNCTIONS)
            wanted = FUNCTIONS[name][1]
            if len(arguments) != wanted and (wanted or len(arguments) < 2):
                raise InputError(
                    f"{name} takes {wanted or '2 or more'} argument(s), not {len(arguments)}"
                )
            return name, arguments
    raise InputError(
        "the formula may hold only arithmetic, comparisons and calls such as sin(x); "
        "write decimals with a point and every product with *"
    )


def _read_word(word: str, variables: Sequence[str]) -> float | int:
    if _NUMBER.fullmatch(word):
        return float(word)
    if word in variables:
        return variables.index(word)
    alike = [unicodedata.normalize("NFKC", name) for name in variables]  # the two spellings of µ
    if (normal := unicodedata.normalize("NFKC", word)) in alike:
        return alike.index(normal)
    if word in CONSTANTS:
        return CONSTANTS[word]
    if word in FUNCTIONS:
        raise InputError(f"{word} is a function; call it as {word}(...)")
    if _QUOTED.fullmatch(word):
        raise InputError(f"{word[:60]} is text; compare it by == with a variable of categories")
    raise InputError(
        f"the formula uses the undeclared variable {quoted(word)}; use "
        f"{quoted(', '.join(variables), 200)}, or declare it with --var {word[:60]}=LO:HI:POINTS"
    )
