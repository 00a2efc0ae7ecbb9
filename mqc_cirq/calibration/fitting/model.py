"""The model that is fitted to counts: the chance of a decay at any setting of a step.

Its parameters are the size of the target's set, the machine's coherent errors, and its contrast.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from mqc_cirq.arrays import Complex, Real, adjoint
from mqc_cirq.calibration.fitting.errors import CoherentErrors
from mqc_cirq.calibration.scans.settings import flattened
from mqc_cirq.results.estimate import Measured
from mqc_cirq.results.schema import saved_as
from mqc_cirq.shells.basis import Basis
from mqc_cirq.shells.propagator import propagate
from mqc_cirq.shells.spectrum import ground, overlap, sliced_ground
from mqc_cirq.shells.step import Segment, Step, resized


class Parameter(NamedTuple):
    """One parameter of the fit: its first guess, its bounds, and a normal prior.

    The priors are weak. They keep the Fisher information invertible where the counts say nothing of
    a parameter, such as the level that damping leads to, when there is no damping.
    """

    start: float
    lower: float
    upper: float
    prior_mean: float
    prior_width: float


_RELATIVE = Parameter(0, -0.8, 2, 0, 0.3)
_STRAY = Parameter(0, -1, 1, 0, 0.3)
PARAMETERS = {
    "kept": Parameter(0, -25, 0, -1, 10),  # ln(N_i / N_(i-1))
    "source": Parameter(0, -5, 5, 0, 1),  # the error of ln N_(i-1), in standard deviations
    "centre": Parameter(0, -math.inf, math.inf, 0, 1e3),  # the quasi-energy that the line shows
    **dict.fromkeys(CoherentErrors._fields[1:], _RELATIVE),
    # Stray energies of the two sets, whatever the settings, as crosstalk in the register gives.
    **dict.fromkeys(["source_shift", "target_shift"], Parameter(0, -1, 1, 0, 0.01)),
    "floor": Parameter(0.02, 0, 1, 0, 2),
    "top": Parameter(0.97, 0, 1, 1, 2),
    "damping": Parameter(0.02, 0, 20, 0, 5),  # in an attempt of the planned length
    "plateau": Parameter(0.5, 0, 1, 0.5, 0.5),
    # What earlier steps leave beside the ideal state: the weights of the other state in its plane
    # and of those outside the plane, and the coherence within the plane.
    **dict.fromkeys(["excited", "outside", "real", "imaginary"], _STRAY),
}
START, LOWER, UPPER, PRIOR_MEAN, PRIOR_WIDTH = np.array(list(PARAMETERS.values()), dtype=float).T
KEPT, SOURCE, CENTRE = range(3)
RELATIVE_ERRORS, SHIFTS = range(3, 7), range(7, 9)
CONTRAST, HANDED_OVER = range(9, 13), range(13, 17)
FLOOR, TOP, DAMPING, PLATEAU = CONTRAST
_LONGEST_TIME = 1e5
QUANTITIES = ("energy", "overlap", "omega", "alpha", "time", "marked")


@saved_as("planned", "vary_alpha", "prepared", "source", "fits_size", "fits_faults", "fits_shifts")
@dataclass(frozen=True)
class StepModel:
    """The model fitted to counts: a step's exact evolution, with damping and imperfect readout.

    Attributes:
        planned: The step, with its pulse.
        vary_alpha: Whether resonance is reached by α, with ω fixed.
        prepared: Whether attempts start from what the earlier steps leave, which is then fitted.
        source: The size of the set before, if it was measured.
        fits_size: Whether the size of the target set is unknown.
        fits_faults: Whether the machine may have other coherent errors than a detuning.
        fits_shifts: Whether each set may have an extra energy, as from crosstalk. `quantities`
            takes those as zero.
    """

    planned: Step
    vary_alpha: bool = False
    prepared: bool = False
    source: Measured | None = None
    fits_size: bool = True
    fits_faults: bool = False
    fits_shifts: bool = False

    @cached_property
    def step(self) -> Step:
        """The step that is scanned: the planned one or, if that is shaped, a flat one twice as
        long.
        """
        return flattened(self.planned)

    @property
    def parts_phases(self) -> bool:
        """Whether the fit can tell apart the several coherent errors that shift the resonance.

        Long attempts fix some mixtures of them far better than others, and past a duration of 1e5
        the difference is more than double precision holds. They then all count as a detuning.
        """
        return self.step.time <= _LONGEST_TIME

    @cached_property
    def possible_errors(self) -> list[str]:
        """The names of the coherent errors that can be fitted in this step.

        A weight of exactly 0 or 1 has no error, so a step with only those has no `weight_error`.
        """
        if not self.parts_phases:
            return ["detuning", "coupling_error"]
        weighted = {self.step.source.weight, self.step.target.weight} - {0, 1}
        return [name for name in CoherentErrors._fields if weighted or name != "weight_error"]

    @cached_property
    def free(self) -> list[int]:
        """The indices of the parameters that this model fits, in the vector of all parameters."""
        faults = [list(PARAMETERS).index(name) for name in self.possible_errors[1:]]
        return [
            *[KEPT] * self.fits_size,
            *[SOURCE] * (self.source is not None),
            CENTRE,
            *faults * self.fits_faults,
            *list(SHIFTS) * self.fits_shifts,
            *CONTRAST,
            *list(HANDED_OVER) * self.prepared,
        ]

    @cached_property
    def scales(self) -> Real:
        """For each parameter, roughly the change that makes a visible difference to the counts."""
        scales = np.full(len(PARAMETERS), 0.1)
        scales[[KEPT, SOURCE, PLATEAU]] = 0.3, 1, 0.5
        scales[[CENTRE, *SHIFTS]] = 1 / self.step.time
        return scales

    @cached_property
    def as_planned(self) -> Real:
        """The parameters of a machine with no coherent error, on which the plan's sizes hold."""
        x = START.copy()
        x[KEPT] = math.log(self.step.target.marked / self.step.source.marked)
        x[CENTRE] = sliced_ground(self.step.target, self.step.tau).energy
        return x

    def supposed(self, x: Real) -> Step:
        """The scanned step, with its two sets' sizes taken from the parameter vector `x`."""
        step, before = self.step, self.step.source.marked
        if self.source is not None:
            spread = min(1, self.source.stderr / self.source.value)
            before = min(step.source.size, self.source.value * math.exp(x[SOURCE] * spread))
        return _resized(step, before, before * math.exp(min(x[KEPT], 0)))

    def faults(self, x: Real) -> CoherentErrors:
        """The five coherent errors that the fit's parameter vector `x` stands for.

        The detuning is no parameter itself: it is whatever puts the resonance at the fitted centre.
        """
        return _faults(self.supposed(x), x)

    def with_errors(self, x: Real, faults: CoherentErrors) -> Real:
        """The parameters `x`, changed so that they give the coherent errors `faults`."""
        changed = x.copy()
        changed[RELATIVE_ERRORS] = np.clip(faults[1:], _RELATIVE.lower, _RELATIVE.upper)
        changed[CENTRE] += self.faults(changed).detuning - faults.detuning
        return changed

    def probabilities(self, xs: Real, settings: Sequence[Segment]) -> Real:
        """The chances of a decay: a row for each set of parameters, a column for each setting."""
        if not settings:
            return np.zeros((len(xs), 0))
        # Most parameters act after the evolution, so rows that differ in those alone share it.
        distinct, places = np.unique(xs[:, : CONTRAST[0]], axis=0, return_inverse=True)
        effects = self._decay_effects(distinct, settings)[places.ravel()]
        floor, top, damping, plateau, excited, outside, real, imaginary = xs.T[
            CONTRAST[0] :, :, None
        ]
        ideal = effects[..., 0, 0].real
        if self.prepared:
            ideal = (
                (1 - excited - outside) * ideal
                + excited * effects[..., 1, 1].real
                + outside * effects[..., 2, 2].real
                + 2 * (effects[..., 0, 1] * (real + 1j * imaginary)).real
            )
        coherent = np.exp(-damping * sum(each.slices for each in settings) / self.step.slices)
        return np.asarray(floor + (top - floor) * (coherent * ideal + (1 - coherent) * plateau))

    def _decay_effects(self, xs: Real, settings: Sequence[Segment]) -> Complex:
        """The POVM element of a decay at the start of the attempt, by row of `xs` and by setting.

        Each row of `xs` is a vector of parameters. Each element is a small matrix, between the
        register states that the attempt may start in.
        """
        steps = [self.supposed(x) for x in xs]
        bases, starts = zip(*(_incoming(step, self.prepared) for step in steps), strict=True)
        faults = CoherentErrors(*np.array(list(map(_faults, steps, xs))).T[:, :, None])
        basis = Basis(bases[0].shells, np.array([each.sizes for each in bases])[:, None])
        stray = self._stray_phases(xs, basis) if self.fits_shifts else None
        starting, applied = np.array(starts)[:, None], faults.applied(settings)
        ends = propagate(basis, self.step, starting, applied, stray)
        decayed = ends[..., : len(basis.shells), :]
        return adjoint(decayed) @ decayed

    def _stray_phases(self, xs: Real, basis: Basis) -> Complex:
        """For each row of parameters, the diagonal unitary of the sets' energy shifts in a slice.

        The points of each of the step's two sets have a fitted extra energy, as from crosstalk.
        """
        inside = np.tile(basis.shells, 2) >= [[self.step.source.index], [self.step.target.index]]
        phases = np.exp(-1j * self.step.tau * xs[:, SHIFTS] @ inside)
        return np.asarray(phases[:, None, :, None] * np.eye(inside.shape[1]))

    def quantities(self, x: Real) -> Real:
        """The energy, overlap, ω, α, transfer time and set size that the parameters `x` imply.

        The ground energy, less any detuning, and the size are the new set's. The energy and the
        overlap are those of the Hamiltonians themselves, and not of a slice. ω and α are on
        resonance.
        """
        step = self.supposed(x)
        faults, exact = _faults(step, x), ground(step.target)
        resonant = faults.resonant(step, self.vary_alpha)
        # A pulse is shaped for its length, and stretching it mends nothing.
        time = self.planned.time if self.planned.pulse else faults.transfer_time(step)
        energy, shared = exact.energy - faults.detuning, overlap(ground(step.source), exact)
        return np.array([energy, shared, resonant.omega, resonant.alpha, time, step.target.marked])


_resized = lru_cache(maxsize=64)(resized)


@lru_cache(maxsize=64)
def _incoming(step: Step, prepared: bool) -> tuple[Basis, Complex]:
    """A basis for the step, and as columns the states that an attempt may start in.

    The first is the ideal start. If earlier steps have `prepared` the state, two more stand for
    their errors: the old Hamiltonian's excited state, and a state orthogonal to both and to |ψ⟩.
    """
    basis = Basis.of_steps([step])
    registers = [basis.state(step.start)]
    if prepared:  # a shell of no size is orthogonal to |ψ⟩
        basis = Basis(np.r_[basis.shells, 0], np.r_[basis.sizes, 0])
        excited = replace(step.start, angle=step.start.angle + math.pi / 2)
        registers = [basis.state(step.start), basis.state(excited), np.eye(len(basis.shells))[-1]]
    columns = np.array(registers, dtype=complex).T
    return basis, np.vstack([0 * columns, columns])


def _faults(supposed: Step, x: Real) -> CoherentErrors:
    others = CoherentErrors(0.0, *x[RELATIVE_ERRORS].tolist())
    shift = CoherentErrors().offset(supposed) - others.offset(supposed) if any(others) else 0.0
    return others._replace(detuning=float(supposed.goal.energy - x[CENTRE] + shift))
