"""The cost of a slice, a step and a pass, counted without unrolling them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import cirq

from mqc_cirq.circuits.evolution import symbolic
from mqc_cirq.circuits.gates import CompositeGate, CubePhase, PrepareGrid
from mqc_cirq.circuits.oracles.base import Oracle
from mqc_cirq.circuits.oracles.registry import ORACLES, choose_oracle
from mqc_cirq.circuits.oracles.value import Lookup
from mqc_cirq.circuits.sharing import shared_attempt
from mqc_cirq.circuits.toffoli import to_toffoli_gates
from mqc_cirq.errors import InputError
from mqc_cirq.results.base import Result
from mqc_cirq.results.display import Blocks, Table
from mqc_cirq.results.reading import Reading
from mqc_cirq.schedule.plan import Schedule, require_schedule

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


class GateCounter:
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
    """`slices` and `steps` go by step. A pass is the preparation and one attempt at each.

    A step is its slices, and one more evaluation of F where they share theirs.
    """

    qubits: int
    slices: tuple[Cost, ...]
    steps: tuple[Cost, ...]
    whole_pass: Cost

    def row(self, cost: Cost) -> dict[str, int]:
        return {"qubits": self.qubits + cost.ancillas, **cost.counts}


@dataclass(frozen=True, repr=False)
class Resources(Result):
    """The costs with each oracle, and for an oracle that cannot be built, why not."""

    problem: str
    oracles: dict[str, OracleCost]
    unavailable: dict[str, str]
    reading: Reading = field(default_factory=Reading)

    _saved = ("oracles", "reading")

    def _record(self) -> dict[str, Any]:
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
        about = {"problem": self.problem, "reading": self.reading.to_dict()}
        return about | {"oracles": oracles, "unavailable": self.unavailable}

    def _rows(self, record: Mapping[str, Any]) -> Iterable[Mapping[str, Any]]:
        for name, each in record["oracles"].items():
            for k, step in enumerate(each["steps"], 1):
                yield {"oracle": name, "step": k, **step["step"], "slice": step["slice"]}
            yield {"oracle": name, "step": "pass", **each["pass"]}

    def blocks(self) -> Blocks:
        blocks: list[str | Table] = [
            f"{self.problem}: one attempt a step, with all-to-all couplers",
            *self.reading.lines,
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
    schedule: Schedule, *, oracle: Oracle | str | None = None, value_bits: int | None = None
) -> Resources:
    """The gates that a schedule takes, with F shared between neighbouring slices.

    Args:
        schedule: From `plan`, with any pulse.
        oracle: "cubes", "value" or "arithmetic", or an `Oracle`. By default each of the three.
        value_bits: The width of the value register, for the last two.

    Returns:
        The cost of a slice, a step and a pass with each oracle.

    Raises:
        InputError: If the oracle that was asked for cannot be built.

    Examples:
        >>> schedule = mqc.plan(mqc.Problem.from_expression("x", ["x=0:3"]))
        >>> mqc.resources(schedule, oracle="cubes").oracles["cubes"].slices[0].toffolis
        8
    """
    require_schedule(schedule)
    costs, unavailable = {}, {}
    for each in ORACLES if oracle is None else [oracle]:
        chosen = choose_oracle(each, None if oracle is None and each == "cubes" else value_bits)
        try:
            costs[chosen.name] = _count(schedule, chosen)
        except InputError as error:
            if oracle is not None:
                raise
            unavailable[chosen.name] = str(error)
    return Resources(schedule.problem.name, costs, unavailable, schedule.problem.reading)


def _count(schedule: Schedule, oracle: Oracle) -> OracleCost:
    marker, counter, slices, steps = oracle.marker(schedule.sets), GateCounter(), [], []
    for step in schedule.steps:
        segments = symbolic(step).segments
        attempt = shared_attempt(marker, step, segments)
        costs = [counter.total(operations) for operations in attempt.slices]
        runs = (cost * segment.slices for cost, segment in zip(costs, segments, strict=True))
        slices.append(max(costs, key=lambda cost: cost.rotations))
        steps.append(sum(runs, counter.total([*attempt.opening, *attempt.closing])))
    preparation = counter.total([PrepareGrid(marker.grid.shape).on(*marker.register)])
    return OracleCost(marker.width, (*slices,), (*steps,), sum(steps, preparation))
