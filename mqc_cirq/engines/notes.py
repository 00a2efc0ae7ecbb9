"""The caveats that results print: which circuit the noise acted on, and any approximation."""

from collections.abc import Sequence
from typing import Any

from mqc_cirq.circuits.oracles.base import Marker
from mqc_cirq.circuits.oracles.cubes import CubeMarker
from mqc_cirq.devices.names import plain_circuit_notes
from mqc_cirq.programs.instructions import Channel, GlobalDepolarizing
from mqc_cirq.programs.program import Program

_SEVERAL_TIMES = 3
CHECKED_ERRORS = 3.05
"""The approximate engine has been compared with exact ones at up to three expected errors."""


def engine_notes(engine: str, noise: str, expected_errors: float | None) -> list[str]:
    """The caveats to print with a result that follow from its engine and its noise alone.

    One says that a device's noise was applied to the usual circuit, and not the shorter one of
    `mqc compile`. Another says that the engine is approximate, with the mean number of errors in
    the run, `expected_errors`. That is None for an engine that is not approximate.
    """
    notes = plain_circuit_notes(noise)
    if expected_errors is not None:
        notes.append(
            f"The engine {engine} is an approximation from the second error on, and up to "
            f"{expected_errors:.3g} errors are expected."
            + " It has been checked only up to three."
            * (expected_errors > CHECKED_ERRORS)
        )
    return notes


def engine_record(
    engine: str, noise: str, expected_errors: float | None, circuit_notes: Sequence[str] = ()
) -> dict[str, Any]:
    """The keys of a result's JSON that name its engine and give its caveats."""
    known = {"approximate": expected_errors is not None, "expected_errors": expected_errors}
    notes = [*engine_notes(engine, noise, expected_errors), *circuit_notes]
    return {"engine": engine, **known, "notes": notes}


def logical_notes(marker: Marker, program: Program) -> tuple[str, ...]:
    """Sentences that state the assumptions behind noise with placement=logical."""
    note = (
        "Logical noise follows each gate of the circuit that `resources` counts. A Toffoli is one "
        "gate, and idle qubits and resets have no errors."
    )
    if any(isinstance(each, Channel | GlobalDepolarizing) for each in program.instructions):
        note += " Noise after each slice spares the work qubits."
    if isinstance(marker, CubeMarker):
        note += " The oracle is `cubes`, which has the sets written into it; `formula` computes F."
    return (note,)


def excess_notes(gates_over_logical: float | None) -> tuple[str, ...]:
    """A caveat that the circuit under placement=gate is far longer than the logical circuit.

    `gates_over_logical` is the ratio of their entangling gates. There is no caveat if it is None or
    below 3.
    """
    if (gates_over_logical or 0) < _SEVERAL_TIMES:
        return ()
    return (
        f"With placement=gate the circuit has no ancillas, and so up to {gates_over_logical:,.0f} "
        "times the entangling gates that `resources` counts, with a Toffoli as one. That suits a "
        "few qubits on today's devices; for an error-corrected machine, the Pauli channels take "
        "placement=logical.",
    )
