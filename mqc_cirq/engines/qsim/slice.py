"""One slice for qsim, when all the noise comes after it: its channels, and its merged gates."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mqc_cirq.arrays import Complex
from mqc_cirq.circuits.blocks import reflection
from mqc_cirq.circuits.gates import expand
from mqc_cirq.circuits.oracles.cubes import CubeMarker
from mqc_cirq.engines.qsim.core import MatrixOp, matrix_op
from mqc_cirq.engines.qsim.gate_tree import ChannelSite, GlobalSite, Site, no_jump_operations
from mqc_cirq.engines.trajectories.jumps import Unravelling
from mqc_cirq.programs.instructions import GlobalDepolarizing
from mqc_cirq.programs.program import Program
from mqc_cirq.shells.basis import half_slice_phases, probe_rotation
from mqc_cirq.shells.step import SliceAngles, Step


def slice_sites(program: Program) -> list[Site]:
    """The channels that follow each slice, each as a site at which a quantum jump may happen."""
    return [
        *(ChannelSite(qubits, Unravelling.of(each)) for qubits, each in program.channel_runs),
        *(
            GlobalSite(tuple(each.span(program.qubits)), each.p)
            for each in program.every(GlobalDepolarizing)
        ),
    ]


@dataclass(frozen=True)
class SliceGates:
    """The gates of consecutive slices that have no jump between them.

    n such slices are `first`, then `again` n - 1 times, and then `last`.

    Attributes:
        first: From the start of a slice to a point inside it.
        again: From that point in one slice to the same point in the next.
        last: From that point to the end of the slice.
        since_phase: The matrix that has acted on the probe between its Rz and that point, leaving
            out gates that commute with an Rz. With it, a detuning can be added at that point.
        reused: Whether `again` runs often enough to be worth turning into one matrix.
    """

    first: list[MatrixOp]
    again: list[MatrixOp]
    last: list[MatrixOp]
    since_phase: Complex = field(default_factory=lambda: np.eye(2, dtype=complex))
    reused: bool = False


def can_merge(sites: Sequence[Site]) -> bool:
    """Whether the half-oracle that ends a slice can be merged with the one that begins the next.

    `sites` are the channels between them. It can if all their no-jump operators are the identity.
    Otherwise each operator must be diagonal and on the register, but for at most one on the probe
    alone, and each channel's probability of a possible jump must be below 1/2.
    """
    no_jump = no_jump_operations(sites)
    others = [op for op in no_jump if op.targets != (0,)]
    if any(0 in op.targets or (op.matrix - np.diag(op.matrix.diagonal())).any() for op in others):
        return False
    # Merging inverts the probe's no-jump operator, which strong damping makes nearly singular.
    return not no_jump or (
        len(no_jump) - len(others) < 2 and max(site.rate for site in sites) < 0.5
    )


def merged_gates(
    marker: CubeMarker, step: Step, angles: SliceAngles, between: Sequence[MatrixOp]
) -> SliceGates:
    """A slice's gates with neighbouring half-oracles merged, which halves the oracle's gates.

    Between two reflections lie half an oracle, the probe's rotations, the no-jump operators
    `between` the slices, and half an oracle. On each shell that is one matrix on the probe, so each
    cube (a pattern of register bits that the oracle marks) needs one controlled gate.
    """
    levels = sorted({0, step.source.index, step.target.index})
    phases = [np.diag(each) for each in half_slice_phases(angles, step, np.array(levels)).T]
    rotation = probe_rotation(angles.mixing)

    def by_shell(matrices: Sequence[Complex]) -> list[MatrixOp]:
        operations = [MatrixOp(matrices[0], (0,))]
        for level, (outer, inner) in zip(levels[1:], itertools.pairwise(matrices), strict=True):
            change = inner @ np.linalg.inv(outer)
            for cube in marker.cubes(level):
                fixed = tuple((k, int(bit)) for k, bit in enumerate(cube, 1) if bit != "-")
                operations.append(MatrixOp(change, (0,), fixed))
        return operations

    on_probe = next((op.matrix for op in between if op.targets == (0,)), np.eye(2))
    on_register = [op for op in between if op.targets != (0,)]  # diagonal, so they commute
    middle = [matrix_op(op) for op in expand(reflection(marker, step, angles).operations)]
    joint = by_shell([phase @ rotation @ on_probe @ rotation @ phase for phase in phases])
    return SliceGates(
        first=[*by_shell([phase @ rotation for phase in phases]), *middle],
        again=[*joint, *on_register, *middle],
        last=by_shell([rotation @ phase for phase in phases]),
    )
