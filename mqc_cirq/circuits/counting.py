"""The cost of gates in the logical circuit, counted by kind and without unrolling them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import cirq

from mqc_cirq.circuits.blocks import Block, SharedAttempt
from mqc_cirq.circuits.gates import CompositeGate, CubePhase, PrepareGrid
from mqc_cirq.circuits.oracles.base import Marker
from mqc_cirq.circuits.reversible.adders import Add, FullAdder
from mqc_cirq.circuits.reversible.base import And
from mqc_cirq.circuits.reversible.comparator import LessThan
from mqc_cirq.circuits.reversible.lookup import Lookup
from mqc_cirq.circuits.toffoli import CLEARS_AND, LogicalBlock, to_toffoli_gates
from mqc_cirq.limits import require_memory
from mqc_cirq.results.schema import saved_as
from mqc_cirq.shells.step import Segment

_CNOTS_IN_A_TOFFOLI = 6
_BYTES_PER_GATE = 1000
_LOWERED_WHOLE = CubePhase | PrepareGrid | LessThan | And | FullAdder | Add


@saved_as("ancillas", "two_qubit_gates", "toffolis", "rotations", "depth", "ccz_states")
@dataclass(frozen=True)
class Cost:
    """Costs add as blocks that run one after another and share their ancillas.

    Attributes:
        ancillas: The clean qubits that it needs beyond those of its gates.
        two_qubit_gates: With six for each Toffoli.
        rotations: One-qubit gates that are not Clifford, outside the Toffolis.
        depth: Layers of Toffolis, two-qubit gates and rotations. An upper bound, once added.
        ccz_states: The Toffolis, less those that only clear an AND. None in a result that
            release 0.3 saved.
    """

    ancillas: int = 0
    two_qubit_gates: int = 0
    toffolis: int = 0
    rotations: int = 0
    depth: int = 0
    ccz_states: int | None = None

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
        states = widths[3] - sum(CLEARS_AND in op.tags for op in lowered)
        return cls(ancillas, pairs, widths[3], widths[1], len(circuit), states)

    @property
    def counts(self) -> dict[str, int]:
        return {name: count for name, count in vars(self).items() if name != "ancillas"}

    @property
    def entangling_gates(self) -> int:
        """The gates on more than one qubit, with a Toffoli as one."""
        return self.two_qubit_gates - (_CNOTS_IN_A_TOFFOLI - 1) * self.toffolis

    def __add__(self, other: "Cost") -> "Cost":
        sums = {name: (n or 0) + (other.counts[name] or 0) for name, n in self.counts.items()}
        return Cost(max(self.ancillas, other.ancillas), **sums)

    def __mul__(self, times: int) -> "Cost":
        return replace(self, **{name: (n or 0) * times for name, n in self.counts.items()})


class GateCounter:
    """Counts gates by kind, and lowers one of each kind."""

    def __init__(self) -> None:
        self._known: dict[cirq.Gate, Cost] = {}

    def total(self, operations: Iterable[cirq.Operation]) -> Cost:
        return self._weighted(Counter(op.gate for op in operations if op.gate))

    def of_blocks(self, marker: Marker, blocks: Iterable[Block]) -> Cost:
        """Their ancillas are those that they need beyond the oracle's own work qubits."""
        total = Cost(ccz_states=0)
        for block in blocks:
            cost, spare = self.total(block.operations), LogicalBlock.of(marker, block).spare
            total += replace(cost, ancillas=max(cost.ancillas - len(spare), 0))
        return total

    def of_attempt(
        self, marker: Marker, attempt: SharedAttempt, segments: Sequence[Segment]
    ) -> Cost:
        runs = zip(attempt.slices, segments, strict=True)
        slices = (self.of_blocks(marker, blocks) * segment.slices for blocks, segment in runs)
        return sum(slices, self.of_blocks(marker, [*attempt.opening, *attempt.closing]))

    def require_room(self, marker: Marker, blocks: Iterable[Block]) -> None:
        """Refuse `blocks` that would not fit in memory, gate by gate."""
        gates = self.of_blocks(marker, blocks).entangling_gates
        what = f"a circuit of {gates:.2g} logical gates"
        require_memory(
            _BYTES_PER_GATE * gates,
            what,
            "use fewer points, or a cheaper oracle: `mqc resources` compares them",
        )

    def _weighted(self, counts: dict[cirq.Gate, int]) -> Cost:
        for gate in counts.keys() - self._known.keys():
            self._known[gate] = self._cost(gate)
        return sum((self._known[gate] * n for gate, n in counts.items() if n), Cost(ccz_states=0))

    def _cost(self, gate: cirq.Gate) -> Cost:
        op = gate.on(*cirq.LineQubit.range(cirq.num_qubits(gate)))
        if isinstance(gate, Lookup):
            return self._weighted(gate.gate_counts())
        if isinstance(gate, CubePhase) and len(gate.cubes) > 1:
            # A cube's cost rests only on how many bits it fixes.
            kinds = Counter(gate.width - cube.count("-") for cube in gate.cubes)
            typical = {k: replace(gate, cubes=(("1" * k).ljust(gate.width, "-"),)) for k in kinds}
            return self._weighted({typical[k]: count for k, count in kinds.items()})
        if isinstance(gate, CompositeGate) and not isinstance(gate, _LOWERED_WHOLE):
            return self.total(cirq.decompose_once(op))
        return Cost.of_decomposition(op)
