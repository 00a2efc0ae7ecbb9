"""The first-order loss from channels after a slice, from readout and from reset."""

from collections.abc import Sequence

import numpy as np

from mqc_cirq.schedule.dynamics import Complex
from mqc_cirq.simulation.loss.classes import Classes, Real
from mqc_cirq.simulation.loss.course import Course, Run, Stretch
from mqc_cirq.simulation.loss.generators import register_part, with_probe
from mqc_cirq.simulation.loss.ledger import Account, Ledger
from mqc_cirq.simulation.loss.sources import Source


def charge_incoherent(
    ledger: Ledger, run: Run, classes: Classes, sources: Sequence[Source]
) -> None:
    """Charge each source's channels, readout errors and reset errors, in each step."""
    several = np.flatnonzero(classes.lowest & (classes.sizes > 1) & run.whole_pass).tolist()
    course = Course(run, classes, several)
    every = [rates for source in sources for rates in source.rates]
    places = {register_part(qubits) for rates in every for qubits in rates.channels}
    follow = bool(places) or any(rates.scrambles for rates in every)
    run.require_time(follow * (1 + len(places)) * (2e-6 + 5e-9 * len(classes) ** 2))
    sites = {qubits: _Site(classes, qubits, several) for qubits in places}
    for position, step in enumerate(run.steps):
        response = _Response(course, sites, several)
        for stretch in course.stretches(position) if follow else ():
            response.add(stretch)
        for k, rates in enumerate(source.rates[position] for source in sources):
            for qubits, generator in rates.channels.items():
                account = Account(k, step.index, qubits, "after_slice")
                ledger.charge(account, -response.to_channel(qubits, generator))
            for probe, p in rates.scrambles.items():
                account = Account(k, step.index, (), "after_slice")
                ledger.charge(account, -p * response.to_scramble(probe))
            for (qubit, disturbs), chances in rates.misreadings.items():
                if qubit == 0 or step is run.steps[-1]:
                    gains = _misread(course, position, qubit, disturbs)
                    ledger.charge(Account(k, step.index, (qubit,), "readout"), -chances @ gains)
            if rates.reset is not None:
                flipped = _success(course.asked[position], course.starts[position][::-1])
                account = Account(k, step.index, (0,), "reset")
                ledger.charge(account, rates.reset * (course.ideal - flipped))


def _success(effects: Complex, state: Complex) -> float:
    return float(np.sum(abs(np.tensordot(effects.conj(), state, state.ndim)) ** 2))


def _misread(course: Course, position: int, qubit: int, disturbs: bool) -> Real:
    """The change in success when a 0 is misread, and when a 1 is."""
    decayed, stayed = course.ends[position]
    if qubit == 0:
        # A false decay is flipped like a true one, so the next step starts with the probe in 0.
        effects = course.asked[position + 1][:, int(disturbs)]
        return np.array([-course.ideal, _success(effects, stayed)])
    if not course.run.whole_pass:
        return np.zeros(2)
    classes = course.classes
    weights = abs(decayed[: len(classes)] * classes.heights) ** 2
    gains = classes.moves((qubit,), 1, 0) * np.subtract.outer(1.0 * classes.lowest, classes.lowest)
    return np.array([gains.sum(axis=0) @ weights, -gains.sum(axis=1) @ weights])


class _Site:
    """All that matters about an error on some register qubits: where it sends each class."""

    def __init__(self, classes: Classes, qubits: tuple[int, ...], several: Sequence[int]) -> None:
        self.values = 2 ** len(qubits)
        self.transitions = classes.transitions(qubits).reshape(-1, len(classes)).T + 0j
        self.neighbours = [classes.neighbours(qubits, each) for each in several]


class _Response:
    """How success responds to an error after a slice, summed over the slices of one attempt.

    An error also reaches the rest of a class of `several` minimisers, which counts as success too.
    That is the weight on all of the class's points, less the weight on its mean.
    """

    def __init__(
        self, course: Course, sites: dict[tuple[int, ...], _Site], several: Sequence[int]
    ) -> None:
        self._course, self._sites, self._several = course, sites, several
        self._means = dict.fromkeys(sites, np.zeros((), complex))
        self._points = [np.zeros((), complex) for _ in several]
        self._slices, self._scrambled, self._register_scrambled = 0, 0.0, 0.0

    def add(self, stretch: Stretch) -> None:
        classes = self._course.classes
        count, size = len(stretch.states), len(classes)
        states = np.ascontiguousarray(stretch.states[..., :size])
        bras = stretch.effects[..., :size].conj()
        signs, copies = np.ones((2, bras.shape[1]))
        for k, each in enumerate(self._several):
            effect = k - len(self._several)
            bras[:, effect, :, each] = probe = stretch.effects[:, effect, :, size + k].conj()
            signs[effect], copies[effect] = -1, classes.sizes[each] - 1
            products = (probe[:, :, None, None] * states[:, None]).reshape(count, -1)
            self._points[k] = self._points[k] + products.T @ products.conj()
        columns = np.ascontiguousarray(bras.reshape(count, -1, size).swapaxes(1, 2))
        for qubits, site in self._sites.items():
            moved = (states.reshape(-1, size) @ site.transitions).reshape(count, -1, size)
            amplitudes = (moved @ columns).reshape(count, 2, site.values, site.values, -1, 2)
            # Now by slice, effect, and the row and the column of the error, each probe first.
            rows = amplitudes.transpose(0, 4, 5, 2, 1, 3).reshape(count * len(signs), -1)
            signed = np.tile(signs, count)[:, None] * rows
            self._means[qubits] = self._means[qubits] + signed.T @ rows.conj()
        on_probe = np.einsum("k,tkpc,tkqc->tpq", copies, bras, bras.conj())
        self._slices += count
        self._scrambled += np.einsum("tpp,tqc,tqc->", on_probe, states, states.conj()).real
        self._register_scrambled += np.einsum("tpq,tpc,tqc->", on_probe, states, states.conj()).real

    def to_channel(self, qubits: tuple[int, ...], generator: Complex) -> float:
        """The change in success that `generator` on `qubits` makes."""
        site, size = self._sites[register_part(qubits)], len(self._course.classes)
        whole = with_probe(generator, qubits)
        gain = np.einsum(
            "abcd,acbd->", whole, self._means[register_part(qubits)].reshape(whole.shape)
        )
        for points, neighbours in zip(self._points, site.neighbours, strict=True):
            around = np.tensordot(points.reshape((2, 2, size) * 2), neighbours, ([2, 5], [2, 4]))
            gain += np.einsum("piqirjsk,prqsijk->", whole.reshape((2, site.values) * 4), around)
        return float(gain.real)

    def to_scramble(self, probe: bool) -> float:
        """The same for a sure Pauli error across the register, and perhaps the `probe` too."""
        states = 2.0 ** (self._course.classes.qubits + probe)
        mixed = (self._scrambled if probe else self._register_scrambled) / states
        return (mixed - self._slices * self._course.ideal) / (1 - states**-2)
