"""The compiled loops of the `fused` engine, on the states of `classes.ClassState`.

A *class* is the register states that a slice with no jump treats alike, and a *column* is one such
state's two amplitudes, for probe 0 and 1. A class's mean column couples to the other classes
through |ψ⟩, and each column's departure from the mean only feels one 2 × 2 matrix. So no-jump
slices are followed on a few numbers, and only an error passes over the columns, in loops that have
constant coefficients and vectorise.
"""

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.arrays import Complex, Integers, Real
from mqc_cirq.engines.compiling import cached, inner, strict

Indices = NDArray[np.uint32]
Order = tuple[Indices, Indices, Indices, Integers]
"""A `Layout`'s index of each column, column and class of each index, and bounds."""
Scratch = tuple[Complex, Real, Real, Real]
"""Scratch, since allocating here would slow compiling: by bundle, five numbers; by qubit, two
factors; two tables of their products; and a column for each class."""
Pulse = tuple[Complex, Complex, Complex, Integers, Complex]
"""By segment and zone, the probe's matrix before the reflection, and that after it; by segment, the
reflection's kicks, and the slices done when it is over; and by slice, any further phase on probe 1.
The three *zones* are outside the source's set, inside it, and inside the target's."""
Bundles = tuple[Integers, Integers, Real, Real]
"""Each class's *bundle*, of those that one step treats alike; and each bundle's zone, share of |ψ⟩,
and factor from the register's no-jump operators. Six more at the end carry each zone's matrix."""
Sites = tuple[Real, Real, Real, NDArray[np.bool_], Integers]
"""By qubit: the no-jump operator's diagonal, the rate, four Kraus operators that are each diagonal
or antidiagonal, and whether their chances depend on the state. Then each global channel's span."""


@inner
def _rows(state: Real, low: int, high: int) -> tuple[Real, Real, Real, Real]:
    return state[0, low:high], state[1, low:high], state[2, low:high], state[3, low:high]


@inner
def _summarise(state: Real, bounds: Integers, track: Complex, moments: Complex) -> None:
    """Restart a `ClassState`'s `track` and `moments` from the amplitudes just stored in `state`.

    For each class of register states, between consecutive `bounds`, they get the mean amplitudes,
    the Gram matrix of the departures from that mean, and the identity as the evolution since.
    """
    for c in range(len(track)):
        r0, i0, r1, i1 = _rows(state, bounds[c], bounds[c + 1])
        x0 = y0 = x1 = y1 = upper = lower = real = imag = 0.0
        for k in range(len(r0)):
            x0, y0, x1, y1 = x0 + r0[k], y0 + i0[k], x1 + r1[k], y1 + i1[k]
            upper += r0[k] * r0[k] + i0[k] * i0[k]
            lower += r1[k] * r1[k] + i1[k] * i1[k]
            real += r0[k] * r1[k] + i0[k] * i1[k]
            imag += i0[k] * r1[k] - r0[k] * i1[k]
        each = 1 / len(r0)
        moments[c, 0, 0] = upper - each * (x0 * x0 + y0 * y0)
        moments[c, 1, 1] = lower - each * (x1 * x1 + y1 * y1)
        real, imag = real - each * (x0 * x1 + y0 * y1), imag - each * (y0 * x1 - x0 * y1)
        moments[c, 0, 1], moments[c, 1, 0] = complex(real, imag), complex(real, -imag)
        track[c, 0, 2] = moments[c, 0, 2] = complex(each * x0, each * y0)
        track[c, 1, 2] = moments[c, 1, 2] = complex(each * x1, each * y1)
        track[c, 0, 0] = track[c, 1, 1] = 1
        track[c, 0, 1] = track[c, 1, 0] = 0


@inner
def _normalise(bounds: Integers, track: Complex, moments: Complex) -> tuple[float, float]:
    """Scale a `ClassState` to norm 1, and return the probabilities of the probe's |0⟩ and |1⟩.

    It is given by its `track` and `moments`, and its layout's `bounds`. Only `track` changes.
    """
    zero = one = 0.0
    for c in range(len(track)):
        for bit in range(2):
            a, b, mean = track[c, bit, 0], track[c, bit, 1], track[c, bit, 2]
            rest = (a * moments[c, 0, 0] + b * moments[c, 1, 0]) * a.conjugate()
            rest += (a * moments[c, 0, 1] + b * moments[c, 1, 1]) * b.conjugate()
            weight = max(rest.real, 0.0) + (bounds[c + 1] - bounds[c]) * _square(mean)
            zero, one = zero + (1 - bit) * weight, one + bit * weight
    scale = (zero + one) ** -0.5
    for c in range(len(track)):
        for j in range(6):
            track[c, j & 1, j >> 1] *= scale
    return zero / (zero + one), one / (zero + one)


@inner
def _square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@inner
def _affine(track: Complex, moments: Complex, c: int) -> tuple[complex, ...]:
    """The affine map from a `ClassState`'s stored amplitudes to its present ones, in class `c`.

    It is (a, b, s, d, e, t). A register state that was stored with the amplitudes x and y, for
    probe 0 and 1, now has a·x + b·y + s and d·x + e·y + t.
    """
    a, b, d, e = track[c, 0, 0], track[c, 0, 1], track[c, 1, 0], track[c, 1, 1]
    x, y = moments[c, 0, 2], moments[c, 1, 2]
    return a, b, track[c, 0, 2] - a * x - b * y, d, e, track[c, 1, 2] - d * x - e * y


@inner
def _write_out(state: Real, bounds: Integers, track: Complex, moments: Complex) -> None:
    """Bring a `ClassState`'s stored amplitudes, `state`, up to date in place.

    `track` and `moments` give the evolution since they were stored, for each class of register
    states between consecutive `bounds`.
    """
    for c in range(len(track)):
        r0, i0, r1, i1 = _rows(state, bounds[c], bounds[c + 1])
        a, b, s, d, e, t = _affine(track, moments, c)
        for k in range(len(r0)):
            x, y = complex(r0[k], i0[k]), complex(r1[k], i1[k])
            x, y = a * x + b * y + s, d * x + e * y + t
            r0[k], i0[k], r1[k], i1[k] = x.real, x.imag, y.real, y.imag


@cached
def weigh_columns(
    state: Real, bounds: Integers, track: Complex, moments: Complex, out: Real
) -> None:
    """Fill `out` with the probability of each register state of a `ClassState`, in stored order.

    `state` has the amplitudes at the last error. `track` and `moments` give the evolution since,
    for each class of states between consecutive `bounds`. Only those classes are covered.
    """
    for c in range(len(track)):
        r0, i0, r1, i1 = _rows(state, bounds[c], bounds[c + 1])
        a, b, s, d, e, t = _affine(track, moments, c)
        own = out[bounds[c] - bounds[0] :]
        for k in range(len(r0)):
            x, y = complex(r0[k], i0[k]), complex(r1[k], i1[k])
            own[k] = _square(a * x + b * y + s) + _square(d * x + e * y + t)


@cached
def read_columns(
    state: Real, bounds: Integers, indices: Indices, track: Complex, moments: Complex, out: Complex
) -> None:
    """Fill `out[probe bit, register index]` with the present amplitudes of a `ClassState`.

    `state` has those at the last error, for the register states `indices`. `track` and `moments`
    give the evolution since, for each class of states between consecutive `bounds`.
    """
    for c in range(len(track)):
        a, b, s, d, e, t = _affine(track, moments, c)
        for k in range(bounds[c], bounds[c + 1]):
            x, y = complex(state[0, k], state[1, k]), complex(state[2, k], state[3, k])
            out[0, indices[k]], out[1, indices[k]] = a * x + b * y + s, d * x + e * y + t


@cached
def write_columns(
    state: Real,
    bounds: Integers,
    indices: Indices,
    track: Complex,
    moments: Complex,
    given: Complex,
) -> tuple[float, float]:
    """Store the amplitudes `given[probe bit, register index]` as a normalised `ClassState`.

    They go into `state` in the order of `indices`. `track` and `moments` are filled for each class
    of states between consecutive `bounds`. It returns the probabilities of the probe's |0⟩ and |1⟩.
    """
    for k in range(len(indices)):
        x, y = given[0, indices[k]], given[1, indices[k]]
        state[0, k], state[1, k], state[2, k], state[3, k] = x.real, x.imag, y.real, y.imag
    _summarise(state, bounds, track, moments)
    return _normalise(bounds, track, moments)


@inner
def _no_jump_slices(
    track: Complex,
    bounds: Integers,
    bundles: Bundles,
    pulse: Pulse,
    no_jump: Real,
    means: Complex,
    start: int,
    stop: int,
    damped: int,
) -> None:
    """Apply the slices from `start` up to `stop` with no jump, to a `ClassState`'s `track`.

    `bundles` groups the register states that the step treats alike, `pulse` has the slices'
    matrices, and `means` is working space. The no-jump operators follow each slice before number
    `damped`. A slice that may be followed by a jump gets its noise from `_noise_layer` instead.
    """
    (head, tail, kicks, ends, turns), (bundle_of_class, zones, shares, damping) = pulse, bundles
    for b in range(len(zones)):
        for j in range(5):  # a mean now, the same at the start, and the columns counted
            means[b, j] = 0j
    for c in range(len(track)):
        b, size = bundle_of_class[c], bounds[c + 1] - bounds[c]
        means[b, 2] += size * track[c, 0, 2]
        means[b, 3] += size * track[c, 1, 2]
        means[b, 4] += size
    matrices = len(zones) - 6
    for b in range(matrices):
        means[b, 0] = means[b, 2] = means[b, 2] * (1 / means[b, 4].real)
        means[b, 1] = means[b, 3] = means[b, 3] * (1 / means[b, 4].real)
    for j in range(6):
        means[matrices + j, j & 1] = 1
    segment = 0
    for done in range(start, stop):
        while done >= ends[segment]:
            segment += 1
        turn, total0, total1 = turns[done] if len(turns) else 1 + 0j, 0j, 0j
        for b in range(len(zones)):
            z, x, y = zones[b], means[b, 0], means[b, 1]
            means[b, 0] = head[segment, z, 0, 0] * x + head[segment, z, 0, 1] * y
            means[b, 1] = (head[segment, z, 1, 0] * x + head[segment, z, 1, 1] * y) * turn
            total0, total1 = total0 + shares[b] * means[b, 0], total1 + shares[b] * means[b, 1]
        total0, total1 = total0 * kicks[segment, 0], total1 * kicks[segment, 1]
        for b in range(len(zones)):
            z, x, y = zones[b], means[b, 0], means[b, 1]
            if shares[b]:
                x, y = x + total0, y + total1
            f0 = damping[b] * no_jump[0, 0] if done < damped else 1.0
            f1 = damping[b] * no_jump[0, 1] if done < damped else 1.0
            means[b, 0] = f0 * (tail[segment, z, 0, 0] * x + tail[segment, z, 0, 1] * y)
            means[b, 1] = f1 * (tail[segment, z, 1, 0] * x + tail[segment, z, 1, 1] * y)
    for c in range(len(track)):
        b = bundle_of_class[c]
        m, factor = matrices + 2 * zones[b], damping[b] ** (damped - start)
        for bit in range(2):
            track[c, bit, 2] -= means[b, 2 + bit]
        for j in range(3):
            x, y = factor * track[c, 0, j], factor * track[c, 1, j]
            for bit in range(2):
                track[c, bit, j] = means[m, bit] * x + means[m + 1, bit] * y
        for bit in range(2):
            track[c, bit, 2] += means[b, bit]


@inner
def _product_tables(factors: Real, tables: Real) -> int:
    """Tabulate the product of one factor for each register qubit, chosen by that qubit's bit.

    `tables[0]` gets the products over the low bits, and `tables[1]` those over the high bits. It
    returns the number of low bits.
    """
    qubits = len(factors)
    tables[0, 0] = tables[1, 0] = 1.0
    for place in range(qubits - 1):
        half, done = divmod(place, qubits // 2)
        for k in range(1 << done):
            tables[half, k + (1 << done)] = tables[half, k] * factors[qubits - 1 - place, 1]
            tables[half, k] *= factors[qubits - 1 - place, 0]
    return qubits // 2


@inner
def _excited_share(source: Real, origins: Indices, scratch: Scratch, qubit: int) -> float:
    """The probability that `qubit` is 1, once the one-qubit diagonal factors in `scratch` act.

    Register state j has its amplitudes in column `origins[j]` of `source`. Qubit 0 is the probe.
    """
    _, factors, tables, _ = scratch
    split, bit = _product_tables(factors, tables), 1 << (len(factors) - 1 - qubit)
    f0, f1 = factors[0, 0] * factors[0, 0], factors[0, 1] * factors[0, 1]
    total = probe_excited = excited = 0.0
    for high in range(len(origins) >> split):
        first, outer = high << split, tables[1, high]
        block = origins[first : first + (1 << split)]
        for low in range(len(block)):
            k, factor = block[low], outer * tables[0, low]
            upper = factor * factor * f1 * (source[2, k] ** 2 + source[3, k] ** 2)
            both = factor * factor * f0 * (source[0, k] ** 2 + source[1, k] ** 2) + upper
            total += both
            probe_excited += upper
            excited += both if (first + low) & bit else 0.0
    return (excited if qubit else probe_excited) / total


@strict
def _scatter(
    source: Real, origins: Indices, out: Real, indices: Indices, scratch: Scratch, flips: int
) -> None:
    """Copy the amplitudes `source` into `out`, applying the noise sampled after one slice.

    The noise is a diagonal matrix on each qubit, from `scratch`, and then X on the qubits in the
    mask `flips`. Register state j is in column `origins[j]` of `source`, and column k of `out` is
    for state `indices[k]`.
    """
    _, factors, tables, _ = scratch
    split, bit = np.uint32(_product_tables(factors, tables)), flips >> (len(factors) - 1)
    mask, moved = np.uint32((1 << split) - 1), np.uint32(flips & (len(indices) - 1))
    f0, f1, low, high = factors[0, bit], factors[0, 1 - bit], tables[0], tables[1]
    r0, i0, r1, i1 = source[2 * bit], source[2 * bit + 1], source[2 - 2 * bit], source[3 - 2 * bit]
    for k in range(len(indices)):
        index = indices[k] ^ moved
        origin, factor = origins[index], high[index >> split] * low[index & mask]
        out[0, k], out[1, k] = factor * f0 * r0[origin], factor * f0 * i0[origin]
        out[2, k], out[3, k] = factor * f1 * r1[origin], factor * f1 * i1[origin]


@inner
def _choose(kraus: Real, rate: float, excited: float, uniform: float) -> int:
    """Sample the index of one of a qubit's `kraus` operators, given an event (a possible jump).

    `rate` is the probability of an event, `excited` is the probability that the qubit is 1, and
    `uniform` is a random number in [0, 1).
    """
    remaining, chosen = uniform * rate, 0
    for j in range(4):
        chance = rate - 1 if j == 0 else 0.0
        for row in range(2):
            chance += (1 - excited) * kraus[j, row, 0] ** 2 + excited * kraus[j, row, 1] ** 2
        if chance > 0 and remaining >= 0:
            chosen, remaining = j, remaining - chance
    return chosen


@inner
def _noise_layer(
    source: Real,
    origins: Indices,
    sites: Sites,
    scratch: Scratch,
    events: Integers,
    draws: Integers,
) -> int:
    """Sample the noise after one slice, as a diagonal matrix on each qubit and then bit flips.

    `events` says which of the channels, `sites`, may jump, and `draws` has a random number for
    each. Register state j is in column `origins[j]` of `source`. The diagonals go into `scratch`.
    It returns the mask of flips, or -1 if every channel applied its no-jump operator after all.
    """
    (no_jump, rates, kraus, depends_on_state, spans), factors = sites, scratch[1]
    qubits, per_slice = len(no_jump), len(no_jump) + len(spans)
    flips, event, harmless = 0, 0, True
    for qubit in range(qubits):
        factors[qubit, 0] = factors[qubit, 1] = 1.0
    for qubit in range(qubits):
        zero, one = no_jump[qubit, 0], no_jump[qubit, 1]
        if event < len(events) and events[event] % per_slice == qubit:
            excited = 0.5
            if depends_on_state[qubit]:
                excited = _excited_share(source, origins, scratch, qubit)
            j = _choose(kraus[qubit], rates[qubit], excited, draws[event] / 2.0**62)
            flip = 1 if kraus[qubit, j, 0, 1] or kraus[qubit, j, 1, 0] else 0
            zero, one = kraus[qubit, j, flip, 0], kraus[qubit, j, 1 - flip, 1]
            flips, event = flips ^ flip << (qubits - 1 - qubit), event + 1
            harmless = harmless and j == 0 and rates[qubit] < 1
        factors[qubit, 0], factors[qubit, 1] = zero, one
    for later in range(event, len(events)):
        span = spans[events[later] % per_slice - qubits]
        string = 1 + draws[later] % ((1 << 2 * (span[1] - span[0])) - 1)
        for qubit in range(span[0], span[1]):
            place = qubits - 1 - qubit
            if string & 1:
                factors[qubit, 1 - (flips >> place & 1)] *= -1.0
            flips ^= (string >> 1 & 1) << place
            string >>= 2
    return -1 if harmless and event == len(events) else flips


@cached
def run_attempts(
    start: tuple[Complex, int],
    state: tuple[Complex, Complex, Real],
    setting: tuple[Order, Bundles, Pulse, Sites],
    drawn: tuple[Integers, Integers, Integers],
    scratch: Scratch,
    goal: Real,
    outcomes: Real,
) -> int:
    """Run one attempt for each of several quantum trajectories, whose jumps' places are given.

    Args:
        start: The `track` and `written` of the `ClassState` to start from. Several trajectories can
            only start from a state that has had no error.
        state: Space for a `track`, with the start's `moments` and `buffers`. They are left holding
            the last trajectory's state.
        setting: The order in which register states are stored, the groups of them that the step
            treats alike, the slices' matrices, and the channels.
        drawn: The `positions` and `bounds` of the `Events`, and a random number for each event.
        scratch: Working space.
        goal: The amplitude of the step's goal on a state of each class of the `Layout`.
        outcomes: The array to fill. Entry [t, b, 0] is the probability that trajectory t ends with
            the probe in |b⟩, and [t, b, 1] that it does so with the register in the goal.

    Returns:
        Which of the buffers holds the last trajectory's amplitudes, or -1 if it needed neither.
    """
    (track, moments, buffers), (order, bundles, pulse, sites) = state, setting
    (indices, columns, classes, bounds), (events, owners, draws) = order, drawn
    no_jump, slices, per_slice, written = sites[0], pulse[3][-1], len(sites[0]) + len(sites[4]), -1
    for t in range(len(outcomes)):
        for c in range(len(track)):
            for j in range(6):
                track[c, j & 1, j >> 1] = start[0][c, j & 1, j >> 1]
        done, first, written = 0 * slices, owners[t], start[1]  # a bare 0 would compile twice
        while True:
            at = events[first] // per_slice if first < owners[t + 1] else slices
            until = at + (at < slices)
            _no_jump_slices(track, bounds, bundles, pulse, no_jump, scratch[0], done, until, at)
            outcomes[t, 0, 0], outcomes[t, 1, 0] = _normalise(bounds, track, moments)
            if at == slices:
                break
            stop, source, origins = first, scratch[3], classes
            while stop < owners[t + 1] and events[stop] // per_slice == at:
                stop += 1
            if written < 0:  # so one column stands for each class
                for c in range(len(track)):
                    source[0, c], source[1, c] = track[c, 0, 2].real, track[c, 0, 2].imag
                    source[2, c], source[3, c] = track[c, 1, 2].real, track[c, 1, 2].imag
            else:
                source, origins = buffers[written], columns
                _write_out(source, bounds, track, moments)
            flips = _noise_layer(
                source, origins, sites, scratch, events[first:stop], draws[first:stop]
            )
            if flips < 0 and written < 0:
                for c in range(len(track)):
                    for bit in range(2):
                        track[c, bit, 2] *= bundles[3][bundles[0][c]] * no_jump[0, bit]
            else:
                written = 0 if written else 1
                _scatter(
                    source, origins, buffers[written], indices, scratch, 0 if flips < 0 else flips
                )
                _summarise(buffers[written], bounds, track, moments)
            done, first = until, stop
        for bit in range(2):
            overlap = 0j
            for c in range(len(track)):
                overlap += goal[c] * (bounds[c + 1] - bounds[c]) * track[c, bit, 2]
            outcomes[t, bit, 1] = _square(overlap)
    return written
