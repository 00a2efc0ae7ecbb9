"""The `mqc` command: argument parsing and printing only.

Each module here that defines `command` is a subcommand. They import Cirq only when they run.
"""

import importlib
import io
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any, NoReturn

import click

from mqc_cirq import __version__
from mqc_cirq.errors import Advice, InputError, unknown_name
from mqc_cirq.results.display import SPELL_OUT


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(m.name for m in pkgutil.iter_modules(__path__) if m.name != "options")

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in self.list_commands(ctx):
            raise unknown_name("command", cmd_name, self.list_commands(ctx))
        return importlib.import_module(f"{__name__}.{cmd_name}").command


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__)
def mqc() -> None:
    """Optimisation by multistep quantum computation, on Cirq and qsim.

    Try `mqc solve price`. Each command's --help lists its options.
    """


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command. Bad input exits 2 with one line on stderr."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELL_OUT)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", Advice)
            warnings.showwarning = partial(_show_warning, set())
            status = mqc.main(arguments, prog_name="mqc", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as usage:
        usage.show()
        sys.exit(2)
    except click.ClickException as error:
        _fail(error.format_message(), 2)
    except InputError as error:
        _fail(error.with_flags, 2)
    except OSError as error:
        _fail(str(error), 2)
    except MemoryError:
        _fail("the machine ran out of memory; use fewer points", 2)
    except click.Abort:
        _fail("interrupted", 130)
    sys.exit(status if isinstance(status, int) else 0)


def _show_warning(shown: set[str], message: Warning | str, *place: Any, **more: Any) -> None:
    text = message.with_flags if isinstance(message, Advice) else str(message)
    if text not in shown:
        shown.add(text)
        click.echo(f"Warning: {text}", err=True)


def _fail(message: str, status: int) -> NoReturn:
    click.echo(f"mqc: {' '.join(message.split())}", err=True)
    sys.exit(status)
