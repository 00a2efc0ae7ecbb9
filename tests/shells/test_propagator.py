"""The propagator against plain loops over dense matrices."""

import itertools
from dataclasses import replace
from functools import reduce

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from support import small_schedule

from mqc_cirq.shells.basis import Basis
from mqc_cirq.shells.liouville import NoisyPropagator
from mqc_cirq.shells.propagator import attempt_unitary, stacked

STEP = small_schedule(pulse="shaped").step(2)
BASIS = Basis.of_steps([STEP])
LENGTHS = st.lists(st.integers(1, 300), min_size=1, max_size=4)


def slices_of(step):
    each = ([BASIS.slice_unitary(step, part.angles)] * part.slices for part in step.segments)
    return list(itertools.chain(*each))


def dephased(rho):
    return rho * np.array([[1, 0.99], [0.99, 1]])[:, None, :, None]


@given(LENGTHS)
def test_a_batch_of_attempts_is_each_one_slice_by_slice(lengths):
    steps = [replace(STEP, slices=n, omega=STEP.omega + n / 999) for n in lengths]
    for step, found in zip(steps, attempt_unitary(BASIS, STEP, stacked(steps)), strict=True):
        expected = reduce(lambda so_far, one: one @ so_far, slices_of(step))
        np.testing.assert_allclose(
            [found, attempt_unitary(BASIS, step)], [expected] * 2, atol=1e-11
        )


@given(LENGTHS, st.booleans())
def test_so_is_a_batch_with_a_channel_after_each_slice(lengths, flat):
    steps = [replace(STEP, slices=n, pulse=() if flat else STEP.pulse) for n in lengths]
    start = np.r_[0, 0, 0, BASIS.state(STEP.start)] + 0j
    start, propagator = np.outer(start, start).reshape(2, 3, 2, 3), NoisyPropagator(BASIS, dephased)
    for step, found in zip(steps, propagator.attempt(STEP, stacked(steps))(start), strict=True):
        rho = start
        for one in slices_of(step):
            rho = dephased((one @ rho.reshape(6, 6) @ one.conj().T).reshape(start.shape))
        alone = propagator.attempt(step, step.segments)(start)
        np.testing.assert_allclose([found, alone], [rho] * 2, atol=1e-11)
