"""Identities of the small parts: bands, spans, medians, azimuths and directions."""

import numpy as np
import pytest

from bench.rooms import ARRAYS
from nmfsep.dsp import circular
from nmfsep.dsp.bands import Bands, log_centres
from nmfsep.dsp.directions import MicrophoneArray, least_squares, unwrap
from nmfsep.dsp.medians import quantile, running_median
from nmfsep.dsp.spans import blend, spans


@pytest.mark.parametrize("count", [1, 2, 37])
@pytest.mark.parametrize("share", [0, 0.1, 0.97, 1])
def test_quantile_agrees_with_numpy(count, share):
    values = np.random.default_rng(0).normal(size=count)
    assert quantile(values, share) == pytest.approx(np.quantile(values, share))


def test_pooling_keeps_the_total_and_spreading_keeps_a_constant():
    bands = Bands(log_centres(0, 4000, 12, 10), np.arange(380) * 10.0)
    values = np.random.default_rng(0).random(380)
    assert bands.pool(values).sum() == pytest.approx(values.sum())
    assert bands.spread(np.ones(len(bands.centres))) == pytest.approx(1)


@pytest.mark.parametrize("total", [1, 50, 51, 333])
def test_spans_blend_into_the_whole(total):
    curve = np.arange(total, dtype=float)[:, None]
    pieces = [(span, lambda first, last: curve[first:last]) for span in spans(total, 50, 8)]
    blended = blend(pieces, 0, total)
    np.testing.assert_allclose(blended, curve, rtol=1e-6)


def test_the_running_median_removes_a_spike_and_keeps_a_step():
    step = np.repeat([1.0, 5.0], 20)
    assert running_median(step + 9 * (np.arange(40) == 7), 2, axis=0).tolist() == step.tolist()


@pytest.mark.parametrize("cells", [7, 72, 720])
def test_regridding_keeps_the_amount_and_the_direction(cells):
    regridded = circular.regridded(curve := circular.bump(350.0, 180, 40), cells)
    assert regridded.sum() == pytest.approx(curve.sum())
    assert circular.mean_azimuth(regridded) == pytest.approx(350, abs=0.5)


@pytest.mark.parametrize(("name", "top"), [("tiny", 8000), ("six", 6000), ("solid", 5000)])
def test_a_plane_waves_phases_give_its_azimuth_even_where_they_wrap(name, top):
    array, hertz = MicrophoneArray(ARRAYS[name]), np.linspace(200, top, 40)
    towards = [np.cos(np.radians(215)), np.sin(np.radians(215)), 0]
    spectra = np.exp(2j * np.pi * np.outer(ARRAYS[name] @ towards, hertz) / 343)
    k = array.wavenumbers(hertz)
    phases, margins = unwrap(array, np.angle(array.cross_spectra(spectra)).T, k)
    right = abs(array.azimuths(least_squares(array, phases, k)) - 215) < 0.1
    assert right.mean() > 0.85
    assert right[margins > 0.5].all()


@pytest.mark.parametrize("bins", [3, 176, 177, 1025])
def test_spreading_interpolates_and_pooling_is_its_transpose(bins):
    frequencies, random = np.linspace(0, 4000, bins), np.random.default_rng(bins)
    bands = Bands(np.append(log_centres(0, 3900, 12, 10), 4000), frequencies)
    by_band, by_bin = random.random((2, len(bands.centres))), random.random((2, bins))
    expected = [np.interp(frequencies, bands.centres, row) for row in by_band]
    np.testing.assert_allclose(bands.spread(by_band), expected, atol=1e-6)
    assert np.vdot(bands.pool(by_bin), by_band) == pytest.approx(np.vdot(by_bin, expected))
