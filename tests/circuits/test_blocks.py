"""Shorter attempts have the unitary of the plain slices."""

import itertools

import cirq
import numpy as np
import pytest

from mqc_cirq import Problem, plan
from mqc_cirq.circuits.blocks import asymmetric_slice, operations_of, shared_attempt
from mqc_cirq.circuits.evolution import slice_operations
from mqc_cirq.circuits.oracles.registry import ORACLES, choose_oracle


@pytest.mark.parametrize("name", list(ORACLES))
@pytest.mark.parametrize("thresholds", [[0.5], [2.5, 1.5, 0.5]], ids=len)
def test_sharing_and_a_lopsided_slice_change_nothing(name, thresholds):
    schedule = plan(Problem.from_expression("x^2/3", ["x=0:3"]), thresholds=thresholds, slices=2)
    marker = choose_oracle(name).marker(schedule.sets)
    start = cirq.testing.random_superposition(8, random_state=1)
    start = np.kron(start, np.eye(1, 2**marker.work_qubits)[0])
    for step in schedule.steps:
        [segment] = step.segments
        opening, slices, closing = shared_attempt(marker, step, [segment] * 2, asymmetric_slice)
        assert bool(opening) == (name != "cubes" and len(thresholds) > 1)
        found, wanted = (
            cirq.Circuit(gates).final_state_vector(initial_state=start, qubit_order=marker.qubits)
            for gates in (
                operations_of(itertools.chain(opening, *slices, closing)),
                slice_operations(marker, step, segment.angles) * 2,
            )
        )
        np.testing.assert_allclose(found, wanted, atol=1e-9)
