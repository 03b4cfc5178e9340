"""The page of one result."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from nmfsep.io.stems import write_stems
from nmfsep.records.picture import Highlights, TimeAxis
from nmfsep.report import drawings
from nmfsep.report.audio import Outlines, preview
from nmfsep.report.markup import Markup, address, fill, joined, tag, write_page
from nmfsep.source import Source

PLOT = "plot.png"
REPORT = "report.html"

_MOST_AT_ONCE = 16  # stems that a browser keeps in step; of more, each loads when it is heard
_NOTHING = Markup("")


def write_report(
    folder: Path,
    source: Source,
    *,
    title: str,
    record: Mapping[str, Any],
    warnings: Sequence[str],
    stems: Mapping[str, str],
    axis: TimeAxis | None,
    highlights: Highlights,
    outlines: Outlines,
) -> None:
    """Add the page to a result's folder. `record` is its run.json, and `stems` the stems' files."""
    files = [*sorted(path.name for path in folder.iterdir()), "run.json"]
    # The page plays a copy of the input, so that it still works when the folder is moved.
    recording = "input"
    while recording in map(str.casefold, stems):
        recording += "_copy"
    write_stems(outlines.watch(preview(source, name=recording)), folder, format="wav", bits=16)

    start, duration, command = source.start, source.duration, record["command"]
    peak = max((float(peaks.max()) for peaks in outlines.values()), default=0) or 1
    waves = {name: drawings.waveform(peaks, peak) for name, peaks in outlines.items()}
    roll = drawings.piano_roll(highlights.notes, start, duration) if highlights.notes else None
    notes = [
        (round(note.onset - start, 3), round(note.offset - start, 3), note.pitch, note.velocity)
        for note in sorted(highlights.notes)
    ]
    data = {"start": start, "duration": duration, "peak": peak, "notes": notes}
    body = fill(
        "result.html",
        title=title,
        command=command,
        summary=record["summary"],
        duration=duration,
        warnings=_section("Warnings", tag("ul", *(tag("li", w) for w in warnings)), "warnings")
        if warnings
        else _NOTHING,
        picture=_picture(axis, record["summary"]) if axis else _NOTHING,
        tracks=_tracks(f"{recording}.wav", stems, highlights, waves, roll),
        directions=_directions(highlights),
        parameters=joined(_parameter(*each) for each in record["parameters"].items()),
        files=joined(tag("li", tag("a", name, href=address(name))) for name in files),
        data=Markup(json.dumps(data, separators=(",", ":"), default=float)),  # numbers only
    )
    scripts = ("synth.js", "mixer.js", "controls.js")
    write_page(folder / REPORT, f"{title} · nmfsep {command}", body, scripts)


def _section(heading: str, content: Markup, style: str) -> Markup:
    return tag("section", tag("h2", heading), content, class_=f"card {style}")


def _picture(axis: TimeAxis, description: str) -> Markup:
    place = f"left:{axis.left:.3%};width:{axis.right - axis.left:.3%}"
    timeline = tag("div", class_="timeline", style=place, title="Click to go here")
    image = tag("img", src=PLOT, alt=f"Plot of the result: {description}")
    return tag("figure", image, timeline, class_="card picture")


def _tracks(
    recording: str,
    stems: Mapping[str, str],
    highlights: Highlights,
    waves: Mapping[str, Markup],
    roll: Markup | None,
) -> Markup:
    """The stems add up to the input, so at first only one or the other is heard."""
    few = len(stems) <= _MOST_AT_ONCE
    heard = [name for name in stems if few and not roll and name not in highlights.muted]
    wave = waves.get(Path(recording).stem)
    rows = [_track("input", "plain", wave, _audio(recording, True), muted=bool(heard))]
    if roll:
        rows.append(_track("notes", "c1", roll, _NOTHING, muted=False))
    for index, (name, file) in enumerate(stems.items()):
        colour = "plain" if name == "rest" and highlights.azimuths else f"c{index % 8}"
        rows.append(_track(name, colour, waves.get(name), _audio(file, few), name not in heard))
    return joined(rows)


def _audio(file: str, eager: bool) -> Markup:
    return tag("audio", src=address(file), preload="auto" if eager else "none")


def _track(name: str, colour: str, strip: Markup | None, audio: Markup, muted: bool) -> Markup:
    def button(label: str, pressed: bool) -> Markup:
        state = {"aria_pressed": str(pressed).lower(), "aria_label": f"{label} {name}"}
        return tag("button", label, type="button", class_=label.lower(), **state)

    return tag(
        "li",
        tag("span", name, class_="name", title=name),
        button("Solo", False),
        button("Mute", muted),
        tag("div", strip or "", class_="timeline"),
        audio,
        class_=f"track {colour}",
        data_name=name,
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
