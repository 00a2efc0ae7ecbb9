"""What the commands share that take a compiled folder, or a device."""

import functools
from typing import Any

import click

import mqc_cirq
from mqc_cirq.cli.options import given, with_schedule
from mqc_cirq.cli.options.decorators import Command
from mqc_cirq.errors import InputError

checkpoint_option = click.option(
    "--checkpoint", metavar="DIR", help="Keep each job's results here, and send only what it lacks."
)


def with_schedule_or_experiment(command: Command) -> Command:
    """`with_schedule`, but with --experiment the `schedule` is that folder's `Experiment`."""
    own = {option.name for option in vars(command)["__click_params__"]}
    planned = with_schedule(command)

    @functools.wraps(planned)
    def wrapper(experiment: str | None, **options: Any) -> Any:
        if experiment is None:
            return planned(**options)
        typed = given(options).keys() - own
        for option in click.get_current_context().command.params:
            if option.name in typed:
                what = option.opts[0] if isinstance(option, click.Option) else "the problem's name"
                raise InputError(f"--experiment has its own problem and steps; drop {what}")
        loaded = mqc_cirq.load_experiment(experiment)
        return command(schedule=loaded, **{name: options[name] for name in own})

    return click.option(
        "--experiment", metavar="DIR", help="A folder of `mqc compile`, in place of a problem."
    )(wrapper)
