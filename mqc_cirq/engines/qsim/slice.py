"""A slice under noise that follows it: its sites, and its gates with half-oracles merged."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mqc_cirq.arrays import Complex
from mqc_cirq.circuits.blocks import reflection
from mqc_cirq.circuits.gates import expand
from mqc_cirq.circuits.oracles.cubes import CubeMarker
from mqc_cirq.engines.qsim.core import MatrixOp, matrix_op
from mqc_cirq.engines.qsim.stretch import ChannelSite, GlobalSite, Site, no_jump_operations
from mqc_cirq.engines.trajectories.jumps import Unravelling
from mqc_cirq.programs.instructions import GlobalDepolarizing
from mqc_cirq.programs.program import Program
from mqc_cirq.shells.basis import half_slice_phases, probe_rotation
from mqc_cirq.shells.step import SliceAngles, Step


def slice_sites(program: Program) -> list[Site]:
    """The sites after each slice."""
    return [
        *(ChannelSite(qubits, Unravelling.of(each)) for qubits, each in program.channel_runs),
        *(
            GlobalSite(tuple(each.span(program.qubits)), each.p)
            for each in program.every(GlobalDepolarizing)
        ),
    ]


@dataclass(frozen=True)
class SliceGates:
    """n slices with no event between them are `first`, then `again` n - 1 times, then `last`.

    `since_phase` is what the probe has had since its Rz, when `first` or `again` ends, but for
    gates that commute with an Rz. `reused` says that `again` is worth some effort to speed up.
    """

    first: list[MatrixOp]
    again: list[MatrixOp]
    last: list[MatrixOp]
    since_phase: Complex = field(default_factory=lambda: np.eye(2, dtype=complex))
    reused: bool = False


def can_merge(sites: Sequence[Site]) -> bool:
    """Whether half-oracles can pass what `sites` do between two slices with no event."""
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
    """The slice with neighbouring half-oracles merged, which halves the gates on cubes.

    Between two reflections lie half an oracle, the probe's rotations and half an oracle. On each
    shell that is one matrix on the probe, so each cube needs one controlled gate.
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
