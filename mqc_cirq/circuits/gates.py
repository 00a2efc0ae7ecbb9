"""The gates that a slice is made of (arXiv:2306.17363, section II). Angles may be symbolic."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

import cirq
import numpy as np

from mqc_cirq.circuits.cubes import cube_mask


def on_cube(gate: cirq.Gate, cube: str, controls: Sequence[cirq.Qid], *targets: cirq.Qid) -> Any:
    """`gate` on `targets`, where `controls` spell a state in `cube`."""
    fixed = {qubit: int(bit) for qubit, bit in zip(controls, cube, strict=True) if bit != "-"}
    if not fixed:
        return gate.on(*targets)
    return cirq.ControlledOperation(list(fixed), gate.on(*targets), list(fixed.values()))


class CompositeGate(cirq.Gate):
    """A gate of this package. `expand` turns it into gates that Cirq alone knows."""

    def _has_unitary_(self) -> bool:
        return not cirq.is_parameterized(self)

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> Any:
        # Without this, `cirq.Simulator` builds the gate's whole matrix.
        if cirq.is_parameterized(self):
            return NotImplemented
        qubits = cirq.LineQubit.range(len(args.axes))
        return cirq.apply_unitaries(cirq.decompose_once(self.on(*qubits)), qubits, args)


def expand(operations: cirq.OP_TREE) -> list[cirq.Operation]:
    """`operations` with this package's gates replaced by stock ones, multi-controlled or not."""
    return cirq.decompose(operations, keep=lambda op: not isinstance(op.gate, CompositeGate))


def _angle_label(angle: cirq.TParamVal) -> str:
    return str(angle.evalf(3)) if hasattr(angle, "evalf") else f"{angle:.3g}"


@dataclass(frozen=True)
class CubePhase(CompositeGate):
    """exp(i·angle·P), where P projects on disjoint cubes. A threshold oracle is one of these.

    It decomposes into one multi-controlled phase for each cube.
    """

    width: int
    cubes: tuple[str, ...]
    angle: cirq.TParamVal
    label: str = "P"

    def _num_qubits_(self) -> int:
        return self.width

    def when(self, bit: int) -> Self:
        """The same phase, applied where one more qubit, placed first, is `bit`."""
        return replace(self, width=self.width + 1, cubes=tuple(f"{bit}{c}" for c in self.cubes))

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        turns = self.angle / math.pi
        # A shifted Z puts the phase on |0⟩. A controlled global phase would make qsim very slow.
        on_bit = {
            "1": cirq.ZPowGate(exponent=turns),
            "0": cirq.ZPowGate(exponent=-turns, global_shift=-1),
        }
        for cube in self.cubes:
            first = self.width - len(cube.lstrip("-"))
            if first == self.width:
                yield from (gate.on(qubits[0]) for gate in on_bit.values())
            else:
                rest = slice(first + 1, None)
                yield on_cube(on_bit[cube[first]], cube[rest], qubits[rest], qubits[first])

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> Any:
        if cirq.is_parameterized(self):
            return NotImplemented
        own_axes_last = np.moveaxis(args.target_tensor, args.axes, range(-self.width, 0))
        own_axes_last[..., cube_mask(self.cubes, self.width)] *= np.exp(1j * complex(self.angle))
        return args.target_tensor

    def __pow__(self, exponent: cirq.TParamVal) -> Self:
        return replace(self, angle=self.angle * exponent)

    def _parameter_names_(self) -> Iterable[str]:
        return cirq.parameter_names(self.angle)

    def _resolve_parameters_(self, resolver: cirq.ParamResolver, recursive: bool) -> Self:
        return replace(self, angle=cirq.resolve_parameters(self.angle, resolver, recursive))

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> list[str]:
        return [f"{self.label}({_angle_label(self.angle)})"] + [self.label] * (self.width - 1)


@cache
def _uniform_operations(points: int) -> tuple[cirq.Operation, ...]:
    qubits = cirq.LineQubit.range((points - 1).bit_length())
    if points == 2 ** len(qubits):
        return tuple(cirq.H.on_each(qubits))
    gate = cirq.UniformSuperpositionGate(points, len(qubits))
    return tuple(map(_with_integer_controls, cirq.decompose_once(gate.on(*qubits))))


def _with_integer_controls(op: cirq.Operation) -> cirq.Operation:
    """Cirq writes some controls as False, and `cirq.unitary` silently gets those gates wrong."""
    if not isinstance(op, cirq.ControlledOperation):
        return op
    (bits,) = op.control_values.expand()
    return cirq.ControlledOperation(op.controls, op.sub_operation, [int(bit) for bit in bits])


@dataclass(frozen=True)
class PrepareGrid(CompositeGate):
    """U with U|0…0⟩ = |ψ⟩, the uniform state over a grid's points that leaves padding empty."""

    shape: tuple[int, ...]
    inverted: bool = False

    def _num_qubits_(self) -> int:
        return sum((points - 1).bit_length() for points in self.shape)

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Any:
        operations: list[cirq.Operation] = []
        for points in self.shape:
            line = cirq.LineQubit.range((points - 1).bit_length())
            place: dict[cirq.Qid, cirq.Qid] = dict(zip(line, qubits, strict=False))
            operations += [op.transform_qubits(place) for op in _uniform_operations(points)]
            qubits = qubits[len(line) :]
        return cirq.inverse(operations) if self.inverted else operations

    def __pow__(self, exponent: float) -> Any:
        if exponent not in (1, -1):
            return NotImplemented
        return replace(self, inverted=self.inverted != (exponent == -1))

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> list[str]:
        return ["U†" if self.inverted else "U"] * cirq.num_qubits(self)


@dataclass(frozen=True)
class Reflection(CompositeGate):
    """exp(iθ|ψ⟩⟨ψ|) = U · exp(iθ|0…0⟩⟨0…0|) · U†.

    With one angle it acts on the register. With two it acts on a probe and the register, and the
    probe's bit picks θ.
    """

    shape: tuple[int, ...]
    angles: tuple[cirq.TParamVal, ...]

    def __post_init__(self) -> None:
        if len(self.angles) not in (1, 2):
            raise ValueError(f"a reflection takes one or two angles, not {len(self.angles)}")

    def _num_qubits_(self) -> int:
        return len(self.angles) - 1 + cirq.num_qubits(PrepareGrid(self.shape))

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        register, prepare = qubits[len(self.angles) - 1 :], PrepareGrid(self.shape)
        yield (prepare**-1).on(*register)
        for bit, angle in enumerate(self.angles):
            if not is_zero(angle):
                phase = CubePhase(len(register), ("0" * len(register),), angle, "0")
                yield (phase.when(bit) if len(self.angles) == 2 else phase).on(*qubits)
        yield prepare.on(*register)

    def __pow__(self, exponent: cirq.TParamVal) -> Self:
        return replace(self, angles=tuple(angle * exponent for angle in self.angles))

    def _parameter_names_(self) -> Iterable[str]:
        return cirq.parameter_names(self.angles)

    def _resolve_parameters_(self, resolver: cirq.ParamResolver, recursive: bool) -> Self:
        return replace(self, angles=cirq.resolve_parameters(self.angles, resolver, recursive))

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> list[str]:
        angles = " | ".join(map(_angle_label, self.angles))
        return [f"ψ({angles})"] + ["ψ"] * (cirq.num_qubits(self) - 1)


def is_zero(angle: cirq.TParamVal) -> bool:
    """Whether a gate with this angle can be left out, whatever its symbols turn out to be."""
    return not cirq.parameter_names(angle) and complex(angle) == 0
