"""The oracles by name."""

from mqc_cirq.circuits.arithmetic_oracle import ArithmeticOracle
from mqc_cirq.circuits.oracle import CubeOracle, Oracle
from mqc_cirq.circuits.value_oracle import ValueOracle
from mqc_cirq.errors import InputError, unknown_name
from mqc_cirq.schedule.thresholds import NestedSets

ORACLES = ("cubes", "value", "arithmetic")


def make_oracle(sets: NestedSets, name: str = "cubes", value_bits: int | None = None) -> Oracle:
    """The oracle `name` for `sets`. `value_bits` fixes the width of a value register."""
    if name not in ORACLES:
        raise unknown_name("oracle", name, ORACLES)
    if name == "cubes":
        if value_bits is not None:
            raise InputError("the cube oracle has no value register; add --oracle=value")
        return CubeOracle(sets)
    return (ValueOracle if name == "value" else ArithmeticOracle)(sets, value_bits)
