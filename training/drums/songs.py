"""Random songs as a drum track and the rest, each float32 (channels, samples) at `RATE`."""

import numpy as np

from nmfsep.typing import Floats
from training import effects
from training.drums import band, score
from training.drums.drum_track import drum_track
from training.drums.sampler import between, lowpass
from training.drums.studio import Studio
from training.kits import RATE

_PLAYERS = (
    band.guitar,
    band.guitar,
    band.keys,
    band.lead,
    band.arpeggiator,
    band.singer,
    band.piano,
)
_CHANCES = {
    "rock": (1, 0.4, 0.15, 0.2, 0.02, 0.7, 0.05),
    "pop": (0.6, 0.15, 0.55, 0.25, 0.15, 0.8, 0.25),
    "electronic": (0.05, 0, 0.7, 0.2, 0.7, 0.45, 0.1),
    "hip-hop": (0.15, 0, 0.6, 0.3, 0.3, 0.85, 0.2),
    "jazz": (0.3, 0, 0.3, 0.7, 0, 0.25, 0.7),
}
_PUMPED = {"electronic": 0.5, "hip-hop": 0.15, "pop": 0.1}  # the chance of a side chain


def song(studio: Studio, genre: str, seconds: float) -> tuple[Floats, Floats]:
    """The drums, and the rest at −5 to 12 dB above them."""
    plan, samples = score.plan(studio.rng, genre, seconds), round(seconds * RATE)
    drums, rest = drum_track(studio, plan, samples), band_track(studio, plan, samples)
    rest *= studio.gain(-5, 9) if genre in ("electronic", "hip-hop") else studio.gain(-2, 12)
    mastering = studio.compression(drums + rest) if studio.rng.random() < 0.2 else np.float32(1)
    return drums * mastering, rest * mastering


def band_track(studio: Studio, plan: score.Plan, samples: int) -> Floats:
    """A bass and the genre's other players, who share a reverberation."""
    rng = studio.rng
    track, sent = np.zeros((2, studio.channels, samples), np.float32)
    for player, chance in zip(_PLAYERS, _CHANCES[plan.genre], strict=True):
        if rng.random() < chance:
            audio = _channel(studio, plan, player, samples)
            audio *= studio.gain(-4, 5) if player is band.singer else studio.gain(-9, 0)
            track += audio
            sent += audio * studio.gain(-22, -2)
    if rng.random() < 0.8:
        track += studio.reverberation(sent, 2.5)
    pumping: Floats = np.ones(1, np.float32)
    if rng.random() < _PUMPED.get(plan.genre, 0):
        kicks = np.flatnonzero(np.resize(plan.kicks, plan.steps)).tolist()
        pumping = studio.pumping([plan.time(rng, position) for position in kicks], samples)
    if rng.random() < 0.9 or not track.any():
        audio = studio.equalised(band.bass(studio, plan, samples), 4)
        if rng.random() < 0.5:
            audio *= studio.compression(audio)
        audio = effects.unit_power(studio.pan(audio, 0.05)) * studio.gain(-6, 7)
        if rng.random() < 0.3:  # the bass is not ducked
            return effects.unit_power(track * pumping + audio)
        track += audio
    return effects.unit_power(track * pumping)


def solo_track(studio: Studio, plan: score.Plan, samples: int) -> Floats:
    """One instrument alone in a room."""
    players = (band.piano, band.piano, band.guitar, band.singer, band.keys, band.bass)
    audio = players[studio.rng.integers(len(players))](studio, plan, samples)
    audio = studio.pan(studio.equalised(audio, 5), 0.3)
    return effects.unit_power(audio + studio.reverberation(audio, 1.5) * studio.gain(-22, 6))


def _channel(studio: Studio, plan: score.Plan, player: band.Player, samples: int) -> Floats:
    """One player through the mixing desk, at unit power."""
    rng, audio = studio.rng, player(studio, plan, samples)
    if rng.random() < 0.6:  # the treble is lifted, as engineers do and SoundFonts do not
        audio = audio + between(rng, 0.5, 5) * (audio - lowpass(audio, between(rng, 1500, 6000), 1))
    audio = studio.equalised(audio, 4)
    if player is band.singer:
        audio = studio.widened(studio.pan(audio, 0.1), between(rng, 0.01, 0.4))
    elif rng.random() < 0.5:
        audio = studio.widened(studio.pan(audio, 0.3), rng.uniform(0.2, 1))
    else:
        audio = studio.pan(audio, 1)
    if rng.random() < (0.5 if player is band.arpeggiator else 0.12):
        audio = studio.echoed(audio, plan.step * rng.choice([2, 3, 3, 4]))
    return effects.unit_power(audio)
