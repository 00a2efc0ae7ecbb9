"""What every engine offers, and the protocol of attempts that they share."""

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
"""A decay is read; a decay is read and the register is in the step's goal."""
CHAIN = ("success", "heralded", "attempts", "oracle_calls")
"""A pass ends with a minimiser read; every step decays; what the pass cost."""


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
    """The attempts made at each step reached, and the state left if every step decayed."""

    attempts: tuple[int, ...]
    oracle_calls: int
    state: State | None
    out_of_budget: bool = False


@dataclass(frozen=True)
class Setup:
    """What a simulator is to run.

    Attributes:
        marker: The oracle whose qubits have amplitudes.
        noise: What results call the noise.
        write: Turns a noiseless program into the one that is run.
        sample: One of those. All have its kinds of instruction and its readout errors.
        advise: Told of long work before it starts, so that it can name a quicker engine.
        logical: With placement=logical, the oracle whose gates have the faults. `marker` then
            marks the same sets with no work qubits, for the slices that have no fault.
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
        """The one that was asked for."""
        return self.logical or self.marker


@dataclass(frozen=True)
class Engine(ABC):
    """A method of simulation, with its options. Functions take one of these, or its `name`.

    Attributes:
        name: What results call it.
        takes: The kinds of instruction that it applies. Any other is refused.
        exact: Whether its results are free of sampling error under any noise.
        approximate: Whether its model of the noise is only near the truth.
    """

    name: ClassVar[str]
    takes: ClassVar[frozenset[Kind]]
    exact: ClassVar[bool]
    approximate: ClassVar[bool] = False
    most_qubits: ClassVar[float] = math.inf

    @abstractmethod
    def memory(self, qubits: int) -> float:
        """Roughly the bytes that it needs for so many qubits."""

    @abstractmethod
    def simulator(self, setup: Setup) -> "Simulator":
        """This engine, ready to run the programs of `setup`."""


class Simulator(ABC):
    """Runs steps between some nested sets. Callers name steps; subclasses see only programs."""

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
        """Roughly the bytes that it needs."""
        return self.engine.memory(self.qubits)

    def _program(self, step: Step) -> Program:
        """All that happens in an attempt at `step`."""
        program = self.setup.write(Program.of(step, self.qubits))
        if not program.kinds <= self.kinds or program.misreadings != self.setup.sample.misreadings:
            raise InputError(
                f"at step {step.index} the noise has another kind of error, or other readout "
                "errors, than elsewhere; let only the strengths of its channels depend on the step"
            )
        return program

    def revision(self, chain: bool) -> int:
        """Which estimator `chain`, or else `decay`, uses here. That of release 0.1 is 1.

        It rises when seeded numbers or a tally's meaning change. Tallies add only within one.
        """
        return 1

    def noisy_gates(self, step: Step) -> GateCounts | None:
        """The gates that noise acts on in one attempt, if this package's models put it on gates."""
        program = self.program(step)
        if not program.every(AfterMoment):
            return None
        from mqc_cirq.programs.gates import count_noisy_gates  # only noise on gates needs Cirq

        return GateCounts(*count_noisy_gates(program, self.marker))

    def expected_faults(self, step: Step) -> float | None:
        """With placement=logical, the mean number of faults in one attempt."""
        return None

    def width(self, step: Step) -> int:
        """The qubits of the circuit that is simulated, whether or not each has amplitudes."""
        return self.qubits

    def gates_over_logical(self, steps: Sequence[Step]) -> float | None:
        """With placement=gate, how many times the logical circuit's gates the longest step has."""
        program = self.program(max(steps, key=lambda step: step.slices))
        if not program.every(AfterMoment):
            return None
        from mqc_cirq.programs.gates import gates_over_logical

        return gates_over_logical(program, self.marker)

    def circuit_notes(self, steps: Sequence[Step]) -> tuple[str, ...]:
        """What a result of `steps` must say of the gates that its noise acts on."""
        if self.setup.logical:
            return logical_notes(self.setup.logical, self.setup.sample)
        return excess_notes(self.gates_over_logical(steps))

    def expected_errors(self, steps: Sequence[Step]) -> float | None:
        """Those in one attempt at each of `steps`, if the engine's accuracy depends on them."""
        if not self.engine.approximate:
            return None
        return sum(self.program(step).expected_errors for step in steps)

    @abstractmethod
    def work(self, step: Step) -> float:
        """The cost of one attempt. It sets batch sizes, so a change needs a new `revision`."""

    def seconds(self, step: Step) -> float:
        """Very roughly how long one attempt takes. No result depends on it."""
        return estimated_seconds(self.work(step))

    @abstractmethod
    def decay(self, step: Step, trajectories: int, rng: Generator) -> Tally:
        """`DECAY`, for one attempt from the ideal state before `step`."""

    def decays(self, settings: Sequence[Step], trajectories: int, rng: Generator) -> list[Tally]:
        """`decay` at each of `settings`. An engine may do them all at once."""
        return [self.decay(setting, trajectories, rng) for setting in settings]

    @abstractmethod
    def chain(
        self, steps: Sequence[Step], attempts: int, trajectories: int, rng: Generator
    ) -> Tally:
        """`CHAIN`, for one pass, with errors carried from step to step."""

    @abstractmethod
    def count_decays(
        self, settings: Sequence[Step], shots: int, rng: Generator, after: Sequence[Step] = ()
    ) -> list[int]:
        """Decays in `shots` single attempts at each of `settings`.

        Each starts from the ideal state, or from a heralded run through the steps `after`.
        """

    @abstractmethod
    def register_probabilities(self, state: State) -> Real:
        """The weight of each register index, before readout error."""

    @abstractmethod
    def _prepare(self, program: Program, rng: Generator) -> State:
        """|1⟩|ψ⟩ with the `_opening` phases, for a pass that begins with `program`."""

    @abstractmethod
    def _evolve(self, state: State, program: Program, rng: Generator) -> State:
        """One attempt's slices."""

    @abstractmethod
    def _probe_weights(self, state: State) -> Real:
        """The weights of probe 0 and probe 1."""

    @abstractmethod
    def _collapse(self, state: State, bit: int) -> State:
        """The normalised state after the probe is found in `bit`."""

    @abstractmethod
    def _flip(self, state: State) -> State:
        """X on the probe."""

    def _after_reading(self, state: State, program: Program, rng: Generator) -> State:
        """An engine that takes noise on gates applies `Rewrite.after_reading` here."""
        return state

    @staticmethod
    def _opening(program: Program, shells: NDArray[np.integer]) -> Complex:
        return opening_phases(program.segments[0].angles, program.step, shells)

    def runs_for(self, shots: int) -> int:
        """How many times an attempt must be simulated to stand for `shots` of them."""
        return 1 if self.engine.exact or not self.kinds else shots

    def require_feasible(self, steps: Sequence[Step], repeats: float = 1) -> None:
        """Refuse `repeats` attempts at each of `steps` if they would take too long."""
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
        """Attempt `step` until the probe reads 0. Returns the tries, and the state if it did."""
        program = self.program(step)
        if rng.random() < program.reset_error:
            state = self._flip(state)
        for attempt in range(1, attempts + 1):
            state = self._evolve(state, program, rng)
            bit = draw(self._probe_weights(state), rng)
            left, read = divmod(draw(program.readings[0, bit].ravel(), rng), 2)
            state = self._collapse(state, bit)
            state = self._after_reading(state if left == bit else self._flip(state), program, rng)
            if read == 0:
                return attempt, self._flip(state)
        return attempts, None

    def run_pass(
        self, steps: Sequence[Step], attempts: int, rng: Generator, budget: float = math.inf
    ) -> Pass:
        """Prepare |ψ⟩ and advance through `steps`, until the attempts or the calls run out."""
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
        """The register index that a measurement reports."""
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
        return minimizer_payoff(self.sets.problem, self._register_confusion)


def draw(weights: Real, rng: Generator) -> int:
    """An index, with chances in proportion to `weights`."""
    cumulative = np.maximum(weights, 0).cumsum(dtype=float)
    return int(cumulative.searchsorted(rng.random() * cumulative[-1], side="right"))
