"""The blind search itself. It sees a `Lab` and nothing else. docs/blind.md has the rules."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from mqc_cirq.results.schema import saved_as
from mqc_cirq.schedule.options import ScheduleOptions
from mqc_cirq.schedule.pulses.chain import bare_step
from mqc_cirq.schedule.pulses.search import ControlProblem
from mqc_cirq.schedule.resonance import resolve_step
from mqc_cirq.search.lab import Cell, Lab, Shot
from mqc_cirq.search.spectroscopy import PRECISION, estimate_size, find_resonance, lone_step
from mqc_cirq.shells.spectrum import Level
from mqc_cirq.shells.step import Step

MISSES_TO_STOP = 12
_HITS_TO_CONFIRM = 9
_AFTER_A_HIT = 0.6  # of the full range, which reads a single point for the fewest slices
_SAMPLES_FOR_A_THRESHOLD = 7
_SHRINKAGE = 4
_SMALLEST_LEVEL = 6  # below this, looking straight for a lower point costs less than a level
_STEEPEST_STEP = 12  # a larger ratio of sizes makes a line too narrow for the sizes' precision
_ATTEMPTS = 4
_MOST_PASSES = 50
_PULSE_LOSS = 0.06  # a sample that goes astray costs only its pass, and is seen by its value


@saved_as("threshold", "marked", "step", "attempts")
@dataclass
class Stage:
    """A threshold that the search set, its set's estimated size, and the step into it."""

    threshold: float
    marked: float | None
    step: Step
    attempts: int = 0


def is_below(value: float, threshold: float) -> bool:
    return value < threshold and not math.isclose(value, threshold, rel_tol=1e-12)


class Controller:
    """Call `search`. What it has learnt stays here if the budget runs out on the way."""

    def __init__(
        self, lab: Lab, rng: Generator, direct: bool = False, options: ScheduleOptions | None = None
    ) -> None:
        """Of the `options`, it takes the pulse and its tolerance."""
        self._lab, self._rng, self._direct = lab, rng, direct
        self._options = options or ScheduleOptions()
        self._size = math.prod(lab.shape)
        self._chain: list[Stage] = []
        self._samples: list[float] = []
        self.values: dict[Cell, float] = {}
        self.measured: set[Cell] = set()
        self.stages: list[Stage] = []
        self.backed_off = 0
        self.confirmed = False

    @property
    def best(self) -> float:
        return min(self.values.values(), default=math.inf)

    def search(self) -> None:
        shape, draws = self._lab.shape, math.ceil(2 * math.sqrt(self._size))
        for cell in self._rng.integers(shape, size=(draws, len(shape))).tolist():
            self._note(tuple(cell))
        while self._add_level() and self._sample_level():
            pass
        step = lone_step(self._size)
        heard = self._descend(step)
        if not heard and (moved := find_resonance(self._decays, self._size, self._rng)):
            heard = self._descend(moved)
        self.confirmed = heard and self.best < math.inf

    def _note(self, cell: Cell) -> float:
        if cell not in self.values:
            self.values[cell] = self._lab.evaluate(cell)
        self._samples.append(self.values[cell])
        return self.values[cell]

    def _read(self, shot: Shot) -> float:
        if shot.cell is None:
            return math.inf
        value = self._note(shot.cell)
        self.measured.add(shot.cell)
        return value

    def _pool(self) -> list[float]:
        """The values sampled in the newest set, in order. Every state is uniform on that set."""
        if not self._chain:
            return sorted(self._samples)
        threshold = self._chain[-1].threshold
        return sorted(v for v in self._samples if is_below(v, threshold))

    @property
    def _marked(self) -> float:
        return self._chain[-1].step.target.marked if self._chain else self._size

    def _add_level(self) -> bool:
        """Set a threshold about a quarter of the way up the pool, and find its resonance."""
        pool, outer = self._pool(), self._marked
        higher = [v for v in pool[max(1, len(pool) // _SHRINKAGE) :] if is_below(pool[0], v)]
        if not higher:
            return False
        threshold = higher[0]
        hits = sum(is_below(value, threshold) for value in pool)
        if self._chain and outer * hits < _SMALLEST_LEVEL * len(pool):
            return False

        def decays(step: Step) -> bool:
            shot = self._lab.run("calibration", [threshold], [step])
            if self._direct:
                self._read(shot)
            return shot.decayed

        precision = max(PRECISION, self._options.tolerance or 0)
        marked = estimate_size(decays, self._size, outer, hits, len(pool), self._rng, precision)
        if marked is None:
            self.backed_off += 1
            return False
        if self._direct or outer > _STEEPEST_STEP * marked:
            self._chain = []
        level = Level(len(self._chain) + 1, min(marked, 0.95 * outer), self._size, 0.5)
        self._chain.append(Stage(threshold, marked, self._step_into(level)))
        self.stages.append(self._chain[-1])
        self._samples = self._pool()  # thresholds only fall, so the rest are of no more use
        return True

    def _step_into(self, level: Level) -> Step:
        before = self._chain[-1].step.target if self._chain else Level.whole(self._size)
        if self._options.pulse == "flat":
            return resolve_step(before, level, self._options)
        tolerance = self._options.tolerance or 0
        return ControlProblem(bare_step(before, level, None, tolerance), tolerance).shortest(
            _PULSE_LOSS
        )

    def _sample_level(self) -> bool:
        """Run the whole chain again for each sample, until there are enough to go on."""
        thresholds, steps = zip(*((s.threshold, s.step) for s in self._chain), strict=True)
        if self._marked < _SMALLEST_LEVEL and len(self.stages) > 1:
            return False
        for _ in range(_MOST_PASSES):
            if len(self._pool()) >= _SAMPLES_FOR_A_THRESHOLD:
                return True
            shot = self._lab.run("sampling", thresholds, steps, attempts=_ATTEMPTS)
            for stage, tries in zip(self._chain, shot.attempts, strict=False):
                stage.attempts += tries
            self._read(shot)
        return False

    def _decays(self, step: Step, marked: int) -> bool:
        return self._lab.run("calibration", [-math.inf], [step], planted=range(marked)).decayed

    def _descend(self, step: Step) -> bool:
        """Go to ever lower points, and say whether the last of them passed `_look`."""
        while True:
            cell = min(self.values, key=self.values.__getitem__)
            passed = self._look(step, cell)
            if not is_below(self.best, self.values[cell]):
                return passed

    def _look(self, step: Step, control: Cell) -> bool:
        """Whether `control` is read again and again before any lower point is.

        The oracle marks the lower points and `control` alike. So whatever coherent errors the
        machine has, a lower point would be read at least as often, and each hit halves the chance
        that one has been missed. Misses prove nothing, and a run of them ends the test.

        The resonance of `step` does not depend on the set's size. Its time does, and is drawn at
        random until there is a hit, so that a try at full range finds any set about half the time.
        """
        threshold, place = self.values[control], int(np.ravel_multi_index(control, self._lab.shape))
        stage = Stage(threshold, None, step)
        self.stages.append(stage)
        longest, hits, misses = step.slices / math.sqrt(max(self._marked, 1)), 0, 0
        while hits < _HITS_TO_CONFIRM and misses < MISSES_TO_STOP:
            share = _AFTER_A_HIT if hits and not misses else self._rng.random()
            slices = 1 + int(share * min(longest, step.slices))
            trial = [replace(step, slices=slices)]
            shot = self._lab.run("descent", [threshold], trial, planted=range(place, place + 1))
            stage.attempts += 1
            if is_below(self._read(shot), threshold):
                return False
            hits += shot.cell == control
            misses = 0 if shot.cell == control else misses + (longest >= step.slices)
            longest = step.slices if hits else 2 * longest
        return hits == _HITS_TO_CONFIRM
