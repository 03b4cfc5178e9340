import numpy as np
import pytest

from nmfsep.commands.transcribe import spectra
from nmfsep.source import ArraySource


@pytest.mark.parametrize(
    ("rate", "window", "hop"),
    [
        (44_100, None, None),
        (48_000, None, None),
        (88_200, None, None),
        (192_000, None, None),
        (44_100, 1024, 256),
        (96_000, 9999, 999),
    ],
)
def test_decimation_leaves_the_bands_as_they_are_at_the_full_rate(rate, window, hop, monkeypatch):
    noise = ArraySource(np.random.default_rng(0).uniform(-1, 1, (rate, 2)), rate)
    analyser = spectra.NoteAnalyser.choose(rate, 50, window, hop)
    found = analyser.spectra(noise, 10, 30)
    monkeypatch.setattr(spectra, "_LOWEST_RATE", rate)
    for ours, expected in zip(found, analyser.spectra(noise, 10, 30), strict=True):
        np.testing.assert_allclose(ours, expected, atol=1e-3)


def test_many_channels_are_read_in_stretches_that_meet_without_a_seam(monkeypatch):
    noise = ArraySource(np.random.default_rng(0).uniform(-1, 1, (96_000, 3)), 48_000)
    analyser = spectra.NoteAnalyser.choose(48_000, 0)
    whole = analyser.spectra(noise, -5, 105)
    monkeypatch.setattr(spectra, "_STRETCH_VALUES", 1)
    for ours, expected in zip(analyser.spectra(noise, -5, 105), whole, strict=True):
        np.testing.assert_allclose(ours, expected, atol=1e-3)
