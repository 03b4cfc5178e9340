"""Random songs as a drum track and the rest, each float32 (channels, samples) at `RATE`."""

import numpy as np

from nmfsep.typing import Floats
from training import effects
from training.drums import band, score
from training.drums.arrangements import arrangement
from training.drums.drum_track import drum_track, kit_track
from training.drums.sampler import between, lowpass, perform
from training.drums.studio import Studio
from training.kits import RATE

_CHANCES = {  # that each player takes part, in the order of `score.GENRES`
    band.guitar: (1.1, 0.75, 0.05, 0.15, 0.3, 0.2, 0.05),
    band.heavy_guitar: (0.35, 0.04, 0.02, 0, 0, 1.2, 0.05),
    band.keys: (0.15, 0.55, 0.7, 0.6, 0.3, 0.1, 0.3),
    band.lead: (0.2, 0.3, 0.35, 0.35, 0.7, 0.15, 0.3),
    band.arpeggiator: (0.02, 0.2, 0.9, 0.35, 0, 0.02, 0.25),
    band.singer: (0.7, 0.8, 0.4, 0.85, 0.25, 0.7, 0.15),
    band.piano: (0.05, 0.25, 0.1, 0.2, 0.7, 0, 0.3),
    band.orchestra: (0.03, 0.15, 0.03, 0.15, 0.15, 0.05, 2.2),
    band.chopped_sample: (0, 0.08, 0.25, 0.3, 0, 0, 0),
}
_PUMPED = {"electronic": 0.5, "hip-hop": 0.15, "pop": 0.1}  # the chance of a side chain
_DRIVEN_GUITARS, _BASSES = (28, 29, 30), range(32, 40)  # General MIDI programs


def song(studio: Studio, genre: str, seconds: float) -> tuple[Floats, Floats]:
    """The drums, and the rest at −5 to 12 dB above them."""
    plan, samples = score.plan(studio.rng, genre, seconds), round(seconds * RATE)
    drums, rest = drum_track(studio, plan, samples), band_track(studio, plan, samples)
    return _mastered(studio, genre, drums, rest)


def arranged_song(studio: Studio, genre: str, seconds: float) -> tuple[Floats, Floats]:
    """As `song`, from a composed arrangement. The genre chooses only the kit and the balance."""
    rng, samples = studio.rng, round(seconds * RATE)
    hits, parts = arrangement(rng, seconds)
    rest = np.zeros((studio.channels, samples), np.float32)
    for program in sorted(parts, key=lambda program: -len(parts[program]))[:5]:
        notes, is_driven = parts[program], program in _DRIVEN_GUITARS and rng.random() < 0.7
        if is_driven:
            audio = band.chugged(studio, notes, samples)
        else:
            audio = perform(rng, studio.voice([program]), notes, samples)
        if program in _BASSES:
            rest += effects.unit_power(studio.pan(studio.equalised(audio, 4), 0.05))
        else:
            rest += _placed(studio, _treated(studio, audio), is_driven) * studio.gain(-9, 1)
    rest += studio.reverberation(rest, 2.5) * studio.gain(-25, -6)
    return _mastered(
        studio, genre, kit_track(studio, genre, hits, samples), effects.unit_power(rest)
    )


def _mastered(studio: Studio, genre: str, drums: Floats, rest: Floats) -> tuple[Floats, Floats]:
    rest *= studio.gain(-5, 9) if genre in ("electronic", "hip-hop") else studio.gain(-2, 12)
    mastering = studio.compression(drums + rest) if studio.rng.random() < 0.2 else np.float32(1)
    return drums * mastering, rest * mastering


def band_track(studio: Studio, plan: score.Plan, samples: int) -> Floats:
    """A bass and the genre's other players, who share a reverberation."""
    rng = studio.rng
    track, sent = np.zeros((2, studio.channels, samples), np.float32)
    for player, chances in _CHANCES.items():
        for _ in range(int(chances[score.GENRES.index(plan.genre)] + rng.random())):
            audio = _channel(studio, plan, player, samples)
            is_upfront = player in (band.singer, band.heavy_guitar)
            audio *= studio.gain(-4, 5) if is_upfront else studio.gain(-9, 1)
            track += audio
            sent += audio * studio.gain(-22, -2)
    if rng.random() < 0.8:
        track += studio.reverberation(sent, 2.5)
    pumping: Floats = np.ones(1, np.float32)
    if rng.random() < _PUMPED.get(plan.genre, 0):
        kicks = np.flatnonzero(np.resize(plan.kicks, plan.steps)).tolist()
        pumping = studio.pumping([plan.time(rng, position) for position in kicks], samples)
    if rng.random() < 0.87 or not track.any():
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
    players = [band.piano, band.piano, band.guitar, band.singer, band.keys, band.bass]
    players += [band.lead, band.heavy_guitar, band.orchestra]
    audio = players[studio.rng.integers(len(players))](studio, plan, samples)
    audio = studio.pan(studio.equalised(audio, 5), 0.3)
    return effects.unit_power(audio + studio.reverberation(audio, 1.5) * studio.gain(-22, 6))


def _channel(studio: Studio, plan: score.Plan, player: band.Player, samples: int) -> Floats:
    """One player through the mixing desk, at unit power."""
    rng, audio = studio.rng, _treated(studio, player(studio, plan, samples))
    if player is band.singer:
        audio = studio.widened(studio.pan(audio, 0.1), between(rng, 0.01, 0.4))
    else:
        audio = _placed(studio, audio, player is band.heavy_guitar)
    if rng.random() < (0.5 if player is band.arpeggiator else 0.12):
        audio = studio.echoed(audio, plan.step * rng.choice([2, 3, 3, 4]))
    return effects.unit_power(audio)


def _treated(studio: Studio, audio: Floats) -> Floats:
    """Mono, through an equaliser and perhaps a compressor: (1, samples)."""
    rng = studio.rng
    if rng.random() < 0.55:  # the treble is lifted, as engineers do and SoundFonts do not
        audio = audio + between(rng, 0.5, 5) * (audio - lowpass(audio, between(rng, 1500, 6000), 1))
    elif rng.random() < 0.25:
        audio = lowpass(audio, between(rng, 500, 4000))
    audio = studio.equalised(audio, 4)
    return audio * studio.compression(audio) if rng.random() < 0.25 else audio


def _placed(studio: Studio, audio: Floats, is_heavy: bool) -> Floats:
    """Mono, between the loudspeakers, at unit power. Heavy guitars are nearly always doubled."""
    rng = studio.rng
    if rng.random() < (0.75 if is_heavy else 0.2):
        return effects.unit_power(studio.doubled(audio))
    if rng.random() < 0.45:
        return effects.unit_power(studio.widened(studio.pan(audio, 0.3), rng.uniform(0.2, 1)))
    return effects.unit_power(studio.pan(audio, rng.choice([0.1, 1, 1])))
