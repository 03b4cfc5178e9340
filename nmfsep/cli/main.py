"""The `nmfsep` command: finds the subcommand, and turns every failure into a short message."""

import glob
import io
import os
import sys
from collections.abc import Sequence

import click

from nmfsep.batch.memory import collect_seldom
from nmfsep.batch.signals import (
    INTERRUPTED,
    die_by_ctrl_c_at_terminal,
    exit_on_termination,
    forget_ctrl_c,
)
from nmfsep.cli.console import print_error
from nmfsep.cli.subcommand import Subcommand
from nmfsep.commands.registry import all_commands
from nmfsep.cores import requested_threads, reserve_threads
from nmfsep.errors import OptionError
from nmfsep.messages import explain
from nmfsep.version import __version__

_EXAMPLES = """\b
Examples:
  nmfsep transcribe piano.wav
  nmfsep nmfd loop.wav --components 3
  nmfsep drums songs/ -j 2 --report
  nmfsep separate-array room.wav --mics mics.csv
  nmfsep doa room.wav --mics mics.csv

`nmfsep COMMAND --help` gives a command's options and defaults.
"""


class _Group(click.Group):
    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        is_input = args[0] not in self.commands and os.path.exists(args[0])  # noqa: PTH110
        if is_input and not ctx.resilient_parsing:
            commands = ", ".join(self.list_commands(ctx))
            ctx.fail(f"say what to do with {args[0]}: put one of {commands} before it.")
        return super().resolve_command(ctx, args)


@click.group(
    "nmfsep",
    cls=_Group,
    commands=[Subcommand(command) for command in all_commands().values()],
    epilog=_EXAMPLES,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="nmfsep %(version)s")
def nmfsep() -> None:
    """Take recordings apart with non-negative factorisation.

    An INPUT is an audio file, a folder of them, or - for standard input.
    """


def run(arguments: Sequence[str] | None = None) -> int:
    """The exit status: 0 if all was written, 1 if an input failed, 2 for usage, 130 on Ctrl-C."""
    try:
        return nmfsep.main(arguments, prog_name="nmfsep", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except click.UsageError as error:
        print_error(" ".join(error.format_message().split()))
        click.echo(f"See '{error.ctx.command_path if error.ctx else 'nmfsep'} --help'.", err=True)
        return 2
    except (click.Abort, KeyboardInterrupt):
        print_error("interrupted. Finished results are whole; --skip-existing resumes a batch.")
        return INTERRUPTED
    except Exception as error:
        print_error(explain(error))
        return 2 if isinstance(error, OptionError) else 1


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # any name prints, under any locale
    collect_seldom()
    exit_on_termination()
    reserve_threads(requested_threads())
    arguments = sys.argv[1:]
    if os.name == "nt":
        arguments = [name for argument in arguments for name in _expanded(argument)]
    status = run(arguments)
    if status == INTERRUPTED:
        die_by_ctrl_c_at_terminal()
        forget_ctrl_c()
    sys.exit(status)


def _expanded(argument: str) -> list[str]:
    """Windows' shells leave `~`, `*` and `?` to the program.

    click's own expansion also takes brackets for a pattern, and reads `take1.wav` when it is given
    `take[1].wav`.
    """
    if argument == "~" or argument.startswith(("~/", "~\\")):
        argument = os.path.expanduser(argument)  # noqa: PTH111  (keeps the rest as typed)
    if "*" not in argument and "?" not in argument:
        return [argument]
    matches = glob.glob(argument.replace("[", "[[]"), recursive=True)  # noqa: PTH207
    return sorted(matches) or [argument]
