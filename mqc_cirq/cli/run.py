"""`mqc run`."""

import click

from mqc_cirq.cli.options import json_option, seed_option, show


@click.command("run")
@click.argument("folder", metavar="DIR")
@click.option("--shots", default=1000, show_default=True, help="At each setting.")
@click.option("--sweep", "sweeps", multiple=True, metavar="SYMBOL=LO:HI:POINTS", help="Vary it.")
@seed_option
@json_option
def command(
    folder: str, shots: int, sweeps: tuple[str, ...], seed: int | None, as_json: bool
) -> None:
    """Run a compiled folder on its device's virtual machine."""
    from mqc_cirq.hardware.analysis import analyse_results
    from mqc_cirq.hardware.experiment import load_experiment
    from mqc_cirq.hardware.sampling import run_experiment, save_results
    from mqc_cirq.noise.spec import NoiseSweep

    experiment = load_experiment(folder)
    sweep = experiment.sweep(**{each.key: each.values for each in map(NoiseSweep.parse, sweeps)})
    results = run_experiment(experiment, shots=shots, sweep=sweep, seed=seed)
    show(analyse_results(experiment, results, engine="qsim"), as_json)
    click.echo(f"Saved the shots as {save_results(results, folder)}", err=True)
