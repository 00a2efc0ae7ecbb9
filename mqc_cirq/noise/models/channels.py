"""Channels on qubits, after each slice or after each gate."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mqc_cirq.errors import InputError
from mqc_cirq.noise.models.base import Local, NotLogical, Probability
from mqc_cirq.programs.instructions import (
    AfterGates,
    AfterPairs,
    Channel,
    GateFaults,
    GlobalDepolarizing,
    IdleChannels,
)
from mqc_cirq.programs.kraus import Kraus
from mqc_cirq.programs.program import Program

Positive = Annotated[float, Field(gt=0)]
Duration = Annotated[float, Field(ge=0)]


class QubitChannel(Local):
    """The same channels on each of some qubits."""

    placement: Annotated[Literal["slice", "gate"], NotLogical] = "slice"

    @abstractmethod
    def channels(self) -> Sequence[Any]:
        """One-qubit channels to apply in turn: Cirq gates, or anything that `Kraus.of` takes."""

    def write(self, program: Program) -> Program:
        channels, qubits = tuple(map(Kraus.of, self.channels())), self.qubits(program)
        if self.placement == "gate":
            return program.add(AfterGates(frozenset(qubits), channels))
        return program.add(*(Channel((qubit,), kraus) for qubit in qubits for kraus in channels))


class _CirqChannel(QubitChannel):
    p: Probability
    example = "p=0.02"
    loss_powers = {"p": 1}
    cirq_function: ClassVar[str]

    def channels(self) -> Sequence[Kraus]:
        return [Kraus.named(self.cirq_function, self.p)]


class _PauliChannel(_CirqChannel):
    """One that the logical circuit can have, since bit planes can follow it."""

    placement: Literal["slice", "gate", "logical"] = "slice"  # type: ignore[assignment]

    def write(self, program: Program) -> Program:
        if self.placement != "logical":
            return super().write(program)
        return program.add(*(GateFaults(self.on, each.pauli_chances) for each in self.channels()))

    def without_probe(self) -> Self | None:
        if self.placement != "logical":
            return super().without_probe()
        if self.on in ("probe", 0):  # it stays, silent, since it also chooses the circuit
            return self.model_copy(update={"p": 0.0})
        return self.model_copy(update={"on": "others"}) if self.on == "all" else self


class Depolarizing(_PauliChannel):
    """X, Y or Z, each with probability p/3, as `cirq.depolarize`.

    `placement` is slice, gate or logical. With logical, `on` may also be work or others.
    """

    model = "depolarizing"
    cirq_function = "depolarize"


class AmplitudeDamping(_CirqChannel):
    """|1⟩ falls to |0⟩ with probability p, as `cirq.amplitude_damp`."""

    model = "amplitude_damping"
    cirq_function = "amplitude_damp"


class PhaseDamping(_CirqChannel):
    """Coherence shrinks by sqrt(1 - p), as `cirq.phase_damp`."""

    model = "phase_damping"
    cirq_function = "phase_damp"


class BitFlip(_PauliChannel):
    """X with probability p.

    `placement` is slice, gate or logical. With logical, `on` may also be work or others.
    """

    model = cirq_function = "bit_flip"


class PhaseFlip(_PauliChannel):
    """Z with probability p.

    `placement` is slice, gate or logical. With logical, `on` may also be work or others.
    """

    model = cirq_function = "phase_flip"


class Thermal(QubitChannel):
    """Relaxation with times t1 and t2 towards the population `excited`, for `duration`.

    All times are in one unit of your choice. `duration` is that of a slice, or under gate placement
    of a one-qubit gate; `duration2` is that of a two-qubit gate. Idle qubits relax too. Without t2
    there is no pure dephasing, so T2 is 2·t1, also while t1 is swept.
    """

    model = "thermal"
    example = "t1=50,t2=30,duration=1,excited=0.2"
    loss_powers = {"t1": -1, "t2": -1, "duration": 1, "duration2": 1, "excited": 1}
    t1: Positive
    t2: Positive | None = None
    duration: Duration
    duration2: Duration | None = None
    excited: Probability = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.t2 is not None and self.t2 > 2 * self.t1:
            raise InputError(f"t2 = {self.t2:g} is unphysical; it can be at most 2·t1")
        if self.duration2 is not None and self.placement == "slice":
            raise InputError("duration2 is for two-qubit gates; add placement=gate or drop it")
        return self

    def channels(self, two_qubit_gate: bool = False) -> tuple[Kraus, ...]:
        time = self.duration2 if two_qubit_gate and self.duration2 is not None else self.duration
        damping = -math.expm1(-time / self.t1)
        t2 = self.t2 or 2 * self.t1
        dephasing = -math.expm1(-time / t2 * (2 - t2 / self.t1)) if t2 < 2 * self.t1 else 0.0
        return (
            Kraus.named("generalized_amplitude_damp", 1 - self.excited, damping),
            Kraus.named("phase_damp", dephasing),
        )

    def write(self, program: Program) -> Program:
        if self.placement == "slice":
            return super().write(program)
        return program.add(IdleChannels(self.qubits(program), self.channels(), self.channels(True)))


class TwoQubitDepolarizing(Local):
    """After each two-qubit gate, one of the 15 Pauli errors with total probability p.

    on=probe or on=K picks the gates that touch that qubit, and on=register those that spare the
    probe.
    """

    model = "two_qubit_depolarizing"
    example = "p=2e-3"
    loss_powers = {"p": 1}
    p: Probability
    placement: Annotated[Literal["gate"], NotLogical] = "gate"

    def write(self, program: Program) -> Program:
        pairs = frozenset(map(frozenset, self.pairs(program)))
        return program.add(AfterPairs(pairs, Kraus.named("depolarize", self.p, 2)))


class GlobalDepolarizingNoise(Local):
    """After each slice, with probability p, a random Pauli error across all the chosen qubits."""

    model = "global_depolarizing"
    example = "p=0.03"
    loss_powers = {"p": 1}
    p: Probability
    placement: Annotated[Literal["slice"], NotLogical] = "slice"

    def write(self, program: Program) -> Program:
        if isinstance(self.on, int):
            return program.add(Channel(self.qubits(program), Kraus.named("depolarize", self.p)))
        return program.add(GlobalDepolarizing(self.p, self.on != "register", self.on != "probe"))


class ZZCrosstalk(Local):
    """After each slice, exp(-i·angle·Z⊗Z/2) on each pair of qubits K and K+1.

    Qubit 0 is the probe. on=probe or on=K keeps the pairs that touch that qubit, and on=register
    those that spare the probe.
    """

    model = "zz_crosstalk"
    example = "angle=0.1"
    loss_powers = {"angle": 2}
    angle: Annotated[float, Field(ge=-1e6, le=1e6)]

    def write(self, program: Program) -> Program:
        kraus = Kraus.of([np.diag(np.exp(-0.5j * self.angle * np.array([1, -1, -1, 1])))])
        neighbours = (pair for pair in self.pairs(program) if pair[1] == pair[0] + 1)
        return program.add(*(Channel(pair, kraus) for pair in neighbours))
