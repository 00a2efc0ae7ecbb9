import math

import numpy as np
import pytest

from mqc_cirq.search.baselines import durr_hoyer
from mqc_cirq.search.controller import MISSES_TO_STOP


def test_durr_hoyer_pays_for_its_stopping_rule_and_is_then_as_sure_as_a_blind_search():
    rng = np.random.default_rng(0)
    runs = [durr_hoyer(10_000, rng) for _ in range(400)]
    assert sum(run.found for run in runs) >= 398
    ranges = [1.2**k for k in range(26)] + [100] * MISSES_TO_STOP
    expected = sum((math.ceil(each) + 1) / 2 for each in ranges)
    stopping = [run.calls - run.calls_until_held for run in runs]
    assert np.mean(stopping) == pytest.approx(expected, abs=4 * np.std(stopping) / 20)
