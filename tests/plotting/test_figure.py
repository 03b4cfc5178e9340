"""Names in any script, and any MPLBACKEND."""

import os
import unicodedata
from pathlib import Path

import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.image import imread

from nmfsep.plotting.figure import drawing
from tests.running import run_process, whole_result

pytestmark = pytest.mark.filterwarnings("error:Glyph")


def picture(name):
    """The name as a title and as a tick's label."""
    with drawing(Path("plot.png"), name, height=1) as figure:
        figure.add_axes((0.5, 0.3, 0.1, 0.3)).set_yticks([0.5], [name])
    return imread("plot.png")[..., 0]


@pytest.fixture(autouse=True)
def only_matplotlibs_own_fonts(monkeypatch):
    own = [entry for entry in font_manager.fontManager.ttflist if "mpl-data" in entry.fname]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)


def install_font_of_black_squares(letters):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    for corner in ((0, 1000), (1000, 1000), (1000, 0)):
        pen.lineTo(corner)
    pen.closePath()
    font = FontBuilder(1000)
    font.setupGlyphOrder([".notdef", "square"])
    font.setupCharacterMap(dict.fromkeys(map(ord, letters), "square"))
    font.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "square": pen.glyph()})
    font.setupHorizontalMetrics({".notdef": (1000, 0), "square": (1000, 0)})
    font.setupHorizontalHeader(ascent=1000, descent=0)
    font.setupNameTable({"familyName": "Squares", "styleName": "Regular"})
    font.setupOS2()
    font.setupPost()
    font.save("squares.ttf")
    font_manager.fontManager.addfont(Path("squares.ttf").absolute())


@pytest.mark.parametrize(
    ("name", "latin"),
    [("北京 é°", "BeiJing é°"), (unicodedata.normalize("NFD", "ドラム"), "doramu")],
)
def test_without_a_font_a_name_is_spelled_in_latin_letters(name, latin):
    assert np.array_equal(picture(name), picture(latin))


def test_an_installed_font_that_has_the_letters_is_used(caplog):
    install_font_of_black_squares("北京")
    ink = picture("") - picture("北京")
    sides = np.array([13, 10]) * 110 / 72  # of the title's and the label's letters, in pixels
    assert ink.sum() == pytest.approx(2 * (sides**2).sum(), rel=0.1)
    assert not caplog.records


@pytest.mark.parametrize("backend", ["module://matplotlib_inline.backend_inline", "inline"])
def test_jupyters_backend_is_not_needed(clip, backend):
    ended = run_process("nmfd", clip("鼓.wav"), env={**os.environ, "MPLBACKEND": backend})
    assert (ended.returncode, ended.stderr) == (0, "")
    assert "plot.png" in whole_result("out/鼓/nmfd")["files"]
