"""Each reversible gate, on every input, against Python's integers."""

import cirq
import numpy as np
import pytest
from classical import run_classically, spelt
from hypothesis import given
from hypothesis import strategies as st

from mqc_cirq.circuits.counting import GateCounter
from mqc_cirq.circuits.reversible.adders import Add
from mqc_cirq.circuits.reversible.comparator import LessThan
from mqc_cirq.circuits.reversible.heap import signed_digits
from mqc_cirq.circuits.reversible.lookup import Lookup
from mqc_cirq.circuits.reversible.products import AddProducts
from mqc_cirq.circuits.toffoli import to_toffoli_gates


def result_of(gate, inputs, width, varied=None):
    """The `width` bits after the inputs, for each value of the first `varied` qubits.

    The inputs must be kept, the other qubits cleared, and the inverse must undo it all.
    """
    qubits, varied = cirq.LineQubit.range(cirq.num_qubits(gate)), varied or inputs + width
    final = run_classically(to_toffoli_gates(gate(*qubits)), qubits[:varied])
    states = np.arange(2**varied)
    assert (spelt(final, qubits[:inputs]) == states >> varied - inputs).all()
    assert not any(bits.any() for q, bits in final.items() if q not in qubits[: inputs + width])
    both = to_toffoli_gates([gate(*qubits), gate(*qubits) ** -1])
    back = run_classically(both, qubits[:varied])
    assert (spelt(back, qubits) == states.astype(object) << len(qubits) - varied).all()
    return spelt(final, qubits[inputs : inputs + width])


def cost_of(gate):
    return GateCounter().total([gate(*cirq.LineQubit.range(cirq.num_qubits(gate)))])


@given(st.integers(-(2**70), 2**70))
def test_signed_digits_add_up_and_are_few(number):
    digits = signed_digits(number)
    assert sum(sign << place for place, sign in digits) == number
    assert len(digits) <= min(number.bit_count(), number.bit_length() // 2 + 1)


@given(st.data(), st.integers(1, 6))
def test_add(data, width):
    places = data.draw(st.lists(st.integers(0, width - 1), min_size=1, unique=True))
    addends, totals = np.divmod(np.arange(2 ** (len(places) + width)), 2**width)
    added = sum((addends >> k & 1) << place for k, place in enumerate(reversed(places)))
    assert (result_of(Add(width, places), len(places), width) == (totals + added) % 2**width).all()
    assert cost_of(Add(width, places)).ccz_states == width - min(places) - 1


@pytest.mark.parametrize("width", [1, 2, 5])
def test_less_than_with_every_limit(width):
    values, flags = np.divmod(np.arange(2 ** (width + 1)), 2)
    for limit in range(-1, 2**width + 2):
        assert (result_of(LessThan(width, limit), width, 1) == flags ^ (values < limit)).all()


def test_a_comparator_is_linear_in_its_bits():
    assert cost_of(LessThan(60, 2**60 // 3)).ccz_states == 59


@given(st.lists(st.integers(0, 2**70), min_size=8, max_size=8))
def test_a_lookup_is_as_wide_as_its_entries(entries):
    gate = Lookup(entries, 71)
    assert result_of(gate, 3, 71, varied=3).tolist() == entries
    lowered = list(to_toffoli_gates(gate(*cirq.LineQubit.range(76))))
    assert sum(gate.gate_counts().values()) == len(lowered)


TERMS = st.tuples(st.lists(st.integers(0, 5), max_size=4, unique=True), st.integers(-999, 999))


@given(st.lists(TERMS, max_size=60), st.integers(1, 9), st.integers(0, 3))
def test_add_products(terms, width, loaded):
    """The total may start at anything up to `largest`."""
    loaded = min(loaded, width)
    gate = AddProducts(6, width, terms, 2**loaded - 1)
    qubits = cirq.LineQubit.range(cirq.num_qubits(gate))
    inputs, total = qubits[:6], qubits[6 : 6 + width]
    final = run_classically(to_toffoli_gates(gate(*qubits)), [*inputs, *total[width - loaded :]])
    xs, starts = np.divmod(np.arange(2 ** (6 + loaded)), 2**loaded)
    bits = xs >> np.arange(6)[::-1, None] & 1
    wanted = starts + sum(weight * bits[positions].prod(axis=0) for positions, weight in terms)
    assert (spelt(final, total) == wanted % 2**width).all()
    assert (spelt(final, inputs) == xs).all()
    assert not any(final[qubit].any() for qubit in qubits[6 + width :] if qubit in final)


def test_a_product_of_two_numbers():
    terms = [((i, 7 + j), 2 ** (12 - i - j)) for i in range(7) for j in range(7)]
    a, b = np.divmod(np.arange(2**14), 2**7)
    assert (result_of(AddProducts(14, 14, terms), 14, 14, varied=14) == a * b).all()
