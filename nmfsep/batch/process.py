"""Runs one job, unless its result is there already. NumPy is loaded only if there is work."""

from collections.abc import Callable
from functools import cache

from nmfsep.batch.job import Job, Outcome, contents
from nmfsep.batch.plotter import Plotter
from nmfsep.errors import InputError, OptionError
from nmfsep.io.folder import intact_record
from nmfsep.messages import explain
from nmfsep.progress import Progress


def process(
    job: Job, listener: Callable[[float], None] | None = None, plotter: Plotter | None = None
) -> Outcome:
    """Whatever goes wrong comes back as a failed outcome, so that a batch goes on."""
    try:
        if job.input.problem:
            raise InputError(job.input.problem)
        # Reading a large file through takes seconds, which a refusal should not wait for.
        checksum = cache(lambda: " ".join(map(contents, job.input.paths)))
        if job.settings.skip_existing and (
            record := intact_record(job.folder, job.fingerprint(checksum()))
        ):
            return Outcome("skipped", record["summary"], record)
        plotter = plotter or Plotter()
        if not job.settings.no_plot:
            plotter.prepare(job.command)
        from nmfsep.batch.result import make_result

        record = make_result(job, checksum, plotter, Progress(listener))
        return Outcome("done", record["summary"], record)
    except Exception as error:
        return Outcome("failed", explain(error), wrong_usage=isinstance(error, OptionError))
