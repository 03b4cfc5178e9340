"""A click subcommand, built from a command's declared options."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import click

from nmfsep.batch.job import Job, Outcome
from nmfsep.batch.runner import plan_jobs, run_jobs
from nmfsep.batch.settings import Settings, StemSettings
from nmfsep.cli.console import Console
from nmfsep.cli.live import run_live
from nmfsep.commands.base import Command
from nmfsep.errors import OptionError
from nmfsep.options.declaration import Option, Options
from nmfsep.options.kinds import Choice, File, Flag

_EVERYDAY, _RUNNING, _EXPERIMENTS = "Options", "Files and batches", "For experiments"


class Subcommand(click.Command):
    def __init__(self, command: type[Command]) -> None:
        groups: list[tuple[type[Options], str]] = [(command.options_class, _EVERYDAY)]
        if command.can_write_stems:
            groups.append((StemSettings, _RUNNING))
        groups.append((Settings, _RUNNING))
        path = click.Path(readable=False, allow_dash=True)
        inputs = click.Argument(["inputs"], metavar="INPUT...", nargs=-1, required=True, type=path)
        params: list[click.Parameter] = [inputs]
        self._headings: dict[str | None, str] = {}
        for options, heading in groups:
            for name, declared in options.declared().items():
                params.append(_as_click_option(name, options.flags(name), declared))
                self._headings[name] = _EXPERIMENTS if declared.experimental else heading
        super().__init__(
            command.name,
            callback=partial(_run, command),
            params=params,
            help=command.__doc__,
            # \b keeps click from wrapping a paragraph.
            epilog="\n\n".join(f"\b\n{part}" for part in command.epilog.split("\n\n")),
        )

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows = defaultdict(list)
        for param in self.get_params(ctx):
            if isinstance(param, click.Option) and (row := param.get_help_record(ctx)):
                rows[self._headings.get(param.name, _RUNNING)].append(row)
        for heading in (_EVERYDAY, _RUNNING, _EXPERIMENTS):
            if rows[heading]:
                with formatter.section(heading):
                    formatter.write_dl(rows[heading])


def _as_click_option(name: str, flags: tuple[str, ...], declared: Option) -> click.Option:
    """It has no default, so that `resolve` can tell what was given."""
    kind = declared.kind
    if isinstance(kind, Flag):
        return click.Option([*flags, name], is_flag=True, help=declared.help)
    parser: Any = kind.parsed_as
    if isinstance(kind, Choice):
        parser = click.Choice(list(kind.choices))
    elif isinstance(kind, File):
        parser = click.Path(readable=False, path_type=Path)
    default = declared.shown_default or _in_words(declared.default)
    # `resolve` refuses a missing option, since click would not say what it is for.
    note = "required" if declared.required else default and f"default: {default}"
    return click.Option(
        [*flags, name],
        type=parser,
        metavar=kind.metavar,
        multiple=kind.repeatable,
        help=f"{declared.help}  [{note}]" if note else declared.help,
    )


def _in_words(default: object) -> str:
    """A default by method reads "3; 30 for nmpcf": the first method's, then those that differ."""
    if default is None:
        return ""
    if not isinstance(default, dict):
        return f"{default:g}" if isinstance(default, float) else str(default)
    methods = defaultdict(list)
    for method, value in default.items():
        methods[_in_words(value)].append(method)
    usual, *others = methods
    return "; ".join([usual, *(f"{value} for {', '.join(methods[value])}" for value in others)])


def _run(command_class: type[Command], inputs: tuple[str, ...], **arguments: Any) -> int:
    """Returns the exit status."""
    settings = Settings.resolve(**_given(Settings, arguments))
    options_class = command_class.options_class
    command = command_class(options_class.resolve(**_given(options_class, arguments)))
    if command.is_live:
        typed = {name for name, value in _given(Settings, arguments).items() if value is not False}
        return run_live(command, inputs, settings, typed)
    of_stems = _given(StemSettings, arguments)
    if of_stems and not command.writes_stems:
        flag = StemSettings.flags(next(iter(of_stems)))[-1]
        raise OptionError(f"{flag} applies to stems. Add --stems, or leave it out.")
    stems = StemSettings.resolve(**of_stems) if command.writes_stems else None

    jobs = plan_jobs(command, inputs, settings, stems)
    console = Console(jobs)
    outcomes = _run_and_show(jobs, console)
    index_page = None
    if settings.report and (len(jobs) > 1 or Path(inputs[0]).is_dir()):
        from nmfsep.batch.index import write_batch_index

        index_page = write_batch_index(jobs, outcomes)
    console.conclude(outcomes, index_page)
    if all(outcome.wrong_usage for outcome in outcomes):
        return 2
    return int(any(outcome.status == "failed" for outcome in outcomes))


def _given(options: type[Options], arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those of click's arguments that belong to `options`, and that were typed."""
    own = {name: arguments.get(name) for name in options.declared()}
    return {name: value for name, value in own.items() if value not in (None, ())}


def _run_and_show(jobs: list[Job], console: Console) -> list[Outcome]:
    outcomes: dict[int, Outcome] = {}
    with closing(console), closing(run_jobs(jobs, console.advance)) as finished:
        for index, outcome in finished:
            outcomes[index] = outcome
            console.show(index, outcome)
    return [outcomes[index] for index in range(len(jobs))]
