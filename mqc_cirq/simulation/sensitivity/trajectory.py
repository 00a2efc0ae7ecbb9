"""The noiseless state carried forwards in time, and the adjoint states carried backwards.

An adjoint state, or *costate*, is a state that counts as success at the end, evolved back to an
earlier time.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mqc_cirq.arrays import Complex
from mqc_cirq.errors import advise
from mqc_cirq.limits import LONG_SECONDS, require_time
from mqc_cirq.progress import Progress
from mqc_cirq.sets.classes import Classes
from mqc_cirq.sets.nested import NestedSets
from mqc_cirq.shells.basis import Basis
from mqc_cirq.shells.noiseless import NoiselessPass, weight
from mqc_cirq.shells.propagator import history
from mqc_cirq.shells.step import Step

_ENTRIES_AT_ONCE = 2**18
MOST_SLICES_LISTED = 10_000


@dataclass(frozen=True)
class Attempts:
    """The noiseless run that errors are expanded about: one attempt at each of `steps`.

    Attributes:
        whole_pass: Whether it starts from |ψ⟩, and succeeds if a minimiser is measured. If not, it
            is one step from its ideal start, and succeeds on a true decay.
    """

    sets: NestedSets
    steps: tuple[Step, ...]
    whole_pass: bool
    progress: Progress

    @property
    def qubits(self) -> int:
        return 1 + self.sets.problem.grid.qubits

    def require_time(self, seconds_a_slice: float, most_in_a_step: float = math.inf) -> None:
        """Refuse the work if following every slice would take too long, and warn if it is slow.

        The estimate is `seconds_a_slice` for each slice, counting at most `most_in_a_step` in any
        step.
        """
        slices = sum(min(step.slices, most_in_a_step) for step in self.steps)
        what = f"following {slices:.3g} slices of {self.qubits} qubits"
        mend = "give an early --step, use --pulse=shaped, or sweep the error with `mqc decay`"
        require_time(seconds := slices * seconds_a_slice, what, mend)
        if seconds > LONG_SECONDS:
            advise(f"{what} may take {seconds / 60:.0f} minutes; to be quicker, {mend}")


class SliceBatch(NamedTuple):
    """Some consecutive slices of one segment, with the state and the adjoint states after each.

    The adjoint states are those that count as success, evolved back from the end of the run.

    Attributes:
        part: The number of the step's segment that they are in, from 0.
        unitary: The matrix of one such slice.
        states: With axes slice, probe and register.
        adjoints: With axes slice, adjoint state, probe and register.
    """

    part: int
    unitary: Complex
    states: Complex
    adjoints: Complex


class NoiselessTrajectory:
    """The noiseless state and its costates, at any time in a run.

    The costates β are the states that count as success, evolved back from the end, so at any time
    the chance of success is Σ|⟨β|state⟩|². States are not normalised: their squared norm is the
    chance that each earlier step decayed.

    The register's basis has the uniform state of each of `classes`, the groups of points that
    evolve alike. For each class in `residuals` it also has one state of that class that is
    orthogonal to the uniform one. Such states are orthogonal to |ψ⟩, so one stands for them all.

    Attributes:
        starts: The state before each attempt.
        ends: The state after each attempt, before the probe is measured.
        adjoints: The costates before each attempt, and then those after the last measurement.
        ideal: The chance of success.
    """

    def __init__(self, run: Attempts, classes: Classes, residuals: Sequence[int] = ()) -> None:
        self.run, self.classes = run, classes
        self.owners = np.array([*range(len(classes)), *residuals])
        sizes = np.pad(classes.sizes, (0, len(residuals)))
        self.basis = basis = Basis(classes.shells[self.owners], sizes)
        self.width, noiseless = len(sizes), NoiselessPass.of(run.steps, basis)
        wanted = np.eye(self.width)[classes.lowest[self.owners]]
        if not run.whole_pass:
            noiseless = replace(noiseless, start=basis.state(run.steps[0].start).astype(complex))
            wanted = basis.state(run.steps[0].goal)[None]
        attempts = [each.reshape((2, self.width) * 2) for each in noiseless.attempts]
        *registers, last = noiseless.registers
        self.starts = [np.array([0 * register, register]) for register in registers]
        self.ends = [each[:, :, 1] @ x for each, x in zip(attempts, registers, strict=True)]
        self.ideal = float(weight(wanted @ last))
        self.adjoints: list[Complex] = [np.stack([wanted, wanted], axis=1).astype(complex)]
        for attempt in reversed(attempts):
            self.adjoints.insert(0, np.tensordot(self.adjoints[0][:, 1], attempt[0].conj(), 1))

    def batches(self, position: int, entries: int = 0) -> Iterator[SliceBatch]:
        """Yield the state and the costates after every slice of one step's attempt, in batches.

        `position` is the step's index in the run, from 0. Costates are the states that count as
        success, evolved back. A batch stays small in memory even if the caller expands each vector
        to `entries` amplitudes.
        """
        step, done = self.run.steps[position], 0
        vectors = np.concatenate([self.starts[position][None], self.adjoints[position]])
        vectors = vectors.reshape(len(vectors), -1)
        longest = max(1, _ENTRIES_AT_ONCE // (len(vectors) * max(entries, 2 * self.width)))
        for part, segment in enumerate(step.segments):
            unitary = self.basis.slice_unitary(step, segment.angles)
            for first in range(0, segment.slices, longest):
                count = min(longest, segment.slices - first)
                states = history(unitary, vectors, count)
                vectors, done = states[-1], done + count
                states = states.reshape(count, len(vectors), 2, self.width)
                yield SliceBatch(part, unitary, states[:, 0], states[:, 1:])
                self.run.progress(f"step {step.index}", done, step.slices)

    def outer_products(self, position: int) -> Iterator[Complex]:
        """Yield the outer products of the costates with the state, after each slice of one step.

        `position` is the step's index in the run. Costates are the states that count as success,
        evolved back, and are conjugated here. The axes are row, costate, the costate's probe and
        register, and the state's probe and register. A row is a slice, but over 10,000 slices are
        compressed into fewer rows, on which any quadratic form has the same sum.
        """
        step, size = self.run.steps[position], 2 * self.width
        if step.slices <= MOST_SLICES_LISTED:
            for batch in self.batches(position, size**2):
                yield batch.adjoints.conj()[..., None, None] * batch.states[:, None, None, None]
            return
        product = np.multiply.outer(self.adjoints[position].conj(), self.starts[position])
        shape, product = product.shape, product.reshape(1, -1, size, size)
        for segment in step.segments:
            unitary = self.basis.slice_unitary(step, segment.angles)
            rows, product = _condensed_history(product, unitary, segment.slices)
            yield rows.reshape(-1, *shape)


def _condensed_history(product: Complex, unitary: Complex, count: int) -> tuple[Complex, Complex]:
    """A low-rank stand-in for the values of an outer `product` after each of `count` slices.

    Each slice applies `unitary` to both of its factors. It returns a few rows, over which any
    quadratic form has the same sum as over all the slices, and then the product after the last
    slice. A slice has few distinct frequencies, so the rows stay few however large the count.
    """

    def after(power: Complex, rows: Complex) -> Complex:
        return power.conj() @ rows @ power.T

    rows, power = after(unitary, product), unitary
    for bit in f"{count:b}"[1:]:
        rows, power = np.concatenate([rows, after(power, rows)]), power @ power
        if bit == "1":
            power = unitary @ power
            rows = np.concatenate([rows, after(power, product)])
        power = 1.5 * power - power @ power.conj().T @ power / 2  # rounding would grow with it
        flat = rows.reshape(len(rows), -1)
        weights, mixtures = np.linalg.eigh(flat @ flat.conj().T)
        kept = weights >= 1e-14 * weights[-1] if weights[-1] > 0 else [0]
        rows = np.tensordot(mixtures[:, kept].conj().T, rows, 1)
    return rows, after(power, product)
