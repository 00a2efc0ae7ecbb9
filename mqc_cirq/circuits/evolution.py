"""The probe-controlled evolution: a slice, an attempt, and the whole chain."""

from collections.abc import Sequence
from dataclasses import replace

import cirq
import sympy

from mqc_cirq.circuits.gates import PrepareGrid, Reflection, expand, is_zero
from mqc_cirq.circuits.oracles.base import Marker, Oracle, Phase
from mqc_cirq.circuits.oracles.registry import choose_oracle
from mqc_cirq.schedule.plan import Schedule
from mqc_cirq.schedule.step import SYMBOLS, SliceAngles, Step

END_OF_SLICE = "end_of_slice"
"""The tag on each slice's last gate, by which a noise model finds where slices end."""
PROBE_RESET = "probe_reset"
"""The tag on the gate that puts the probe in |1⟩ for a step."""


def symbolic_angles(step: Step) -> SliceAngles:
    """The angles in terms of `omega_I`, `alpha_I`, `coupling_I` and `tau_I`."""
    symbols = {name: sympy.Symbol(f"{name}_{step.index}") for name in SYMBOLS}
    return replace(step, **symbols).angles


def reflection(marker: Marker, step: Step, angles: SliceAngles) -> list[cirq.Operation]:
    """The middle of a slice."""
    if step.is_grover:
        return [Reflection(marker.grid.shape, (angles.target_reflection,)).on(*marker.register)]
    both = angles.target_reflection, angles.source_reflection
    return [Reflection(marker.grid.shape, both).on(marker.probe, *marker.register)]


def oracle_phases(step: Step, angles: SliceAngles) -> list[Phase]:
    """What each half-oracle applies."""
    phases = [Phase(step.target.index, angles.target_oracle, 0)]
    if step.is_grover:
        return [phases[0]._replace(probe_bit=None)]
    if not is_zero(angles.source_oracle):
        phases.append(Phase(step.source.index, angles.source_oracle, 1))
    return phases


def slice_operations(marker: Marker, step: Step, angles: SliceAngles) -> list[cirq.Operation]:
    """One slice, in this package's gates."""
    phases = oracle_phases(step, angles)
    middle = reflection(marker, step, angles)
    if is_zero(angles.target_reflection) and len(phases) == 1:
        # The oracle and the reflection act on different probe bits, so the halves meet.
        body = [*marker.apply([phases[0]._replace(angle=2 * phases[0].angle)]), *middle]
    else:
        half = list(marker.apply(phases))
        body = [*half, *middle, *half]
    mix = cirq.rx(angles.mixing).on(marker.probe)
    return [mix, cirq.rz(-angles.probe).on(marker.probe), *body, mix]


def slice_moments(operations: Sequence[cirq.Operation]) -> cirq.Circuit:
    """A slice's operations as a circuit that ends with the tagged gate, alone in its moment."""
    # INLINE keeps the order, so that the circuit decomposes as it does in the engines.
    body = cirq.Circuit(operations[:-1], strategy=cirq.InsertStrategy.INLINE)
    return body + cirq.Moment(operations[-1].with_tags(END_OF_SLICE))


def attempt_operation(marker: Marker, step: Step) -> cirq.CircuitOperation:
    """One attempt's evolution, symbolic and in stock gates."""
    stock = slice_moments(expand(slice_operations(marker, step, symbolic_angles(step))))
    # Naming every qubit keeps an idle one within reach of a noise model.
    idle = sorted(set(marker.qubits) - stock.all_qubits())
    stock.insert(0, cirq.I.on_each(idle))
    return cirq.CircuitOperation(stock.freeze(), repetitions=step.slices)


def probe_key(step: Step) -> str:
    return f"probe_{step.index}"


def register_key(position: int) -> str:
    """The measurement key of a register qubit, counted from the top bit."""
    return f"register_{position}"


def postselected_chain(marker: Marker, steps: Sequence[Step]) -> cirq.Circuit:
    """Preparation, one measured attempt at each of `steps`, and the register's measurement."""
    circuit = cirq.Circuit(expand(PrepareGrid(marker.grid.shape).on(*marker.register)))
    for step in steps:
        circuit += cirq.Moment(cirq.X(marker.probe).with_tags(PROBE_RESET))
        circuit += cirq.Moment(attempt_operation(marker, step))
        circuit += cirq.Moment(cirq.measure(marker.probe, key=probe_key(step)))
    readings = (cirq.measure(q, key=register_key(k)) for k, q in enumerate(marker.register))
    return circuit + cirq.Moment(readings)


def slice_circuit(
    schedule: Schedule, step: int, *, oracle: Oracle | str = "cubes", value_bits: int | None = None
) -> cirq.Circuit:
    """One symbolic slice of step `step`, in this package's gates, which draw well."""
    chosen, built = schedule.step(step), choose_oracle(oracle, value_bits).marker(schedule.sets)
    return slice_moments(slice_operations(built, chosen, symbolic_angles(chosen)))


def attempt_circuit(
    schedule: Schedule, step: int, *, oracle: Oracle | str = "cubes", value_bits: int | None = None
) -> cirq.Circuit:
    """One symbolic attempt at step `step`, with no preparation or measurement, in stock gates.

    `LineQubit(0)` is the probe and the register follows. The slice repeats inside a
    `cirq.CircuitOperation`, so unroll it before adding a noise model that is not this package's.
    """
    chosen = schedule.step(step)
    return cirq.Circuit(
        attempt_operation(choose_oracle(oracle, value_bits).marker(schedule.sets), chosen)
    )


def chain_circuit(
    schedule: Schedule, *, oracle: Oracle | str = "cubes", value_bits: int | None = None
) -> cirq.Circuit:
    """The whole run for any `cirq.Sampler`: symbolic, with one attempt at each step.

    Keep the shots in which every `probe_I` reads 0. `register_0`, … then spell the point.
    """
    return postselected_chain(
        choose_oracle(oracle, value_bits).marker(schedule.sets), schedule.steps
    )
