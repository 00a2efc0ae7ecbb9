"""The oracles by name."""

from dataclasses import replace

from mqc_cirq.circuits.oracles.base import Oracle
from mqc_cirq.errors import InputError
from mqc_cirq.registry import Registry

ORACLES: Registry[Oracle] = Registry(
    "oracle",
    Oracle,
    {
        "formula": "mqc_cirq.circuits.oracles.formula:FormulaOracle",
        "cubes": "mqc_cirq.circuits.oracles.cubes:CubeOracle",
        "value": "mqc_cirq.circuits.oracles.value:ValueOracle",
        "arithmetic": "mqc_cirq.circuits.oracles.arithmetic:ArithmeticOracle",
    },
)


def choose_oracle(oracle: Oracle | str, value_bits: int | None = None) -> Oracle:
    """The oracle that a public function's `oracle` and `value_bits` stand for."""
    chosen = ORACLES.choose(oracle)
    if value_bits is None:
        return chosen
    if not hasattr(chosen, "value_bits"):
        raise InputError(f"the oracle {chosen.name} has no value register; add --oracle=value")
    if chosen.value_bits not in (None, value_bits):
        raise InputError(f"the oracle already has {chosen.value_bits} bits; drop --value-bits")
    return replace(chosen, value_bits=value_bits)  # type: ignore[call-arg]
