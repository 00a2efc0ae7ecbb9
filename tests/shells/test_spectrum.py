import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from mqc_cirq.shells.spectrum import Level, ground, sliced_ground


@given(st.integers(1, 9), st.floats(0.05, 0.9), st.floats(0.1, 6))
def test_closed_forms_match_dense_matrices(marked, weight, duration):
    level = Level(1, marked, 12, weight)
    projector, uniform = np.diag(np.arange(12) < marked), np.full((12, 12), 1 / 12)
    energies = np.linalg.eigvalsh(-weight * uniform - (1 - weight) * projector)
    assert ground(level).energy == pytest.approx(energies[0])
    assert ground(level).gap == pytest.approx(energies[1] - energies[0])
    half = expm(0.5j * (1 - weight) * duration * projector)
    sliced = sliced_ground(level, duration)
    vector = sliced.on_shells(projector.diagonal().astype(int))
    turned = half @ expm(1j * weight * duration * uniform) @ half @ vector
    assert turned == pytest.approx(np.exp(-1j * sliced.energy * duration) * vector, abs=1e-9)
