"""One input's result from end to end: read, analyse, write, and put it in place."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from nmfsep.batch.job import Job, recorded_settings
from nmfsep.batch.memory import release_memory, reuse_memory
from nmfsep.batch.plotter import Plotter
from nmfsep.commands.analysis import Analysis
from nmfsep.errors import about
from nmfsep.io.audio.merged import MergedSource
from nmfsep.io.audio.pcm import FileSource
from nmfsep.io.audio.raw import parse_raw
from nmfsep.io.audio.recording import open_audio
from nmfsep.io.drive import drive_holds
from nmfsep.io.folder import ResultFolder, result_folder
from nmfsep.io.stem_names import file_names
from nmfsep.io.stems import check_format, write_stems
from nmfsep.io.tables import write_series
from nmfsep.messages import printable
from nmfsep.parallel import single_threaded_blas
from nmfsep.progress import Progress
from nmfsep.records.picture import PLOT
from nmfsep.source import Source

_ANALYSIS_SHARE = 0.95  # of the time, when there are no stems to write
# Seconds, beyond which memory counts for more than moments saved. A second process for the plot
# would hold a second copy of the analysis.
_LONG = 600


def make_result(
    job: Job, read_checksum: Callable[[], str], plotter: Plotter, progress: Progress
) -> dict[str, Any]:
    """Returns its run.json."""
    reuse_memory()
    command, settings = job.command, job.settings
    share = command.analysis_share if job.stems else _ANALYSIS_SHARE
    analysing, writing = progress.split(share, 1 - share)
    with (
        _open_input(job) as source,
        result_folder(job.folder) as folder,
        single_threaded_blas(),
    ):
        if job.stems:
            check_format(job.stems.format, command.stem_channels(source), source.rate)
        is_long = source.duration > _LONG
        if is_long:
            plotter.close()
        checksum = read_checksum()
        analysis = command.analyse(source, analysing)
        if is_long:
            release_memory()
        summary, title = analysis.summary(), printable(Path(job.input.shown).name)
        complete_plot = None
        if not settings.no_plot:
            heading = f"{title}: {summary.text}"
            complete_plot = plotter.begin(command, analysis, folder.staging / PLOT, heading)
        tracks = None
        if settings.report:
            from nmfsep.report.tracks import Tracks

            tracks = Tracks(folder.staging, source)
            analysis = replace(analysis, stems=analysis.stems and tracks.watch(analysis.stems))
        warnings = [*source.warnings, *analysis.warnings]
        warnings += _write_files(job, source, analysis, folder, writing)
        record = {
            "command": command.name,
            "input": _describe_input(job, source, checksum),
            "parameters": analysis.options.as_json() | recorded_settings(settings, job.stems),
            "summary": summary.text,
            "result": summary.facts,
            "fingerprint": job.fingerprint(checksum),
        }
        if is_long:
            release_memory()
        axis = complete_plot() if complete_plot else None
        if tracks:
            from nmfsep.report.result import write_report

            write_report(
                folder.staging,
                source,
                title=title,
                record=record,
                warnings=warnings,
                axis=axis,
                highlights=analysis.highlights(),
                tracks=tracks,
            )
        if other := _other_input(job, folder, checksum):
            warnings.append(f"the result here for {other} was kept in {folder.copy_aside()}.")
        return folder.commit(record, warnings, job.inputs_nearby)


@contextmanager
def _open_input(job: Job) -> Iterator[FileSource | MergedSource]:
    settings = job.settings
    raw = parse_raw(settings.raw) if settings.raw else None
    opened = partial(
        open_audio, start=settings.start, duration=settings.duration, track=settings.track, raw=raw
    )
    with ExitStack() as stack:
        files = {}
        for item in job.input.merged:
            with about(item.shown):
                files[item.shown] = stack.enter_context(opened(item.path))
        yield MergedSource(files) if files else stack.enter_context(opened(job.input.path))


def _write_files(
    job: Job, source: Source, analysis: Analysis, folder: ResultFolder, progress: Progress
) -> list[str]:
    """The tables and the stems; returns warnings."""
    analysis.write(folder.staging)
    if analysis.activations:
        write_series(folder.staging / "activations.csv", analysis.activations)
    if not (analysis.stems and job.stems):
        return []
    return write_stems(
        analysis.stems,
        folder.staging,
        format=job.stems.format,
        bits=job.stems.bits,
        file_names=_stem_names(job, analysis.stems.names),
        source=source,
        progress=progress,
        create=folder.create,
    )


def _stem_names(job: Job, stems: Sequence[str]) -> list[str]:
    assert job.stems

    def holds(names: Sequence[str]) -> bool:
        is_hidden = any(name.startswith(".") for name in names)  # and so no part of a result
        return not is_hidden and drive_holds(job.folder, names)

    return file_names(job.stems.filename, job.input.place.name, stems, holds)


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
        **({"merged": [item.shown for item in job.input.merged]} if job.input.merged else {}),
        "from_here": path and _way_to(path.resolve(), job.folder.resolve()),
        "sha256": path and checksum,
        "track": source.metadata.track,
        "rate": source.rate,
        "channels": source.channels,
        "start": source.start,
        "samples": source.samples,
    }


def _way_to(path: Path, folder: Path) -> str:
    """Relative and with `/`, so that it holds when both move, to another system too."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on Windows, no relative path leads to another drive
        return path.as_posix()
