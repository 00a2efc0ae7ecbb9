"""The situations that a pulse is judged in, and the amplitudes by which it fails in each."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Complex, Integers, Real
from mqc_cirq.shells.basis import Basis
from mqc_cirq.shells.noiseless import emptied
from mqc_cirq.shells.propagator import propagate_with_derivatives
from mqc_cirq.shells.spectrum import sliced_ground
from mqc_cirq.shells.step import Step

_DECAYED = np.diag([1.0, 1, 1, 0, 0, 0])


@dataclass(frozen=True, eq=False)
class Cases:
    """The situations that a pulse is tested in: each *case* is two set sizes, and their starts.

    The first axis of each array is the case, and the first two cases have the planned sizes. A
    state has six amplitudes: for each bit of the probe, those of the points outside the step's old
    set, between its two sets, and inside its new set (the target's).

    Attributes:
        undriven: What a slice with c = 0 does to the register, for each bit of the probe.
        starts: The states before the attempt, as columns.
        unwanted: The projector on what the attempt should not end in.
        empty: Whether the target's oracle marks nothing. Then any decay is unwanted, and otherwise
            all but a decay into the goal.
    """

    undriven: Complex
    starts: Complex
    unwanted: Real
    empty: NDArray[np.bool_]

    @classmethod
    def of(cls, step: Step, sizes: Sequence[tuple[float, float]] = ()) -> Self:
        """The situations to test a step's pulse in, each from the ideal start for its set sizes.

        There is one for the planned sizes and each of `sizes`. For each size of the old set there
        is also one with the new set empty, to test for false decays.

        Args:
            step: A flat step. Detunings are counted from its ω.
            sizes: Other pairs of sizes that the step's old and new sets may have.
        """
        rows, outers = [], set()
        for outer, inner in dict.fromkeys([(step.source.marked, step.target.marked), *sizes]):
            start = sliced_ground(replace(step.source, marked=outer), step.alpha * step.tau)
            goal = sliced_ground(replace(step.target, marked=inner), step.tau)
            basis = Basis.of_steps([replace(step, start=start, goal=goal)])
            column = np.append(np.zeros(3), basis.state(start))[:, None]
            wanted = np.append(basis.state(goal), np.zeros(3))
            astray = np.eye(6) - np.outer(wanted, wanted)
            rows.append((_undriven(basis, step), column, astray, False))
            if outer not in outers:
                outers.add(outer)
                rows.append((_undriven(basis, emptied(step)), column, _DECAYED, True))
        return cls(*map(np.array, zip(*rows, strict=True)))

    def also_from(self, register: Complex) -> Self:
        """The same test situations, with `register` as a second start at the planned sizes.

        `register` has the amplitudes outside the step's old set, between its sets, and inside the
        new one.
        """
        starts = np.repeat(self.starts, 2, axis=-1).astype(complex)
        starts[:2, 3:, 1] = register
        return replace(self, starts=starts)

    def joined(self, others: Self, chosen: NDArray[np.intp]) -> Self:
        """These test situations for a pulse, and those of `others` at the indices `chosen`."""
        pairs = ((getattr(self, each.name), getattr(others, each.name)) for each in fields(self))
        return type(self)(*(np.concatenate([own, more[chosen]]) for own, more in pairs))

    def respond(self, lengths: Integers, mixing: Real, detuning: Real) -> tuple[Complex, Complex]:
        """Apply a pulse in each test situation, and return the amplitudes of failure.

        Their derivatives come too. Failure is anything but a decay into the goal, or where the new
        set is empty, any decay.

        Args:
            lengths: The slices in each segment.
            mixing: cτ in each.
            detuning: τ times how far ω is from the step's, in each.

        Returns:
            Amplitudes by case, state and column. The derivatives have one more axis in front, for
            each `mixing` and then each `detuning`.
        """
        segments, cases = len(lengths), len(self.empty)
        parts = _probe_factors(mixing, detuning).reshape(-1, 2) @ self.undriven.reshape(cases, 2, 9)
        parts = parts.reshape(cases, 3, segments, 2, 2, 3, 3).transpose(1, 2, 0, 3, 5, 4, 6)
        slices = parts.reshape(3, segments, cases, 6, 6)
        unitary, slopes = propagate_with_derivatives(slices, lengths, self.starts)
        unwanted = self.unwanted @ unitary
        return unwanted @ self.starts, (unwanted @ slopes).reshape(-1, *self.starts.shape)


def _undriven(basis: Basis, step: Step) -> Complex:
    """The two 3 × 3 blocks of a slice's unitary at c = 0, for the probe in |0⟩ and in |1⟩.

    They act on the register in `basis`, and include the probe's phases exp(±iωτ/2).
    """
    angles = step.segments[0].angles._replace(mixing=0.0)
    whole = basis.slice_unitary(step, angles)
    return np.array([whole[:3, :3], whole[3:, 3:]])


def _probe_factors(mixing: Real, detuning: Real) -> Complex:
    """The probe's part of a slice, Rx·Rz·|b⟩⟨b|·Rx, and its derivatives by `mixing` and `detuning`.

    Those are cτ, and τ times the shift of ω, in each segment. b is the probe's bit while the
    register evolves. The axes are (value, then each derivative), segment, entry of the 2 × 2
    matrix, and b.
    """
    cos, across, turn = np.cos(mixing), -0.5j * np.sin(mixing), np.exp(0.5j * detuning)
    factors = np.empty((3, 4, 2, len(mixing)), dtype=complex)
    factors[0, 0, 0] = factors[0, 3, 1] = (cos + 1) / 2
    factors[0, 0, 1] = factors[0, 3, 0] = (cos - 1) / 2
    factors[0, 1:3], factors[1, ::3], factors[1, 1:3] = across, -1j * across, -0.5j * cos
    factors[:2] *= [turn, turn.conj()]
    factors[2] = factors[0] * [[0.5j], [-0.5j]]
    return factors.transpose(0, 3, 1, 2)
