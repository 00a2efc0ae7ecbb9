"""Searching for one step's pulse: where to start, how long to make it, and when to give up."""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import islice

import numpy as np

from mqc_cirq.arrays import Complex
from mqc_cirq.errors import InputError
from mqc_cirq.schedule.options import DEFAULT_TOLERANCE
from mqc_cirq.schedule.pulses.optimal_control import MAX_FALSE_DECAY, PulseOptimizer, Trial
from mqc_cirq.schedule.pulses.response import Cases
from mqc_cirq.schedule.pulses.shapes import Shape, source_splitting
from mqc_cirq.shells.step import Step

# All of these are heuristics. Those named `_MOST_` bound the time, and so when a search gives up.
_NEGLIGIBLE_LOSS = 1e-4
_STARTS = 8  # for a pulse whose length is given
_RUNS_FROM_A_GUESS = 8
_LONGEST = 20  # in Grover's counts, which is well past a flat step
_PLATEAU = 80  # a last step whose set shrinks more than this has a narrow, shifted line
_DRESSED_DRIVES = (1, 0.7, 0.5, 0.35, 0.25, 0.15)  # c over the gap
# How many sizes of the source's set and of the target's a robust pulse is optimised and checked on.
_OPTIMISED_SIZES, _WIDELY_OPTIMISED_SIZES, _CHECKED_SIZES = (3, 3), (5, 4), (23, 7)
_WIDE = 0.3  # a tolerance for which the first of those grids is too coarse
_ADDED_CASES = 4  # of those in which a check fails, to be optimised on as well
_MOST_WORK = 1500  # runs times their cases, for one step: about ten seconds
# Sixteen segments seldom serve a robust step whose set shrinks more than this.
_STEEP = 24
_FINE_SEGMENTS, _MOST_SEGMENTS = 32, 160
_WIDEST_SPREAD = 1000  # rad. No pulse of so few segments serves more, and checking one is slow
_FINE_GUESSES, _FINE_GROWTH = 6, 1.25  # each guess is this much longer than the last
_MOST_FINE_WORK = 150_000  # runs times their cases and segments: about a minute


def grover_slices(step: Step) -> float:
    """The slices that Grover search for the step's new set would need, at the step's slice length.

    It is (π/4)·sqrt(N/N_i), divided by the share of a Grover iteration's rotation that one slice
    can make: sin(τ/4) in most steps. Pulses' lengths are guessed in this unit.
    """
    if step.source.weight == 1 and step.target.weight == 0:
        speed = math.sin(step.tau / 2) / 2
    else:
        speed = math.sin((step.tau if step.target.weight else step.alpha * step.tau) / 4)
    return math.pi / 4 / math.sqrt(step.target.fraction) / speed


@dataclass(frozen=True, eq=False)
class ControlProblem:
    """The task of finding a pulse that takes a step's start to its goal, and seldom decays falsely.

    Attributes:
        step: The flat step that the pulse is put on.
        tolerance: The share by which either set's size may be off.
        brought: The register state that the earlier steps leave, on this step's three shells. The
            pulse must serve it as well as the ideal start.
        false_decay: The limit on the chance of a decay when the step's new set is empty.
    """

    step: Step
    tolerance: float = 0
    brought: Complex | None = None
    false_decay: float = MAX_FALSE_DECAY

    def shortest(self, allowed: float) -> Step:
        """The step with the shortest acceptable pulse that is found.

        The pulse may miss the goal with a chance of at most `allowed`. It raises `InputError` if
        none is found.
        """
        searches = [self._coarse_shape, self._fine_shape][: 1 + bool(self.tolerance)]
        narrowing = min(1, self.tolerance / DEFAULT_TOLERANCE) ** 2
        if self.step.source.index and self._ratio * narrowing > _STEEP:
            searches.reverse()
        for search in searches:
            if shape := search(allowed):
                return shape.on(self.step)
        mend = "lower --tolerance" if self.tolerance else "change --slice-time"
        raise InputError(
            f"no pulse was found for step {self.step.index}, from {self.step.source.marked:g} "
            f"points to {self.step.target.marked:g}; {mend}, or choose other thresholds"
        )

    @property
    def _ratio(self) -> float:
        return self.step.source.marked / self.step.target.marked

    def _coarse_shape(self, allowed: float) -> Shape | None:
        """Search for a pulse of up to 16 segments, by lengthening one that is just too short.

        The pulse may miss the goal with a chance of at most `allowed`. None if the search runs out
        of work or of lengths, or if a robust pulse grows too long to be checked on enough set
        sizes.
        """
        cases, shape, work = self._optimised_cases(), None, _MOST_WORK
        while True:
            trials = islice(self._ever_longer(cases, allowed, shape), work // len(cases.empty))
            good = (
                (runs, each.shape) for runs, each in enumerate(trials, 1) if each.meets(allowed)
            )
            runs, shape = next(good, (0, None))
            if shape is None or not self.tolerance:
                return shape
            if self._phase_spread(shape) > _WIDEST_SPREAD:
                return None
            work -= runs * len(cases.empty)
            if not (more := self._with_failures(cases, shape, allowed)):
                return shape
            cases = more

    def _fine_shape(self, allowed: float) -> Shape | None:
        """Search for a robust pulse of many segments, about 32 or more, from ever longer guesses.

        The pulse may miss the goal with a chance of at most `allowed`. None if the search runs out
        of work or of guesses, or if the pulse grows too long to be checked on enough set sizes.
        """
        work = _MOST_FINE_WORK
        for shape in self._fine_guesses(allowed):
            if (spread := self._phase_spread(shape)) > _WIDEST_SPREAD:
                return None
            cases = self._cases(max(5, math.ceil(spread / 2.5)), 3)
            optimizer, lacked = PulseOptimizer(self.step, cases, self.false_decay), math.inf
            for _ in range(_RUNS_FROM_A_GUESS):
                if (work := work - len(optimizer.cases.empty) * len(shape.lengths)) < 0:
                    return None
                trial = optimizer.improve(shape, allowed)
                shape, lacks = trial.shape, trial.shortfall(allowed)
                if trial.meets(allowed):
                    if not (more := self._with_failures(optimizer.cases, shape, allowed)):
                        return shape
                    optimizer.cases, lacks = more, math.inf
                elif lacks > 0.7 * lacked:
                    break
                lacked = lacks
        return None

    def _fine_guesses(self, allowed: float) -> Iterator[Shape]:
        step, rng = self.step, np.random.default_rng(0)
        for growth in (_FINE_GROWTH**k for k in range(_FINE_GUESSES)):
            if step.target.weight == 0 and step.source.index and self._ratio > _STEEP / 3:
                slowness = -growth * math.log(allowed) / 3
                if chirp := Shape.chirped(step, self.tolerance, slowness, _MOST_SEGMENTS):
                    yield chirp
            else:
                # A heuristic: 4 times Grover's count at the default tolerance, and then more.
                slices = math.ceil(growth * (1.5 + 10 * self.tolerance) * (grover_slices(step) + 3))
                yield Shape.rough(
                    step, max(slices, _FINE_SEGMENTS), rng, round(growth * _FINE_SEGMENTS)
                )

    def _phase_spread(self, shape: Shape) -> float:
        """Roughly the radians by which an error in the previous set's size moves the start's phase.

        The phase is that which the starting state gathers over the pulse `shape`, and the relative
        error is `tolerance`. It is 0 at step 1, whose previous set is the whole grid. The larger it
        is, the more sizes a robust pulse must be checked on.
        """
        varies = bool(self.step.source.index)
        return varies * self.tolerance * source_splitting(self.step) * shape.slices

    def best(self, slices: int) -> Step:
        """The step with the best pulse found that has exactly `slices` slices."""
        cases, rng, found = self._cases(*_OPTIMISED_SIZES), np.random.default_rng(0), []
        dressed = [shape for shape in self._dressed_guesses() if shape.slices <= slices][-2:]
        rough = (Shape.rough(self.step, slices, rng) for _ in range(_STARTS))
        for shape in (*(shape.padded(slices) for shape in dressed), *rough):
            optimizer = PulseOptimizer(self.step, cases, self.false_decay)
            for run in range(1, _RUNS_FROM_A_GUESS + 1):
                trial = optimizer.improve(shape, _NEGLIGIBLE_LOSS)
                shape = trial.shape
                if trial.meets(1 if run >= _RUNS_FROM_A_GUESS // 2 else _NEGLIGIBLE_LOSS):
                    break
            found += [optimizer.best] if optimizer.best else []
            if found and found[-1].meets(_NEGLIGIBLE_LOSS):
                break
        if not found:
            raise InputError(
                f"no pulse of {slices} slices was found for step {self.step.index} with false "
                f"decays under {MAX_FALSE_DECAY}; give more --slices, or leave it out"
            )
        return min(found, key=lambda trial: trial.loss).shape.on(self.step)

    def _cases(self, outer_count: int, inner_count: int) -> Cases:
        """The situations to test a pulse in: a grid of set sizes within ±`tolerance` of plan.

        It has `outer_count` sizes of the step's old set by `inner_count` of its new one. With no
        tolerance there are only the planned sizes.
        """
        source, target, sizes = self.step.source, self.step.target, []
        if self.tolerance:
            low, high = 1 - self.tolerance, 1 + self.tolerance
            for factor in np.linspace(low, high, outer_count).tolist() if source.index else [1]:
                outer = min(factor * source.marked, source.size)
                inners = np.linspace(low, high, inner_count) * target.marked
                sizes += [(outer, min(inner, outer)) for inner in inners.tolist()]
        cases = Cases.of(self.step, sizes)
        return cases if self.brought is None else cases.also_from(self.brought)

    def _optimised_cases(self) -> Cases:
        return self._cases(
            *(_WIDELY_OPTIMISED_SIZES if self.tolerance > _WIDE else _OPTIMISED_SIZES)
        )

    @cached_property
    def _checked_cases(self) -> Callable[[int], Cases]:
        return cache(lambda outer_count: self._cases(outer_count, _CHECKED_SIZES[1]))

    def _with_failures(self, optimised: Cases, shape: Shape, allowed: float) -> Cases | None:
        """Test the pulse `shape` on a finer grid of set sizes than it was `optimised` on.

        It returns `optimised` with up to four of the worst failing sizes added, or None if none
        fails. A size fails if false decays are over their limit, or if the chance of missing the
        goal is over `allowed` by more than about a quarter.
        """
        # A long pulse can fail between two sizes unless their phases are within about a radian.
        cases = self._checked_cases(max(_CHECKED_SIZES[0], math.ceil(self._phase_spread(shape))))
        amplitudes, _ = cases.respond(shape.lengths, *shape.areas / shape.lengths)
        # Between the sizes that it was optimised on, a pulse may lose a quarter more: our choice.
        limits = np.where(cases.empty, MAX_FALSE_DECAY, 1.25 * allowed + 0.002)
        excess = (np.abs(amplitudes) ** 2).sum(axis=1).max(axis=1) / limits
        failed = np.argsort(-excess)[: min(np.count_nonzero(excess > 1), _ADDED_CASES)]
        return optimised.joined(cases, failed) if len(failed) else None

    def _dressed_guesses(self) -> Iterator[Shape]:
        source, target = self.step.source, self.step.target
        last = source.weight < 1 and target.weight == 0
        if last and source.marked > _PLATEAU * target.marked and not self.tolerance:
            for drive in _DRESSED_DRIVES:
                yield Shape.dressed(self.step, min(1, drive * self.step.gap * self.step.tau))

    def _too_few_slices(self, allowed: float) -> int:
        """A number of slices just under the shortest acceptable pulse's, to search up from.

        An acceptable pulse misses the goal with a chance of at most `allowed`. The coefficients are
        a heuristic: a line drawn under the lengths that were found. Of the 32 later steps of the
        paper's three functions, the 14 whose Grover count is over 15 have shaped pulses 2 to 9%
        longer than this, and robust ones 4% longer in the median. A guess that is too low costs
        time, and one that is too high costs slices.
        """
        unit = grover_slices(self.step)
        if self.step.source.index == 0:  # nothing has to be undone first, and one size is sure
            return max(2, math.floor((1.2 - math.sqrt(allowed)) * unit))
        exact = (1.27 - math.sqrt(allowed)) * unit + min(2, unit / 4)
        return math.ceil(exact + self.tolerance * (4 * unit + 20))

    def _ever_longer(self, cases: Cases, allowed: float, first: Shape | None) -> Iterator[Trial]:
        """Yield pulses optimised on the set sizes in `cases`, the most promising first.

        Each aims to miss the goal with a chance of at most `allowed`. The guesses are any
        Stark-shifted flat pulses, then the pulse `first` if given, then random pulses. Those start
        a little too short, and grow until they reach about 20 times Grover's count.
        """
        for shape in self._dressed_guesses():
            optimizer = PulseOptimizer(self.step, cases, self.false_decay)
            for _ in range(_RUNS_FROM_A_GUESS // 2):
                yield (trial := optimizer.improve(shape, allowed))
                shape = trial.shape

        if first:
            yield from self._lengthening(first, cases, allowed)
        rng, slices = np.random.default_rng(0), self._too_few_slices(allowed)
        while slices < _LONGEST * (grover_slices(self.step) + 5):
            rough = Shape.rough(self.step, slices, rng)
            slices = yield from self._lengthening(rough, cases, allowed)

    def _lengthening(
        self, shape: Shape, cases: Cases, allowed: float
    ) -> Generator[Trial, None, int]:
        """Yield eight pulses, by repeatedly optimising the guess `shape` and lengthening it.

        Each aims to miss the goal with a chance of at most `allowed`, on the set sizes in `cases`.
        The generator returns the number of slices that would have been tried next.
        """
        optimizer, slices, lacked = (
            PulseOptimizer(self.step, cases, self.false_decay),
            shape.slices,
            math.inf,
        )
        one_run_will_do = grover_slices(self.step) < 15 and self.tolerance <= _WIDE
        for _ in range(_RUNS_FROM_A_GUESS):
            yield (trial := optimizer.improve(shape.lengthened(slices), allowed))
            shape, lacks = trial.shape, trial.shortfall(allowed)
            if one_run_will_do or lacks > lacked / 2:  # one that still gains is run again
                slices += math.ceil(min(max(0.01, 0.8 * lacks), 0.15) * slices)
            lacked = lacks
        return slices
