"""Rendered songs, analysed as the command would, with all that the loss needs to score a blend."""

from typing import NamedTuple

import numpy as np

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
from training.drums.drum_track import drum_track
from training.drums.sampler import between
from training.drums.studio import Studio
from training.kits import RATE

BANK = Filterbank.choose(RATE)
PAIRS = np.triu_indices(6)  # of the mixture, the four waveform estimates and the true drums

_GENRE_SHARES = (0.22, 0.2, 0.2, 0.12, 0.09, 0.12, 0.05)
_STEREO_SHARE = 0.65
_KINDS = {
    "song": 0.54,
    "arranged": 0.11,  # composed by people
    "solo": 0.04,  # one instrument
    "band": 0.11,  # without its drummer
    "drums": 0.03,
    "forward": 0.06,  # drums so loud that they could pass for being alone
    "gap": 0.06,  # the drums or the band come in late, or stop
    "given": 0.05,  # with more of the drums, as by --example
}


class Example(NamedTuple):
    """Each is (frames, bands, ...). Products of spectra are over the mixture's power."""

    full_band_features: np.ndarray
    low_band_features: np.ndarray
    power: np.ndarray  # of the mixture
    products: np.ndarray  # the drums with the mixture, and with themselves
    low_products: np.ndarray  # `PAIRS`


def analyse(mixture: Floats, drums: Floats, solo: Floats | None = None) -> Example:
    """From tracks (channels, samples). `solo` is more of the drums, as given with --example."""
    sources = [ArraySource(track.T, RATE) for track in (mixture, drums)]
    frames = BANK.stft.frames(sources[0])
    passage = BANK.analyse(sources[0], 0, frames)
    alone = None
    if solo is not None:
        alone = BANK.analyse(ArraySource(solo.T, RATE), 0, solo.shape[1] // BANK.stft.hop)
    fit = factorise(passage, alone, DrumsOptions.resolve(seed=frames), BANK.stft.step)
    estimates = estimate_waveforms(BANK, passage, fit, alone)
    table = features(BANK, passage, fit, estimates).astype(np.float16, order="C")

    mixed, true = (BANK.stft.analyse(source, 0, frames) for source in sources)
    whole = passage.magnitudes**2
    whole += 1e-9 * whole.mean()
    products = [
        BANK.bands.pool(each) for each in ((true * mixed.conj()).real.mean(axis=0), power(true))
    ]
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
    return analyse(*recording(seed))


def recording(seed: int) -> tuple[Floats, Floats, Floats | None]:
    """The arguments of `analyse`, for one of `_KINDS`."""
    rng = np.random.default_rng(seed)
    studio = Studio(rng, channels=2 if rng.random() < _STEREO_SHARE else 1)
    genre, kind = (
        rng.choice(score.GENRES, p=_GENRE_SHARES),
        rng.choice([*_KINDS], p=[*_KINDS.values()]),
    )
    seconds = rng.uniform(6, 14)
    samples, solo = round(seconds * RATE), None
    if kind in ("solo", "band", "drums"):
        play = {"solo": songs.solo_track, "band": songs.band_track, "drums": drum_track}[kind]
        track = play(studio, score.plan(rng, genre, seconds), samples)
        drums, rest = track * (kind == "drums"), track * (kind != "drums")
    else:
        make = songs.arranged_song if kind == "arranged" else songs.song
        drums, rest = make(studio, genre, seconds + 5 * (kind == "given"))
        solo = drums[:, samples:] if kind == "given" else None
        drums, rest = drums[:, :samples], rest[:, :samples]
    if kind == "forward":
        rest = effects.unit_power(rest) * drums.std() * studio.gain(-15, -3)
    if kind == "gap":
        gate = np.clip((np.arange(samples) - rng.uniform(0.2, 0.7) * samples) / 4000, 0, 1)
        (drums if rng.random() < 0.7 else rest)[:] *= gate if rng.random() < 0.6 else gate[::-1]
    if rng.random() < 0.6:
        hiss = effects.noise(rng, samples, RATE) * (drums + rest).std() * studio.gain(-75, -35)
        (drums if kind == "drums" else rest)[:] += hiss
    if rng.random() < 0.05:  # it ends in silence
        end = round(rng.uniform(0.6, 0.9) * samples)
        drums[:, end:] = rest[:, end:] = 0
    if rng.random() < 0.15:
        drums, rest = _band_limited([drums, rest], between(rng, 3500, 17000))
    return drums + rest, drums, solo


def _band_limited(tracks: list[Floats], hertz: float) -> list[Floats]:
    """As a lower sample rate or a lossy codec leaves them."""
    offsets = np.arange(-256, 257)
    response = 2 * hertz / RATE * np.sinc(2 * hertz / RATE * offsets) * np.kaiser(len(offsets), 10)
    return [np.stack([effects.convolve(each, response) for each in track]) for track in tracks]
