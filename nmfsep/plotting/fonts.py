"""Names in any script, which matplotlib's own font would draw as boxes."""

import logging
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import Formatter, FuncFormatter

_LAST_RESORT = re.compile("last ?resort", re.IGNORECASE)  # such a font has every letter, as a box


@contextmanager
def make_legible(figure: Figure) -> Iterator[None]:
    """Draw inside. Installed fonts supply missing letters, and the rest are spelled in Latin."""
    texts = [text for text in _texts_in(figure) if _missing_letters(text)]
    if not texts:
        yield
        return
    # It would log each font that has no bold face.
    logger = logging.getLogger("matplotlib.font_manager")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        _mend(figure, texts)
        yield
    finally:
        logger.setLevel(level)


def _texts_in(artist: Artist) -> Iterator[Text]:
    """`findobj` would lay out every axis's ticks, which adds a seventh to the time for drawing."""
    if isinstance(artist, Text):
        yield artist
    elif isinstance(artist, Axis):
        yield artist.label
        for tick in artist.majorTicks:
            yield from (tick.label1, tick.label2)
    else:
        for child in artist.get_children():
            yield from _texts_in(child)


def _mend(figure: Figure, texts: list[Text]) -> None:
    new_wording = {}
    for text in texts:
        original = text.get_text()
        text.set_text(unicodedata.normalize("NFC", original))  # macOS splits kana from their marks
        while (missing := _missing_letters(text)) and (family := _best_family(missing, text)):
            text.set_fontfamily([*text.get_fontfamily(), family])
        text.set_text(_in_latin(text.get_text(), missing))
        new_wording[original] = text.get_text()
    # Ticks ask their formatter for their text again as they are drawn.
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if any(tick.label1 in texts for tick in axis.majorTicks):
            axis.set_major_formatter(_reworded(axis.get_major_formatter(), new_wording))


def _missing_letters(text: Text) -> set[str]:
    missing = {letter for letter in text.get_text() if not letter.isascii()}
    for family in text.get_fontfamily():
        if missing:
            properties = text.get_fontproperties().copy()
            properties.set_family(family)
            missing -= _letters_in(font_manager.findfont(properties), missing)
    return missing


def _best_family(letters: set[str], text: Text) -> str | None:
    """The installed family with most of these letters that `text` lacks; sans-serif wins a tie."""
    files = {
        entry.name: entry.fname
        for entry in font_manager.fontManager.ttflist
        if entry.style == "normal" and not _LAST_RESORT.search(entry.name)
    }
    best, most = None, 0
    for family in sorted(files.keys() - set(text.get_fontfamily()), key=_preference):
        try:
            found = len(_letters_in(files[family], letters))
        except (OSError, RuntimeError, ValueError):  # removed or damaged since it was listed
            continue
        if found > most:
            best, most = family, found
        if most == len(letters):
            break
    return best


def _preference(family: str) -> tuple[bool, str]:
    return not any(word in family for word in ("Sans", "Gothic", "Hei")), family


def _letters_in(font_file: str, letters: Iterable[str]) -> set[str]:
    font = font_manager.get_font(font_file)
    return {letter for letter in letters if font.get_char_index(ord(letter))}


def _in_latin(wording: str, letters: set[str]) -> str:
    from anyascii import anyascii

    return "".join(anyascii(letter) if letter in letters else letter for letter in wording)


def _reworded(formatter: Formatter, new_wording: dict[str, str]) -> Formatter:
    def label(value: float, position: int) -> str:
        original = formatter(value, position)
        return new_wording.get(original, original)

    return FuncFormatter(label)
