import cirq
import numpy as np
import pytest
from support import small_schedule

from mqc_cirq import Noise
from mqc_cirq.noise.models.measurement import Reset

NOISE = Noise.of(
    "bit_flip:p=0.1,on=probe+readout:p01=0.2,on=register+reset:p=0.3+random_detuning:sigma=0.4"
    "+detuning:delta=0.5+phase_flip:p=0.6,placement=gate"
)
STEP, QUBITS = small_schedule().step(2), cirq.LineQubit.range(2)


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        (lambda: NOISE.of_kind(Reset), [Reset(p=0.3)]),
        (lambda: NOISE.slice_channels(True), [cirq.bit_flip(0.1)]),
        (lambda: NOISE.slice_channels(False), []),
        (lambda: NOISE.readout_errors(2).tolist(), [[0, 0], [0.2, 0]]),
        (lambda: NOISE.reset_error, pytest.approx(0.3)),
        (lambda: NOISE.detuning_spread, 0.4),
        (lambda: NOISE.angles(STEP, 0.1).probe, pytest.approx((STEP.omega + 0.6) * STEP.tau)),
        (lambda: Noise().circuit_noise, None),
        (lambda: np.count_nonzero(NOISE.circuit_noise.readout_errors(QUBITS)), 0),
        (
            lambda: NOISE.circuit_noise.noisy([cirq.H(QUBITS[1])], QUBITS),
            [cirq.H(QUBITS[1]), cirq.phase_flip(0.6)(QUBITS[1])],
        ),
    ],
)
def test_released_queries_still_answer_and_warn(query, expected):
    with pytest.deprecated_call():
        assert query() == expected
