from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mqc_cirq.schedule.pulses.chain import bare_step
from mqc_cirq.schedule.pulses.response import Cases
from mqc_cirq.schedule.pulses.shapes import Shape
from mqc_cirq.shells.noiseless import false_decays, ideal_attempt
from mqc_cirq.shells.spectrum import Level


@given(st.integers(0, 1000), st.integers(1, 100), st.sampled_from([0.0, 0.5]))
def test_amplitudes_match_matrix_powers_and_derivatives_match_differences(seed, marked, weight):
    rng = np.random.default_rng(seed)
    step = bare_step(Level(1, 100, 1000, 0.5), Level(2, marked, 1000, weight))
    lengths, controls = rng.integers(1, 30, 4), rng.uniform(-1, 1, (2, 4))
    controls[:, 1] = 0  # where eigenvalues meet
    cases, nudge = Cases.of(step), rng.normal(0, 1e-7, (2, 4))
    amplitudes, slopes = cases.respond(lengths, *controls)
    transfer = ideal_attempt(Shape(lengths, controls * lengths).on(step))[1]
    assert np.linalg.norm(amplitudes[0]) ** 2 == pytest.approx(1 - transfer, abs=1e-8)
    above, below = (cases.respond(lengths, *controls + sign * nudge)[0] for sign in (1, -1))
    assert (above - below) / 2 == pytest.approx(np.tensordot(nudge.ravel(), slopes, 1), abs=1e-9)


def test_a_probe_that_turns_whatever_the_register_does_decays_falsely():
    step = bare_step(Level.whole(10**6), Level(1, 1, 10**6, 0.5))
    idle = replace(step, coupling=np.pi / 2 / step.tau / 10, slices=10)
    assert (
        np.linalg.norm(Cases.of(step).respond(np.array([10]), *np.array([[np.pi / 20], [0]]))[0][1])
        > 0.99
    )
    assert false_decays([idle]) == pytest.approx([1], abs=0.01)
