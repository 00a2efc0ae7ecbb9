"""Writing an attempt's circuit to a file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cirq

from mqc_cirq.circuits.evolution import attempt_in, marker_for
from mqc_cirq.circuits.oracles.base import Oracle, Precision
from mqc_cirq.files.output import write_text
from mqc_cirq.results.base import Result
from mqc_cirq.results.display import Blocks, Table
from mqc_cirq.results.reading import Reading
from mqc_cirq.results.schema import Format, keys
from mqc_cirq.schedule.plan import Schedule


@dataclass(frozen=True, repr=False)
class ExportedCircuit(Result):
    """The `file` that holds an attempt's symbolic circuit, and the value of each symbol.

    `precision` is how finely the `formula` oracle computes F, and None for any other.
    """

    parameters: dict[str, float]
    file: str
    reading: Reading
    precision: Precision | None = None

    _format = Format(2, keys("parameters", "file", "precision"), saved=keys("reading"))

    def _record(self) -> dict[str, Any]:
        return {
            "parameters": self.parameters,
            "file": self.file,
            "reading": self.reading.to_dict(),
            "precision": self.precision,
        }

    def _rows(self, record: Mapping[str, Any]) -> Iterable[Mapping[str, Any]]:
        return [{"symbol": name, "value": value} for name, value in self.parameters.items()]

    def blocks(self) -> Blocks:
        rows = [(name, repr(value)) for name, value in self.parameters.items()]
        lines = [*self.reading.lines, *([self.precision.line] if self.precision else [])]
        return [f"Wrote {self.file}", *lines, Table(["symbol", "value"], rows)]


def export_circuit(
    schedule: Schedule,
    step: int,
    out: str | Path,
    *,
    oracle: Oracle | str = "cubes",
    value_bits: int | None = None,
    gates: str = "controlled",
) -> ExportedCircuit:
    """Write `attempt_circuit` as Cirq JSON.

    Args:
        schedule: A plan.
        step: Counted from 1.
        out: The file to write.
        oracle: An `Oracle`, or "cubes", "formula", "value" or "arithmetic".
        value_bits: The width of the value register, for an oracle that has one.
        gates: "controlled" or "toffoli", as for `attempt_circuit`.

    Returns:
        The file's name, and the value of each symbol.

    Raises:
        InputError: If the circuit cannot be built, or the file cannot be written.
    """
    marker, chosen = marker_for(schedule, oracle, value_bits), schedule.step(step)
    write_text(out, cirq.to_json(attempt_in(gates, marker, chosen), indent=None))
    return ExportedCircuit(chosen.parameters, str(out), schedule.reading, marker.precision)
