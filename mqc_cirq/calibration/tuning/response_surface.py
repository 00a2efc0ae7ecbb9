"""Maximising a fixed circuit's measured success over its symbols (Box and Wilson, 1951).

Scans of each step's frequency and coupling find the peak. Newton steps on a quadratic that is
fitted to the measured success then climb it. No model of the step or of the machine enters.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from mqc_cirq.arrays import Real
from mqc_cirq.calibration.stored import StoredLine
from mqc_cirq.progress import Progress
from mqc_cirq.results.estimate import cautious_variance
from mqc_cirq.schedule.settings import Settings

Values = dict[str, float]
Measure = Callable[[Sequence[Values], int, int], Real]
"""Given values of the symbols, shots and a step: at each, the share of the shots in which every
step up to that one decayed, and the register was measured in its set."""

_MOST_ROUNDS = 6
_ROUND = 99  # the shots of one Newton step, in units of those of a setting
_WIDEST_LINE = 12  # in half widths, each way
_COUPLING_FACTORS = np.geomspace(0.5, 2, 13)
_LONGEST_MOVE = 1.5  # in the units of `_reach`, beyond which the quadratic is a guess
_CLEAR = 3  # standard errors


@dataclass
class ResponseSurfaceSearch:
    """Moves the symbols' `values` to where the measured success is greatest.

    It moves them only as far as the counts clearly show a gain.

    Attributes:
        measure: Runs the circuit at some values of its symbols.
        steps: The steps' settings as they were compiled, which give the width of each resonance.
        values: The best values so far.
        lines: The scans of one symbol that were made.
    """

    measure: Measure
    steps: Sequence[Settings]
    values: Values
    lines: list[StoredLine] = field(default_factory=list)

    @property
    def most_settings(self) -> int:
        """The most shots that `run` can spend in all, as a multiple of its argument `shots`."""
        indices = range(1, len(self.steps) + 1)
        lines = sum(len(along) for index in indices for along in self._lines(index).values())
        return lines + _MOST_ROUNDS * _ROUND * len(indices)

    def run(self, shots: int, progress: Progress) -> None:
        """Scan each step's symbols one at a time, and then take Newton steps until none gains."""
        indices = range(1, len(self.steps) + 1)
        for index in indices:
            progress("lines", index - 1, len(indices))
            for symbol, along in self._lines(index).items():
                self._scan(index, symbol, along, shots)
        for done in range(_MOST_ROUNDS):
            progress("climbing", done, _MOST_ROUNDS)
            moved = [self._climb(index, shots) for index in indices]
            if not any(moved):
                break

    def _free(self, index: int) -> list[str]:
        return [symbol for symbol in self.values if symbol.endswith(f"_{index}")]

    def _lines(self, index: int) -> dict[str, Real]:
        """The values at which to scan the symbols of step `index`: ω or else α, and then c.

        The present value of each is in the middle of its scan.
        """
        step, found = self.steps[index - 1], {}
        widths = min(step.slices, _WIDEST_LINE)  # the line repeats after 2·slices half widths
        offsets = _half_width(step) * np.linspace(-widths, widths, 6 * widths + 1)
        if (omega := f"omega_{index}") in self.values:
            found[omega] = self.values[omega] + offsets
        elif (alpha := f"alpha_{index}") in self.values:
            found[alpha] = self.values[alpha] + offsets[abs(offsets) < 0.9 * self.values[alpha]]
        if (coupling := f"coupling_{index}") in self.values:
            found[coupling] = self.values[coupling] * _COUPLING_FACTORS
        return {symbol: along for symbol, along in found.items() if len(along) > 1}

    def _scan(self, index: int, symbol: str, along: Real, shots: int) -> None:
        shares = self.measure([self.values | {symbol: x} for x in along.tolist()], shots, index)
        self.lines.append(StoredLine(symbol=symbol, values=along.tolist(), shares=shares.tolist()))
        best, distances = int(np.argmax(shares)), abs(np.arange(len(along)) - len(along) // 2)
        variances = cautious_variance(shares * shots, shots)
        spreads = np.sqrt(variances + variances[best])
        # The best of many is partly luck, so the nearest value that is about as good is taken.
        good = shares[best] - shares < _CLEAR * spreads
        self.values = self.values | {symbol: float(along[good][np.argmin(distances[good])])}

    def _climb(self, index: int, shots: int) -> bool:
        """Take one Newton step in the symbols of step `index`.

        It returns whether the slope was clearly not zero, so that another step is worth taking.
        """
        if not (symbols := self._free(index)):
            return False
        design = _design(len(symbols))
        shots *= _ROUND // len(design)
        shares = self.measure([self._moved(index, x) for x in design], shots, len(self.steps))
        outer = (design[:, :, None] * design[:, None]).reshape(len(design), -1)
        solver = np.linalg.pinv(np.c_[np.ones(len(design)), design, outer / 2])
        slopes, bends = np.split(solver[1:], [len(symbols)])
        curvatures, axes = np.linalg.eigh((bends @ shares).reshape(len(symbols), -1))
        along = axes.T @ slopes
        slope, stderr = along @ shares, np.sqrt(along**2 @ cautious_variance(shares * shots, shots))
        clear = abs(slope) > _CLEAR * stderr
        # Along a ridge, where it neither slopes nor bends, a step would only follow the noise.
        taken = clear | (-curvatures > 2 * _CLEAR * stderr)
        move = slope / np.maximum(-curvatures, abs(slope) / _LONGEST_MOVE + 1e-12)
        self.values = self._moved(index, axes @ (move * taken))
        return bool(clear.any())

    def _moved(self, index: int, move: Real) -> Values:
        reach, moved = _reach(self.steps[index - 1]), dict(self.values)
        for symbol, x in zip(self._free(index), move.tolist(), strict=True):
            kind = symbol.rpartition("_")[0]
            moved[symbol] += x * reach[kind] * (1 if kind == "omega" else moved[symbol])
        return moved


def _half_width(step: Settings) -> float:
    return math.pi / (step.slices * step.slice_time)


def _reach(step: Settings) -> Mapping[str, float]:
    """The search's unit of change in ω, α, c and τ, which costs up to a tenth of the success.

    That of ω is absolute, and the others are relative.
    """
    shift = _half_width(step) / 4
    turn = min(shift / step.alpha, 0.1)
    return {"omega": shift, "alpha": turn, "coupling": 0.12, "tau": min(0.5 / step.slices, 0.05)}


def _design(symbols: int) -> Real:
    """The points at which a quadratic in so many `symbols` is measured, as rows.

    They are the centre, and unit vectors along each axis and along each diagonal of two axes.
    """
    corners = np.array(list(itertools.product((-1, 0, 1), repeat=symbols)), dtype=float)
    points = corners[abs(corners).sum(axis=1) <= 2]
    return points / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1)
