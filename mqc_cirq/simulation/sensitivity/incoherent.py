"""The first-order loss from channels after a slice, from readout and from reset."""

from collections.abc import Sequence

import numpy as np

from mqc_cirq.arrays import Complex, Real
from mqc_cirq.sets.classes import Classes
from mqc_cirq.simulation.sensitivity.generators import register_part, with_probe
from mqc_cirq.simulation.sensitivity.rates import Source
from mqc_cirq.simulation.sensitivity.terms import Account, Ledger
from mqc_cirq.simulation.sensitivity.trajectory import MOST_SLICES_LISTED, Course, Run


def charge_incoherent(
    ledger: Ledger, run: Run, classes: Classes, sources: Sequence[Source]
) -> None:
    """Charge each source's channels, readout errors and reset errors, in each step."""
    several = np.flatnonzero(classes.lowest & (classes.sizes > 1) & run.whole_pass).tolist()
    course = Course(run, classes, several)
    every = [rates for source in sources for rates in source.rates]
    places = {register_part(qubits) for rates in every for qubits in rates.channels}
    follow = bool(places) or any(rates.scrambles for rates in every)
    seconds = follow * (1 + len(places)) * (2e-6 + 5e-9 * len(classes) ** 2)
    run.require_time(seconds, MOST_SLICES_LISTED)
    sites = {qubits: _Site(classes, qubits, several) for qubits in places}
    for position, step in enumerate(run.steps):
        response = _Response(course, sites, several)
        for joints in course.joints(position) if follow else ():
            response.add(joints)
        for k, rates in enumerate(source.rates[position] for source in sources):
            for qubits, generator in rates.channels.items():
                account = Account(k, step.index, qubits, "after_slice")
                ledger.charge(account, -response.to_channel(qubits, generator))
            for probe, p in rates.scrambles.items():
                account = Account(k, step.index, (), "after_slice")
                ledger.charge(account, -p * response.to_scramble(probe, step.slices))
            for (qubit, disturbs), chances in rates.misreadings.items():
                if qubit == 0 or step is run.steps[-1]:
                    gain = float(chances @ _misread(course, position, qubit, disturbs))
                    ledger.charge(Account(k, step.index, (qubit,), "readout"), -gain)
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
        self.transitions = classes.transitions(qubits).reshape(self.values**2, -1)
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
        self._scrambled = self._register_scrambled = 0.0

    def add(self, joints: Complex) -> None:
        """Take in some rows of `Course.joints`."""
        classes, count = self._course.classes, len(joints)
        size = len(classes)
        # By row, effect, the effect's probe, the state's probe, and then their classes.
        pairs = joints[:, :, :, :size, :, :size].swapaxes(3, 4).copy()
        signs, copies = np.ones((2, pairs.shape[1]))
        for k, each in enumerate(self._several):
            effect = k - len(self._several)
            pairs[:, effect, :, :, each] = rest = joints[:, effect, :, size + k, :, :size]
            signs[effect], copies[effect] = -1, classes.sizes[each] - 1
            rest = rest.reshape(count, -1)
            self._points[k] = self._points[k] + rest.T @ rest.conj()
        traced = pairs[:, :, 0, 0] + pairs[:, :, 1, 1]
        self._scrambled += sum(n * np.linalg.norm(pairs[:, k]) ** 2 for k, n in enumerate(copies))
        self._register_scrambled += copies @ np.sum(abs(traced) ** 2, axis=(0, 2, 3))
        columns, signs = pairs.reshape(-1, size**2).T.copy().view(float), np.tile(signs, count)
        for qubits, site in self._sites.items():
            amplitudes = (site.transitions @ columns).view(complex)
            # By the row and then the column of the error, each with the probe first.
            rows = amplitudes.reshape(site.values, site.values, -1, 2, 2).transpose(3, 0, 4, 1, 2)
            rows = rows.reshape(-1, len(signs))
            self._means[qubits] = self._means[qubits] + (signs * rows) @ rows.conj().T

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

    def to_scramble(self, probe: bool, slices: int) -> float:
        """The same for a sure Pauli error across the register, and perhaps the `probe` too."""
        states = 2.0 ** (self._course.classes.qubits + probe)
        mixed = (self._scrambled if probe else self._register_scrambled) / states
        return (mixed - slices * self._course.ideal) / (1 - states**-2)
