"""The loss of success from noise on gates, worked out on the state vector of a small circuit.

The slices of a segment have the same gates, so their input states go through those gates as one
batch. *Events* are a circuit's gates and errors, listed in the order that they act.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import cirq
import numpy as np

from mqc_cirq.arrays import Complex, apply_on_axes
from mqc_cirq.circuits.evolution import slice_operations
from mqc_cirq.circuits.gates import PrepareGrid
from mqc_cirq.circuits.lowering import to_two_qubit_gates
from mqc_cirq.circuits.oracles.cubes import CubeMarker
from mqc_cirq.programs.kraus import Kraus
from mqc_cirq.sets.table import TableClasses
from mqc_cirq.shells.basis import Basis, opening_phases
from mqc_cirq.simulation.sensitivity.generators import logarithm, split_generator
from mqc_cirq.simulation.sensitivity.rates import ModelRates, Qubits
from mqc_cirq.simulation.sensitivity.terms import ErrorKind, Location, LossTerms
from mqc_cirq.simulation.sensitivity.trajectory import Attempts, NoiselessTrajectory, SliceBatch


class _Gate(NamedTuple):
    qubits: Qubits
    unitary: Complex


class _Error(NamedTuple):
    """An error between two gates, as the two parts of its Lindblad generator.

    `channel` is the dissipator and `rotation` the Hamiltonian part, -iH. An absent part is None.
    """

    location: Location
    channel: Complex | None
    rotation: Complex | None


_Events = list[_Gate | _Error]
_unitary = lru_cache(maxsize=4096)(cirq.unitary)
_parts = lru_cache(maxsize=4096)(lambda gate: split_generator(logarithm(Kraus.of(gate))))


def add_gate_errors(terms: LossTerms, run: Attempts, sources: Sequence[ModelRates]) -> None:
    """Add to `terms` the loss of success that each gate's errors cause in the noiseless `run`.

    `sources` has each noise model's error rates. The gates that prepare |ψ⟩ count as the first
    step's.
    """
    classes = TableClasses.of(run.sets, each_minimiser=run.whole_pass)
    adjoints = int(classes.lowest.sum()) if run.whole_pass else 1
    # A slice has some 100·2^n gates and errors, and each is a pass over every vector.
    run.require_time(1e-6 * 4**run.qubits * (1 + adjoints))
    sweep, marker = _Sweep(terms, NoiselessTrajectory(run, classes)), CubeMarker(run.sets)
    for position, step in enumerate(run.steps):
        circuits = _Circuits(marker, sources, position)
        if run.whole_pass and not position:
            sweep.prepare(circuits.events([PrepareGrid(marker.grid.shape).on(*marker.register)]))
        sweep.begin_step()
        part, events = -1, []
        for batch in sweep.noiseless.batches(position, 2**run.qubits):
            if batch.part != part:
                part, angles = batch.part, step.segments[batch.part].angles
                events = circuits.events(slice_operations(marker, step, angles))
            sweep.follow(position, batch, events)


class _Circuits:
    """Lists one step's gates in the engines' order, with the errors between them."""

    def __init__(self, marker: CubeMarker, sources: Sequence[ModelRates], position: int) -> None:
        self._qubits, self._sources, self._position = marker.qubits, sources, position
        self._positions: dict[cirq.Qid, int] = {qubit: k for k, qubit in enumerate(marker.qubits)}
        self._step = sources[0].programs[position].step.index
        self._after = cache(lambda gates: list(self._errors_after(gates)))

    def _on(self, operation: cirq.Operation) -> Qubits:
        return tuple(self._positions[qubit] for qubit in operation.qubits)

    def events(self, operations: Sequence[cirq.Operation]) -> _Events:
        for k, source in enumerate(self._sources):
            if device := source.programs[self._position].rewrite:
                return device_events(
                    device.noisy(operations, self._qubits), self._qubits, k, self._step
                )
        return list(_merged(self._lowered(operations)))

    def _lowered(self, operations: Sequence[cirq.Operation]) -> Iterator[_Gate | _Error]:
        for moment in cirq.Circuit(to_two_qubit_gates(operations)):
            acting = [op for op in moment if not isinstance(op.gate, cirq.IdentityGate)]
            gates = [_Gate(self._on(op), _unitary(op.gate)) for op in acting]
            yield from gates
            yield from self._after(tuple(gate.qubits for gate in gates)) if gates else ()

    def _errors_after(self, gates: Sequence[Qubits]) -> Iterator[_Error]:
        widths = {qubit: len(gate) for gate in gates for qubit in gate}
        kinds: tuple[ErrorKind, ...] = "relaxation", "one_qubit_gates", "two_qubit_gates"
        for k, source in enumerate(self._sources):
            generators = source.rates[self._position].after_moment(gates)
            for (qubits, waiting), generator in generators.items():
                kind = kinds[0 if waiting else max(widths.get(qubit, 0) for qubit in qubits)]
                yield _Error(Location(k, self._step, qubits, kind), *split_generator(generator))


def device_events(
    noisy: Iterable[cirq.Operation], qubits: Sequence[cirq.Qid], source: int = 0, step: int = 0
) -> _Events:
    """List the operations of a device's `noisy` circuit in order, each as a gate or as an error.

    Each qubit is replaced by its index in `qubits`. The errors are labelled with `source`, the
    index of their noise model, and with the number `step`.
    """
    from mqc_cirq.devices.channels import error_kind  # cirq_google is slow to import

    events: _Events = []
    for op in noisy:
        on = tuple(map(qubits.index, op.qubits))
        if kind := error_kind(op):
            events.append(_Error(Location(source, step, on, kind), *_parts(op.gate)))
        elif on:
            events.append(_Gate(on, _unitary(op.gate)))
    return list(_merged(events))


def _merged(events: Iterable[_Gate | _Error]) -> Iterator[_Gate | _Error]:
    """The same gates and errors, with successive dissipative errors on idle qubits summed.

    To first order, such an error costs the same at any time until a gate touches its qubits. Only
    errors of one noise model and kind, on the same qubits, are summed.
    """
    waiting: dict[Location, Complex] = {}
    for event in events:
        if isinstance(event, _Gate):
            touched = [key for key in waiting if not set(event.qubits).isdisjoint(key.qubits)]
            yield from (_Error(key, waiting.pop(key), None) for key in touched)
            yield event
        elif event.channel is None or event.rotation is not None:
            yield event
        else:
            waiting[event.location] = event.channel + waiting.get(event.location, 0)
    yield from (_Error(key, channel, None) for key, channel in waiting.items())


class _Sweep:
    """Carries full state vectors through the gates of a run, and adds up each error's loss.

    Its arrays have the axes slice, vector and then one for each qubit. The vectors are the state,
    then its first-order change (the tangent) if any error is coherent, and then the adjoint states:
    those that count as success, evolved back from the end.
    """

    def __init__(self, terms: LossTerms, noiseless: NoiselessTrajectory) -> None:
        self._terms, self.noiseless = terms, noiseless
        assert isinstance(noiseless.classes, TableClasses)
        self._labels = labels = noiseless.classes.labels
        self._basis = Basis(noiseless.classes.shells[labels], np.ones(len(labels)))
        self._shape = (2,) * noiseless.run.qubits
        self._tangent = np.zeros((2, len(labels)), complex)

    def _spread(self, vectors: Complex) -> Complex:
        """Expand `vectors` to the register's full basis, from a basis of uniform superpositions.

        The last axis comes with one amplitude for each class, a group of basis states that evolve
        alike.
        """
        return (vectors * self.noiseless.classes.heights)[..., self._labels]

    def prepare(self, events: _Events) -> None:
        """Add the loss of success from errors in preparing |ψ⟩, during which the probe is 0.

        `events` are the gates of that preparation and their errors, in order.
        """
        noiseless, step = self.noiseless, self.noiseless.run.steps[0]
        opening = opening_phases(step.segments[0].angles, step, self._basis.shells)
        ends = self._spread(np.concatenate([noiseless.starts[0][None], noiseless.adjoints[0]]))
        vectors = carried_back(events, (ends[:, ::-1] / opening).reshape(1, -1, *self._shape))
        after = add_errors(self._terms, events, vectors, np.zeros_like(vectors[:, :1]))
        self._tangent = after[:, 1].reshape(2, -1) * opening

    def begin_step(self) -> None:
        self._tangent = np.array([0 * self._tangent[0], self._tangent[0]])

    def follow(self, position: int, batch: SliceBatch, events: _Events) -> None:
        """Add the loss of success from the gates' errors in a `batch` of equal slices.

        `events` are one slice's gates and errors, in order. `position` is the step's index in the
        run.
        """
        after = np.concatenate([batch.states[:, None], batch.adjoints], axis=1)
        before = (after.reshape(-1, len(batch.unitary)) @ batch.unitary.conj()).reshape(after.shape)
        vectors = self._spread(before).reshape(*after.shape[:2], *self._shape)
        tangents = None
        if self._tangent.any() or any(
            isinstance(e, _Error) and e.rotation is not None for e in events
        ):
            tangents = self._tangents(position, batch, events, vectors[:, :1])
        add_errors(self._terms, events, vectors, tangents)

    def _tangents(
        self, position: int, batch: SliceBatch, events: _Events, states: Complex
    ) -> Complex:
        """The first-order change that coherent errors have made to the state, before each slice."""
        pairs = np.concatenate([states, 0 * states], axis=1)
        for event in events:
            if isinstance(event, _Gate):
                pairs = _applied(event.unitary, event.qubits, pairs)
            elif event.rotation is not None:
                pairs[:, 1:] += _applied(event.rotation, event.location.qubits, pairs[:, :1])
        step, tangents = self.noiseless.run.steps[position], []
        angles, pairs = step.segments[batch.part].angles, pairs.reshape(len(pairs), 2, 2, -1)
        for (state, kick), ideal in zip(pairs, self._spread(batch.states), strict=True):
            tangents.append(self._tangent)
            phase = np.exp(1j * np.angle(np.vdot(state, ideal)))  # gates drop a global phase
            moved = self._basis.apply_slice(self._tangent[..., None], step, angles)[..., 0]
            self._tangent = moved + phase * kick
        return np.reshape(tangents, states.shape)


def carried_back(events: _Events, vectors: Complex) -> Complex:
    """Evolve `vectors` backwards through a circuit, by the inverse of each gate, the last first.

    `events` are the circuit's gates and errors, in order. The errors are skipped.
    """
    for event in reversed(events):
        if isinstance(event, _Gate):
            vectors = _applied(event.unitary.conj().T, event.qubits, vectors)
    return vectors


def add_errors(
    terms: LossTerms, events: _Events, vectors: Complex, tangents: Complex | None
) -> Complex:
    """Add to `terms` the loss of success from each error in `events`, a list of gates and errors.

    `vectors` has the axes slice, vector and one for each qubit. The vectors are the state and then
    the adjoint states (those that count as success, evolved back from the end), all before the
    gates. `tangents` is the state's first-order change from earlier coherent errors, or None if no
    error is coherent. It returns the vectors after the gates, with any tangent inserted second.
    """
    first = 1 if tangents is None else 2
    if tangents is not None:
        vectors = np.concatenate([vectors[:, :1], tangents, vectors[:, 1:]], axis=1)
    for event in events:
        if isinstance(event, _Gate):
            vectors = _applied(event.unitary, event.qubits, vectors)
            continue
        local = _gathered(vectors, event.location.qubits)
        # ⟨costate| (|i⟩⟨j| on the error's qubits) |state⟩, and the same for the tangent.
        elements = local[:, first:, None].conj() @ local[:, None, :first].swapaxes(-1, -2)
        if event.channel is not None:
            rows = elements[:, :, 0].reshape(-1, len(event.channel) ** 2)
            response = (rows.T @ rows.conj()).reshape(event.channel.shape)
            gain = np.einsum("abcd,acbd->", event.channel, response).real
            terms.add(event.location, -gain)
        if event.rotation is not None:
            _add_rotation(terms, event.location, event.rotation, elements)
            vectors[:, 1:2] += _applied(event.rotation, event.location.qubits, vectors[:, :1])
    return vectors


def _add_rotation(
    terms: LossTerms, location: Location, rotation: Complex, elements: Complex
) -> None:
    powers = np.array([np.eye(len(rotation)), rotation, rotation @ rotation])
    (ideal, kick, twice), (tangent, both, _) = np.einsum("nij,tkvij->vntk", powers, elements)
    quadratic = np.vdot(ideal, both + twice / 2) + np.vdot(tangent + kick / 2, kick)
    terms.add(location, -2 * np.vdot(ideal, kick).real)
    terms.add(location, -2 * quadratic.real, order=2)


def _gathered(vectors: Complex, qubits: Qubits) -> Complex:
    """Reshape `vectors` to the axes (slice, vector, state of `qubits`, state of the others)."""
    front = np.moveaxis(vectors, [2 + qubit for qubit in qubits], range(2, 2 + len(qubits)))
    return front.reshape(*vectors.shape[:2], 2 ** len(qubits), -1)


def _applied(matrix: Complex, qubits: Qubits, vectors: Complex) -> Complex:
    return apply_on_axes(matrix, [2 + qubit for qubit in qubits], vectors)
