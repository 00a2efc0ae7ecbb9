"""Formulas, read through a whitelist of syntax nodes and never executed as Python."""

import ast
import functools
import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import numpy as np

from mqc_cirq.errors import InputError, quoted, unknown_name

MAX_LENGTH = 20_000
MAX_NESTING = 100

T = TypeVar("T")

CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}
_ONE_ARGUMENT = (
    "abs arccos arccosh arcsin arcsinh arctan arctanh ceil cos cosh exp expm1 floor "
    "log log10 log1p log2 round sign sin sinc sinh sqrt tan tanh"
)
# Name: (implementation, number of arguments). None stands for two or more.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int | None]] = {
    **{name: (getattr(np, name), 1) for name in _ONE_ARGUMENT.split()},
    "acos": (np.arccos, 1),
    "asin": (np.arcsin, 1),
    "atan": (np.arctan, 1),
    "ln": (np.log, 1),
    "arctan2": (np.arctan2, 2),
    "atan2": (np.arctan2, 2),
    "hypot": (np.hypot, 2),
    "mod": (np.mod, 2),
    "pow": (np.power, 2),
    "where": (np.where, 3),
    "min": (lambda *values: functools.reduce(np.minimum, values), None),
    "max": (lambda *values: functools.reduce(np.maximum, values), None),
}
_OPERATORS: dict[type[ast.AST], tuple[str, Callable[..., Any]]] = {
    ast.Add: ("+", np.add),
    ast.Sub: ("-", np.subtract),
    ast.Mult: ("*", np.multiply),
    ast.Div: ("/", np.divide),
    ast.FloorDiv: ("//", np.floor_divide),
    ast.Mod: ("%", np.mod),
    ast.Pow: ("**", np.power),
    ast.USub: ("negative", np.negative),
    ast.UAdd: ("positive", np.positive),
    ast.Lt: ("<", np.less),
    ast.LtE: ("<=", np.less_equal),
    ast.Gt: (">", np.greater),
    ast.GtE: (">=", np.greater_equal),
    ast.Eq: ("==", np.equal),
    ast.NotEq: ("!=", np.not_equal),
}
_IMPLEMENTATIONS = dict(_OPERATORS.values()) | {name: f for name, (f, _) in FUNCTIONS.items()}
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_SIGNS = {"^": "**", "−": "-", "×": "*", "·": "*"} | {sign: sign for sign in "+-*/%(),<>=!"}


@dataclass(frozen=True)
class _Call:
    name: str
    arguments: int


# A constant, the position of a variable, or a call on the results before it.
_Instruction = float | int | _Call


@dataclass(frozen=True)
class Formula:
    """A real function of named variables. Call it with one number or array for each."""

    text: str
    variables: tuple[str, ...]
    _postfix: tuple[_Instruction, ...]

    @classmethod
    def parse(cls, text: str, variables: Sequence[str]) -> Self:
        """Read `text`. A variable hides a constant of the same name, but not a function."""
        if len(text) > MAX_LENGTH:
            raise InputError(f"the formula is over {MAX_LENGTH} characters long; use --function")
        source, words = _disguise_words(text)
        try:
            tree = ast.parse(source, mode="eval").body
        except SyntaxError:
            raise InputError(
                f"cannot read the formula {quoted(text)}; check its brackets and write every "
                "product with *"
            ) from None
        except (RecursionError, MemoryError):
            raise InputError("the formula nests too many operations; use --function") from None
        return cls(text, tuple(variables), _to_postfix(tree, words, variables))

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
        return self.fold(coordinates, float, _apply)


def _apply(name: str, *arguments: Any) -> Any:
    with np.errstate(all="ignore"):  # a value that is not finite is reported with its point
        return np.asarray(_IMPLEMENTATIONS[name](*arguments), dtype=float)


def _disguise_words(text: str) -> tuple[str, dict[str, str]]:
    """Put a placeholder for each name and number, so that even `lambda` can name a variable."""
    pieces: list[str] = []
    words: dict[str, str] = {}
    depth = position = 0
    while position < len(text):
        character, end = text[position], position + 1
        number = _NUMBER.match(text, position)
        if number or character.isidentifier():
            end = number.end() if number else end
            while not number and end < len(text) and text[end] not in _SIGNS:
                if not f"_{text[end]}".isidentifier():
                    break
                end += 1
            words[f"w{position}"] = text[position:end]
            pieces.append(f" w{position} ")
        elif character in _SIGNS or character.isspace():
            pieces.append(_SIGNS.get(character, " "))
            depth += (character == "(") - (character == ")")
            if depth > MAX_NESTING:
                raise InputError(f"the formula nests over {MAX_NESTING} brackets; use --function")
        else:
            raise InputError(
                f"{character!r} at position {end} is not allowed in a formula; use numbers, "
                "variables, + - * / ^ and functions such as sin(x)"
            )
        position = end
    return "".join(pieces).strip(), words


def _to_postfix(
    tree: ast.expr, words: dict[str, str], variables: Sequence[str]
) -> tuple[_Instruction, ...]:
    postfix: list[_Instruction] = []
    pending: list[ast.expr | _Call] = [tree]  # a stack, as long sums are too deep to recurse on
    while pending:
        node = pending.pop()
        if isinstance(node, _Call):
            _append_call(postfix, node)
        elif isinstance(node, ast.Name):
            postfix.append(_read_word(words[node.id], variables))
        else:
            name, operands = _read_operation(node, words)
            pending += [_Call(name, len(operands)), *reversed(operands)]
    return tuple(postfix)


def _append_call(postfix: list[_Instruction], call: _Call) -> None:
    operands = postfix[-call.arguments :]
    if not all(isinstance(operand, float) for operand in operands):
        postfix.append(call)
        return
    value = float(_apply(call.name, *operands))
    if math.isinf(value) and call.name in ("**", "pow"):
        base, exponent = operands
        raise InputError(f"the power {base:g}^{exponent:g} is too large; use a smaller exponent")
    postfix[-call.arguments :] = [value]


def _read_operation(node: ast.expr, words: dict[str, str]) -> tuple[str, list[ast.expr]]:
    match node:
        case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]) if (
            type(op) in _OPERATORS
        ):
            return _OPERATORS[type(op)][0], [left, right]
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)][0], [operand]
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
        "the formula may hold only arithmetic, single comparisons and calls such as sin(x); "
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
    raise InputError(
        f"the formula uses the undeclared variable {quoted(word)}; "
        f"declare it with --var {word[:60]}=LO:HI:POINTS"
    )
