"""The compiled loops of the `fused` engine. docs/performance.md explains the method.

A state has four rows: the real and imaginary parts for probe 0, and then for probe 1. Its columns
are register states sorted into *classes* that a quiet slice treats alike, so every inner loop has
constant coefficients and vectorises. Within a class, the mean couples to the other classes through
|ψ⟩, and each column's departure from the mean only feels one 2×2 matrix. So a run of quiet slices
is followed on the means, and applied to the state in one pass.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]
Whole = NDArray[np.int64]
F = TypeVar("F", bound=Callable[..., Any])


def _compiled(function: F) -> F:
    options: dict[str, Any] = {
        "nogil": True,
        "fastmath": {"reassoc", "contract", "nsz"},
        "error_model": "numpy",
    }
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # there is no folder to cache in
        return numba.njit(**options)(function)


class Layout(NamedTuple):
    index_of_column: NDArray[np.uint32]
    column_of_index: NDArray[np.uint32]
    bounds: Whole  # class c has the columns from bounds[c] to bounds[c + 1]
    in_uniform: Real  # 1/N for a class of grid points, and 0 for one of padding
    damping: Real  # what the register's quiet operators multiply a class by


class Pulse(NamedTuple):
    head: Complex  # by segment and class, the probe's matrix before the reflection
    tail: Complex  # and after it
    kicks: Complex  # by segment
    ends: Whole  # by segment, the slices done when it is over


class Sites(NamedTuple):
    """The probe, each register qubit from the top, and then each global channel."""

    quiet: Real  # by qubit, the diagonal of the quiet operator
    rates: Real  # by qubit
    kraus: Real  # by qubit, four operators that are each diagonal or antidiagonal
    depends_on_state: NDArray[np.bool_]
    global_spans: Whole  # by global channel, its first qubit and the one past its last


@_compiled
def class_sums(state: Real, bounds: Whole, sums: Complex, weights: Real) -> None:
    """Each class's sum of amplitudes, and the weight of each probe bit."""
    weights[:] = 0.0
    for c in range(len(bounds) - 1):
        for bit in range(2):
            real = state[2 * bit, bounds[c] : bounds[c + 1]]
            imag = state[2 * bit + 1, bounds[c] : bounds[c + 1]]
            real_sum = imag_sum = weight = 0.0
            for k in range(len(real)):
                real_sum += real[k]
                imag_sum += imag[k]
                weight += real[k] * real[k] + imag[k] * imag[k]
            sums[c, bit] = complex(real_sum, imag_sum)
            weights[bit] += weight


@_compiled
def _affine(state: Real, low: int, high: int, m: Complex, shift0: complex, shift1: complex) -> None:
    """column ← m · column + shift, for the columns of one class."""
    r0, i0, r1, i1 = state[0, low:high], state[1, low:high], state[2, low:high], state[3, low:high]
    a, b, c, d = m[0, 0], m[0, 1], m[1, 0], m[1, 1]
    for k in range(len(r0)):
        x0, y0, x1, y1 = r0[k], i0[k], r1[k], i1[k]
        r0[k] = a.real * x0 - a.imag * y0 + b.real * x1 - b.imag * y1 + shift0.real
        i0[k] = a.real * y0 + a.imag * x0 + b.real * y1 + b.imag * x1 + shift0.imag
        r1[k] = c.real * x0 - c.imag * y0 + d.real * x1 - d.imag * y1 + shift1.real
        i1[k] = c.real * y0 + c.imag * x0 + d.real * y1 + d.imag * x1 + shift1.imag


@_compiled
def _quiet_slices(
    state: Real, layout: Layout, pulse: Pulse, probe_quiet: Real, start: int, stop: int, quiet: int
) -> None:
    """Normalise `state` and run from slice `start` to `stop`, with quiet operators to `quiet`."""
    classes = len(layout.bounds) - 1
    means, weights = np.empty((classes, 2), np.complex128), np.empty(2)
    class_sums(state, layout.bounds, means, weights)
    scale = 1 / np.sqrt(weights[0] + weights[1])
    sizes = (layout.bounds[1:] - layout.bounds[:-1]).astype(np.float64)
    # By class: two columns for the matrix on departures from the mean, and one for the mean.
    track = np.zeros((classes, 2, 3), np.complex128)
    for c in range(classes):
        for bit in range(2):
            means[c, bit] /= sizes[c]
            track[c, bit, bit], track[c, bit, 2] = scale, scale * means[c, bit]
    segment = 0
    for done in range(start, stop):
        while done >= pulse.ends[segment]:
            segment += 1
        total0 = total1 = 0j
        m = pulse.head[segment]
        for c in range(classes):
            for j in range(3):
                x, y = track[c, 0, j], track[c, 1, j]
                track[c, 0, j] = m[c, 0, 0] * x + m[c, 0, 1] * y
                track[c, 1, j] = m[c, 1, 0] * x + m[c, 1, 1] * y
            total0 += sizes[c] * layout.in_uniform[c] * track[c, 0, 2]
            total1 += sizes[c] * layout.in_uniform[c] * track[c, 1, 2]
        m = pulse.tail[segment]
        for c in range(classes):
            if layout.in_uniform[c]:
                track[c, 0, 2] += pulse.kicks[segment, 0] * total0
                track[c, 1, 2] += pulse.kicks[segment, 1] * total1
            f0 = layout.damping[c] * probe_quiet[0] if done < quiet else 1.0
            f1 = layout.damping[c] * probe_quiet[1] if done < quiet else 1.0
            for j in range(3):
                x, y = track[c, 0, j], track[c, 1, j]
                track[c, 0, j] = f0 * (m[c, 0, 0] * x + m[c, 0, 1] * y)
                track[c, 1, j] = f1 * (m[c, 1, 0] * x + m[c, 1, 1] * y)
    for c in range(classes):
        m = track[c]
        shift0 = m[0, 2] - m[0, 0] * means[c, 0] - m[0, 1] * means[c, 1]
        shift1 = m[1, 2] - m[1, 0] * means[c, 0] - m[1, 1] * means[c, 1]
        _affine(state, layout.bounds[c], layout.bounds[c + 1], m, shift0, shift1)


@_compiled
def _product_table(factors: Real, first: int, stop: int) -> Real:
    """For each value of the qubits from `first` to `stop`, the product of their factors."""
    table = np.ones(1 << (stop - first))
    for done in range(stop - first):
        for k in range(1 << done):
            table[k + (1 << done)] = table[k] * factors[stop - 1 - done, 1]
            table[k] *= factors[stop - 1 - done, 0]
    return table


@_compiled
def _excited_share(state: Real, layout: Layout, factors: Real, qubit: int) -> float:
    """The chance that `qubit` is 1, once the pending `factors` are applied."""
    qubits = len(factors)
    split = np.uint32(qubits // 2)
    high = _product_table(factors, 1, qubits - qubits // 2)
    low = _product_table(factors, qubits - qubits // 2, qubits)
    mask, bit = np.uint32(len(low) - 1), np.uint32(1 << (qubits - 1 - qubit) if qubit else 0)
    f0, f1 = factors[0, 0] ** 2, factors[0, 1] ** 2
    total = probe_excited = excited = 0.0
    for k in range(state.shape[1]):
        index = layout.index_of_column[k]
        factor = (high[index >> split] * low[index & mask]) ** 2
        upper = factor * f1 * (state[2, k] ** 2 + state[3, k] ** 2)
        both = factor * f0 * (state[0, k] ** 2 + state[1, k] ** 2) + upper
        total += both
        probe_excited += upper
        excited += both if index & bit else 0.0
    return (excited if qubit else probe_excited) / total


@_compiled
def _scatter(state: Real, out: Real, layout: Layout, factors: Real, flips: int) -> None:
    """Scale each amplitude by its qubits' factors, and flip the bits in `flips`."""
    qubits = len(factors)
    split = np.uint32(qubits // 2)
    high = _product_table(factors, 1, qubits - qubits // 2)
    low = _product_table(factors, qubits - qubits // 2, qubits)
    mask, moved = np.uint32(len(low) - 1), np.uint32(flips & (state.shape[1] - 1))
    bit = flips >> (qubits - 1)
    f0, f1 = factors[0, bit], factors[0, 1 - bit]
    r0, i0, r1, i1 = state[2 * bit], state[2 * bit + 1], state[2 - 2 * bit], state[3 - 2 * bit]
    for k in range(state.shape[1]):
        index = layout.index_of_column[k] ^ moved
        origin = layout.column_of_index[index]
        factor = high[index >> split] * low[index & mask]
        out[0, k], out[1, k] = factor * f0 * r0[origin], factor * f0 * i0[origin]
        out[2, k], out[3, k] = factor * f1 * r1[origin], factor * f1 * i1[origin]


@_compiled
def _strike(
    state: Real, layout: Layout, sites: Sites, factors: Real, qubit: int, die: float
) -> int:
    """Choose one Kraus operator, put it in `factors`, and return the bit that it flips, if any."""
    excited = 0.5
    if sites.depends_on_state[qubit]:
        excited = _excited_share(state, layout, factors, qubit)
    remaining, chosen = die * sites.rates[qubit], 0
    for j in range(4):
        k = sites.kraus[qubit, j]
        chance = (1 - excited) * (k[0, 0] ** 2 + k[1, 0] ** 2) + excited * (
            k[0, 1] ** 2 + k[1, 1] ** 2
        )
        chance -= 1 - sites.rates[qubit] if j == 0 else 0.0
        if chance > 0 and remaining >= 0:
            chosen, remaining = j, remaining - chance
    k = sites.kraus[qubit, chosen]
    flipped = 1 if k[0, 1] or k[1, 0] else 0
    factors[qubit, 0], factors[qubit, 1] = k[flipped, 0], k[1 - flipped, 1]
    return flipped << (len(factors) - 1 - qubit)


@_compiled
def _noise_layer(
    state: Real, out: Real, layout: Layout, sites: Sites, struck: Whole, dice: Whole
) -> None:
    """All the noise after one slice, where the sites `struck` have events, in one pass."""
    qubits = len(sites.quiet)
    factors, flips, event = np.ones((qubits, 2)), 0, 0
    for qubit in range(qubits):
        if event < len(struck) and struck[event] == qubit:
            flips ^= _strike(state, layout, sites, factors, qubit, dice[event] / 2.0**62)
            event += 1
        else:
            factors[qubit, 0], factors[qubit, 1] = sites.quiet[qubit, 0], sites.quiet[qubit, 1]
    for later in range(event, len(struck)):
        first, stop = sites.global_spans[struck[later] - qubits]
        string = 1 + dice[later] % (4 ** (stop - first) - 1)
        for qubit in range(first, stop):
            place = qubits - 1 - qubit
            if string & 1:
                factors[qubit, 1 - (flips >> place & 1)] *= -1.0
            flips ^= (string >> 1 & 1) << place
            string >>= 2
    _scatter(state, out, layout, factors, flips)


@_compiled
def run_trajectory(
    state: Real, spare: Real, layout: Layout, pulse: Pulse, sites: Sites, events: Whole, dice: Whole
) -> Real:
    """One attempt, not normalised, in whichever of `state` and `spare` is returned."""
    per_slice = len(sites.quiet) + len(sites.global_spans)
    done = first = 0
    while first < len(events):
        at, stop = events[first] // per_slice, first
        while stop < len(events) and events[stop] // per_slice == at:
            stop += 1
        _quiet_slices(state, layout, pulse, sites.quiet[0], done, at + 1, at)
        _noise_layer(state, spare, layout, sites, events[first:stop] % per_slice, dice[first:stop])
        state, spare, done, first = spare, state, at + 1, stop
    _quiet_slices(state, layout, pulse, sites.quiet[0], done, pulse.ends[-1], pulse.ends[-1])
    return state


@_compiled
def observe_trajectories(
    start: Real,
    goal: Real,
    layout: Layout,
    pulse: Pulse,
    sites: Sites,
    events: Whole,
    bounds: Whole,
    dice: Whole,
    outcomes: Real,
) -> None:
    """Fill `outcomes` as `CompiledAttempt.observe` does. `start` and `goal` are given by class."""
    state = np.empty((4, len(layout.index_of_column)))
    spare = np.empty_like(state)
    sums, weights = np.empty((len(goal), 2), np.complex128), np.empty(2)
    for t in range(len(outcomes)):
        for row in range(4):
            for c in range(len(goal)):
                state[row, layout.bounds[c] : layout.bounds[c + 1]] = start[row, c]
        own = slice(bounds[t], bounds[t + 1])
        end = run_trajectory(state, spare, layout, pulse, sites, events[own], dice[own])
        class_sums(end, layout.bounds, sums, weights)
        for bit in range(2):
            overlap = 0j
            for c in range(len(goal)):
                overlap += goal[c] * sums[c, bit]
            outcomes[t, bit, 0] = weights[bit] / (weights[0] + weights[1])
            outcomes[t, bit, 1] = abs(overlap) ** 2 / (weights[0] + weights[1])
