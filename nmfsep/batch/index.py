"""The page that links a batch's reports."""

from collections.abc import Sequence
from pathlib import Path

from nmfsep.batch.job import Job, Outcome
from nmfsep.io.index import place_index
from nmfsep.messages import printable
from nmfsep.records.picture import PLOT
from nmfsep.report.index import Entry, write_index
from nmfsep.report.result import REPORT


def write_batch_index(jobs: Sequence[Job], outcomes: Sequence[Outcome]) -> Path:
    """Write DIR/index.html, or index-COMMAND.html if that name is taken, and return its path."""
    entries = []
    for job, outcome in zip(jobs, outcomes, strict=True):
        files = {name: job.folder / name for name in outcome.record.get("files", ())}
        name, text = printable(job.input.shown), printable(outcome.text)
        warnings = len(outcome.record.get("warnings", ()))
        entries.append(Entry(name, text, files.get(REPORT), files.get(PLOT), warnings))
    command = jobs[0].command.name
    return place_index(
        jobs[0].settings.out, command, lambda path: write_index(path, command, entries)
    )
