"""The first-order loss of success from channels after a slice, readout errors and reset errors."""

from collections.abc import Sequence

import numpy as np

from mqc_cirq.arrays import Complex, Real
from mqc_cirq.sets.classes import Classes
from mqc_cirq.simulation.sensitivity.generators import register_part, with_probe
from mqc_cirq.simulation.sensitivity.rates import ModelRates
from mqc_cirq.simulation.sensitivity.terms import Location, LossTerms
from mqc_cirq.simulation.sensitivity.trajectory import (
    MOST_SLICES_LISTED,
    Attempts,
    NoiselessTrajectory,
)


def add_incoherent(
    terms: LossTerms, run: Attempts, classes: Classes, sources: Sequence[ModelRates]
) -> None:
    """Add to `terms` the first-order loss of success from channels, and readout and reset errors.

    The channels are those after each slice of the noiseless `run`. `sources` has each noise model's
    error rates, and `classes` groups the register's basis states that share one noiseless
    amplitude.
    """
    several = np.flatnonzero(classes.lowest & (classes.sizes > 1) & run.whole_pass).tolist()
    noiseless = NoiselessTrajectory(run, classes, several)
    every = [rates for source in sources for rates in source.rates]
    places = {register_part(qubits) for rates in every for qubits in rates.channels}
    follow = bool(places) or any(rates.global_errors for rates in every)
    seconds = follow * (1 + len(places)) * (2e-6 + 5e-9 * len(classes) ** 2)
    run.require_time(seconds, MOST_SLICES_LISTED)
    sites = {qubits: _Site(classes, qubits, several) for qubits in places}
    for position, step in enumerate(run.steps):
        response = _Response(noiseless, sites, several)
        for outer_products in noiseless.outer_products(position) if follow else ():
            response.add(outer_products)
        for k, rates in enumerate(source.rates[position] for source in sources):
            for qubits, generator in rates.channels.items():
                location = Location(k, step.index, qubits, "after_slice")
                terms.add(location, -response.to_channel(qubits, generator))
            for probe, p in rates.global_errors.items():
                location = Location(k, step.index, (), "after_slice")
                terms.add(location, -p * response.to_global_error(probe, step.slices))
            for (qubit, disturbs), chances in rates.misreadings.items():
                if qubit == 0 or step is run.steps[-1]:
                    gain = float(chances @ _misread(noiseless, position, qubit, disturbs))
                    terms.add(Location(k, step.index, (qubit,), "readout"), -gain)
            if rates.reset is not None:
                flipped = _success(noiseless.adjoints[position], noiseless.starts[position][::-1])
                location = Location(k, step.index, (0,), "reset")
                terms.add(location, rates.reset * (noiseless.ideal - flipped))


def _success(adjoints: Complex, state: Complex) -> float:
    return float(np.sum(abs(np.tensordot(adjoints.conj(), state, state.ndim)) ** 2))


def _misread(noiseless: NoiselessTrajectory, position: int, qubit: int, disturbs: bool) -> Real:
    """Two changes in success: if `qubit` always reports a 0 as 1, and if it reports every 1 as 0.

    The measurement is the one after the step at index `position` in the run. Qubit 0 is the probe.
    With `disturbs`, the error also flips the probe, and not only its reported bit.
    """
    decayed, stayed = noiseless.ends[position]
    if qubit == 0:
        # A false decay is flipped like a true one, so the next step starts with the probe in 0.
        adjoints = noiseless.adjoints[position + 1][:, int(disturbs)]
        return np.array([-noiseless.ideal, _success(adjoints, stayed)])
    if not noiseless.run.whole_pass:
        return np.zeros(2)
    classes = noiseless.classes
    weights = abs(decayed[: len(classes)] * classes.heights) ** 2
    gains = classes.moves((qubit,), 1, 0) * np.subtract.outer(1.0 * classes.lowest, classes.lowest)
    return np.array([gains.sum(axis=0) @ weights, -gains.sum(axis=1) @ weights])


class _Site:
    """The matrix elements of every |i⟩⟨j| on some register `qubits`, between classes of points.

    A class is a group of basis states that share one noiseless amplitude. `several` lists the
    classes that hold more than one minimiser, for which moves onto single points are kept too.
    """

    def __init__(self, classes: Classes, qubits: tuple[int, ...], several: Sequence[int]) -> None:
        self.values = 2 ** len(qubits)
        self.transitions = classes.transitions(qubits).reshape(self.values**2, -1)
        self.neighbours = [classes.neighbours(qubits, each) for each in several]


class _Response:
    """The linear response of success to an error after a slice, summed over an attempt's slices.

    `several` lists the classes (groups of points that evolve alike) that hold more than one
    minimiser. There an error can leave the class's uniform superposition and still end on a
    minimiser. That part is the weight on all the class's points, less the weight on that
    superposition.
    """

    def __init__(
        self,
        noiseless: NoiselessTrajectory,
        sites: dict[tuple[int, ...], _Site],
        several: Sequence[int],
    ) -> None:
        self._noiseless, self._sites, self._several = noiseless, sites, several
        self._means = dict.fromkeys(sites, np.zeros((), complex))
        self._points = [np.zeros((), complex) for _ in several]
        self._mixed = self._register_mixed = 0.0

    def add(self, outer_products: Complex) -> None:
        """Add some slices to the sum, as rows of `NoiselessTrajectory.outer_products`."""
        classes, count = self._noiseless.classes, len(outer_products)
        size = len(classes)
        # By row, costate, the costate's probe, the state's probe, and then their classes.
        pairs = outer_products[:, :, :, :size, :, :size].swapaxes(3, 4).copy()
        signs, copies = np.ones((2, pairs.shape[1]))
        for k, each in enumerate(self._several):
            costate = k - len(self._several)
            pairs[:, costate, :, :, each] = residual = outer_products[
                :, costate, :, size + k, :, :size
            ]
            signs[costate], copies[costate] = -1, classes.sizes[each] - 1
            residual = residual.reshape(count, -1)
            self._points[k] = self._points[k] + residual.T @ residual.conj()
        traced = pairs[:, :, 0, 0] + pairs[:, :, 1, 1]
        self._mixed += sum(n * np.linalg.norm(pairs[:, k]) ** 2 for k, n in enumerate(copies))
        self._register_mixed += copies @ np.sum(abs(traced) ** 2, axis=(0, 2, 3))
        columns, signs = pairs.reshape(-1, size**2).T.copy().view(float), np.tile(signs, count)
        for qubits, site in self._sites.items():
            amplitudes = (site.transitions @ columns).view(complex)
            # By the row and then the column of the error, each with the probe first.
            rows = amplitudes.reshape(site.values, site.values, -1, 2, 2).transpose(3, 0, 4, 1, 2)
            rows = rows.reshape(-1, len(signs))
            self._means[qubits] = self._means[qubits] + (signs * rows) @ rows.conj().T

    def to_channel(self, qubits: tuple[int, ...], generator: Complex) -> float:
        """The change in success if the Lindblad `generator` acts on `qubits` after every slice."""
        site, size = self._sites[register_part(qubits)], len(self._noiseless.classes)
        whole = with_probe(generator, qubits)
        gain = np.einsum(
            "abcd,acbd->", whole, self._means[register_part(qubits)].reshape(whole.shape)
        )
        for points, neighbours in zip(self._points, site.neighbours, strict=True):
            around = np.tensordot(points.reshape((2, 2, size) * 2), neighbours, ([2, 5], [2, 4]))
            gain += np.einsum("piqirjsk,prqsijk->", whole.reshape((2, site.values) * 4), around)
        return float(gain.real)

    def to_global_error(self, probe: bool, slices: int) -> float:
        """The derivative of success by the probability of a random Pauli error after every slice.

        The error is any Pauli string but the identity, on the whole register, and on the probe too
        if `probe` is True. `slices` is the number of slices in the attempt.
        """
        states = 2.0 ** (self._noiseless.classes.qubits + probe)
        mixed = (self._mixed if probe else self._register_mixed) / states
        return (mixed - slices * self._noiseless.ideal) / (1 - states**-2)
