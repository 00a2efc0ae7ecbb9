"""What release 0.1 let callers ask of a `Noise`. Engines now read a `Program` instead."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypeVar

from mqc_cirq.arrays import Real
from mqc_cirq.noise.models import Model
from mqc_cirq.programs.instructions import Channel, GateNoise, Kind
from mqc_cirq.programs.program import ANY_WIDTH, Program
from mqc_cirq.shells.step import SliceAngles, Step

if TYPE_CHECKING:
    import cirq

M = TypeVar("M", bound=Model)


class DeprecatedQueries(ABC):
    models: tuple[Model, ...]

    @abstractmethod
    def write(self, program: Program) -> Program: ...

    def _written(self, query: str, qubits: int = ANY_WIDTH, step: Step | None = None) -> Program:
        message = f"Noise.{query} is deprecated; read the program that Noise.write gives"
        warnings.warn(message, DeprecationWarning, stacklevel=3)
        return self.write(Program.of(step, qubits) if step else Program.stand_in(qubits))

    def of_kind(self, kind: type[M]) -> list[M]:
        self._written("of_kind")
        return [model for model in self.models if isinstance(model, kind)]

    @property
    def circuit_noise(self) -> _CircuitNoise | None:
        return (
            _CircuitNoise(self) if Kind.GATE_NOISE in self._written("circuit_noise").kinds else None
        )

    def slice_channels(self, is_probe: bool) -> list[cirq.Gate]:
        channels = self._written("slice_channels").every(Channel)
        return [each.kraus.gate for each in channels if each.qubits == (0 if is_probe else 1,)]

    def readout_errors(self, qubits: int) -> Real:
        return self._written("readout_errors", qubits).readout_errors

    @property
    def reset_error(self) -> float:
        return self._written("reset_error").reset_error

    @property
    def detuning_spread(self) -> float:
        return self._written("detuning_spread").detuning_spread

    def angles(self, step: Step, drawn_detuning: float = 0.0) -> SliceAngles:
        step.angles  # noqa: B018 (it refuses a step of several segments)
        return self._written("angles", step=step).detuned(drawn_detuning).segments[0].angles


@dataclass(frozen=True)
class _CircuitNoise:
    noise: DeprecatedQueries

    def _program(self, qubits: Sequence[cirq.Qid]) -> Program:
        whole = self.noise.write(Program.stand_in(len(qubits)))
        return replace(whole, instructions=whole.every(GateNoise))

    def noisy(
        self, operations: Sequence[cirq.Operation], qubits: Sequence[cirq.Qid]
    ) -> list[cirq.Operation]:
        from mqc_cirq.programs.gates import with_gate_noise

        return with_gate_noise(self._program(qubits), operations, qubits)

    def readout_errors(self, qubits: Sequence[cirq.Qid]) -> Real:
        return self._program(qubits).readout_errors
