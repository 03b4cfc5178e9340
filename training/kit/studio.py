"""A drum part played on a random kit, retuned, equalised, put in a room and compressed.

There are only a few dozen sampled sounds of each piece, so every one is altered before use.
"""

from functools import cache

import numpy as np
from numpy.random import Generator
from scipy import fft, signal

from nmfsep.typing import Floats
from training import effects, kits
from training.kit import acoustic
from training.kit.acoustic import RATE, gain
from training.kit.drummer import Stroke

_MODELLED = 0.45  # the share of acoustic instruments that are modelled rather than sampled
_BRUSHED = 0.2  # the share of acoustic kits whose snare is played with brushes
_PAD = 128  # samples before each onset, for the equaliser to ring in
_LEVELS = {  # mean and spread of a full stroke's loudness, in decibels
    "kick": (1, 5),
    "snare": (-3, 5),
    "stick": (-9, 4),
    "clap": (-6, 4),
    "hat_closed": (-19, 7),
    "hat_pedal": (-23, 6),
    "hat_open": (-16, 6),
    "tom": (-5, 5),
    "ride": (-19, 6),
    "crash": (-12, 6),
    "percussion": (-13, 7),
}


@cache
def library(
    names: tuple[str, ...],
) -> dict[str, tuple[list[list[kits.Sound]], list[list[kits.Sound]]]]:
    """By piece, for acoustic then electronic kits: each kit's sounds, as mono takes.

    Most SoundFont kits share their cymbals, which are counted once.
    """
    found: dict[str, tuple[list, list]] = {piece: ([], []) for piece in kits.PIECES}
    for name in names:
        for piece, sounds in kits.load(name).items():
            shared = name.startswith(("fluid", "general")) and not name.endswith(
                ("standard", "808")
            )
            if not shared or piece in ("kick", "snare", "tom"):
                mono = [[take.mean(axis=1) for take in sound] for sound in sounds]
                found[piece][name in kits.ELECTRONIC].append(mono)
        kits.load.cache_clear()
    return found


class Drumkit:
    """Instruments that are drawn when they are first played, and then kept."""

    def __init__(self, rng: Generator, names: tuple[str, ...]) -> None:
        self.electronic = rng.random() < 0.15
        self.brushed = not self.electronic and rng.random() < _BRUSHED
        self.takes = cache(
            lambda piece: _instrument(
                rng, "brush" if self.brushed and piece == "snare" else piece, self.electronic, names
            )
        )


def record(
    rng: Generator, strokes: list[Stroke], seconds: float, kit: Drumkit
) -> dict[str, Floats]:
    """Each piece's track, dry; `finish` makes a recording of them."""
    tracks = {}
    levels = {piece: gain(rng.normal(*level)) for piece, level in _LEVELS.items()}
    for piece in sorted({stroke.piece for stroke in strokes}):
        level = levels[piece.rstrip("012")] * gain(rng.normal(0, 2))
        takes = [take * level for take in kit.takes(piece)]
        track = tracks[piece] = np.zeros(int(seconds * RATE), np.float32)
        rings = rng.random() < 0.5
        for stroke in (stroke for stroke in strokes if stroke.piece == piece):
            layer = (stroke.velocity + rng.normal(0, 0.1) * (not kit.electronic)) * len(takes)
            take = takes[int(np.clip(layer, 0, len(takes) - 1))]
            if piece == "hat_open":
                chokers = ("hat_closed", "hat_pedal") if rings else ("hat",)
                later = (s for s in strokes if s.time > stroke.time + 0.05)
                end = next((s.time for s in later if s.piece.startswith(chokers)), np.inf)
                take = _choked(take, end - stroke.time)
            _add(track, take * np.float32(stroke.velocity**2), int(stroke.time * RATE) - _PAD)
    return tracks


def finish(
    rng: Generator, tracks: dict[str, Floats], seconds: float, brushed: bool = False
) -> Floats:
    """The mix, with whatever else a drum recording has in it."""
    samples = int(seconds * RATE)
    mix = sum(tracks.values(), np.zeros(samples, np.float32))
    for piece in ("kick", "tom0", "tom1", "tom2"):  # the snare's wires rattle with these
        if piece in tracks and rng.random() < 0.35:
            mix += _rattle(rng, tracks[piece]) * gain(rng.uniform(-36, -10))
    if rng.random() < 0.25:  # a drum that rings in sympathy
        top, bottom = signal.iirpeak(rng.uniform(60, 220), rng.uniform(60, 250), RATE)
        mix += signal.lfilter(top, bottom, mix).astype(np.float32) * gain(rng.uniform(-6, 10))
    if rng.random() < (0.65 if brushed else 0.03):
        mix += _stirring(rng, samples) * np.abs(mix).max() * gain(rng.uniform(-62, -30))
    if rng.random() < 0.15:
        mix += _stray_noises(rng, samples) * np.abs(mix).max() * gain(rng.uniform(-62, -40))
    if rng.random() < 0.75:
        sent = np.sum([track * np.float32(rng.uniform(0.2, 1)) for track in tracks.values()], 0)
        response = effects.room(rng, RATE, longest=1.6, wettest=1)
        response[0] = 0
        mix += effects.convolve(sent, response)
    mix /= np.abs(mix).max() + 1e-9
    if rng.random() < 0.08:
        mix += _spill(rng, samples) * gain(rng.uniform(-45, -22))
    if rng.random() < 0.5:
        mix = _compressed(rng, mix)
    if rng.random() < 0.25:
        mix = np.tanh(mix * np.float32(rng.uniform(1, 3) / (np.abs(mix).max() + 1e-9)))
    if rng.random() < 0.7:
        mix += effects.noise(rng, samples, RATE) * np.abs(mix).max() * gain(rng.uniform(-72, -36))
    return mix.astype(np.float32)


def _stirring(rng: Generator, samples: int) -> Floats:
    """A brush that circles on the snare: a hiss that swells, and catches on the head's grain."""
    clock = np.arange(samples, dtype=np.float32) / RATE
    swells = np.sin(clock * rng.uniform(3, 10)) ** 2 + rng.uniform(0.05, 0.4)
    knots = np.cumsum(rng.exponential(rng.uniform(0.02, 0.08), 1000))
    grain = np.interp(clock, knots, rng.lognormal(0, rng.uniform(0, 1), len(knots)))
    return effects.unit_power(_hiss(rng, samples) * swells * grain)


def _stray_noises(rng: Generator, samples: int) -> Floats:
    """Creaks and ticks of stands, pedals and sticks. Unlike a hi-hat's, they keep no time."""
    track = np.zeros(samples, np.float32)
    clock = np.arange(RATE // 8, dtype=np.float32) / RATE
    for start in rng.integers(0, samples, rng.integers(3, 30)):
        tick = _hiss(rng, len(clock)) * effects.exponential_decay(clock, rng.uniform(0.003, 0.025))
        _add(track, tick * gain(rng.normal(0, 5)), start)
    return track


def _hiss(rng: Generator, samples: int) -> Floats:
    band = [rng.uniform(300, 5000), rng.uniform(6000, 15_500)]
    top, bottom = signal.butter(1, band, "bandpass", fs=RATE)
    return effects.unit_power(signal.lfilter(top, bottom, rng.standard_normal(samples)))


def _rattle(rng: Generator, track: Floats) -> Floats:
    shaking = signal.lfilter([0.002], [1, -0.998], np.abs(track)).astype(np.float32)
    shaking *= (shaking / (shaking.max() + np.float32(1e-9))) ** np.float32(rng.uniform(0, 1.5))
    wires = signal.butter(1, [rng.uniform(500, 3000), 8000], "bandpass", fs=RATE)
    noise = effects.unit_power(signal.lfilter(*wires, effects.noise(rng, RATE, RATE)))
    return shaking * np.resize(noise, len(track))


def _add(track: Floats, take: Floats, start: int) -> None:
    take = take[max(-start, 0) : len(track) - start]
    track[max(start, 0) : max(start, 0) + len(take)] += take


def _choked(take: Floats, seconds: float) -> Floats:
    if seconds * RATE >= len(take):
        return take
    past = np.maximum(np.arange(len(take), dtype=np.float32) / RATE - np.float32(seconds), 0)
    return take * np.exp(-np.minimum(past / 0.015, 30))


def _instrument(rng: Generator, piece: str, electronic: bool, names: tuple[str, ...]) -> kits.Sound:
    """Four equally loud takes, soft to hard; sometimes two sounds of the piece are layered."""
    if piece == "brush" or (
        piece in acoustic.PIECES and not electronic and rng.random() < _MODELLED
    ):
        return [np.pad(take / _loudness(take), (_PAD, 0)) for take in acoustic.takes(rng, piece)]
    piece = piece.rstrip("012")
    sampled, machines = library(names)[piece]
    choices = machines if machines and (electronic or rng.random() < 0.08) else sampled
    layers = []
    for _ in range(1 + (rng.random() < 0.3)):
        sounds = choices[rng.integers(len(choices))]
        layers.append(_altered(rng, sounds[rng.integers(len(sounds))], piece))
    takes = []
    for parts in zip(*layers, strict=True):
        take = np.zeros(max(map(len, parts)), np.float32)
        for part in parts:
            take[: len(part)] += part
        takes.append(take / _loudness(take))
    return takes


def _loudness(take: Floats) -> np.float32:
    return np.sqrt(np.square(take[: RATE // 16]).sum() / (RATE // 16)) + np.float32(1e-9)


def _altered(rng: Generator, sound: kits.Sound, piece: str) -> kits.Sound:
    """Four takes of a sound at another pitch, with another tone and another decay."""
    metal = piece.startswith(("hat", "ride", "crash"))
    speed = np.exp(rng.normal(0, 0.16 if metal else 0.13))
    if piece == "kick" and rng.random() < 0.2:  # tuned high
        speed *= rng.uniform(1.2, 1.6)
    knots = np.arange(-7, 8, rng.uniform(0.3, 1.5))
    tone = rng.normal(0, rng.uniform(1, 5.5), len(knots))
    tone += rng.normal(0, 2.5 if piece == "kick" else 1.6) * np.clip(knots, -3, 4)
    if metal:
        tone -= rng.uniform(0, 12) * np.maximum(rng.uniform(-2, 1.5) - knots, 0)
    damping = rng.choice([0, 0, 1, -0.3]) * rng.uniform(0, 2 if metal and piece[0] != "h" else 12)
    softening = rng.uniform(0, 0.7) * (metal and rng.random() < 0.4)  # a distant microphone
    takes = []
    for layer in range(4):
        take = sound[min((layer + 1) * len(sound) // 4, len(sound) - 1)][: 3 * kits.RATE]
        size = fft.next_fast_len(len(take) + 1024, real=True)
        new_size = fft.next_fast_len(int(size * RATE / kits.RATE / speed), real=True)
        lead = int(_PAD * size / new_size)
        spectrum = fft.rfft(np.pad(take, (lead, 0)), size)[: new_size // 2 + 1]
        octaves = np.log2(np.arange(1, len(spectrum) + 1) * RATE / new_size / 1000)
        this_take = tone + rng.normal(0, 1, len(knots)) - 0.5 * (3 - layer) * np.maximum(knots, 0)
        spectrum *= np.interp(octaves, knots, 10 ** (this_take / 20)).astype(np.float32)
        take = fft.irfft(spectrum, new_size)
        time = np.arange(new_size, dtype=np.float32) / RATE
        take *= np.exp(np.clip(np.float32(-damping) * time, -30, 1.2))
        take *= 1 - np.float32(softening) * np.exp(-np.minimum(time / 0.03, 30))
        takes.append(take / _loudness(take))
    return takes


def _compressed(rng: Generator, mix: Floats) -> Floats:
    peaks = np.abs(mix[: len(mix) // 64 * 64]).reshape(-1, 64).max(axis=1)
    keep = np.exp(-64 / RATE / rng.uniform(0.02, 0.15))
    envelope = signal.lfilter([1 - keep], [1, -keep], peaks)
    threshold = envelope.max() * rng.uniform(0.05, 0.5) + 1e-9
    gains = np.maximum(envelope / threshold, 1) ** -rng.uniform(0.3, 0.8)
    return mix * np.interp(np.arange(len(mix)) / 64, np.arange(len(gains)), gains).astype(
        np.float32
    )


def _spill(rng: Generator, samples: int) -> Floats:
    """Bass and chord notes, as a drum stem taken from a song has traces of."""
    spill = np.zeros(samples, np.float32)
    time = np.arange(RATE // 2, dtype=np.float32) / RATE
    for start in rng.integers(0, samples, 14):
        partials = rng.choice([55, 55, 220]) * 2 ** rng.uniform(0, 1.5) * np.arange(1, 7)
        waves = np.sin(2 * np.pi * partials.astype(np.float32)[:, None] * time)
        note = (waves / np.arange(1, 7, dtype=np.float32)[:, None]).sum(axis=0)
        _add(spill, note * np.minimum(time / 0.01, 1) * (1 - 2 * time) ** 2, start)
    return spill
