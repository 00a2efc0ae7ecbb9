"""The pictures of docs/calibration.md, and the processor time of 101 × 101 maps on `shells`."""

import time
from pathlib import Path

import numpy as np

import mqc_cirq as mqc
from mqc_cirq.results.display import Table
from mqc_cirq.results.plotting import new_figure, save_figure

IMAGES = Path(__file__).parents[1] / "docs/images"
FAULTY = "detuning:delta=0.03+over_rotation:epsilon=0.03"


def pictures() -> None:
    problem = mqc.Problem.from_expression("(x-1)**2 + 2*(y+1)**2", ["x=-2:3:6", "y=-2:0:3"])
    schedule, omega = mqc.plan(problem, thresholds=[3.5, 1.5, 0.5]), "omega=-0.1:0.35:101"
    figure = new_figure(14, 4)
    maps = (
        ("none", "alpha=0.7:1.3:101", "The ω–α plane"),
        ("none", "slices=1:60:60", "The chevron"),
        ("phase_damping:on=probe", "p=1e-3:0.9:101:log", "The line under dephasing"),
    )
    for axes, (noise, other, title) in zip(figure.subplots(1, 3), maps, strict=True):
        mqc.decay(schedule, 2, noise, sweep=[omega, other], engine="shells").plot(axes)
        axes.set_title(title)
    save_figure(figure, IMAGES / "resonance_maps.png")
    step = mqc.calibrate(schedule, 2, noise=FAULTY, seed=1)
    save_figure(step.plot(), IMAGES / "calibration_step.png")
    chain = mqc.calibrate_chain(schedule, tune=True, noise=FAULTY, seed=1)
    save_figure(chain.plot(), IMAGES / "calibration_tuned.png")


def timings() -> None:
    rows = []
    for name, pulse in ("price", "flat"), ("griewank", "flat"), ("price", "shaped"):
        schedule = mqc.plan(name, pulse=pulse)  # type: ignore[arg-type]
        step = schedule.steps[-2]
        omega = step.omega + np.linspace(-10, 10, 101) / step.time
        alpha = {"alpha": step.alpha + np.linspace(-10, 10, 101) / step.time}
        row = [f"{name}, {pulse}, step {step.index}", step.slices]
        for noise, other in (
            ("none", alpha),
            ("phase_damping:p=1e-3,on=probe", alpha),
            ("phase_damping:on=probe", {"p": np.geomspace(1e-5, 1e-1, 101)}),
        ):
            began = time.process_time()
            mqc.decay(schedule, step.index, noise, sweep={"omega": omega, **other}, engine="shells")
            row.append(f"{time.process_time() - began:.1f} s")
        rows.append(row)
    print(Table(["", "slices", "ω and α", "with probe noise", "ω and p"], rows).render("github"))


if __name__ == "__main__":
    timings()
    pictures()
