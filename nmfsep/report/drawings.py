"""The report's own small pictures, as SVG: waveforms, and who is where."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from nmfsep.records.beats import legible_bar_lines
from nmfsep.report.markup import Markup, joined, tag
from nmfsep.typing import Floats

_RIM, _ARRAY_RADIUS = 100, 30
_STRIP_WIDTH = 1000


def strip(width: int, *layers: Markup) -> Markup:
    """A drawing stretched over a track's timeline: x from 0 to `width`, y from −50 to 50."""
    return tag(
        "svg", *layers, viewBox=f"0 -50 {width} 100", preserveAspectRatio="none", aria_hidden="true"
    )


def waveform(peaks: Floats, full_scale: float) -> Markup:
    """Heights follow the square root of the level, so that quiet stems still show."""
    heights = np.maximum(48 * np.sqrt(peaks / full_scale), 1).round().astype(int)
    upper = "".join(f"V{-height}h1" for height in heights)
    lower = "".join(f"V{height}h-1" for height in heights[::-1])
    return strip(len(heights), tag("path", d=f"M0 0{upper}{lower}Z", class_="wave"))


def bar_lines(times: Sequence[float], start: float, duration: float) -> Markup:
    """To lay over a track's strip. All arguments are seconds."""
    places = (_STRIP_WIDTH * (time - start) / duration for time in legible_bar_lines(times))
    strokes = "".join(f"M{x:.1f} -50v100" for x in places)
    return strip(_STRIP_WIDTH, tag("path", d=strokes, class_="bars")) if times else Markup("")


def _at(azimuth: float, radius: float) -> tuple[float, float]:
    """Counter-clockwise from +x; the y of SVG points down."""
    angle = math.radians(azimuth)
    return round(radius * math.cos(angle), 1), round(-radius * math.sin(angle), 1)


def _label(text: object, x: float, y: float, style: str) -> Markup:
    return tag("text", text, x=x, y=y, class_=style)


def compass(azimuths: Mapping[str, float], microphones: Floats | None) -> Markup:
    """The array from above, not to scale, with a numbered mark for each source on the rim."""
    parts = [tag("circle", r=_RIM, class_="rim")]
    for degrees in range(0, 360, 30):
        (x1, y1), (x2, y2) = _at(degrees, _RIM - 5), _at(degrees, _RIM)
        parts.append(tag("line", x1=x1, y1=y1, x2=x2, y2=y2, class_="rim"))
        if degrees % 90 == 0:
            parts.append(_label(f"{degrees}°", *_at(degrees, _RIM + 27), "degrees"))
    for index, (name, azimuth) in enumerate(azimuths.items()):
        x, y = _at(azimuth, _RIM)
        mark = (
            tag("title", f"{name}: {azimuth:.0f}°"),
            tag("line", x2=x, y2=y),
            tag("circle", cx=x, cy=y, r=12),
            _label(index + 1, x, y, "number"),
        )
        parts.append(tag("g", *mark, class_=f"talker c{index % 8}", data_name=name))
    if microphones is not None:
        parts.append(_microphones(microphones))
    return tag("svg", *parts, viewBox="-145 -140 290 280", role="img", aria_label="Who is where")


def _microphones(positions: Floats) -> Markup:
    flat = positions[:, :2] - positions[:, :2].mean(axis=0)
    flat = flat * (_ARRAY_RADIUS / max(np.linalg.norm(flat, axis=1).max(), 1e-9))
    radius = 6 if len(flat) <= 8 else 2
    return joined(
        tag(
            "g",
            tag("circle", cx=x, cy=-y, r=radius),
            _label(n, x, -y, "channel") if radius > 2 else "",
            class_="microphone",
        )
        for n, (x, y) in enumerate(flat.round(1).tolist(), 1)
    )
