"""Optimising a whole pass's settings numerically, on a model with the fitted coherent errors."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from mqc_cirq.arrays import Real
from mqc_cirq.calibration.fitting.errors import CoherentErrors
from mqc_cirq.calibration.scans.settings import with_slice_time, with_weights
from mqc_cirq.schedule.pulses.optimal_control import MAX_FALSE_DECAY
from mqc_cirq.shells.basis import Basis
from mqc_cirq.shells.noiseless import NoiselessPass, emptied
from mqc_cirq.shells.propagator import attempt_unitary, stacked
from mqc_cirq.shells.step import Step

MAX_STEPS = 16  # the work grows as the fifth power
_CONTROLS = 6
_REACH = 4.0  # in the units of `_moved`
_INCREMENT = 1e-5
_REGULARISATION = 0.005


def compensated(step: Step, faults: CoherentErrors, vary_alpha: bool) -> Step:
    """The settings to ask for, so that a machine with the coherent errors `faults` applies `step`.

    With `vary_alpha`, ω stays as it is, and α reaches the resonance.
    """
    return _moved(step, np.zeros(_CONTROLS), faults, vary_alpha)


def _moved(step: Step, controls: Real, faults: CoherentErrors, vary_alpha: bool) -> Step:
    """`step` with six small changes, and then compensated for the coherent errors `faults`.

    The `controls` change the detuning, c, τ, α and the two weights. Their units are scaled so that
    a change of 1 in each matters about equally. With `vary_alpha`, ω stays, and α sets the
    detuning.
    """
    offset, coupling, tau, alpha, *tilts = controls.tolist()
    source, target = (
        b if b in (0, 1) else b + tilt * min(step.gap / 2, b / 8, (1 - b) / 8)
        for b, tilt in zip((step.source.weight, step.target.weight), tilts, strict=True)
    )
    changed = with_slice_time(with_weights(step, source, target), step.tau * (1 + 0.05 * tau))
    changed = replace(
        changed,
        alpha=step.alpha * (1 + 0.1 * alpha),
        coupling=step.coupling * (1 + 0.15 * coupling) * step.tau / changed.tau,
    )
    # The line moves with the other settings, and the offset is counted from it.
    offset = CoherentErrors().offset(step) + offset / step.time
    mended = faults.compensated(CoherentErrors().resonant(changed, False, offset))
    if vary_alpha:
        return faults.resonant(replace(mended, omega=step.omega), True, faults.offset(mended))
    return mended


def polished(
    steps: Sequence[Step], faults: Sequence[CoherentErrors], vary_alpha: bool, attempts: int
) -> list[Step]:
    """The settings of `steps` that maximise a pass's success, given each one's coherent errors.

    Those errors, `faults`, are compensated first. For up to 16 steps, the settings are then
    optimised together, for a pass with up to `attempts` tries a step. The number of slices stays,
    and with `vary_alpha` so does ω. No step's chance of a decay with its set empty may rise past
    about 0.1.
    """
    basis, number = Basis.of_steps(steps), len(steps)
    increments = np.vstack([np.zeros(_CONTROLS), _INCREMENT * np.eye(_CONTROLS)])
    # Case 0 is the chain as it is, and each other case increments one control of one step.
    cases = np.zeros((number, 1 + number * _CONTROLS), dtype=int)
    for position, row in enumerate(cases):
        row[1 + position * _CONTROLS :][:_CONTROLS] = range(1, _CONTROLS + 1)

    @lru_cache(maxsize=1)
    def outcomes(*controls: float) -> tuple[Real, Real]:
        """The loss and then each step's false decay, and the gradients of those."""
        real, empty = [], []
        for step, own, fault, row in zip(
            steps, np.reshape(controls, (number, -1)), faults, cases, strict=True
        ):
            settings = [
                _moved(step, own + increment, fault, vary_alpha) for increment in increments
            ]
            segments = fault.applied(stacked(settings))
            real.append(attempt_unitary(basis, step, segments)[row])
            empty.append(attempt_unitary(basis, emptied(step), segments)[row])
        run = NoiselessPass(basis.uniform, real)
        # One attempt a step counts for a tenth, or the tuning would come to rely on retries.
        merit = 0.9 * run.with_retries(min(attempts, 8))[0] + 0.1 * run.with_retries(1)[0]
        values = np.vstack([100 * (1 - merit), *run.false_decays(empty)])
        return values[:, 0], (values[:, 1:] - values[:, :1]) / _INCREMENT

    controls = np.zeros(number * _CONTROLS)
    if number <= MAX_STEPS:
        planned = outcomes(*controls)[0]
        allowed = np.maximum(planned[1:], MAX_FALSE_DECAY)
        # A slight pull towards the plan keeps the controls that do not matter where they are.
        found = minimize(
            lambda k: outcomes(*k)[0][0] + _REGULARISATION * k @ k,
            controls,
            jac=lambda k: outcomes(*k)[1][0] + 2 * _REGULARISATION * k,
            method="SLSQP",
            bounds=[(-_REACH, _REACH)] * len(controls),
            constraints={
                "type": "ineq",
                "fun": lambda k: allowed - 1e-3 - outcomes(*k)[0][1:],
                "jac": lambda k: -outcomes(*k)[1][1:],
            },
            options={"maxiter": 40, "ftol": 3e-3},
        ).x
        reached = outcomes(*found)[0]
        if reached[0] < planned[0] and (reached[1:] <= allowed + 2e-3).all():
            controls = found
    parts = zip(steps, controls.reshape(number, -1), faults, strict=True)
    return [_moved(*part, vary_alpha) for part in parts]
