"""The gates that a slice is made of (arXiv:2306.17363, section II). Angles may be symbolic."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any, Self

import cirq
import numpy as np
import sympy

from mqc_cirq.circuits.cubes import cube_mask, overlapping_pair
from mqc_cirq.circuits.serialisation import NAMESPACE, public_path, teach_cirq
from mqc_cirq.errors import InputError, require_count

teach_cirq()


def on_cube(gate: cirq.Gate, cube: str, controls: Sequence[cirq.Qid], *targets: cirq.Qid) -> Any:
    """`gate` on `targets`, where `controls` spell a state in `cube`."""
    fixed = {qubit: int(bit) for qubit, bit in zip(controls, cube, strict=True) if bit != "-"}
    if not fixed:
        return gate.on(*targets)
    return cirq.ControlledOperation(list(fixed), gate.on(*targets), list(fixed.values()))


def positions(qubits: Iterable[cirq.Qid]) -> tuple[int, ...]:
    """The numbers of some `LineQubit`s."""
    return tuple(qubit.x for qubit in qubits)  # type: ignore[attr-defined]


class CompositeGate(cirq.Gate):
    """A gate of this package. `expand` turns it into gates that Cirq alone knows.

    Declare each as a frozen dataclass with `repr=False`. Its fields give its `repr` and its JSON,
    and `angle` or `angles` may hold symbols.
    """

    def _json_dict_(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]

    @classmethod
    def _json_namespace_(cls) -> str:
        return NAMESPACE

    def __repr__(self) -> str:
        arguments = (f"{name}={_code(value)}" for name, value in self._json_dict_().items())
        return f"{public_path(type(self))}({', '.join(arguments)})"

    def _set(self, name: str, value: object) -> None:
        """For `__post_init__`: JSON gives lists, and a hashable gate needs tuples."""
        object.__setattr__(self, name, value)

    def _angles(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name in ("angle", "angles")}

    def _parameter_names_(self) -> Iterable[str]:
        return cirq.parameter_names(list(self._angles().values()))

    def _resolve_parameters_(self, resolver: cirq.ParamResolver, recursive: bool) -> Self:
        angles = {
            k: cirq.resolve_parameters(x, resolver, recursive) for k, x in self._angles().items()
        }
        return replace(self, **angles)  # type: ignore[type-var]

    def _has_unitary_(self) -> bool:
        return not cirq.is_parameterized(self)

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> Any:
        # Without this, `cirq.Simulator` builds the gate's whole matrix.
        if cirq.is_parameterized(self):
            return NotImplemented
        qubits = cirq.LineQubit.range(len(args.axes))
        return cirq.apply_unitaries(cirq.decompose_once(self.on(*qubits)), qubits, args)


def _code(value: object) -> str:
    """Python that gives `value`, once `sympy` is imported."""
    if isinstance(value, tuple):
        return f"({', '.join(map(_code, value))}{',' * (len(value) == 1)})"
    if isinstance(value, sympy.Basic):
        return re.sub(r"('[^']*')|\b([A-Z]\w*|pi)\b", _qualified, sympy.srepr(value))
    return repr(value.item() if isinstance(value, np.generic) else value)


def _qualified(match: re.Match[str]) -> str:
    return match[1] or f"sympy.{match[2]}"


def _plain(angle: cirq.TParamVal) -> cirq.TParamVal:
    """Cirq takes a SymPy constant for a symbol, and then finds no matrix."""
    return float(angle) if isinstance(angle, sympy.Basic) and angle.is_number else angle


def _checked_shape(shape: Iterable[int]) -> tuple[int, ...]:
    return tuple(require_count("the points of an axis", points) for points in shape)


def expand(operations: cirq.OP_TREE) -> list[cirq.Operation]:
    """`operations` with this package's gates replaced by stock ones, multi-controlled or not."""
    return cirq.decompose(operations, keep=lambda op: not isinstance(op.gate, CompositeGate))


def _angle_label(angle: cirq.TParamVal) -> str:
    return str(angle.evalf(3)) if hasattr(angle, "evalf") else f"{angle:.3g}"


@dataclass(frozen=True, repr=False)
class CubePhase(CompositeGate):
    """exp(i·angle·P), where P projects on disjoint cubes. A threshold oracle is one of these.

    It decomposes into one multi-controlled phase for each cube.

    Args:
        width: The number of qubits.
        cubes: Strings such as "01-", with a character for each qubit. "-" is either bit.
        angle: In radians.
        label: What a diagram calls the set.

    Raises:
        InputError: If a cube is misspelt, or two share a state.

    Examples:
        >>> cirq.unitary(mqc.CubePhase(2, ("0-",), np.pi)).diagonal().real
        array([-1., -1.,  1.,  1.])
    """

    width: int
    cubes: tuple[str, ...]
    angle: cirq.TParamVal
    label: str = "P"

    def __post_init__(self) -> None:
        self._set("width", require_count("the width", self.width))
        self._set("cubes", (self.cubes,) if isinstance(self.cubes, str) else tuple(self.cubes))
        self._set("angle", _plain(self.angle))
        for cube in self.cubes:
            if not isinstance(cube, str) or len(cube) != self.width or cube.strip("01-"):
                raise InputError(f"{cube!r} is no cube; write {self.width} of 0, 1 and -")
        if pair := overlapping_pair(self.cubes):
            raise InputError(f"the cubes {pair[0]} and {pair[1]} overlap; make them disjoint")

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


@dataclass(frozen=True, repr=False)
class PrepareGrid(CompositeGate):
    """U with U|0…0⟩ = |ψ⟩, the uniform state over a grid's points that leaves padding empty.

    Args:
        shape: The points on each axis. An axis takes ceil(log2 points) qubits, big-endian.
        inverted: Whether this is U†.

    Raises:
        InputError: If an axis has no points.
    """

    shape: tuple[int, ...]
    inverted: bool = False

    def __post_init__(self) -> None:
        self._set("shape", _checked_shape(self.shape))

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


@dataclass(frozen=True, repr=False)
class Reflection(CompositeGate):
    """exp(iθ|ψ⟩⟨ψ|) = U · exp(iθ|0…0⟩⟨0…0|) · U†.

    With one angle it acts on the register. With two it acts on a probe and the register, and the
    probe's bit picks θ.

    Args:
        shape: The grid, as for `PrepareGrid`.
        angles: θ, or θ for probe 0 and for probe 1.

    Raises:
        InputError: If there are not one or two angles.
    """

    shape: tuple[int, ...]
    angles: tuple[cirq.TParamVal, ...]

    def __post_init__(self) -> None:
        self._set("shape", _checked_shape(self.shape))
        self._set("angles", tuple(map(_plain, self.angles)))
        if len(self.angles) not in (1, 2):
            raise InputError(f"a reflection takes one or two angles, not {len(self.angles)}")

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

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> list[str]:
        angles = " | ".join(map(_angle_label, self.angles))
        return [f"ψ({angles})"] + ["ψ"] * (cirq.num_qubits(self) - 1)


def is_zero(angle: cirq.TParamVal) -> bool:
    """Whether a gate with this angle can be left out, whatever its symbols turn out to be."""
    return not cirq.parameter_names(angle) and complex(angle) == 0
