"""A groove played on a random kit, and produced: float32 (channels, samples) at `RATE`."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from nmfsep.typing import Floats
from training import drum_machine, effects, kits
from training.drums import percussionist, score
from training.drums.sampler import add, at_speed, between, lowpass
from training.drums.studio import Studio
from training.kit import acoustic
from training.kits import RATE

_PIECE_LEVELS = {  # dB at full velocity, against the kick's peak
    **{"kick": 0, "snare": 0, "stick": -7, "clap": -4, "tom": -3, "percussion": -11},
    **{"hat_closed": -14, "hat_pedal": -17, "hat_open": -14, "ride": -15, "crash": -10},
}
_MODELLED = 0.3  # the share of acoustic instruments that are modelled rather than sampled
_SWEPT = 0.45  # the same, of electronic kicks
_LOOPED, _ACCOMPANIED = 0.06, 0.25  # the shares with a loop for a kit, and with a percussionist


def drum_track(studio: Studio, plan: score.Plan, samples: int) -> Floats:
    """A drummer, a percussionist, or both."""
    rng = studio.rng
    if plan.genre == "film":
        track = percussionist.big_drums(studio, plan, samples)
    elif not studio.held_out and rng.random() < _LOOPED:
        track = percussionist.recorded_loop(studio, plan, samples)
    else:
        track = kit_track(studio, plan.genre, score.groove(rng, plan), samples)
    if plan.genre != "metal" and rng.random() < _ACCOMPANIED:
        looped = not studio.held_out and rng.random() < 0.35
        play = percussionist.recorded_loop if looped else percussionist.hand_percussion
        track += play(studio, plan, samples) * studio.gain(-16, -2)
    return effects.unit_power(track)


def kit_track(studio: Studio, genre: str, hits: Sequence[score.Hit], samples: int) -> Floats:
    rng, kit = studio.rng, studio.kit_name(genre)
    sound = cache(lambda piece, _: _drum_sound(studio, kit, genre, piece))
    track = np.zeros((studio.channels, samples), np.float32)
    for time, piece, which, velocity in hits:
        add(track, sound(piece, which * (piece != "snare" or genre == "jazz"))(velocity), time)
    if rng.random() < (0.4 if kit in kits.ELECTRONIC else 0.85):
        wetness = studio.gain(-4, 5) if rng.random() < 0.15 else studio.gain(-20, -3)
        track += studio.reverberation(track, 1.5) * wetness
    track = studio.equalised(track, 2.5)
    if rng.random() < 0.55:
        track *= studio.compression(track)
    if rng.random() < 0.35:
        track = np.tanh(track * np.float32(rng.uniform(1, 4) / np.abs(track).max()))
    return effects.unit_power(track)


def _takes(studio: Studio, kit: str, genre: str, piece: str) -> tuple[list[Floats], int]:
    """One instrument from soft to hard, in mono, and its sample rate."""
    rng, model = studio.rng, f"tom{studio.rng.integers(3)}" if piece == "tom" else piece
    if not studio.held_out:
        if kit in kits.ELECTRONIC:
            if piece == "kick" and rng.random() < _SWEPT:
                return [drum_machine.swept_kick(rng)], RATE
        elif model in acoustic.PIECES and rng.random() < _MODELLED:
            return acoustic.takes(rng, model), acoustic.RATE
    while piece not in kits.load(kit) or rng.random() < 0.25:
        kit = studio.kit_name(genre)
    sounds, microphone = kits.load(kit)[piece], rng.integers(2)
    return [take[:, microphone] for take in sounds[rng.integers(len(sounds))]], RATE


def _drum_sound(studio: Studio, kit: str, genre: str, piece: str) -> Callable[[float], Floats]:
    """One drum, tuned, damped and placed: a function from velocity to a hit (channels, samples)."""
    rng = studio.rng
    takes, rate = _takes(studio, kit, genre, piece)
    speed = rate / RATE * 2 ** rng.normal(0, 0.16)
    if piece == "kick" and genre in ("jazz", "pop", "rock") and rng.random() < 0.12:
        takes, rate = _takes(studio, kit, genre, "tom")  # a small kick with both heads on
        speed = rate / RATE * between(rng, 0.5, 0.9)
    wobble = rng.choice([0.002, 0.005, 0.012, 0.025]) * (genre not in ("electronic", "hip-hop"))
    damping = between(rng, 0.06, 1) if rng.random() < 0.4 and piece != "crash" else 9
    clicky = piece == "kick" and (genre == "metal" or (genre == "rock" and rng.random() < 0.25))
    damping = between(rng, 0.025, 0.12) if clicky else damping
    click = between(rng, 0.5, 8) * clicky
    level = 10 ** (rng.normal(_PIECE_LEVELS[piece], 4) / 20)
    place = studio.pan(np.array(level, np.float32), 0.08 if piece in ("kick", "snare") else 0.7)
    width = rng.uniform(0, 0.1 if piece == "kick" else 0.4 if piece == "snare" else 0.9)
    width *= rng.random() < 0.6
    response = effects.equaliser(rng, RATE, 3.5)
    brushed = genre == "jazz" and piece == "snare" and rng.random() < 0.5
    drive = between(rng, 1, 5) if rng.random() < 0.25 else 0.1

    @cache
    def layer(index: int) -> Floats:
        take = takes[index][: int(min(3, 7 * damping) * rate)]
        take = take / np.abs(take).max()
        time = np.arange(len(take), dtype=np.float32) / rate
        if brushed:
            sweep = lowpass(np.diff(effects.noise(rng, len(take) + 1, RATE)), 6000, 1)
            swell = np.minimum(time / 0.01, np.exp(-time / 0.1))
            take = 0.3 * take + 0.08 * effects.unit_power(sweep) * swell
        if clicky:
            take = take + click * (take - lowpass(take, 3000, 1))
            take /= np.abs(take).max()
        take = np.tanh(drive * take) * np.exp(-time / damping)
        take = effects.convolve(np.pad(take, (0, 1000)), response)
        return take / np.abs(take).max()

    @cache
    def variant(index: int, _: int) -> Floats:
        hit = place * at_speed(layer(index), speed * (1 + rng.normal(0, wobble)))
        return studio.widened(hit, width) if width else hit

    count = 1 if not wobble else 6 if piece in ("kick", "snare") else 3
    return lambda v: variant(int(v * len(takes)), rng.integers(count)) * np.float32(v**2)
