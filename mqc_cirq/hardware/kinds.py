"""Telling an experiment from a schedule, which should not have to wait for Cirq."""

from typing import TYPE_CHECKING, TypeGuard

from mqc_cirq.schedule.plan import Schedule

if TYPE_CHECKING:
    from mqc_cirq.hardware.experiment import Experiment


def is_experiment(given: object) -> "TypeGuard[Experiment]":
    if isinstance(given, Schedule):
        return False
    from mqc_cirq.hardware.experiment import Experiment

    return isinstance(given, Experiment)
