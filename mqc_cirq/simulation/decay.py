"""`decay`: one step's decay probability and fidelity, against its settings and against noise."""

import numpy as np

from mqc_cirq.circuits.oracles.base import Oracle
from mqc_cirq.circuits.oracles.registry import choose_oracle
from mqc_cirq.engines.registry import EngineLike, choose_engine, make_simulator
from mqc_cirq.errors import require_count
from mqc_cirq.noise.noise import NoiseLike
from mqc_cirq.progress import Progress, no_progress
from mqc_cirq.provenance import choose_seed
from mqc_cirq.schedule.plan import Schedule, require_schedule
from mqc_cirq.shells.basis import Basis
from mqc_cirq.shells.noiseless import decay_probabilities, ideal_attempt
from mqc_cirq.shells.propagator import stacked
from mqc_cirq.simulation.curve import DecayCurve, DecayPoint
from mqc_cirq.simulation.points import checked_sweep, swept_noises, swept_steps
from mqc_cirq.sweeps import SweepLike

DEFAULT_TRAJECTORIES = 500
_BATCH = 512


def decay(
    schedule: Schedule,
    step: int,
    noise: NoiseLike = None,
    *,
    sweep: SweepLike = None,
    engine: EngineLike = "qsim",
    trajectories: int = DEFAULT_TRAJECTORIES,
    oracle: Oracle | str = "cubes",
    value_bits: int | None = None,
    seed: int | None = None,
    progress: Progress = no_progress,
) -> DecayCurve:
    """Simulate one attempt at a step, and find the probability that the probe decays to |0⟩.

    The attempt starts from the ideal state before the step. With a `sweep`, it is repeated at each
    value of the step's settings or of the noise's strength.

    Args:
        schedule: The plan, with any pulse.
        step: Counted from 1.
        noise: A SPEC such as "depolarizing:p=1e-4", a `Noise` or a `cirq.NoiseModel`.
        sweep: One key for a line or two for a map, with all else as planned. A key is `omega`,
            `alpha`, `coupling`, `tau`, `slices`, one of the step's symbols, or a key of the noise.
            Give text such as "p=1e-5:1e-2:7:log", a list of two such texts, a mapping from keys
            to values, or a `cirq.Sweep`.
        engine: An engine or its name. "shells" and "twirled" are by far the fastest for maps.
        trajectories: The number with an error that a sampling engine draws for each point.
        oracle: An oracle or its name.
        value_bits: The width of the value register, for an oracle that has one.
        seed: Makes the trajectories repeat.
        progress: Told how far the work has come.

    Returns:
        The points, and along ω or α the centre, width and height of the line.

    Raises:
        InputError: If an argument cannot be used, if the engine cannot simulate the noise, or if
            the work is too large.

    Examples:
        >>> schedule = mqc.plan("price")
        >>> curve = mqc.decay(schedule, 1, sweep="omega=0:0.6:61", engine="shells")
        >>> abs(curve.line.centre.value - schedule.step(1).omega) < 0.01
        True
    """
    require_schedule(schedule)
    planned, marking = schedule.step(step), choose_oracle(oracle, value_bits)
    method, trajectories = choose_engine(engine), require_count("--trajectories", trajectories)
    (swept, axes), chosen_seed = checked_sweep(sweep, schedule, planned), choose_seed(seed)
    settings, rng = swept_steps(swept, planned), np.random.default_rng(chosen_seed)
    longest = max(settings, key=lambda setting: setting.slices)
    key = axes[0] if len(axes) == 1 else None
    points: dict[int, DecayPoint] = {}
    basis = Basis.of_steps([planned])
    for described, positions in swept_noises(swept, noise):
        simulator = make_simulator(method, schedule.sets, described, marking, progress)
        simulator.require_feasible([longest], simulator.runs_for(trajectories) * len(settings))
        on_gates = simulator.noisy_gates(longest) is not None
        for first in range(0, len(positions), _BATCH):
            batch = positions[first : first + _BATCH]
            attempts = [settings[position] for position in batch]
            tallies = simulator.decays(attempts, trajectories, rng)
            ideals = decay_probabilities(
                basis, planned, stacked(attempts), basis.state(planned.start)
            )
            for position, tally, ideal in zip(batch, tallies, ideals.tolist(), strict=True):
                row = swept.rows[position]
                points[position] = DecayPoint(
                    simulator.noise,
                    row[key] if key else None,
                    tally.probability("decay"),
                    tally.share("true_decay", "decay"),
                    tally.count,
                    row,
                    ideal,
                    simulator.noisy_gates(settings[position]) if on_gates else None,
                    simulator.expected_errors([settings[position]]),
                    simulator.expected_faults(settings[position]),
                )
            if len(settings) > _BATCH:
                progress("points", len(points), len(settings))
    sampled = any(point.trajectories for point in points.values())
    return DecayCurve(
        schedule.problem.name,
        planned.index,
        method.name,
        ideal_attempt(planned)[0],
        key,
        tuple(points[position] for position in range(len(settings))),
        axes,
        planned,
        schedule.reading,
        simulator.circuit_notes([longest]),
        marking.name,
        simulator.setup.oracle.value_bits,
        seed=chosen_seed if sampled or seed is not None else None,
    )
