"""A `Noise` as a `cirq.NoiseModel`, for stock simulators."""

import inspect
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import cirq
import numpy as np

from mqc_cirq.circuits.evolution import END_OF_SLICE, OPENING_TAGS, PROBE_RESET, START_OF_SLICE
from mqc_cirq.circuits.gates import expand
from mqc_cirq.circuits.lowering import to_two_qubit_gates
from mqc_cirq.errors import InputError
from mqc_cirq.programs.gates import after_moment
from mqc_cirq.programs.instructions import (
    AfterMoment,
    Channel,
    GlobalDepolarizing,
    Kind,
    ReadoutError,
    ResetError,
)
from mqc_cirq.programs.program import Program

_WIDEST_GLOBAL_CHANNEL = 7  # Cirq lists all 4^n Pauli strings
_WRITTEN = Channel | GlobalDepolarizing | AfterMoment | ReadoutError | ResetError
_TELL = "give them to `to_cirq`, the probe first"
_WITHOUT_TAG = {
    END_OF_SLICE: "slice noise was not added; tag one, or use placement=gate",
    PROBE_RESET: "the reset error was not added; tag the X that puts the probe in |1⟩",
}


class CirqNoiseModel(cirq.NoiseModel):
    """It unrolls the circuit itself, since Cirq adds no noise inside a `CircuitOperation`.

    Slice noise follows each operation tagged `END_OF_SLICE`. Readout error is a flip just before
    the measurement, so unlike in this package's engines it also changes the state that is left.
    """

    def __init__(
        self, noise: Any, write: Callable[[Program], Program], qubits: Iterable[cirq.Qid] | None
    ) -> None:
        clean, other = Program.stand_in(), Program.stand_in(scale=2)
        noisy = write(clean)
        if Kind.LOGICAL_NOISE in noisy.kinds:
            raise InputError(
                "placement=logical has no cirq.NoiseModel; use --engine fused or qsim, or add the "
                'channel after each gate of `attempt_circuit(..., gates="toffoli")` yourself'
            )
        if (
            noisy.segments != clean.segments
            or noisy.instructions != write(other).instructions
            or not all(isinstance(each, _WRITTEN) for each in noisy.instructions)
        ):
            raise InputError(
                f"{noise} is not made of fixed channels alone, so it has no cirq.NoiseModel; "
                "for a coherent error, change the symbol's value in the resolver"
            )
        self.mqc_noise, self._write = noise, write
        self._told = None if qubits is None else _distinct_qubits(qubits)
        self._on_gates = Kind.GATE_NOISE in noisy.kinds
        self._needs = {
            END_OF_SLICE: bool(noisy.every(Channel) or noisy.every(GlobalDepolarizing)),
            PROBE_RESET: bool(noisy.reset_error),
        }
        self._singles_out = any(getattr(each, "on", "probe") != "all" for each in noise.models)
        # What `noisy_moment` remembers: a slice that has begun, and the tags that it has met.
        self._open_slice: list[cirq.Moment] | None = None
        self._met: set[str] = set()

    def noisy_moments(
        self, moments: Iterable[cirq.Moment], system_qubits: Sequence[cirq.Qid]
    ) -> Sequence[cirq.OP_TREE]:
        part = _unrolled(moments)
        whole, simulated = _split_by_cirq_1_7() or (part, None)
        if not all(map(cirq.is_measurement, whole)):
            self._warn_of_missing_tags(_tags(whole))
        if self._told is None and simulated is None:
            self._warn_of_gaps(system_qubits)
        return _within(simulated, self._noisy(part, self._numbered(simulated or system_qubits)))

    def noisy_moment(self, moment: cirq.Moment, system_qubits: Sequence[cirq.Qid]) -> cirq.OP_TREE:
        """From Cirq 1.8 on, simulators show a model one moment at a time.

        But gate noise acts on a slice that is decomposed as a whole. So the gates of an unrolled
        slice pass without noise, and at its end they are undone and applied again with noise. To
        hold them back instead would lose them, in a circuit that stops within a slice.
        """
        qubits, unrolled = self._numbered(system_qubits), _unrolled([moment])
        self._met |= _tags(unrolled)
        if cirq.is_measurement(moment):
            self._warn_of_missing_tags(self._met)
        opens = self._on_gates and _has_tag([moment], *OPENING_TAGS)
        earlier, self._open_slice = [] if opens else self._open_slice, None
        closes = _has_tag(unrolled, END_OF_SLICE, PROBE_RESET) or cirq.inverse(moment, None) is None
        if earlier is not None and not closes:
            self._open_slice = [*earlier, moment]
            return moment
        noisy = self._noisy(_unrolled([*(earlier or ()), *unrolled]), qubits)
        undone = [each**-1 for each in reversed(earlier or ())]
        return [*undone, *_within(system_qubits, noisy)]

    def noisy_operation(self, operation: cirq.Operation) -> cirq.OP_TREE:
        if self._told is None:
            _warn(f"one operation does not show the circuit's qubits; {_TELL}")
        qubits = self._numbered(sorted(operation.qubits))
        return self._noisy(_unrolled([cirq.Moment(operation)]), qubits)

    def _numbered(self, shown: Sequence[cirq.Qid]) -> Sequence[cirq.Qid]:
        """The qubits in the order that `on=` counts them."""
        if self._told is not None:
            if strangers := set(shown).difference(self._told):
                raise InputError(f"the noise model was not told of {min(strangers)!r}; {_TELL}")
            return self._told
        return shown

    def _warn_of_gaps(self, shown: Sequence[cirq.Qid]) -> None:
        """A piece of a circuit looks like a whole one, but for the numbers of its qubits."""
        on_a_line = all(isinstance(qubit, cirq.LineQubit) for qubit in shown)
        if self._singles_out and on_a_line and list(shown) != cirq.LineQubit.range(len(shown)):
            _warn(f"some qubits may be missing, so {shown[0]!r} is taken for the probe; {_TELL}")

    def _warn_of_missing_tags(self, met: set[str]) -> None:
        for tag, consequence in _WITHOUT_TAG.items():
            if self._needs[tag] and tag not in met:
                _warn(f"no operation is tagged {tag!r}, so {consequence}")

    def _warn_of_another_probe(self, unrolled: cirq.Circuit, first: cirq.Qid) -> None:
        """This package's slices begin with a gate on the probe."""
        starts = (op for op in unrolled.all_operations() if START_OF_SLICE in op.tags)
        if self._singles_out and next(starts, cirq.I(first)).qubits != (first,):
            _warn(f"{first!r} is taken for the probe, but the slices have another; {_TELL}")

    def _noisy(self, unrolled: cirq.Circuit, qubits: Sequence[cirq.Qid]) -> list[cirq.Moment]:
        """Each slice is decomposed and packed as a whole, as in the engines. Other moments stay."""
        if qubits:
            self._warn_of_another_probe(unrolled, qubits[0])
        program = self._write(Program.stand_in(len(qubits)))
        # Where only the ends of slices are tagged, each begins where the last one ended.
        only_ends = _has_tag(unrolled, END_OF_SLICE) and not _has_tag(unrolled, *OPENING_TAGS)
        noisy: list[cirq.Moment] = []
        pending: list[cirq.Operation] = []
        is_open = only_ends
        for moment in unrolled:
            is_open |= _has_tag([moment], *OPENING_TAGS)
            # As in the engines, the flip that begins a step has only the reset error.
            pending += (op for op in moment if PROBE_RESET not in op.tags)
            ending = list(_after(program, moment, qubits))
            if ending or not is_open or _has_tag([moment], END_OF_SLICE):
                noisy += _with_gate_noise(program, pending, qubits)
                noisy += cirq.Circuit(ending)
                pending, is_open = [], only_ends
        return [*noisy, *_with_gate_noise(program, pending, qubits)]


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=4)


def _distinct_qubits(given: Any) -> tuple[cirq.Qid, ...]:
    qubits = tuple(given) if isinstance(given, Iterable) else ()
    if not (qubits and all(isinstance(q, cirq.Qid) for q in qubits)) or len({*qubits}) < len(
        qubits
    ):
        raise InputError("the qubits must be distinct `cirq.Qid`s; list them, the probe first")
    return tuple(sorted(qubits)) if isinstance(given, set | frozenset) else qubits


def _unrolled(moments: Iterable[cirq.Moment]) -> cirq.Circuit:
    return cirq.unroll_circuit_op(cirq.Circuit(moments), deep=True, tags_to_check=None)


def _has_tag(moments: Iterable[cirq.Moment], *tags: str) -> bool:
    return any(tag in op.tags for moment in moments for op in moment for tag in tags)


def _tags(circuit: cirq.Circuit) -> set[str]:
    """The tags that say where noise goes. A `cirq.reset` counts as the probe's tagged reset."""
    resets = any(isinstance(op.gate, cirq.ResetChannel) for op in circuit.all_operations())
    return {
        tag for tag in _WITHOUT_TAG if _has_tag(circuit, tag) or (resets and tag == PROBE_RESET)
    }


def _split_by_cirq_1_7() -> tuple[cirq.Circuit, list[cirq.Qid]] | None:
    """The whole circuit and the qubits of the Cirq 1.7 simulator that is calling, if one is.

    Such a simulator splits a circuit, in `run` before its measurements and in `simulate` before its
    first symbol, and shows a noise model each part with only that part's qubits. The rest is known
    only to the caller's frame. The one way to forbid the split would simulate every shot anew.
    """
    if not cirq.__version__.startswith("1.7."):
        return None
    base = cirq.SimulatorBase
    splitters = {base._run.__code__: "circuit", base.simulate_sweep_iter.__code__: "program"}
    for frame, _ in traceback.walk_stack(inspect.currentframe()):
        if name := splitters.get(frame.f_code):
            return _unrolled(frame.f_locals[name]), sorted(frame.f_locals["qubits"])
    return None


def _within(simulated: Sequence[cirq.Qid] | None, noisy: list[cirq.Moment]) -> list[cirq.Moment]:
    """Without the channels on qubits that the model was told of, but that are not simulated."""
    if simulated is None:
        return noisy
    kept = [
        cirq.Moment(op for op in each if not op.qubits or {*op.qubits} & {*simulated})
        for each in noisy
    ]
    if absent := {qubit for moment in kept for qubit in moment.qubits}.difference(simulated):
        raise InputError(
            f"a channel joins {min(absent)!r} to the circuit's qubits, but the circuit lacks it; "
            "put `cirq.I` on it"
        )
    return kept


def _with_gate_noise(
    program: Program, operations: list[cirq.Operation], qubits: Sequence[cirq.Qid]
) -> Iterator[cirq.Moment]:
    errors = dict(zip(qubits, program.readout_errors, strict=True))
    lower = to_two_qubit_gates if Kind.GATE_NOISE in program.kinds else expand
    for moment in cirq.Circuit(lower(operations)):
        read = [q for op in moment if cirq.is_measurement(op) for q in op.qubits]
        yield from cirq.Circuit(_misread(*errors[q]).on(q) for q in read if errors[q].any())
        yield moment
        yield from cirq.Circuit(after_moment(program, moment, qubits))


def _after(
    program: Program, moment: cirq.Moment, qubits: Sequence[cirq.Qid]
) -> Iterator[cirq.Operation]:
    """The channels that follow a slice, and the flip that begins a step with its error."""
    for op in moment:
        if END_OF_SLICE in op.tags:
            yield from after_slice(program, qubits)
        if PROBE_RESET in op.tags:
            yield op
        resets = PROBE_RESET in op.tags or isinstance(op.gate, cirq.ResetChannel)
        if resets and op.qubits == (qubits[0],) and program.reset_error:
            yield cirq.bit_flip(program.reset_error).on(qubits[0])


def after_slice(program: Program, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
    """The channels that follow each slice."""
    for channel in program.every(Channel):
        yield channel.kraus.gate.on(*(qubits[k] for k in channel.qubits))
    for each in program.every(GlobalDepolarizing):
        chosen = [qubits[k] for k in each.span(len(qubits))]
        if len(chosen) > _WIDEST_GLOBAL_CHANNEL:
            raise InputError(
                f"Cirq cannot hold a global channel on {len(chosen)} qubits; use our engines"
            )
        yield cirq.depolarize(each.p, n_qubits=len(chosen)).on(*chosen)


def _misread(p01: float, p10: float) -> cirq.Gate:
    kraus = [
        np.diag(np.sqrt([1 - p01, 1 - p10])),
        np.sqrt([[0.0, 0.0], [p01, 0.0]]),
        np.sqrt([[0.0, p10], [0.0, 0.0]]),
    ]
    return cirq.KrausChannel([matrix.astype(complex) for matrix in kraus])
