"""The error budget of a compiled circuit, by an adjoint sweep on its state vector."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import cirq
import numpy as np

from mqc_cirq.arrays import Complex
from mqc_cirq.devices.moments import resolved
from mqc_cirq.hardware.experiment import Experiment
from mqc_cirq.hardware.manifest import Manifest
from mqc_cirq.limits import require_memory, require_time
from mqc_cirq.progress import Progress
from mqc_cirq.simulation.sensitivity.gates import add_errors, carried_back, device_events
from mqc_cirq.simulation.sensitivity.result import Contribution, Sensitivity
from mqc_cirq.simulation.sensitivity.terms import LARGEST_SHARE, Location, LossTerms

_MEND = "use fewer points, or read its forecast"


class _TermsByPlace(LossTerms):
    """Keeps each pair's losses apart too."""

    def __init__(self) -> None:
        super().__init__()
        self.by_place: dict[tuple[tuple[int, ...], str, int], float] = defaultdict(float)

    def add(self, location: Location, loss: float, order: int = 1) -> None:
        super().add(location, loss, order)
        self.by_place[tuple(sorted(location.qubits)), location.kind, order] += float(loss)


def error_budget(experiment: Experiment, progress: Progress) -> Sensitivity:
    """What each qubit and coupler takes from the success as read, to leading order."""
    about, roles = experiment.manifest, _roles(experiment)
    qubits, circuit = [cirq.GridQubit(*site) for site in roles], experiment.circuit
    unread = len(qubits) - len(about.measured_qubits)
    entries = (2 + len(about.minimizers) * 2**unread) * 2 ** len(qubits)
    require_memory(16 * entries * (4 + len(about.steps)), "the budget", _MEND)
    require_time(len(circuit) * len(qubits) * (1e-4 + 3e-8 * entries), "the budget", _MEND)
    numeric = resolved(circuit, cirq.ParamResolver({**experiment.parameters}))
    noisy = experiment.processor.noisy(numeric, qubits)
    stretches = [
        (device_events(operations, qubits), probe)
        for operations, probe in _between_readings(noisy, qubits)
    ]

    adjoints, starts = _successes(about, len(qubits), unread), []
    for events, probe in reversed(stretches):
        adjoints = carried_back(events, _reading_zero(adjoints, probe))
        starts.append(adjoints)
    ideal = float((abs(adjoints.reshape(adjoints.shape[1], -1)[:, 0]) ** 2).sum())
    terms, pair = _TermsByPlace(), np.zeros((1, 2, *adjoints.shape[2:]), dtype=complex)
    pair.flat[0] = 1  # the state, beside its tangent
    for done, (events, probe) in enumerate(stretches):
        progress("budget", done, len(stretches))
        vectors = np.concatenate([pair[:, :1], starts.pop()], axis=1)
        pair = _reading_zero(add_errors(terms, events, vectors, pair[:, 1:])[:, :2], probe)

    sites, noise = [f"{row}_{column}" for row, column in roles], f"{about.device}, as compiled"
    contributions = [
        Contribution(
            "device", noise, None, None, qubit, kind, order, loss / len(on), _coupler(sites, on)
        )
        for (on, kind, order), loss in sorted(terms.by_place.items())
        for qubit in on
    ]
    too_large = (
        f"the terms come to more than {LARGEST_SHARE:.0%} of the noiseless probability, so their "
        "sum overstates the loss; they still show which errors cost most"
    )
    return Sensitivity(
        problem=about.problem,
        noise=noise,
        step=None,
        steps=tuple(range(1, len(about.steps) + 1)),
        engine="state_vector",
        ideal=ideal,
        qubit_names=tuple(roles.values()),
        contributions=tuple(contributions),
        warnings=(*about.caveats, *[too_large] * (terms.size > LARGEST_SHARE * ideal)),
        reading=about.as_read,
        device_qubits=tuple(roles),
        forecast_loss=about.ideal_success - about.forecast.measured_success
        if experiment.parameters == about.parameters
        else None,
    )


def _roles(experiment: Experiment) -> dict[tuple[int, int], str]:
    """By row and column: the probes, the register from its top bit, and then any work qubits."""
    about = experiment.manifest
    probes = list(dict.fromkeys(each.qubit for each in about.probes))
    roles = {site: f"probe {k}" if probes[1:] else "probe" for k, site in enumerate(probes, 1)}
    roles |= {each.qubit: f"register {k}" for k, each in enumerate(about.register_qubits)}
    return roles | {site: "work" for site in experiment.sites if site not in roles}


def _coupler(sites: Sequence[str], on: Sequence[int]) -> str | None:
    return "-".join(sorted(sites[qubit] for qubit in on)) if len(on) == 2 else None


def _between_readings(
    noisy: Sequence[cirq.Operation], qubits: Sequence[cirq.Qid]
) -> Iterator[tuple[list[cirq.Operation], int]]:
    """The operations before each reading of a probe, and that probe. The last ends the circuit.

    A shot that counts has read 0, so the reset after that does nothing.
    """
    before: list[cirq.Operation] = []
    for op in noisy:
        if not isinstance(op.gate, cirq.MeasurementGate | cirq.ResetChannel):
            before.append(op)
        elif cirq.is_measurement(op) and cirq.measurement_key_name(op).startswith("probe"):
            yield before, qubits.index(op.qubits[0])
            before = []


def _successes(about: Manifest, qubits: int, unread: int) -> Complex:
    """Each basis state that is read as a success, with axes as in `add_errors`."""
    wanted = [(index << unread) + rest for index in about.minimizers for rest in range(2**unread)]
    states = np.zeros((len(wanted), 2**qubits), dtype=complex)
    states[range(len(wanted)), wanted] = 1
    return states.reshape(1, -1, *(2,) * qubits)


def _reading_zero(vectors: Complex, probe: int) -> Complex:
    kept = vectors.copy()
    np.moveaxis(kept, 2 + probe, 0)[1] = 0
    return kept
