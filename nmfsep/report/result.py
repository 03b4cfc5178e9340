"""The page of one result."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from nmfsep.io.folder import staged_names
from nmfsep.io.stems import write_stems
from nmfsep.names import folded
from nmfsep.records.picture import PLOT, Highlights, TimeAxis
from nmfsep.report import chunks, drawings
from nmfsep.report.audio import preview
from nmfsep.report.markup import Markup, address, fill, joined, tag, write_page
from nmfsep.report.piano_roll import piano_roll
from nmfsep.report.tracks import Tracks
from nmfsep.source import Source

REPORT = "report.html"

_SCRIPTS = ("chunks.js", "output.js", "synth.js", "player.js", "controls.js")
_NOTHING = Markup("")
_AT_ONE_MICROPHONE = "The input is heard at the reference microphone, as the stems are."


def write_report(
    folder: Path,
    source: Source,
    *,
    title: str,
    record: Mapping[str, Any],
    warnings: Sequence[str],
    axis: TimeAxis | None,
    highlights: Highlights,
    tracks: Tracks,
) -> None:
    """Add the page to a result's folder, which holds all else. `record` is its run.json."""
    tracks.finish()
    _write_input_copy(folder, source)
    files = [*(name for name in staged_names(folder) if "/" not in name), "run.json"]
    command, peak = record["command"], float(tracks.outlines.max()) or 1
    body = fill(
        "result.html",
        title=title,
        command=command,
        summary=record["summary"],
        duration=source.duration,
        audio_folder=chunks.FOLDER,
        warnings=_warnings(warnings) if warnings else _NOTHING,
        picture=_picture(axis, record["summary"]) if axis else _NOTHING,
        tracks=_rows(source, tracks, highlights, peak),
        reference=tag("p", _AT_ONE_MICROPHONE, class_="hint") if tracks.at_one_microphone else "",
        directions=_directions(highlights),
        parameters=joined(_parameter(*each) for each in record["parameters"].items()),
        files=joined(tag("li", tag("a", name, href=address(name))) for name in files),
        data=_data(source, tracks, highlights, peak),
    )
    write_page(folder / REPORT, f"{title} · nmfsep {command}", body, _SCRIPTS)


def _write_input_copy(folder: Path, source: Source) -> None:
    """So that the folder still holds what was analysed when it is moved or sent on."""
    taken = {folded(Path(name).stem) for name in staged_names(folder)}
    name = "input"
    while name in taken:
        name += "_copy"
    write_stems(preview(source, name), folder, format="wav", bits=16)


def _data(source: Source, tracks: Tracks, highlights: Highlights, peak: float) -> Markup:
    """What the scripts read, as JSON. It holds no text of the user's."""
    start = source.start
    notes = [
        (round(note.onset - start, 3), round(note.offset - start, 3), note.pitch, note.velocity)
        for note in sorted(highlights.notes)
    ]
    data = {
        "start": start,
        "duration": source.duration,
        "peak": peak,
        "audio": tracks.layout,
        "notes": notes,
    }
    return Markup(json.dumps(data, separators=(",", ":"), default=float))


def _warnings(warnings: Sequence[str]) -> Markup:
    return _section("Warnings", tag("ul", *(tag("li", each) for each in warnings)), "warnings")


def _section(heading: str, content: Markup, style: str) -> Markup:
    return tag("section", tag("h2", heading), content, class_=f"card {style}")


def _picture(axis: TimeAxis, description: str) -> Markup:
    place = f"left:{axis.left:.3%};width:{axis.right - axis.left:.3%}"
    timeline = tag("div", class_="timeline", style=place, title="Click to go here")
    image = tag("img", src=PLOT, alt=f"Plot of the result: {description}")
    return tag("figure", image, timeline, class_="card picture")


def _rows(source: Source, tracks: Tracks, highlights: Highlights, peak: float) -> Markup:
    """The stems add up to the input, so at first only one or the other is heard."""
    heard = set() if highlights.notes else set(tracks.stem_names) - set(highlights.muted)
    bars = drawings.bar_lines(highlights.bar_lines, source.start, source.duration)
    waves = [joined([drawings.waveform(outline, peak), bars]) for outline in tracks.outlines]
    rows = [_row("input", "plain", waves[0], audio=0, muted=bool(heard))]
    if highlights.notes:
        roll = joined([piano_roll(highlights, source.start, source.duration), bars])
        rows.append(_row("notes", "c1", roll, audio=None, muted=False))
    for index, name in enumerate(tracks.stem_names):
        colour = "plain" if name == "rest" and highlights.azimuths else f"c{index % 8}"
        rows.append(_row(name, colour, waves[index + 1], audio=index + 1, muted=name not in heard))
    return joined(rows)


def _row(name: str, colour: str, strip: Markup, *, audio: int | None, muted: bool) -> Markup:
    """`audio` is the track's place in each chunk."""

    def button(label: str, pressed: bool) -> Markup:
        state = {"aria_pressed": str(pressed).lower(), "aria_label": f"{label} {name}"}
        return tag("button", label, type="button", class_=label.lower(), **state)

    return tag(
        "li",
        tag("span", name, class_="name", title=name),
        button("Solo", False),
        button("Mute", muted),
        tag("div", strip, class_="timeline"),
        class_=f"track {colour}",
        data_name=name,
        data_audio=audio,
    )


def _directions(highlights: Highlights) -> Markup:
    if highlights.microphones is None and not highlights.azimuths:
        return _NOTHING
    rows = [
        tag(
            "li",
            tag("b", index + 1),
            tag("span", name),
            f"{round(azimuth) % 360}°",
            class_=f"c{index % 8}",
        )
        for index, (name, azimuth) in enumerate(highlights.azimuths.items())
    ]
    content = (
        drawings.compass(highlights.azimuths, highlights.microphones),
        tag("ul", *rows) if rows else tag("p", "No source was found."),
        tag("p", "Seen from above. The small circles are the microphones.", class_="hint"),
    )
    return _section("Who is where", joined(content), "directions")


def _parameter(name: str, value: object) -> Markup:
    return tag("div", tag("dt", name.replace("_", " ")), tag("dd", _plain(value)))


def _plain(value: object) -> str:
    """A JSON value as people would write it."""
    if value is None or isinstance(value, bool):
        return {None: "–", True: "yes", False: "no"}[value]
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {_plain(item)}" for key, item in value.items()) or "–"
    if isinstance(value, list | tuple):
        items = (f"({_plain(v)})" if isinstance(v, list | tuple) else _plain(v) for v in value)
        return ", ".join(items) or "–"
    return str(value)
