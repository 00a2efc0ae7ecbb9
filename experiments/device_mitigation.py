"""What decoupling, twirling and extrapolation gain on the virtual Willow, and how fast it runs."""

import time
from typing import Any

import cirq_google

import mqc_cirq as mqc
from mqc_cirq.results.display import Table

SHOTS, GAUGES = 400_000, 20


def compiled(corner: str, short: bool, decouple: bool = False) -> mqc.Experiment:
    formula = "+".join(f"{2**k}*abs(x{k}-{bit})" for k, bit in enumerate(corner))
    problem = mqc.Problem.from_expression(formula, [f"x{k}=0:1" for k in range(len(corner))])
    schedule = mqc.plan(problem, thresholds=[0.5], pulse="shaped" if short else "flat")
    free = "omega,coupling" if short else "omega,alpha,coupling,tau"
    return mqc.compile_for_device(schedule, "willow_pink", free=free, decouple=decouple)


def measured(experiment: mqc.Experiment, **options: Any) -> Any:
    results = mqc.run_experiment(experiment, shots=SHOTS, seed=1, **options)
    return mqc.analyse_results(experiment, results).settings[0]


rows = []
for corner, short in (("10", False), ("10", True), ("101", True), ("1010", True)):
    plain = compiled(corner, short)
    folded = measured(plain, fold=[1, 3, 5])
    rows.append(
        [
            f"{2 ** len(corner)}, {'short' if short else 'default'}",
            f"{plain.manifest.ideal_success:.3f}",
            folded.success.corrected,
            measured(compiled(corner, short, decouple=True)).success.corrected,
            measured(plain, twirl=GAUGES).success.corrected,
            folded.extrapolated_success.estimate,
        ]
    )
headers = ["N, form", "noiseless", "plain", "decoupled", "twirled", "extrapolated"]
print(Table(headers, rows).render("github"))

experiment = compiled("1010", short=False)
machine = cirq_google.engine.create_default_noisy_quantum_virtual_machine("willow_pink", seed=1)
samplers = {
    "ours": mqc.virtual_sampler(experiment.processor.properties, seed=1),  # with nothing cached
    "Google's": machine.get_sampler("willow_pink"),
}
print(f"\n1000 shots at N = 16, forecast {experiment.manifest.forecast.measured_success:.3f}:")
for name, sampler in samplers.items():
    start = time.process_time()
    shots = mqc.run_experiment(experiment, sampler, shots=1000)
    seconds = time.process_time() - start
    success = mqc.analyse_results(experiment, shots).settings[0].success.raw
    print(f"{name}: {seconds:.2f} s, success {success}")
