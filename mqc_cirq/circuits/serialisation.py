"""Letting a plain `cirq.read_json` find this package's gates."""

import pkgutil
import sys
from typing import Any

NAMESPACE = "mqc_cirq"
_HOMES = {
    "CubePhase": NAMESPACE,
    "PrepareGrid": NAMESPACE,
    "Reflection": NAMESPACE,
    "AddPolynomial": "mqc_cirq.circuits.oracles.arithmetic",
    "Add": "mqc_cirq.circuits.reversible.adders",
    "AddProducts": "mqc_cirq.circuits.reversible.products",
    "And": "mqc_cirq.circuits.reversible.base",
    "FullAdder": "mqc_cirq.circuits.reversible.adders",
    "LessThan": "mqc_cirq.circuits.reversible.comparator",
    "Lookup": "mqc_cirq.circuits.reversible.lookup",
}


def public_path(gate: type) -> str:
    """How code that has imported the package names `gate`."""
    return f"{_HOMES.get(gate.__name__, gate.__module__)}.{gate.__name__}"


def _resolve(cirq_type: str) -> Any:
    namespace, _, name = cirq_type.partition(".")
    known = namespace == NAMESPACE and name in _HOMES
    return pkgutil.resolve_name(f"{_HOMES[name]}:{name}") if known else None


def teach_cirq() -> None:
    """Add the gates to Cirq's default resolvers, if Cirq is loaded. This never loads it."""
    resolvers = getattr(sys.modules.get("cirq"), "DEFAULT_RESOLVERS", None)
    if resolvers is not None and _resolve not in resolvers:
        resolvers.append(_resolve)
