"""The twirled model: noise on register qubits, at a cost that does not depend on N.

A class is a set of points that the step treats alike, such as a shell. Permuting the points of a
class commutes with every slice and every measurement. To *twirl* is to average the state over those
permutations, which is done after each channel. Let |c⟩ be the uniform superposition of class c, and
Π_c the projector on the class's other states. Each of the probe's four blocks is then

    ρ = Σ R_cd |c⟩⟨d| + Σ r_c Π_c / (N_c - 1)

and a channel on one qubit needs only the *flip counts*: how many pairs of points, by class, differ
in just that qubit. docs/theory.md has the derivation.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Complex, Integers, Real
from mqc_cirq.programs.program import ChannelRun
from mqc_cirq.sets.classes import PairClasses
from mqc_cirq.shells.liouville import Map


def split(state: Complex) -> tuple[Complex, Complex]:
    """The two arrays, R and r, that describe a twirled density matrix.

    A class is a set of points that a step treats alike. R is the matrix among the classes' uniform
    superpositions, and r is the weight in the rest of each class. Both begin with the probe's row
    and column. The register basis of `state` has those superpositions, and then one state for each
    rest.
    """
    blocks, count = state.swapaxes(-2, -3), state.shape[-1] // 2
    return blocks[..., :count, :count], blocks.diagonal(0, -1, -2)[..., count:]


def joined(means: Complex, residuals: Complex) -> Complex:
    """A twirled density matrix, built from its two parts. It is the inverse of `split`.

    `means` is the matrix among the uniform superpositions of the classes of points, and `residuals`
    is the weight in the rest of each class. Both begin with the probe's row and column.
    """
    count = residuals.shape[-1]
    blocks = np.zeros((*residuals.shape[:-1], 2 * count, 2 * count), dtype=complex)
    blocks[..., :count, :count] = means
    blocks[..., count:, count:] = residuals[..., None] * np.eye(count)
    return blocks.swapaxes(-2, -3)


def _even_part(means: NDArray[Any], residuals: NDArray[Any], sizes: Integers) -> tuple[Any, Any]:
    """A twirled state as (R', w), where ρ = Σ R'_cd |c⟩⟨d| + Σ w_c E_c.

    |c⟩ is the uniform superposition of the `sizes[c]` points of class c, and E_c projects on all of
    them. `means` is ρ's matrix among the |c⟩, and `residuals` is its weight in the rest of each
    class.
    """
    weights = residuals / np.maximum(sizes - 1, 1) * (sizes > 1)
    return means - weights[..., None] * np.eye(len(sizes)), weights


def regrouped(state: Complex, overlaps: Real) -> Complex:
    """A twirled density matrix, rewritten for another division of the points into classes.

    The state is averaged over permutations within each new class. `overlaps[n, o]` is the number of
    points that are in both the new class n and the old class o.
    """
    new, old = overlaps.sum(axis=1), overlaps.sum(axis=0)
    coherent, even = _even_part(*split(state), old)
    turn = overlaps / np.sqrt(np.outer(new, old))
    means = turn @ coherent @ turn.T + (even @ overlaps.T / new)[..., None] * np.eye(len(new))
    traces = (coherent.diagonal(0, -1, -2) / old + even) @ overlaps.T
    return joined(means, (traces - means.diagonal(0, -1, -2)) * (new > 1))


def register_channels(classes: PairClasses, runs: Sequence[ChannelRun]) -> Map:
    """A function that applies one-qubit channels on the register to a twirled density matrix.

    `runs` pairs each qubit with its channels. After each qubit's, the state is averaged over
    permutations of the points within each of `classes`. Everything is worked out as a departure
    from the identity, since 1 - p loses a tiny p.
    """
    count, (transitions, neighbours) = len(classes), classes.geometry
    units, heights = np.eye(count * count + count), classes.heights
    coherent, even = _even_part(
        units[:, :-count].reshape(-1, count, count), units[:, -count:], classes.sizes
    )
    generators = np.zeros((classes.qubits, 4, 4))
    for (qubit,), channels in runs:
        generators[qubit - 1] = _in_turn(each.generator.real.reshape(4, 4) for each in channels)
    g, coherent = generators.reshape(-1, 2, 2, 2, 2), coherent.reshape(len(units), -1)

    # By qubit, what comes of R' and of w: in each new R_cd, and in the trace over each class.
    half = np.einsum("qijkl,qikce->qjlce", g, transitions)
    moved = np.einsum("qjlce,qjldf->qcdef", half, transitions).reshape(len(g), count**2, -1)
    spread = np.einsum("qijkk,qekicjd->qcde", g, neighbours).reshape(len(g), -1, count)
    means = moved @ coherent.T + spread @ even.T
    inside = np.einsum("qiikl,qcikelf->qcef", g, neighbours).reshape(len(g), count, -1)
    points = np.einsum("qiikk,qikce->qce", g, transitions) / np.outer(heights, heights)
    traces = inside @ coherent.T + points @ even.T
    residuals = (traces - means[:, :: count + 1]) * (classes.sizes > 1)[:, None]
    change = _in_turn(np.concatenate([means, residuals], axis=1)).T

    def apply(state: Complex) -> Complex:
        matrix, rest = split(state)
        added = np.concatenate([matrix.reshape(*rest.shape[:-1], -1), rest], axis=-1) @ change
        return state + joined(added[..., :-count].reshape(matrix.shape), added[..., -count:])

    return apply


def _in_turn(changes: Iterable[Real]) -> Real:
    """Compose linear maps 1 + A, 1 + B, … from their `changes` A, B, …, into one such change."""
    return reduce(lambda so_far, later: so_far + later + later @ so_far, changes)
