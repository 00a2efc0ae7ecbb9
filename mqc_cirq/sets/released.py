"""Sampled sets as release 0.4 and those before it drew them, for the calibrations that they saved.

Their walkers took differences within their own population. That drew them into the crowded wells,
and so biased the sizes.
"""

from mqc_cirq.arrays import Integers
from mqc_cirq.sets.survey import Survey
from mqc_cirq.sets.walkers import Walkers


class _ReleasedWalkers(Walkers):
    def _lenders(self) -> Integers:
        return self.populations


class ReleasedSurvey(Survey):
    walkers_type = _ReleasedWalkers
