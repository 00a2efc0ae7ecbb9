"""The cost of a slice, a step and a pass, counted without unrolling them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import cirq

from mqc_cirq.circuits.evolution import slice_operations, symbolic_angles
from mqc_cirq.circuits.gates import CompositeGate, CubePhase, PrepareGrid
from mqc_cirq.circuits.oracles.registry import ORACLES, choose_oracle
from mqc_cirq.circuits.oracles.value import Lookup
from mqc_cirq.circuits.toffoli import to_toffoli_gates
from mqc_cirq.display import Report, Table
from mqc_cirq.errors import InputError
from mqc_cirq.schedule.plan import Schedule

_CNOTS_IN_A_TOFFOLI = 6


@dataclass(frozen=True)
class Cost:
    """Costs add as blocks that run one after another and share their ancillas.

    Attributes:
        two_qubit_gates: With six for each Toffoli.
        rotations: One-qubit gates that are not Clifford, outside the Toffolis.
        depth: Layers of Toffolis, two-qubit gates and rotations. An upper bound, once added.
    """

    ancillas: int = 0
    two_qubit_gates: int = 0
    toffolis: int = 0
    rotations: int = 0
    depth: int = 0

    @classmethod
    def of_decomposition(cls, operations: cirq.OP_TREE) -> "Cost":
        lowered = [
            op
            for op in to_toffoli_gates(operations)
            if len(op.qubits) > 1 or cirq.is_parameterized(op) or not cirq.has_stabilizer_effect(op)
        ]
        widths, circuit = Counter(len(op.qubits) for op in lowered), cirq.Circuit(lowered)
        ancillas = sum(isinstance(qubit, cirq.NamedQubit) for qubit in circuit.all_qubits())
        pairs = widths[2] + _CNOTS_IN_A_TOFFOLI * widths[3]
        return cls(ancillas, pairs, widths[3], widths[1], len(circuit))

    @property
    def counts(self) -> dict[str, int]:
        return {name: count for name, count in vars(self).items() if name != "ancillas"}

    def __add__(self, other: "Cost") -> "Cost":
        sums = {name: count + other.counts[name] for name, count in self.counts.items()}
        return Cost(max(self.ancillas, other.ancillas), **sums)

    def __mul__(self, times: int) -> "Cost":
        return replace(self, **{name: count * times for name, count in self.counts.items()})


class Census:
    """Counts gates by kind, and decomposes one of each kind."""

    def __init__(self) -> None:
        self._known: dict[cirq.Gate, Cost] = {}

    def total(self, operations: Iterable[cirq.Operation]) -> Cost:
        return self._weighted(Counter(op.gate for op in operations if op.gate))

    def _weighted(self, counts: dict[cirq.Gate, int]) -> Cost:
        for gate in counts.keys() - self._known.keys():
            self._known[gate] = self._cost(gate)
        return sum((self._known[gate] * n for gate, n in counts.items() if n), Cost())

    def _cost(self, gate: cirq.Gate) -> Cost:
        op = gate.on(*cirq.LineQubit.range(cirq.num_qubits(gate)))
        if isinstance(gate, Lookup):
            return self._weighted(gate.gate_counts())
        if isinstance(gate, CubePhase) and len(gate.cubes) > 1:
            # A cube's cost rests only on how many bits it fixes.
            kinds = Counter(gate.width - cube.count("-") for cube in gate.cubes)
            typical = {k: replace(gate, cubes=(("1" * k).ljust(gate.width, "-"),)) for k in kinds}
            return self._weighted({typical[k]: count for k, count in kinds.items()})
        if isinstance(gate, CompositeGate) and not isinstance(gate, CubePhase | PrepareGrid):
            return self.total(cirq.decompose_once(op))
        return Cost.of_decomposition(op)


@dataclass(frozen=True)
class OracleCost:
    """`slices` and `steps` go by step. A pass is the preparation and one attempt at each."""

    qubits: int
    slices: tuple[Cost, ...]
    steps: tuple[Cost, ...]
    whole_pass: Cost

    def row(self, cost: Cost) -> dict[str, int]:
        return {"qubits": self.qubits + cost.ancillas, **cost.counts}


@dataclass(frozen=True, repr=False)
class Resources(Report):
    """The costs with each oracle, and for an oracle that cannot be built, why not."""

    problem: str
    oracles: dict[str, OracleCost]
    unavailable: dict[str, str]

    def to_dict(self) -> dict[str, Any]:
        oracles = {
            name: {
                "steps": [
                    {"slice": each.row(one), "step": each.row(attempt)}
                    for one, attempt in zip(each.slices, each.steps, strict=True)
                ],
                "pass": each.row(each.whole_pass),
            }
            for name, each in self.oracles.items()
        }
        return {"problem": self.problem, "oracles": oracles, "unavailable": self.unavailable}

    def blocks(self) -> Sequence[str | Table]:
        blocks: list[str | Table] = [
            f"{self.problem}: one attempt a step, with all-to-all couplers"
        ]
        for name, each in self.oracles.items():
            parts = {f"slice of step {k}": cost for k, cost in enumerate(each.slices, 1)}
            parts |= {f"step {k}": cost for k, cost in enumerate(each.steps, 1)}
            parts["pass"] = each.whole_pass
            rows = [[part, *each.row(cost).values()] for part, cost in parts.items()]
            headers = ["qubits", "two-qubit gates", "Toffolis", "rotations", "depth"]
            blocks.append(Table([f"oracle {name}", *headers], rows))
        return blocks + [f"No {name} oracle: {why}" for name, why in self.unavailable.items()]


def resources(
    schedule: Schedule, *, oracle: str | None = None, value_bits: int | None = None
) -> Resources:
    """The gates that `schedule` takes with `oracle`, or by default with each of the three."""
    costs, unavailable = {}, {}
    for name in [oracle] if oracle else ORACLES:
        try:
            width = value_bits if oracle or name != "cubes" else None
            built, census = choose_oracle(name, width).marker(schedule.sets), Census()
        except InputError as error:
            if oracle:
                raise
            unavailable[name] = str(error)
            continue
        slices = [
            census.total(slice_operations(built, s, symbolic_angles(s))) for s in schedule.steps
        ]
        steps = [cost * step.slices for cost, step in zip(slices, schedule.steps, strict=True)]
        preparation = census.total([PrepareGrid(built.grid.shape).on(*built.register)])
        costs[name] = OracleCost(len(built.qubits), (*slices,), (*steps,), sum(steps, preparation))
    return Resources(schedule.problem.name, costs, unavailable)
