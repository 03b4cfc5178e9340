"""One job from end to end: read, fit, write, and put the result in place."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nmfsep.batch.job import Job, Outcome, contents, digest, recorded_settings
from nmfsep.errors import InputError, OptionError
from nmfsep.io.folder import ResultFolder, intact_record, result_folder
from nmfsep.messages import explain, printable
from nmfsep.progress import Progress

if TYPE_CHECKING:
    from nmfsep.commands.analysis import Analysis
    from nmfsep.records.picture import TimeAxis
    from nmfsep.report.audio import Outlines
    from nmfsep.source import Source

PLOT = "plot.png"
REPORT = "report.html"


def process(job: Job, listener: Callable[[float], None] | None = None) -> Outcome:
    """Whatever goes wrong comes back as a failed outcome, so that a batch goes on."""
    try:
        if job.input.problem:
            raise InputError(job.input.problem)
        # Reading a large file through takes seconds, which a refusal should not wait for.
        checksum = cache(partial(contents, job.input.path))
        if job.settings.skip_existing and (
            record := intact_record(job.folder, digest(job.signature + checksum()))
        ):
            return Outcome("skipped", record["summary"], record)
        record = _make_result(job, checksum, Progress(listener))
        return Outcome("done", record["summary"], record)
    except Exception as error:
        return Outcome("failed", explain(error), wrong_usage=isinstance(error, OptionError))


def _make_result(job: Job, read_checksum: Callable[[], str], progress: Progress) -> dict[str, Any]:
    from nmfsep.batch.allocator import reuse_memory
    from nmfsep.io.audio.recording import open_audio
    from nmfsep.parallel import single_threaded_blas

    reuse_memory()
    command, settings = job.command, job.settings
    share = command.analysis_share if command.writes_stems else 0.95
    analysing, writing = progress.split(share, 1 - share)
    with (
        open_audio(job.input.path, start=settings.start, duration=settings.duration) as source,
        result_folder(job.folder) as folder,
        single_threaded_blas(),
    ):
        checksum = read_checksum()
        analysis = command.analyse(source, analysing)
        warnings = [*source.warnings, *analysis.warnings]
        outlines = None
        if settings.report:
            analysis, outlines = _outlined(analysis)
        warnings += _write_results(job, analysis, folder.staging, writing)
        summary = analysis.summary()
        described = {
            "command": command.name,
            "input": _describe_input(job, source, checksum),
            "parameters": {**analysis.options.as_json(), **recorded_settings(settings, job.stems)},
            "summary": summary.text,
            "result": summary.facts,
            "fingerprint": digest(job.signature + checksum),
        }
        axis = None
        if not settings.no_plot:
            title = f"{printable(Path(job.input.shown).name)}: {summary.text}"
            axis = command.plot(analysis, folder.staging / PLOT, title)
        if outlines is not None:
            _write_report(
                job, source, analysis, folder.staging, axis, outlines, described, warnings
            )
        if other := _other_input(job, folder, checksum):
            warnings.append(f"the result here for {other} was kept in {folder.copy_aside()}.")
        return folder.commit(described, warnings, job.inputs_nearby)


def _other_input(job: Job, folder: ResultFolder, checksum: str) -> Path | None:
    """Separate runs on `a.wav` and `a.flac`, or on two `mix.wav`, aim at one place."""
    earlier = (folder.earlier or {}).get("input")
    if not isinstance(earlier, dict) or not isinstance(earlier.get("from_here"), str):
        return None
    other = Path(os.path.normpath(folder.path.resolve() / earlier["from_here"]))
    if not other.is_file() or earlier.get("sha256") == checksum:
        return None
    return None if job.input.path and other.samefile(job.input.path) else other


def _describe_input(job: Job, source: Source, checksum: str) -> dict[str, object]:
    path = job.input.path if job.input.is_file else None
    return {
        "path": job.input.shown,
        "from_here": path and os.path.relpath(path.resolve(), job.folder.resolve()),
        "sha256": path and checksum,
        "rate": source.rate,
        "channels": source.channels,
        "start": source.start,
        "samples": source.samples,
    }


def _write_results(job: Job, analysis: Analysis, staging: Path, progress: Progress) -> list[str]:
    """The tables and the stems; returns warnings."""
    from nmfsep.io.stems import check_format, write_stems
    from nmfsep.io.tables import write_series

    stems, settings = analysis.stems, job.stems
    if stems and settings:
        check_format(settings.format, stems.channels, stems.rate)
    analysis.write(staging)
    if analysis.activations:
        write_series(staging / "activations.csv", analysis.activations)
    if not (stems and settings):
        return []
    return write_stems(
        stems, staging, format=settings.format, bits=settings.bits, progress=progress
    )


def _outlined(analysis: Analysis) -> tuple[Analysis, Outlines]:
    """The same analysis, whose stems leave their outlines behind as they are written."""
    from nmfsep.report.audio import Outlines

    outlines = Outlines()
    return replace(analysis, stems=analysis.stems and outlines.watch(analysis.stems)), outlines


def _write_report(
    job: Job,
    source: Source,
    analysis: Analysis,
    staging: Path,
    axis: TimeAxis | None,
    outlines: Outlines,
    described: dict[str, Any],
    warnings: list[str],
) -> None:
    from nmfsep.io.stems import write_stems
    from nmfsep.report.audio import preview
    from nmfsep.report.result import write_report

    stems = analysis.stems.names if analysis.stems else ()
    files = sorted(path.name for path in staging.iterdir())
    # The page plays a copy, so that it still works when the folder is moved.
    recording = "input"
    while recording in map(str.casefold, stems):
        recording += "_copy"
    write_stems(outlines.watch(preview(source, name=recording)), staging, format="wav", bits=16)
    write_report(
        staging / REPORT,
        title=printable(Path(job.input.shown).name),
        command=job.command.name,
        summary=described["summary"],
        recording=f"{recording}.wav",
        stems={name: f"{name}.{job.stems.format}" for name in stems} if job.stems else {},
        picture=PLOT if axis else None,
        axis=axis,
        start=source.start,
        duration=source.duration,
        highlights=analysis.highlights(),
        parameters=described["parameters"],
        warnings=warnings,
        files=[*files, "run.json"],
        outlines=outlines,
    )
