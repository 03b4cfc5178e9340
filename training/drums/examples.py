"""Rendered songs, analysed as the command would, with all that the loss needs to score a blend."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from nmfsep.commands.drums.corrector_features import FULL_BAND_FEATURES, features
from nmfsep.commands.drums.factorise import factorise
from nmfsep.commands.drums.filterbank import LOW_BANDS, Filterbank
from nmfsep.commands.drums.options import DrumsOptions
from nmfsep.commands.drums.waveform_estimates import estimate_waveforms
from nmfsep.dsp.bands import power
from nmfsep.source import ArraySource
from nmfsep.typing import Floats
from training import effects
from training.drums import score, songs
from training.drums.sampler import between
from training.kits import RATE

BANK = Filterbank.choose(RATE)
PAIRS = np.triu_indices(6)  # of the mixture, the four waveform estimates and the true drums

_GENRE_SHARES = (0.48, 0.22, 0.12, 0.09, 0.09)


class Example(NamedTuple):
    """Each is (frames, bands, ...). Products of spectra are over the mixture's power."""

    full_band_features: np.ndarray
    low_band_features: np.ndarray
    power: np.ndarray  # of the mixture
    products: np.ndarray  # the drums with the mixture, and with themselves
    low_products: np.ndarray  # `PAIRS`


def analyse(mixture: Floats, drums: Floats, solo: Floats | None = None) -> Example:
    """An `Example` from mono tracks; `solo` is more of the drums, as given with --example."""
    sources = [ArraySource(track, RATE) for track in (mixture, drums)]
    frames = BANK.stft.frames(sources[0])
    passage = BANK.analyse(sources[0], 0, frames)
    alone = None
    if solo is not None:
        alone = BANK.analyse(ArraySource(solo, RATE), 0, len(solo) // BANK.stft.hop)
    fit = factorise(passage, alone, DrumsOptions.resolve(seed=frames), BANK.stft.step)
    estimates = estimate_waveforms(BANK, passage, fit, alone)
    table = features(BANK, passage, fit, estimates).astype(np.float16)

    mixed, true = (BANK.stft.analyse(source, 0, frames) for source in sources)
    whole = passage.magnitudes**2
    whole += 1e-9 * whole.mean()
    products = [BANK.bands.pool(each) for each in ((true * mixed.conj()).real[0], power(true))]
    low = [passage.low, *estimates.spectra, true[..., : passage.low.shape[2]]]
    low_products = [BANK.low_product(low[i], low[j]) for i, j in zip(*PAIRS, strict=True)]
    return Example(
        table[..., :FULL_BAND_FEATURES],
        table[:, :LOW_BANDS, FULL_BAND_FEATURES:],
        whole / whole.mean(),
        _relative(products, whole),
        _relative(low_products, whole[:, :LOW_BANDS]),
    )


def _relative(products: list[Floats], whole: Floats) -> Floats:
    return np.clip(np.stack(products, axis=-1) / whole[..., None], -6e4, 6e4).astype(np.float16)


def example(seed: int) -> Example:
    """Mostly a band with drums; sometimes either alone, or drums that come and go."""
    rng = np.random.default_rng(seed)
    studio, genre = songs.Studio(rng), rng.choice(score.GENRES, p=_GENRE_SHARES)
    kind = rng.choice(
        ["song", "solo", "band", "drums", "gap", "given"], p=[0.66, 0.08, 0.04, 0.06, 0.08, 0.08]
    )
    seconds = rng.uniform(6, 15)
    samples, solo = round(seconds * RATE), None
    if kind in ("solo", "band", "drums"):
        play = {"solo": songs.solo_track, "band": songs.band_track, "drums": songs.drum_track}[kind]
        track = play(studio, score.plan(rng, genre, seconds), samples)[0]
        drums, rest = track * (kind == "drums"), track * (kind != "drums")
    else:
        (drums,), (rest,) = songs.song(studio, genre, seconds + 5 * (kind == "given"))
        solo = drums[samples:] if kind == "given" else None
        drums, rest = drums[:samples], rest[:samples]
    if kind == "gap":
        gate = np.clip((np.arange(samples) - rng.uniform(0.2, 0.7) * samples) / 4000, 0, 1)
        (drums if rng.random() < 0.7 else rest)[:] *= gate if rng.random() < 0.6 else gate[::-1]
    hiss = effects.noise(rng, samples, RATE) * studio.gain(-75, -35)
    drums, rest = (drums + hiss, rest) if kind == "drums" else (drums, rest + hiss)
    if rng.random() < 0.2:
        drums, rest = _band_limited([drums, rest], between(rng, 3500, 17000))
    return analyse(drums + rest, drums, solo)


def forward_example(seed: int) -> Example:
    """Drums so far forward that they could pass for being alone: over a quiet band, or over one
    that a sequencer repeats exactly. Some end in silence."""
    rng = np.random.default_rng([seed, 1])
    genre = rng.choice(score.GENRES, p=(0.15, 0.1, 0.5, 0.2, 0.05))
    studio, seconds = songs.Studio(rng), rng.uniform(6, 13)
    plan, samples = score.plan(rng, genre, seconds), round(seconds * RATE)
    drums, rest = songs.drum_track(studio, plan, samples), songs.band_track(studio, plan, samples)
    if not plan.looseness and rng.random() < 0.7:
        period = round(rng.choice([4, 8, 16]) * plan.step * RATE)
        loop = rest[0, period : 2 * period] * signal.windows.tukey(period, 400 / period)
        rest = np.resize(loop.astype(np.float32), (1, samples))
    if rng.random() < 0.5:
        rest = songs.ducked(rng, rest, drums)
    tracks = np.vstack([drums, effects.unit_power(rest) * studio.gain(-15, 0)])
    if rng.random() < 0.25:
        tracks[:, round(rng.uniform(0.5, 0.9) * samples) :] = 0
    return analyse(tracks.sum(axis=0), tracks[0])


def _band_limited(tracks: list[Floats], hertz: float) -> list[Floats]:
    """As a lower sample rate or a lossy codec leaves them."""
    offsets = np.arange(-256, 257)
    response = 2 * hertz / RATE * np.sinc(2 * hertz / RATE * offsets) * np.kaiser(len(offsets), 10)
    return [effects.convolve(track, response) for track in tracks]
