"""The options of every command that are about files: what to read and write, and how to run."""

from collections.abc import Set
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from nmfsep import limits
from nmfsep.errors import OptionError
from nmfsep.io.audio.raw import ENCODINGS, parse_raw
from nmfsep.io.stem_names import DEFAULT_TEMPLATE, check_template
from nmfsep.options.declaration import Options, option
from nmfsep.options.kinds import Choice, File, Flag, Integer, Number, Text

_MAX_TRACK = 1000


@dataclass(frozen=True, kw_only=True)
class Settings(Options):
    out: Path = option(
        File("DIR"), "Results go to DIR/NAME/COMMAND/.", default=Path("out"), flags=("-o", "--out")
    )
    start: float = option(
        Number(0, limits.MAX_START, "SECONDS"), "Where the excerpt begins.", default=0.0
    )
    duration: float | None = option(
        Number(0.001, limits.MAX_START, "SECONDS"), "How long it lasts.", shown_default="to the end"
    )
    track: int | None = option(
        Integer(1, _MAX_TRACK), "Which sound track of a video.", shown_default="the file's default"
    )
    raw: str | None = option(
        Text("ENCODING:RATE:CHANNELS"),
        f"Read PCM without a header, as in s16le:16000:4. Encodings: {', '.join(ENCODINGS)}.",
        excludes=["track"],
    )
    no_plot: bool = option(Flag(), "Leave out plot.png.")
    report: bool = option(Flag(), "Write report.html, a page to listen on.")
    json: bool = option(Flag(), "Print one line of JSON per input.")
    quiet: bool = option(Flag(), "Print no summary and no progress.", flags=("-q", "--quiet"))
    jobs: int = option(
        Integer(0, limits.MAX_JOBS),
        "Files at a time; 0 is one per core.",
        default=1,
        flags=("-j", "--jobs"),
    )
    scheduler: str | None = option(
        Text("ADDRESS"), "Run on the Dask cluster there.", excludes=["jobs"]
    )
    skip_existing: bool = option(Flag(), "Keep whole results of the same input and options.")

    def completed(self, given: Set[str]) -> Self:
        if self.raw is not None:
            parse_raw(self.raw)
        return self


@dataclass(frozen=True, kw_only=True)
class StemSettings(Options):
    format: str = option(Choice(("wav", "flac", "mp3")), "Of the stems.", default="wav")
    bits: int | None = option(Choice((16, 24, 32)), "32 is float.", shown_default="32; 24 for flac")
    filename: str = option(
        Text("TEMPLATE"),
        "The stems' names, less the suffix, as in '{name} - {stem}'. {name} is the input's.",
        default=DEFAULT_TEMPLATE,
    )

    def completed(self, given: Set[str]) -> Self:
        check_template(self.filename)
        if self.format == "mp3":
            if self.bits:
                raise OptionError("MP3 has no --bits. Leave it out, or use --format wav or flac.")
            return self
        if self.format == "flac" and self.bits == 32:
            raise OptionError("FLAC ends at 24 bits. Use --bits 24, or --format wav.")
        return replace(self, bits=self.bits or (24 if self.format == "flac" else 32))
