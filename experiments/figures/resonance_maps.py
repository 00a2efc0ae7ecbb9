"""Maps of a step's resonance, and a calibration of a faulty machine, for docs/calibration.md."""

from pathlib import Path

import click
from matplotlib.figure import Figure

import mqc_cirq as mqc

OUT = Path("out")
FAULTY = "detuning:delta=0.03+over_rotation:epsilon=0.03"


def resonance_maps(schedule: mqc.Schedule, points: int) -> Figure:
    figure, omega = Figure(figsize=(14, 4), layout="constrained"), f"omega=-0.1:0.35:{points}"
    maps = (
        ("none", f"alpha=0.7:1.3:{points}", "The ω–α plane"),
        ("none", "slices=1:60:60", "The chevron"),
        ("phase_damping:on=probe", f"p=1e-3:0.9:{points}:log", "The line under dephasing"),
    )
    for axes, (noise, other, title) in zip(figure.subplots(1, 3), maps, strict=True):
        mqc.decay(schedule, 2, noise, sweep=[omega, other], engine="shells").plot(axes)
        axes.set_title(title)
    return figure


@click.command(help=__doc__)
@click.option("--tiny", is_flag=True, help="Run at a size that takes seconds.")
def main(tiny: bool) -> None:
    problem = mqc.Problem.from_expression("(x-1)**2 + 2*(y+1)**2", ["x=-2:3:6", "y=-2:0:3"])
    schedule = mqc.plan(problem, thresholds=[3.5, 0.5] if tiny else [3.5, 1.5, 0.5])
    OUT.mkdir(exist_ok=True)
    resonance_maps(schedule, 5 if tiny else 101).savefig(OUT / "resonance_maps.png", dpi=150)
    step = mqc.calibrate(schedule, 2, noise=FAULTY, seed=1)
    step.plot().savefig(OUT / "calibration_step.png", dpi=150)
    chain = mqc.calibrate_chain(schedule, tune=True, noise=FAULTY, seed=1)
    chain.plot().savefig(OUT / "calibration_tuned.png", dpi=150)


if __name__ == "__main__":
    main()
