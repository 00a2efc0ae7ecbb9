"""The interface of every engine, and the loop of attempts and measurements that they share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mqc_cirq.arrays import Complex, Real
from mqc_cirq.circuits.oracles.base import Marker
from mqc_cirq.engines.notes import excess_notes, logical_notes
from mqc_cirq.engines.tally import Tally
from mqc_cirq.errors import InputError
from mqc_cirq.limits import estimated_seconds, require_time
from mqc_cirq.programs.instructions import AfterMoment, Kind
from mqc_cirq.programs.program import Program
from mqc_cirq.progress import Progress
from mqc_cirq.sets.table import minimizer_payoff
from mqc_cirq.shells.basis import opening_phases
from mqc_cirq.shells.step import Step

# Probe and register together, in a form that only the engine knows.
State: TypeAlias = Any

DECAY = ("decay", "true_decay")
"""The two outcomes of an attempt: a decay is measured; and that, with the register in the goal."""
CHAIN = ("success", "heralded", "attempts", "oracle_calls")
"""The outcomes of a pass: a minimiser is measured; every step decays; and its two costs."""


class _Pair(NamedTuple):
    one_qubit: int
    two_qubit: int


class GateCounts(_Pair):
    """How many gates act on one qubit, on two and on three. It unpacks as the first two."""

    three_qubit: int

    def __new__(cls, one_qubit: int, two_qubit: int, three_qubit: int = 0) -> Self:
        counts = super().__new__(cls, one_qubit, two_qubit)
        counts.three_qubit = three_qubit
        return counts

    def _asdict(self) -> dict[str, int]:
        return super()._asdict() | {"three_qubit": self.three_qubit}

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, three_qubit={self.three_qubit})"


@dataclass(frozen=True)
class Pass:
    """The outcome of one simulated pass through the steps.

    Attributes:
        attempts: How many attempts were made at each step that was reached.
        oracle_calls: The slices in all of those attempts.
        state: The final state if every step decayed, and otherwise None.
        out_of_budget: Whether it stopped because no more oracle calls were allowed.
    """

    attempts: tuple[int, ...]
    oracle_calls: int
    state: State | None
    out_of_budget: bool = False


@dataclass(frozen=True)
class Setup:
    """All that a simulator needs to know besides the step: the oracle and the noise.

    Attributes:
        marker: The oracle's circuit builder. Its qubits are those that the state vector covers.
        noise: The description of the noise that results show.
        write: Adds the noise to a noiseless program.
        sample: The noisy program of an arbitrary step. Every step has the same kinds of error and
            the same readout errors as this one.
        progress: Told how far the work has come.
        advise: Called before long work starts, so that it can suggest a quicker engine.
        logical: With placement=logical, the oracle whose gates have the faults. `marker` then marks
            the same sets with no work qubits, and runs the slices that have no fault.
    """

    marker: Marker
    noise: str
    write: Callable[[Program], Program]
    sample: Program
    progress: Progress
    advise: Callable[["Simulator", Sequence[Step], float], None]
    logical: Marker | None = None

    @property
    def oracle(self) -> Marker:
        """The builder of the oracle that the user asked for.

        It is `marker`, except with placement=logical, where `marker` is only a quick stand-in for
        the slices that have no fault.
        """
        return self.logical or self.marker


@dataclass(frozen=True)
class Engine(ABC):
    """A method of simulation, with its options. Functions take one of these, or its `name`.

    Attributes:
        name: The name that selects it, and that results show.
        takes: The kinds of noise that it can simulate. Any other kind is refused.
        exact: Whether its results are free of sampling error under any noise.
        approximate: Whether it simulates only an approximation to the noise that it is given.
    """

    name: ClassVar[str]
    takes: ClassVar[frozenset[Kind]]
    exact: ClassVar[bool]
    approximate: ClassVar[bool] = False
    most_qubits: ClassVar[float] = math.inf

    @abstractmethod
    def memory(self, qubits: int) -> float:
        """Roughly the bytes that a simulation of so many qubits needs."""

    @abstractmethod
    def simulator(self, setup: Setup) -> "Simulator":
        """A simulator that uses this method, for the oracle and the noise of `setup`."""


class Simulator(ABC):
    """An engine that has been set up for one problem's sets and one noise.

    Its public methods take steps. It turns each step into a noisy `Program`, and subclasses
    implement only what happens to a state under a program.
    """

    def __init__(self, engine: Engine, setup: Setup) -> None:
        self.engine, self.setup, self.noise = engine, setup, setup.noise
        self.progress = setup.progress
        self.marker, self.sets, self.grid = setup.marker, setup.marker.sets, setup.marker.grid
        self.qubits, self.kinds = setup.marker.width, setup.sample.kinds
        self.program = lru_cache(maxsize=256)(self._program)
        self._register_confusion = setup.sample.confusion[1 : 1 + self.grid.qubits]
        # The chance that the probe reads 0, when it is 0 and when it is 1.
        self._reads_decay = setup.sample.confusion[0, :, 0]

    @property
    def name(self) -> str:
        return self.engine.name

    @property
    def memory(self) -> float:
        """Roughly the bytes that this simulation needs."""
        return self.engine.memory(self.qubits)

    def _program(self, step: Step) -> Program:
        """The slices and the noise of one attempt at `step`."""
        program = self.setup.write(Program.of(step, self.qubits))
        if not program.kinds <= self.kinds or program.misreadings != self.setup.sample.misreadings:
            raise InputError(
                f"at step {step.index} the noise has another kind of error, or other readout "
                "errors, than elsewhere; let only the strengths of its channels depend on the step"
            )
        return program

    def revision(self, chain: bool) -> int:
        """The version of the estimator behind `chain` or, if `chain` is False, behind `decay`.

        It is 1 for release 0.1, and rises whenever seeded numbers or the meaning of a tally change.
        A study adds up only tallies of the same revision.
        """
        return 1

    def noisy_gates(self, step: Step) -> GateCounts | None:
        """How many gates of one attempt are followed by noise.

        None unless this package's own models put noise on gates.
        """
        program = self.program(step)
        if not program.every(AfterMoment):
            return None
        from mqc_cirq.programs.gates import count_noisy_gates  # only noise on gates needs Cirq

        return GateCounts(*count_noisy_gates(program, self.marker))

    def expected_faults(self, step: Step) -> float | None:
        """The expected number of faults in one attempt. None unless noise has placement=logical."""
        return None

    def width(self, step: Step) -> int:
        """The number of qubits in the circuit of one attempt at `step`, work qubits included.

        With placement=logical it may be far more than the state vector covers.
        """
        return self.qubits

    def gates_over_logical(self, steps: Sequence[Step]) -> float | None:
        """How many times longer the circuit under placement=gate is than the logical circuit.

        It is the ratio of their numbers of entangling gates, for the one of `steps` that has the
        most slices. None unless this package's own models put noise on gates with placement=gate.
        """
        program = self.program(max(steps, key=lambda step: step.slices))
        if not program.every(AfterMoment):
            return None
        from mqc_cirq.programs.gates import gates_over_logical

        return gates_over_logical(program, self.marker)

    def circuit_notes(self, steps: Sequence[Step]) -> tuple[str, ...]:
        """Sentences that tell a result's reader which circuit the noise acted on and how."""
        if self.setup.logical:
            return logical_notes(self.setup.logical, self.setup.sample)
        return excess_notes(self.gates_over_logical(steps))

    def expected_errors(self, steps: Sequence[Step]) -> float | None:
        """The expected number of errors in one attempt at each of `steps`, added up.

        None for an engine that is not approximate, since its accuracy does not depend on that
        number.
        """
        if not self.engine.approximate:
            return None
        return sum(self.program(step).expected_errors for step in steps)

    @abstractmethod
    def work(self, step: Step) -> float:
        """The cost of simulating one attempt, in seconds on a nominal machine.

        It sets the sizes of batches, and so the seeded numbers: a change needs a new `revision`.
        """

    def seconds(self, step: Step) -> float:
        """Rough seconds to simulate one attempt, for warnings. No result depends on it."""
        return estimated_seconds(self.work(step))

    @abstractmethod
    def decay(self, step: Step, trajectories: int, rng: Generator) -> Tally:
        """Simulate one attempt at `step`, starting from the ideal state before it.

        Returns:
            Estimates of the two probabilities in `DECAY`: that a decay is measured, and that a
            decay is measured and the register is in the step's goal.
        """

    def decays(self, settings: Sequence[Step], trajectories: int, rng: Generator) -> list[Tally]:
        """`decay` for each of `settings`, the variants of one step. An engine may batch them."""
        return [self.decay(setting, trajectories, rng) for setting in settings]

    @abstractmethod
    def chain(
        self, steps: Sequence[Step], attempts: int, trajectories: int, rng: Generator
    ) -> Tally:
        """Simulate a whole pass, with up to `attempts` tries at each step and errors carried along.

        Returns:
            Estimates of the four quantities in `CHAIN`: the chance of ending with a minimiser
            measured, the chance that every step decays, and the mean attempts and oracle calls.
        """

    @abstractmethod
    def count_decays(
        self, settings: Sequence[Step], shots: int, rng: Generator, after: Sequence[Step] = ()
    ) -> list[int]:
        """For each of `settings`, how many of `shots` single attempts end with a decay measured.

        An attempt starts from the ideal state. If the earlier steps are given as `after`, it starts
        instead from the state that they leave when each of them decays.
        """

    @abstractmethod
    def register_probabilities(self, state: State) -> Real:
        """The probability of each basis state of the register, before any readout error."""

    @abstractmethod
    def _prepare(self, program: Program, rng: Generator) -> State:
        """The state that a pass starts in, |1⟩|ψ⟩, given the `program` of its first step."""

    @abstractmethod
    def _evolve(self, state: State, program: Program, rng: Generator) -> State:
        """The state after all of one attempt's slices and their noise, before the measurement."""

    @abstractmethod
    def _probe_weights(self, state: State) -> Real:
        """The probabilities that the probe is in |0⟩ and in |1⟩."""

    @abstractmethod
    def _collapse(self, state: State, bit: int) -> State:
        """The normalised state after the probe has been measured in the state `bit`."""

    @abstractmethod
    def _flip(self, state: State) -> State:
        """The state after an X gate on the probe."""

    def _after_measurement(self, state: State, program: Program, rng: Generator) -> State:
        """The state after any noise that a user's Cirq model adds to the probe's measurement."""
        return state

    @staticmethod
    def _opening(program: Program, shells: NDArray[np.integer]) -> Complex:
        """The phase factor that a pass puts on each of `shells` before its first slice.

        It is 1 for the steps that `plan` makes. It differs for Grover search, which runs as a step
        too and begins with half an oracle call.
        """
        return opening_phases(program.segments[0].angles, program.step, shells)

    def runs_for(self, shots: int) -> int:
        """How many times an attempt must be simulated to give `shots` measurements of it.

        Once is enough on an exact engine or with no noise. Otherwise each shot needs its own run.
        """
        return 1 if self.engine.exact or not self.kinds else shots

    def require_feasible(self, steps: Sequence[Step], repeats: float = 1) -> None:
        """Raise an error if `repeats` attempts at each of `steps` are too slow to simulate."""
        slices = sum(step.slices for step in steps)
        require_time(
            repeats * sum(map(self.seconds, steps)),
            f"{repeats:.3g} run(s) of {slices:.3g} slices of {self.qubits} qubits on {self.name}",
            "use fewer trajectories, points or slices"
            + ", or the engine fused, twirled or shells" * (not self.setup.logical),
        )
        self.setup.advise(self, steps, repeats)

    def advance(
        self, state: State, step: Step, attempts: int, rng: Generator
    ) -> tuple[int, State | None]:
        """Repeat `step` until the probe is measured as 0, at most `attempts` times.

        Returns:
            The number of attempts made, and the state with the probe flipped back to 1 for the next
            step. The state is None if no attempt decayed.
        """
        program = self.program(step)
        if rng.random() < program.reset_error:
            state = self._flip(state)
        for attempt in range(1, attempts + 1):
            state = self._evolve(state, program, rng)
            bit = draw(self._probe_weights(state), rng)
            left, read = divmod(draw(program.readings[0, bit].ravel(), rng), 2)
            state = self._collapse(state, bit)
            state = self._after_measurement(
                state if left == bit else self._flip(state), program, rng
            )
            if read == 0:
                return attempt, self._flip(state)
        return attempts, None

    def run_pass(
        self, steps: Sequence[Step], attempts: int, rng: Generator, budget: float = math.inf
    ) -> Pass:
        """Sample one pass: prepare |ψ⟩ and take each step, within `budget` oracle calls."""
        state, tries, calls = self._prepare(self.program(steps[0]), rng), [], 0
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
        """Sample a measurement of the register, with readout errors, as a basis state's index."""
        index = self._sample_register(state, rng)
        for position, confusion in enumerate(self._register_confusion):
            bit = 1 << (self.grid.qubits - 1 - position)
            true = int(bool(index & bit))
            if (confusion[0, 1] or confusion[1, 0]) and rng.random() < confusion[true, 1 - true]:
                index ^= bit
        return index

    def _sample_register(self, state: State, rng: Generator) -> int:
        return draw(self.register_probabilities(state), rng)

    def _minimizer_payoff(self) -> Real:
        """For each basis state of the register, the chance that it is measured as a minimiser."""
        return minimizer_payoff(self.sets.problem, self._register_confusion)


def draw(weights: Real, rng: Generator) -> int:
    """A random index, with probabilities in proportion to `weights`."""
    cumulative = np.maximum(weights, 0).cumsum(dtype=float)
    return int(cumulative.searchsorted(rng.random() * cumulative[-1], side="right"))
