"""The probe-controlled evolution: a slice, an attempt, and the whole chain."""

from collections.abc import Sequence
from dataclasses import replace

import cirq
import sympy

from mqc_cirq.circuits.gates import PrepareGrid, Reflection, expand, is_zero
from mqc_cirq.circuits.oracles.base import Marker, Oracle, Phase
from mqc_cirq.circuits.oracles.registry import choose_oracle
from mqc_cirq.errors import InputError, require_count
from mqc_cirq.schedule.plan import Schedule, require_schedule
from mqc_cirq.shells.step import SYMBOLS, SliceAngles, Step

END_OF_SLICE = "end_of_slice"
"""The tag on each slice's last gate, by which a noise model finds where slices end."""
PROBE_RESET = "probe_reset"
"""The tag on the gate that puts the probe in |1⟩ for a step."""


def symbolic(step: Step) -> Step:
    """`step` in terms of `omega_I`, `alpha_I`, `coupling_I` and `tau_I`."""
    return replace(step, **{name: sympy.Symbol(f"{name}_{step.index}") for name in SYMBOLS})


def _ignores_probe(step: Step, angles: SliceAngles) -> bool:
    """Whether the register evolves alike for both bits of the probe, and so needs no control."""
    return step.source == step.target and (
        (angles.source_oracle, angles.source_reflection)
        == (angles.target_oracle, angles.target_reflection)
    )


def reflection(marker: Marker, step: Step, angles: SliceAngles) -> list[cirq.Operation]:
    """The middle of a slice."""
    if _ignores_probe(step, angles):
        return [Reflection(marker.grid.shape, (angles.target_reflection,)).on(*marker.register)]
    both = angles.target_reflection, angles.source_reflection
    return [Reflection(marker.grid.shape, both).on(marker.probe, *marker.register)]


def oracle_phases(step: Step, angles: SliceAngles) -> list[Phase]:
    """What each half-oracle applies."""
    if _ignores_probe(step, angles):
        return [Phase(step.target.index, angles.target_oracle, None)]
    phases = [Phase(step.target.index, angles.target_oracle, 0)]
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


def attempt_moments(marker: Marker, step: Step) -> list[cirq.Moment]:
    """One attempt's evolution, symbolic and in stock gates, with a moment for each segment."""
    moments = []
    for segment in symbolic(step).segments:
        stock = slice_moments(expand(slice_operations(marker, step, segment.angles)))
        # Naming every qubit keeps an idle one within reach of a noise model.
        stock.insert(0, cirq.I.on_each(sorted(set(marker.qubits) - stock.all_qubits())))
        moments.append(cirq.Moment(cirq.CircuitOperation(stock.freeze(), segment.slices)))
    return moments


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
        circuit += cirq.Circuit(attempt_moments(marker, step))
        circuit += cirq.Moment(cirq.measure(marker.probe, key=probe_key(step)))
    readings = (cirq.measure(q, key=register_key(k)) for k, q in enumerate(marker.register))
    return circuit + cirq.Moment(readings)


def _marker(schedule: Schedule, oracle: Oracle | str, value_bits: int | None) -> Marker:
    require_schedule(schedule)
    return choose_oracle(oracle, value_bits).marker(schedule.sets)


def slice_circuit(
    schedule: Schedule,
    step: int,
    *,
    segment: int | None = None,
    oracle: Oracle | str = "cubes",
    value_bits: int | None = None,
) -> cirq.Circuit:
    """One symbolic slice, in this package's gates, which draw well.

    Args:
        schedule: A plan.
        step: Counted from 1.
        segment: Which of a shaped pulse's segments the slice is from, counted from 1.
        oracle: An `Oracle`, or "cubes", "value" or "arithmetic".
        value_bits: The width of the value register, for the last two.

    Returns:
        A circuit on `LineQubit`s, the probe first.

    Raises:
        InputError: If there is no such step or segment, or a pulse's segment is not named.

    Examples:
        >>> schedule = mqc.plan(mqc.Problem.from_expression("x", ["x=0:3:4"]))
        >>> sorted(cirq.parameter_names(mqc.slice_circuit(schedule, 1)))
        ['alpha_1', 'coupling_1', 'omega_1', 'tau_1']
    """
    marker, chosen = _marker(schedule, oracle, value_bits), schedule.step(step)
    segments = symbolic(chosen).segments
    if segment is None and len(segments) == 1:
        segment = 1
    if segment is None or require_count("--segment", segment) > len(segments):
        raise InputError(
            f"step {step} has {len(segments)} segment(s); give --segment, from 1 to {len(segments)}"
        )
    return slice_moments(slice_operations(marker, chosen, segments[segment - 1].angles))


def attempt_circuit(
    schedule: Schedule, step: int, *, oracle: Oracle | str = "cubes", value_bits: int | None = None
) -> cirq.Circuit:
    """One symbolic attempt, with no preparation or measurement, in gates that Cirq alone knows.

    Each segment's slice repeats inside a `cirq.CircuitOperation`, which Cirq's noise models do not
    enter. Unroll it before adding a noise model that is not this package's.

    Args:
        schedule: A plan.
        step: Counted from 1.
        oracle: An `Oracle`, or "cubes", "value" or "arithmetic".
        value_bits: The width of the value register, for the last two.

    Returns:
        A circuit in which `LineQubit(0)` is the probe and the register follows.

    Raises:
        InputError: If there is no such step, or the oracle cannot mark this problem's sets.
    """
    return cirq.Circuit(attempt_moments(_marker(schedule, oracle, value_bits), schedule.step(step)))


def chain_circuit(
    schedule: Schedule, *, oracle: Oracle | str = "cubes", value_bits: int | None = None
) -> cirq.Circuit:
    """The whole run for any `cirq.Sampler`: symbolic, with one attempt at each step.

    Args:
        schedule: A plan.
        oracle: An `Oracle`, or "cubes", "value" or "arithmetic".
        value_bits: The width of the value register, for the last two.

    Returns:
        A circuit. Keep the shots in which every `probe_I` reads 0. `register_0`, … then spell the
        point.

    Raises:
        InputError: If the oracle cannot mark this problem's sets.

    Examples:
        >>> schedule = mqc.plan(mqc.Problem.from_expression("x", ["x=0:3:4"]))
        >>> circuit = mqc.chain_circuit(schedule)
        >>> shots = cirq.Simulator(seed=1).run(circuit, schedule.resolver(), repetitions=20)
        >>> sorted(shots.measurements)
        ['probe_1', 'register_0', 'register_1']
    """
    return postselected_chain(_marker(schedule, oracle, value_bits), schedule.steps)
