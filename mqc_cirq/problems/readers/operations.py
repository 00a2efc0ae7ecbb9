"""The constants, functions and operators that a formula may use."""

import ast
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}
_ONE_ARGUMENT = (
    "abs arccos arccosh arcsin arcsinh arctan arctanh ceil cos cosh exp expm1 floor "
    "log log10 log1p log2 round sign sin sinc sinh sqrt tan tanh"
)
# Name: (implementation, number of arguments). None stands for two or more.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int | None]] = {
    **{name: (getattr(np, name), 1) for name in _ONE_ARGUMENT.split()},
    **{f"a{name}": (getattr(np, f"arc{name}"), 1) for name in ("cos", "sin", "tan")},
    **{name: (getattr(np, name), 2) for name in ("arctan2", "atan2", "hypot", "mod", "pow")},
    "ln": (np.log, 1),
    "where": (np.where, 3),
    "min": (lambda *values: functools.reduce(np.minimum, values), None),
    "max": (lambda *values: functools.reduce(np.maximum, values), None),
}
OPERATORS: dict[type[ast.AST], tuple[str, Callable[..., Any]]] = {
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
    ast.And: ("and", np.logical_and),
    ast.Or: ("or", np.logical_or),
    ast.Not: ("not", np.logical_not),
}
_IMPLEMENTATIONS = dict(OPERATORS.values()) | {name: f for name, (f, _) in FUNCTIONS.items()}


def operate(name: str, *arguments: Any) -> Any:
    """The operator or function `name`, on numbers or arrays. Callers silence NumPy's warnings."""
    return np.asarray(_IMPLEMENTATIONS[name](*arguments), dtype=float)
