"""The loss of a plan's success under weak noise, split by noise model, qubit and step."""

from collections.abc import Iterator

from mqc_cirq.errors import InputError
from mqc_cirq.noise.noise import Noise, NoiseLike
from mqc_cirq.problems.grid import Grid
from mqc_cirq.programs.instructions import Kind
from mqc_cirq.programs.program import Program
from mqc_cirq.progress import Progress, no_progress
from mqc_cirq.schedule.plan import Schedule, require_schedule
from mqc_cirq.simulation.sensitivity.coherent import add_coherent
from mqc_cirq.simulation.sensitivity.incoherent import add_incoherent
from mqc_cirq.simulation.sensitivity.rates import rates_of
from mqc_cirq.simulation.sensitivity.result import Contribution, Sensitivity
from mqc_cirq.simulation.sensitivity.terms import LARGEST_SHARE, LossTerms
from mqc_cirq.simulation.sensitivity.trajectory import Attempts, NoiselessTrajectory

MOST_QUBITS_WITH_GATE_NOISE = 11


def expand_loss(
    schedule: Schedule,
    noise: NoiseLike,
    *,
    step: int | None = None,
    progress: Progress = no_progress,
) -> Sensitivity:
    """Expand the chance of success to leading order in `noise`: `mqc.sensitivity` for a schedule.

    Success is that of a whole pass, or if a `step` is given, that step's true decay.
    """
    require_schedule(schedule)
    steps = schedule.steps if step is None else (schedule.step(step),)
    sets, noise = schedule.sets, Noise.of(noise)
    if noise == Noise():
        raise InputError("there is no noise to split; give --noise, such as depolarizing:p=1e-5")
    run, terms = Attempts(sets, steps, step is None, progress), LossTerms()
    on_gates = any(Kind.GATE_NOISE in noise.write(Program.of(s, run.qubits)).kinds for s in steps)
    if on_gates and run.qubits > MOST_QUBITS_WITH_GATE_NOISE:
        raise InputError(
            f"the loss from noise on gates is split for up to {MOST_QUBITS_WITH_GATE_NOISE} qubits,"
            f" not {run.qubits}; use fewer points, or put the noise after each slice"
        )
    sources = rates_of(noise, run)
    if on_gates:
        from mqc_cirq.simulation.sensitivity.gates import add_gate_errors  # Cirq is slow to import

        add_gate_errors(terms, run, sources)
    classes = sets.classes
    add_incoherent(terms, run, classes, sources)
    add_coherent(terms, run, classes, sources)
    ideal = NoiselessTrajectory(run, classes).ideal
    if terms.size > LARGEST_SHARE * ideal:
        terms.warnings.append(
            f"the terms come to more than {LARGEST_SHARE:.0%} of the noiseless probability, which "
            "is too large for the leading order to hold; they still show where weaker noise of "
            "this kind costs most"
        )
    contributions = (
        Contribution(source.name, source.spec, ",".join(source.strengths) or None, *key[1:], loss)
        for k, source in enumerate(sources)
        for key, loss in sorted(terms.losses.items(), key=lambda entry: entry[0][1])
        if key[0] == k
    )
    return Sensitivity(
        problem=sets.problem.name,
        noise=str(noise),
        step=None if run.whole_pass else steps[0].index,
        steps=tuple(each.index for each in steps),
        engine="state_vector" if on_gates else "adjoint",
        ideal=ideal,
        qubit_names=("probe", *_register_names(sets.problem.grid)),
        contributions=tuple(contributions),
        warnings=tuple(terms.warnings),
        reading=schedule.reading,
    )


def _register_names(grid: Grid) -> Iterator[str]:
    for name, bits in zip(grid.names, grid.bits, strict=True):
        yield from (f"{name} bit {bit}" for bit in reversed(range(bits)))
