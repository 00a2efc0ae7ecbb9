"""Forecasts by device and size, and a picture of the chosen qubits."""

from pathlib import Path

from mqc_cirq.devices.names import DEVICES
from mqc_cirq.display import Table
from mqc_cirq.hardware.compiler import compile_for_device
from mqc_cirq.plotting import save_figure
from mqc_cirq.problems.problem import Problem
from mqc_cirq.schedule.plan import plan

rows = []
for device in DEVICES:
    for bits, thresholds in ((2, [0.5]), (2, [1.5, 0.5]), (3, [0.5]), (4, [0.5]), (5, [0.5])):
        names = "xyzuv"[:bits]
        formula = "+".join(f"{2**k}*{name}" for k, name in enumerate(names)).removeprefix("1*")
        problem = Problem.from_expression(formula, [f"{name}=0:1:2" for name in names])
        experiment = compile_for_device(plan(problem, thresholds=thresholds), device)
        about, forecast = experiment.manifest, experiment.manifest.forecast
        chances = (
            about.ideal_success,
            forecast.success,
            forecast.measured_success,
            forecast.guessing,
        )
        sizes = 2**bits, len(thresholds), about.qubits, about.two_qubit_gates, about.depth
        rows.append([device, *sizes, *(f"{chance:.3f}" for chance in chances)])
        if (device, bits) == ("willow_pink", 3):
            save_figure(experiment.plot(), Path(__file__).parents[1] / "docs/images/qubits.png")
sizes_headers = ["device", "N", "steps", "qubits", "two-qubit gates", "depth"]
print(Table([*sizes_headers, "noiseless", "noisy", "as read", "guess"], rows).render("github"))
