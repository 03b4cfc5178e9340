"""Runs a recipe on every input: here, in worker processes or on a cluster."""

import os
from collections import defaultdict
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import click

from nmfsep.cli.common import Settings
from nmfsep.cli.console import Console
from nmfsep.cli.inputs import Input, find_inputs
from nmfsep.cli.job import Job, Outcome, signature
from nmfsep.cli.process import process
from nmfsep.cli.recipe import Recipe
from nmfsep.errors import OptionError


def run_batch(recipe: Recipe[Any], settings: Settings) -> None:
    """Ends the command with its exit status."""
    if not recipe.writes_stems and (settings.format or settings.bits):
        raise OptionError("--format and --bits apply to stems. Add --stems, or leave them out.")
    recipe.check()
    jobs = _plan(recipe, settings)
    outcomes: dict[int, Outcome] = {}
    with closing(Console(jobs)) as console, closing(_run(jobs, console.advance)) as results:
        for index, outcome in results:
            outcomes[index] = outcome
            console.show(index, outcome)
    ordered = [outcomes[index] for index in range(len(jobs))]
    index_page = None
    if settings.report and (len(jobs) > 1 or Path(settings.inputs[0]).is_dir()):
        from nmfsep.cli.index import write_batch_index

        index_page = write_batch_index(jobs, ordered)
    console.conclude(ordered, index_page)
    failed = any(outcome.status == "failed" for outcome in ordered)
    wrong_usage = all(outcome.wrong_usage for outcome in ordered)
    click.get_current_context().exit(2 if wrong_usage else int(failed))


def _plan(recipe: Recipe[Any], settings: Settings) -> list[Job]:
    inputs = find_inputs(settings.inputs, settings.out)
    by_folder = defaultdict(list)
    for path in [item.path for item in inputs if item.path] + recipe.side_files():
        real = Path(os.path.realpath(path))
        by_folder[real.parent].append(real)

    def nearby(item: Input) -> tuple[Path, ...]:
        return tuple(by_folder[Path(os.path.realpath(settings.out / item.place / recipe.name))])

    signed = signature(recipe, settings)
    return [Job(recipe, settings, item, signed, nearby(item)) for item in inputs]


def _run(
    jobs: Sequence[Job], advance: Callable[[int, float], None]
) -> Generator[tuple[int, Outcome], None, None]:
    """Each job's index and outcome, as they finish."""
    settings = jobs[0].settings
    movable = {index: job for index, job in enumerate(jobs) if job.input.is_file}
    if settings.scheduler is not None:
        from nmfsep.cli.cluster import run_on_cluster

        yield from run_on_cluster(movable, settings.scheduler, settings.out)
    elif settings.jobs not in (None, 1) and len(movable) > 1:
        from nmfsep.cli.workers import run_in_workers

        yield from run_in_workers(movable, settings.jobs or 0, advance)
    else:
        movable = {}
    for index, job in enumerate(jobs):
        if index not in movable:
            yield index, process(job, partial(advance, index))
