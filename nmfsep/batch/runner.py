"""Runs a command on every input: here, in worker processes or on a cluster."""

import os
from collections import defaultdict
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

from nmfsep.batch.inputs import find_inputs, merged_input
from nmfsep.batch.job import Job, Outcome, signature
from nmfsep.batch.plotter import Plotter
from nmfsep.batch.process import process
from nmfsep.batch.settings import Settings, StemSettings
from nmfsep.commands.base import Command
from nmfsep.errors import OptionError


def plan_jobs(
    command: Command, typed_inputs: Sequence[str], settings: Settings, stems: StemSettings | None
) -> list[Job]:
    """One for each recording. `stems` is None if the command writes none."""
    if settings.scheduler is not None and "-" in typed_inputs:
        raise OptionError("a cluster cannot read standard input. Save it to a shared folder.")
    command = command.prepared()
    if command.merges_inputs:
        inputs = [merged_input(typed_inputs, settings.out, raw=settings.raw is not None)]
    else:
        inputs = find_inputs(typed_inputs, settings.out, raw=settings.raw is not None)
    read_in_folder = defaultdict(list)
    for path in [path for item in inputs for path in item.paths if path] + command.options.files():
        real = Path(os.path.realpath(path))
        read_in_folder[real.parent].append(real)

    signed = signature(command, settings, stems)
    jobs = []
    for item in inputs:
        folder = Path(os.path.realpath(settings.out / item.place / command.name))
        jobs.append(Job(command, settings, stems, item, signed, tuple(read_in_folder[folder])))
    return jobs


def run_jobs(
    jobs: Sequence[Job], advance: Callable[[int, float], None]
) -> Generator[tuple[int, Outcome], None, None]:
    """Each job's index and outcome, as they finish. `advance` is told each job's share done."""
    settings = jobs[0].settings
    elsewhere = {index: job for index, job in enumerate(jobs) if job.input.is_file}
    if settings.scheduler is not None:
        from nmfsep.batch.cluster import run_on_cluster

        yield from run_on_cluster(elsewhere, settings.scheduler, settings.out)
    elif settings.jobs != 1 and len(elsewhere) > 1:
        from nmfsep.batch.workers import run_in_workers

        yield from run_in_workers(elsewhere, settings.jobs, advance)
    else:
        elsewhere = {}
    with closing(Plotter(may_use_process=True)) as plotter:
        for index, job in enumerate(jobs):
            if index not in elsewhere:
                yield index, process(job, partial(advance, index), plotter)
