"""What noise may add to a program. Qubit 0 is the probe; the register follows from its top bit."""

from __future__ import annotations

import enum
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from mqc_cirq.errors import InputError
from mqc_cirq.programs.kraus import Kraus

if TYPE_CHECKING:
    import cirq


class Kind(enum.Enum):
    """What an engine may be asked to simulate, in the words of a refusal."""

    SAMPLED_SETS = "sampled sets, which have no table of values"
    WORK_QUBITS = "an oracle with work qubits"
    UNKNOWN = "an instruction that this package does not define"
    CIRQ_MODEL = "a cirq.NoiseModel"
    GATE_NOISE = "noise on gates"
    LOGICAL_NOISE = "noise with placement=logical"
    PROBE_CHANNEL = "noise on the probe"
    REGISTER_CHANNEL = "noise on single register qubits"
    JOINT_CHANNEL = "a channel across several qubits"
    ROTATION = "a channel that rotates a qubit"
    SURE_FLIP = "a register qubit that flips more often than not"
    GLOBAL_ON_PROBE = "global depolarising of the probe"
    GLOBAL_ON_REGISTER = "global depolarising of the register"
    READOUT_ERROR = "readout error"
    RESET_ERROR = "reset error"
    RANDOM_DETUNING = "a random detuning"
    DRIFT = "a detuning that drifts"


SYMMETRIC = frozenset(
    {
        Kind.PROBE_CHANNEL,
        Kind.GLOBAL_ON_PROBE,
        Kind.GLOBAL_ON_REGISTER,
        Kind.READOUT_ERROR,
        Kind.RESET_ERROR,
        Kind.RANDOM_DETUNING,
    }
)
"""The noise that treats all the points of a shell alike, which every engine takes."""
ANY_CHANNEL = frozenset(
    {Kind.REGISTER_CHANNEL, Kind.SURE_FLIP, Kind.JOINT_CHANNEL, Kind.ROTATION, Kind.GATE_NOISE}
)
"""What a method takes besides, if it can apply any Kraus operators to any qubits."""


def first_refused(kinds: frozenset[Kind], takes: frozenset[Kind]) -> str | None:
    """The first of `kinds` that a method does not take, in words."""
    return next((kind.value for kind in Kind if kind in kinds - takes), None)


class Instruction(ABC):
    """Immutable and hashable."""

    @property
    @abstractmethod
    def kinds(self) -> set[Kind]:
        """What an engine must take to run this."""


@dataclass(frozen=True)
class Channel(Instruction):
    """`kraus` on `qubits`, after each slice."""

    qubits: tuple[int, ...]
    kraus: Kraus

    def __post_init__(self) -> None:
        if len(set(self.qubits)) != self.kraus.qubits:
            raise InputError(
                f"a channel on {self.kraus.qubits} qubit(s) cannot go on {self.qubits}"
            )

    @property
    def kinds(self) -> set[Kind]:
        if len(self.qubits) > 1:
            return {Kind.JOINT_CHANNEL}
        place = Kind.REGISTER_CHANNEL if self.qubits[0] else Kind.PROBE_CHANNEL
        if not self.kraus.only_flips_and_damps:
            return {place, Kind.ROTATION}
        return {place, Kind.SURE_FLIP} if self.qubits[0] and self.kraus.mostly_acts else {place}


@dataclass(frozen=True)
class GlobalDepolarizing(Instruction):
    """After a slice's channels, with probability p, any Pauli string but the identity.

    It spans the probe, or every other qubit, or both.
    """

    p: float
    probe: bool
    register: bool

    @property
    def kinds(self) -> set[Kind]:
        return {Kind.GLOBAL_ON_REGISTER if self.register else Kind.GLOBAL_ON_PROBE}

    def span(self, qubits: int) -> range:
        return range(0 if self.probe else 1, qubits if self.register else 1)


@dataclass(frozen=True)
class ReadoutError(Instruction):
    """A 0 is read as 1 with probability p01, and a 1 as 0 with p10.

    If it `disturbs`, the qubit itself flips just before it is read.
    """

    qubit: int
    p01: float
    p10: float
    disturbs: bool = False

    @property
    def kinds(self) -> set[Kind]:
        return {Kind.READOUT_ERROR}


@dataclass(frozen=True)
class ResetError(Instruction):
    """With probability p, the probe is flipped when a step begins."""

    p: float

    @property
    def kinds(self) -> set[Kind]:
        return {Kind.RESET_ERROR}


@dataclass(frozen=True)
class RandomDetuning(Instruction):
    """ω is off by a normal amount of spread `sigma`, drawn anew for each attempt."""

    sigma: float

    @property
    def kinds(self) -> set[Kind]:
        return {Kind.RANDOM_DETUNING}


@dataclass(frozen=True)
class Drift(Instruction):
    """ω is off by a stationary Ornstein–Uhlenbeck process, which runs on through a whole pass.

    Its spread is `sigma` and its correlation time `time`. A slice feels its mean over that slice.
    """

    sigma: float
    time: float

    @property
    def kinds(self) -> set[Kind]:
        return {Kind.DRIFT}


class GateNoise(Instruction):
    """Noise that needs the slice in one- and two-qubit gates."""

    @property
    def kinds(self) -> set[Kind]:
        return {Kind.GATE_NOISE}


class AfterMoment(GateNoise):
    """Channels that follow each moment of gates.

    Attributes:
        gate_by_gate: Whether each gate gets the same channels, on its own qubits, in any moment.
    """

    gate_by_gate: ClassVar[bool] = False

    @abstractmethod
    def after(self, gates: Sequence[tuple[int, ...]]) -> Iterator[tuple[tuple[int, ...], Kraus]]:
        """Each channel with its qubits, given the qubits of each of the moment's gates."""


@dataclass(frozen=True)
class AfterGates(AfterMoment):
    """`channels` on each of a gate's qubits that is among `qubits`."""

    qubits: frozenset[int]
    channels: tuple[Kraus, ...]
    gate_by_gate = True

    def after(self, gates: Sequence[tuple[int, ...]]) -> Iterator[tuple[tuple[int, ...], Kraus]]:
        exposed = [qubit for gate in gates for qubit in gate if qubit in self.qubits]
        return (((qubit,), kraus) for kraus in self.channels for qubit in exposed)


@dataclass(frozen=True)
class AfterPairs(AfterMoment):
    """A two-qubit `channel` after each gate on one of `pairs`."""

    pairs: frozenset[frozenset[int]]
    channel: Kraus
    gate_by_gate = True

    def after(self, gates: Sequence[tuple[int, ...]]) -> Iterator[tuple[tuple[int, ...], Kraus]]:
        return ((gate, self.channel) for gate in gates if frozenset(gate) in self.pairs)


@dataclass(frozen=True)
class IdleChannels(AfterMoment):
    """Channels on all of `qubits`, busy or idle: `long` if the moment has a two-qubit gate."""

    qubits: tuple[int, ...]
    short: tuple[Kraus, ...]
    long: tuple[Kraus, ...]

    def after(self, gates: Sequence[tuple[int, ...]]) -> Iterator[tuple[tuple[int, ...], Kraus]]:
        channels = self.long if any(len(gate) == 2 for gate in gates) else self.short
        return (((qubit,), kraus) for kraus in channels for qubit in self.qubits)


@dataclass(frozen=True)
class GateFaults(Instruction):
    """After each gate of the logical circuit, a Pauli error on each of its qubits that `on` names.

    The work qubits are not among a program's own, so `on` stays as a noise model spells it.

    Attributes:
        chances: Those of I, Z, X and Y.
    """

    on: str | int
    chances: tuple[float, ...]

    @property
    def kinds(self) -> set[Kind]:
        return {Kind.LOGICAL_NOISE}

    def reaches(self, qubit: int, register: int) -> bool:
        """Whether it acts on `qubit`, in a circuit whose register has so many."""
        place = "probe" if qubit == 0 else "register" if qubit <= register else "work"
        return self.on in (qubit, place, "all") or (self.on == "others" and qubit > 0)

    def require_qubits(self, register: int, width: int, of: str) -> None:
        """Refuse the circuit `of` a step if none of its `width` qubits would get a fault."""
        if not any(self.reaches(qubit, register) for qubit in range(width)):
            raise InputError(
                f"the noise has on={self.on}, and the logical circuit of {of} has no such "
                f"qubit; choose from 0, the probe, to {width - 1}"
            )


class Rewrite(GateNoise):
    """Noise that chooses the gates as well as their errors, as a device does."""

    @property
    def kinds(self) -> set[Kind]:
        return {Kind.GATE_NOISE, Kind.CIRQ_MODEL}

    @abstractmethod
    def noisy(
        self, operations: Sequence[cirq.Operation], qubits: Sequence[cirq.Qid], repeats: int = 0
    ) -> list[cirq.Operation]:
        """`operations` as gates and channels. `qubits` are all the circuit's, the probe first.

        A slice comes with the number of times that it `repeats` in an attempt.
        """

    @abstractmethod
    def misreadings(self, qubits: int) -> Sequence[ReadoutError]:
        """The errors of reading the probe and each qubit after it."""

    def after_measurement(self, qubits: Sequence[cirq.Qid]) -> Sequence[cirq.Operation]:
        """The channels that follow a measurement of the probe."""
        return ()
