"""What every engine offers, and the protocol of attempts that they share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mqc_cirq.circuits.oracles.base import Marker
from mqc_cirq.display import Progress, no_progress
from mqc_cirq.engines.statistics import Tally
from mqc_cirq.limits import require_time
from mqc_cirq.noise.noise import Noise
from mqc_cirq.schedule.step import Step

# Probe and register together, in a form that only the engine knows.
State = NDArray[Any]

DECAY = ("decay", "true_decay")
"""A decay is read; a decay is read and the register is in the step's goal."""
CHAIN = ("success", "heralded", "attempts", "oracle_calls")
"""A pass ends with a minimiser read; every step decays; what the pass cost."""


@dataclass(frozen=True)
class Pass:
    """The attempts made at each step reached, and the state left if every step decayed."""

    attempts: tuple[int, ...]
    oracle_calls: int
    state: State | None
    out_of_budget: bool = False


class Simulator(ABC):
    """Simulates the steps between an oracle's nested sets, under one noise description."""

    name: ClassVar[str]
    exact: ClassVar[bool]
    """Whether `decay` and `chain` are free of sampling error under any noise."""

    def __init__(self, marker: Marker, noise: Noise, progress: Progress = no_progress) -> None:
        self.marker, self.sets, self.grid = marker, marker.sets, marker.grid
        self.noise, self.progress = noise, progress
        self.qubits = len(marker.qubits)
        self._readout = noise.readout_errors(self.qubits)
        # The chance that the probe reads 0, when it is 0 and when it is 1.
        self._reads_decay = np.array([1 - self._readout[0, 0], self._readout[0, 1]])

    @classmethod
    @abstractmethod
    def refusal(cls, marker: Marker, noise: Noise) -> str | None:
        """What the engine cannot simulate exactly, if anything."""

    @classmethod
    @abstractmethod
    def memory(cls, marker: Marker) -> float:
        """Roughly the bytes that it needs."""

    @abstractmethod
    def seconds(self, step: Step) -> float:
        """Very roughly how long one attempt takes."""

    @abstractmethod
    def decay(self, step: Step, trajectories: int, rng: Generator) -> Tally:
        """`DECAY`, for one attempt from the ideal state before `step`."""

    @abstractmethod
    def chain(
        self, steps: Sequence[Step], attempts: int, trajectories: int, rng: Generator
    ) -> Tally:
        """`CHAIN`, for one pass, with errors carried from step to step."""

    @abstractmethod
    def count_decays(
        self, probes: Sequence[Step], shots: int, rng: Generator, after: Sequence[Step] = ()
    ) -> list[int]:
        """Decays in `shots` single attempts at each of `probes`.

        Each starts from the ideal state, or from a heralded run through the steps `after`.
        """

    @abstractmethod
    def prepare(self, rng: Generator) -> State:
        """|1⟩|ψ⟩."""

    @abstractmethod
    def register_probabilities(self, state: State) -> NDArray[np.float64]:
        """The weight of each register index, before readout error."""

    @abstractmethod
    def _evolve(self, state: State, step: Step, rng: Generator) -> State:
        """One attempt's slices."""

    @abstractmethod
    def _probe_weights(self, state: State) -> NDArray[np.float64]:
        """The weights of probe 0 and probe 1."""

    @abstractmethod
    def _collapse(self, state: State, bit: int) -> State:
        """The normalised state after the probe is found in `bit`."""

    @abstractmethod
    def _flip(self, state: State) -> State:
        """X on the probe."""

    @abstractmethod
    def _opened(self, state: State, step: Step) -> State:
        """`state` with the `opening_phases` of `step`."""

    def _begin(self, steps: Sequence[Step], rng: Generator) -> State:
        state = self.prepare(rng)
        return self._opened(state, steps[0]) if steps and steps[0].is_grover else state

    def runs_for(self, shots: int) -> int:
        """How many times an attempt must be simulated to stand for `shots` of them."""
        return 1 if self.exact or self.noise == Noise() else shots

    def require_feasible(self, steps: Sequence[Step], repeats: float = 1) -> None:
        """Refuse `repeats` attempts at each of `steps` if they would take too long."""
        slices = sum(step.slices for step in steps)
        require_time(
            repeats * sum(map(self.seconds, steps)),
            f"{repeats:.3g} run(s) of {slices:.3g} slices of {self.qubits} qubits on {self.name}",
            "use fewer trajectories, points or slices, or the engine fused or shells",
        )

    def advance(
        self, state: State, step: Step, attempts: int, rng: Generator
    ) -> tuple[int, State | None]:
        """Attempt `step` until the probe reads 0. Returns the tries, and the state if it did."""
        if rng.random() < self.noise.reset_error:
            state = self._flip(state)
        for attempt in range(1, attempts + 1):
            state = self._evolve(state, step, rng)
            weights = self._probe_weights(state)
            bit = int(rng.random() * weights.sum() >= weights[0])
            state = self._collapse(state, bit)
            if rng.random() < self._reads_decay[bit]:
                return attempt, self._flip(state)
        return attempts, None

    def run_pass(
        self, steps: Sequence[Step], attempts: int, rng: Generator, budget: float = math.inf
    ) -> Pass:
        """Prepare |ψ⟩ and advance through `steps`, until the attempts or the calls run out."""
        state, tries, calls = self._begin(steps, rng), [], 0
        for step in steps:
            affordable = int(min(attempts, (budget - calls) / step.slices))
            made, after = self.advance(state, step, affordable, rng)
            tries.append(made)
            calls += made * step.slices
            if after is None:
                return Pass(tuple(tries), calls, None, out_of_budget=affordable < attempts)
            state = after
        return Pass(tuple(tries), calls, state)

    def measure(self, state: State, rng: Generator) -> int:
        """The register index that a measurement reports."""
        index = self._sample_register(state, rng)
        for position, errors in enumerate(self._readout[1 : 1 + self.grid.qubits]):
            bit = 1 << (self.grid.qubits - 1 - position)
            if errors.any() and rng.random() < errors[int(bool(index & bit))]:
                index ^= bit
        return index

    def _sample_register(self, state: State, rng: Generator) -> int:
        return draw(self.register_probabilities(state), rng)

    def _minimizer_payoff(self) -> NDArray[np.float64]:
        """For each true register index, the chance that a minimiser is read."""
        payoff = self.grid.embed(self.sets.problem.lowest.astype(float), 0.0)
        for position, (p01, p10) in enumerate(self._readout[1 : 1 + self.grid.qubits]):
            if p01 or p10:
                confusion = np.array([[1 - p01, p01], [p10, 1 - p10]])
                payoff = (confusion @ payoff.reshape(2**position, 2, -1)).ravel()
        return payoff


def draw(weights: NDArray[np.float64], rng: Generator) -> int:
    """An index, with chances in proportion to `weights`."""
    cumulative = np.cumsum(np.maximum(weights, 0), dtype=float)
    return int(np.searchsorted(cumulative, rng.random() * cumulative[-1], side="right"))
