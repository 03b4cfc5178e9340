"""What a batch shows: results on standard output, and all else on standard error."""

import json
import sys
import threading
from collections import Counter
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from pathlib import Path

import click

from nmfsep.batch.job import Job, Outcome
from nmfsep.messages import printable

_BAR = "{desc} {percentage:3.0f}%|{bar}| {elapsed} so far, {remaining} to go"
_SECONDS_BEFORE_BAR = 0.5  # a quicker run would only flash it
_BYTES_PER_FILE = 200_000  # what a file costs in time however short it is


def print_error(text: str) -> None:
    click.echo(f"error: {printable(text)}", err=True)


def print_warning(text: str) -> None:
    click.echo(f"warning: {printable(text)}", err=True)


class Console:
    def __init__(self, jobs: Sequence[Job]) -> None:
        self._jobs, self._settings = jobs, jobs[0].settings
        self._bar = None
        if sys.stderr and sys.stderr.isatty() and not self._settings.quiet:
            from tqdm import tqdm

            tqdm.set_lock(threading.RLock())  # its default also takes a semaphore of the system's
            self._weights = [_weight(job) for job in jobs]
            self._done = [0.0] * len(jobs)
            self._bar = tqdm(
                desc=jobs[0].command.name,
                total=sum(self._weights),
                bar_format=_BAR,
                leave=False,
                delay=_SECONDS_BEFORE_BAR,
                smoothing=0,
                miniters=0,
                dynamic_ncols=True,
            )

    def advance(self, index: int, done: float) -> None:
        """A share `done` of job `index` is behind us."""
        if self._bar is not None and done > self._done[index]:
            before, self._done[index] = self._done[index], min(done, 1.0)
            self._bar.update(int(self._weights[index] * (self._done[index] - before)))

    def show(self, index: int, outcome: Outcome) -> None:
        job = self._jobs[index]
        if self._bar is not None and outcome.status != "done":
            # It took no time, so counting it as work done would spoil the estimate.
            self._weights[index] = int(self._weights[index] * self._done[index])
            self._bar.total = sum(self._weights)
        else:
            self.advance(index, 1.0)
        with nullcontext() if self._bar is None else self._bar.external_write_mode():
            if outcome.status == "failed":
                print_error(f"{job.input.shown}: {outcome.text}")
            elif outcome.status == "done":
                for warning in outcome.record["warnings"]:
                    print_warning(f"{job.input.shown}: {warning}")
            if self._settings.json:
                click.echo(json.dumps(_as_json(job, outcome)))
            elif outcome.status != "failed" and not self._settings.quiet:
                state = "kept" if outcome.status == "skipped" else "->"
                click.echo(printable(f"{job.input.shown}: {outcome.text} {state} {job.folder}"))

    def close(self) -> None:
        if self._bar is not None:
            self._bar.clear()
            self._bar.close()

    def conclude(self, outcomes: Sequence[Outcome], index_page: Path | None) -> None:
        """A batch's totals, and the failures again, where they have not scrolled away."""
        if self._settings.quiet:
            return
        lines = []
        if len(outcomes) > 1:
            counts = Counter(outcome.status for outcome in outcomes)
            lines.append(", ".join(f"{counts[s]} {s}" for s in ("done", "skipped", "failed")))
            pairs = zip(self._jobs, outcomes, strict=True)
            lines += [f"failed: {job.input.shown}" for job, end in pairs if end.status == "failed"]
        if index_page:
            lines.append(f"reports: {index_page}")
        for line in lines:
            click.echo(printable(line), err=self._settings.json)


def _weight(job: Job) -> int:
    with suppress(OSError):
        if job.input.path:
            return _BYTES_PER_FILE + job.input.path.stat().st_size
    return _BYTES_PER_FILE


def _as_json(job: Job, outcome: Outcome) -> dict[str, object]:
    line = {"input": job.input.shown, "command": job.command.name, "status": outcome.status}
    if outcome.status == "failed":
        return {**line, "error": outcome.text}
    kept = {key: outcome.record[key] for key in ("summary", "result", "files", "warnings")}
    return {**line, "folder": str(job.folder), **kept}
