"""The probe-controlled evolution as circuits: a slice (one Trotter step), an attempt, a chain."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import cirq
import sympy

from mqc_cirq.circuits.blocks import (
    Block,
    Role,
    operations_of,
    preparation,
    shared_attempt,
    slice_blocks,
)
from mqc_cirq.circuits.counting import GateCounter
from mqc_cirq.circuits.gates import expand
from mqc_cirq.circuits.oracles.base import Marker, Oracle
from mqc_cirq.circuits.oracles.registry import choose_oracle
from mqc_cirq.circuits.toffoli import LogicalBlock
from mqc_cirq.errors import InputError, require_count, unknown_name
from mqc_cirq.schedule.plan import Schedule, require_schedule
from mqc_cirq.shells.step import SYMBOLS, SliceAngles, Step

END_OF_SLICE = "end_of_slice"
"""The tag on each slice's last gate, by which a noise model finds where slices end."""
START_OF_SLICE, START_OF_PREPARATION = OPENING_TAGS = "start_of_slice", "start_of_preparation"
"""The tags on the first gate of each, for a noise model that is shown one moment at a time."""
PROBE_RESET = "probe_reset"
"""The tag on the gate that puts the probe in |1⟩ for a step."""


def symbolic(step: Step) -> Step:
    """`step` in terms of `omega_I`, `alpha_I`, `coupling_I` and `tau_I`.

    Grover search keeps its α of 1, without which its gates would need the probe as a control.
    """
    names = (name for name in SYMBOLS if name != "alpha" or step.source != step.target)
    return replace(step, **{name: sympy.Symbol(f"{name}_{step.index}") for name in names})


def slice_operations(marker: Marker, step: Step, angles: SliceAngles) -> list[cirq.Operation]:
    """One slice, in this package's gates."""
    return operations_of(slice_blocks(marker, step, angles))


def slice_moments(operations: Sequence[cirq.Operation]) -> cirq.Circuit:
    """A slice's operations as a circuit, with its ends tagged. The last is alone in its moment."""
    # INLINE keeps the order, so that the circuit decomposes as it does in the engines.
    gates = _opened(operations[:-1], START_OF_SLICE)
    body = cirq.Circuit(gates, strategy=cirq.InsertStrategy.INLINE)
    return body + cirq.Moment(operations[-1].with_tags(END_OF_SLICE))


def _opened(operations: Sequence[cirq.Operation], tag: str) -> list[cirq.Operation]:
    return [*(op.with_tags(tag) for op in operations[:1]), *operations[1:]]


def attempt_moments(marker: Marker, step: Step) -> list[cirq.Moment]:
    """One attempt's evolution, symbolic and in stock gates, with a moment for each segment."""
    moments = []
    for segment in symbolic(step).segments:
        stock = slice_moments(expand(slice_operations(marker, step, segment.angles)))
        # Naming every qubit keeps an idle one within reach of a noise model.
        stock.insert(0, cirq.I.on_each(sorted(set(marker.qubits) - stock.all_qubits())))
        moments.append(cirq.Moment(cirq.CircuitOperation(stock.freeze(), segment.slices)))
    return moments


def logical_moments(marker: Marker, step: Step) -> list[cirq.Moment]:
    """The same in logical gates, with F shared between slices and the work qubits reset."""
    segments = symbolic(step).segments
    attempt = shared_attempt(marker, step, segments)
    GateCounter().require_room(marker, attempt.blocks)

    @cache
    def lowered(block: Block) -> Sequence[cirq.Moment]:
        gates = LogicalBlock.of(marker, block).gates()
        return cirq.Circuit(gates, strategy=cirq.InsertStrategy.INLINE).moments

    def in_turn(blocks: Sequence[Block]) -> list[cirq.Moment]:
        return [moment for block in blocks for moment in lowered(block)]

    moments = [cirq.Moment(cirq.I.on_each(marker.qubits)), *in_turn(attempt.opening)]
    for (*blocks, last), segment in zip(attempt.slices, segments, strict=True):
        one = cirq.FrozenCircuit.from_moments(*in_turn(blocks), *slice_moments(last.operations))
        moments.append(cirq.Moment(cirq.CircuitOperation(one, segment.slices)))
    return [*moments, *in_turn(attempt.closing)]


def attempt_in(gates: str, marker: Marker, step: Step) -> cirq.Circuit:
    """One attempt, in the gate set of that name."""
    builders = {"controlled": attempt_moments, "toffoli": logical_moments}
    if not isinstance(gates, str) or gates not in builders:
        raise unknown_name("choice for --gates", gates, builders)
    return cirq.Circuit(builders[gates](marker, step))


def probe_key(step: Step) -> str:
    return f"probe_{step.index}"


def register_key(position: int) -> str:
    """The measurement key of a register qubit, counted from the top bit."""
    return f"register_{position}"


def postselected_chain(marker: Marker, steps: Sequence[Step]) -> cirq.Circuit:
    """Preparation, one measured attempt at each of `steps`, and the register's measurement."""
    circuit = cirq.Circuit(_opened(expand(preparation(marker).operations), START_OF_PREPARATION))
    for step in steps:
        circuit += cirq.Moment(cirq.X(marker.probe).with_tags(PROBE_RESET))
        circuit += cirq.Circuit(attempt_moments(marker, step))
        circuit += cirq.Moment(cirq.measure(marker.probe, key=probe_key(step)))
    readings = (cirq.measure(q, key=register_key(k)) for k, q in enumerate(marker.register))
    return circuit + cirq.Moment(readings)


def marker_for(schedule: Schedule, oracle: Oracle | str, value_bits: int | None) -> Marker:
    """The oracle that a public function's arguments stand for, built for the schedule's sets."""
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
    """One symbolic slice, which is a Trotter step, in this package's gates, which draw well.

    Args:
        schedule: A plan.
        step: Counted from 1.
        segment: Which of a shaped pulse's segments the slice is from, counted from 1.
        oracle: An `Oracle`, or "cubes", "formula", "value" or "arithmetic".
        value_bits: The width of the value register, for an oracle that has one.

    Returns:
        A circuit on `LineQubit`s, the probe first.

    Raises:
        InputError: If there is no such step or segment, or a pulse's segment is not named.

    Examples:
        >>> schedule = mqc.plan(mqc.Problem.from_expression("x", ["x=0:3:4"]))
        >>> sorted(cirq.parameter_names(mqc.slice_circuit(schedule, 1)))
        ['alpha_1', 'coupling_1', 'omega_1', 'tau_1']
    """
    marker, chosen = marker_for(schedule, oracle, value_bits), schedule.step(step)
    segments = symbolic(chosen).segments
    if segment is None and len(segments) == 1:
        segment = 1
    if segment is None or require_count("--segment", segment) > len(segments):
        raise InputError(
            f"step {step} has {len(segments)} segment(s); give --segment, from 1 to {len(segments)}"
        )
    return slice_moments(slice_operations(marker, chosen, segments[segment - 1].angles))


def attempt_circuit(
    schedule: Schedule,
    step: int,
    *,
    oracle: Oracle | str = "cubes",
    value_bits: int | None = None,
    gates: str = "controlled",
) -> cirq.Circuit:
    """One symbolic attempt, with no preparation or measurement, in gates that Cirq alone knows.

    Each segment's slice repeats inside a `cirq.CircuitOperation`, which Cirq's noise models do not
    enter. Unroll it before adding a noise model that is not this package's.

    Args:
        schedule: A plan.
        step: Counted from 1.
        oracle: An `Oracle`, or "cubes", "formula", "value" or "arithmetic".
        value_bits: The width of the value register, for an oracle that has one.
        gates: "controlled" keeps gates with many controls, and needs the fewest qubits. "toffoli"
            is the circuit that `resources` counts and that `placement=logical` puts noise on:
            one-qubit gates, CNOT, CZ and Toffoli, with `cirq.reset` on work qubits.

    Returns:
        A circuit in which `LineQubit(0)` is the probe. The register follows, and then any work
        qubits.

    Raises:
        InputError: If there is no such step, or the oracle cannot mark this problem's sets.
    """
    return attempt_in(gates, marker_for(schedule, oracle, value_bits), schedule.step(step))


def oracle_circuit(
    schedule: Schedule, step: int, *, oracle: Oracle | str = "cubes", value_bits: int | None = None
) -> cirq.Circuit:
    """The oracle alone, to check or to take elsewhere: |f⟩|J⟩|0⟩ → |f ⊕ (J in the set)⟩|J⟩|0⟩.

    Args:
        schedule: A plan.
        step: The step whose set is marked, counted from 1.
        oracle: An `Oracle`, or "cubes", "formula", "value" or "arithmetic".
        value_bits: The width of the value register, for an oracle that has one.

    Returns:
        A circuit that flips `LineQubit(0)` where the register is in the set. The register follows
        that qubit, and then work qubits, which start and end in |0⟩. It has only `cirq.X`,
        `cirq.CNOT` and `cirq.TOFFOLI`, but for the rotations of "arithmetic".

    Raises:
        InputError: If there is no such step, or the oracle cannot mark this problem's sets.

    Examples:
        >>> schedule = mqc.plan(mqc.Problem.from_expression("abs(x - 2)", ["x=0:3"]))
        >>> oracle = mqc.oracle_circuit(schedule, 1, oracle="formula")
        >>> flag, high, low = cirq.LineQubit.range(3)
        >>> two = cirq.Circuit(cirq.X(high), oracle, cirq.measure(flag, key="marked"))
        >>> print(cirq.ClassicalStateSimulator().run(two))
        marked=1
    """
    marker = marker_for(schedule, oracle, value_bits)
    block = Block(Role.MARK, tuple(marker.flip(schedule.step(step).index)))
    GateCounter().require_room(marker, [block])
    gates = LogicalBlock.of(marker, block).gates()
    return cirq.Circuit(op.untagged for op in gates if not isinstance(op.gate, cirq.ResetChannel))


def chain_circuit(
    schedule: Schedule, *, oracle: Oracle | str = "cubes", value_bits: int | None = None
) -> cirq.Circuit:
    """The whole run for any `cirq.Sampler`: symbolic, with one attempt at each step.

    Args:
        schedule: A plan.
        oracle: An `Oracle`, or "cubes", "formula", "value" or "arithmetic".
        value_bits: The width of the value register, for an oracle that has one.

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
    return postselected_chain(marker_for(schedule, oracle, value_bits), schedule.steps)
