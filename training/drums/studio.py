"""The instruments and effects with which a song is made. Audio is (channels, samples) at `RATE`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import signal

from nmfsep.typing import Floats
from training import effects, kits
from training.drums.sampler import Voice, between, recorded, sampled
from training.kits import RATE
from training.soundfonts import TRAINING_FONTS

_ELECTRONIC = {"electronic": 0.9, "hip-hop": 0.6, "pop": 0.25}  # the chance of such a kit, by genre
_BLOCK = 64  # samples for which a compressor holds its gain


@dataclass(frozen=True)
class Studio:
    """The material of a set of songs. Held-out songs share no kit or recording with others."""

    rng: Generator
    channels: int = 1
    held_out: bool = False

    def gain(self, low: float, high: float) -> np.float32:
        return np.float32(10 ** (self.rng.uniform(low, high) / 20))

    def voice(self, programs: Sequence[int], recordings: Sequence[str] = ()) -> Voice:
        """One of these General MIDI programs, or of these recorded instruments."""
        if recordings and not self.held_out and self.rng.random() < 0.4:
            return recorded(str(self.rng.choice(recordings)))
        font = self.rng.choice(["generaluser"] if self.held_out else TRAINING_FONTS)
        return sampled(str(font), int(self.rng.choice(programs)))

    def kit_name(self, genre: str) -> str:
        names = kits.HELD_OUT if self.held_out else kits.TRAINING
        electronic = self.rng.random() < _ELECTRONIC.get(genre, 0)
        return str(self.rng.choice([n for n in names if (n in kits.ELECTRONIC) == electronic]))

    def equalised(self, audio: Floats, depth: float) -> Floats:
        response = effects.equaliser(self.rng, RATE, depth)
        return signal.oaconvolve(np.atleast_2d(audio), response[None], axes=1)[:, : audio.shape[-1]]

    def pan(self, audio: Floats, width: float) -> Floats:
        """Mono, anywhere within `width` of the centre; 1 reaches a loudspeaker."""
        angle = np.pi / 4 * (1 + self.rng.uniform(-width, width))
        gains = np.sqrt(2) * np.array([np.cos(angle), np.sin(angle)]) if self.channels == 2 else [1]
        return np.array(gains, np.float32)[:, None] * audio

    def widened(self, audio: Floats, amount: float) -> Floats:
        """With a late copy in opposite phase on each side, as from a chorus or a spaced pair."""
        if self.channels == 1:
            return audio
        late = delayed(audio[0] + audio[1], between(self.rng, 0.001, 0.03))
        return audio + np.array([[amount], [-amount]], np.float32) / 2 * late

    def doubled(self, audio: Floats) -> Floats:
        """Mono, as if played twice with a take on each side: one drifts against the other."""
        rng, samples = self.rng, audio.shape[-1]
        clock = np.arange(samples)
        knots = np.arange(0, samples + RATE, RATE // 3)
        drift = np.interp(clock, knots, rng.normal(0.005, 0.005, len(knots)).clip(-0.01, 0.02))
        second = np.interp(clock - drift * RATE, clock, audio[0]).astype(np.float32)
        takes = np.stack(
            [effects.unit_power(each) for each in (audio[0], *self.equalised(second, 2))]
        )
        if self.channels == 1:
            return takes.sum(axis=0, keepdims=True)
        return takes + np.float32(max(rng.uniform(-0.4, 0.6), 0)) * takes[::-1]

    def reverberation(self, audio: Floats, longest: float) -> Floats:
        """Without the direct sound, about as loud as the audio, and unrelated in each channel."""
        tail = effects.room(self.rng, RATE, longest)
        tail[0] = 0
        tail /= np.linalg.norm(tail)
        # Signs that change every few milliseconds make one tail into two.
        signs = self.rng.choice(np.array([-1, 1], np.float32), len(tail) // 256 + 1).repeat(256)
        tails = np.stack([tail, tail * signs[: len(tail)]][: self.channels])
        return signal.fftconvolve(audio.mean(axis=0)[None], tails, axes=1)[:, : audio.shape[1]]

    def echoed(self, audio: Floats, seconds: float) -> Floats:
        """Three echoes, from side to side."""
        echo, feedback = audio.mean(axis=0), np.float32(self.rng.uniform(0.2, 0.55))
        audio = audio.copy()
        for number in range(3):
            echo = delayed(echo, seconds) * feedback
            audio[number % self.channels] += echo
        return audio

    def compression(self, audio: Floats) -> Floats:
        """The gain (samples,) of a compressor that listens to `audio`."""
        whole = audio[:, : audio.shape[1] // _BLOCK * _BLOCK]
        blocks = np.square(whole).mean(axis=0).reshape(-1, _BLOCK).mean(axis=1)
        pole = np.exp(-_BLOCK / RATE / between(self.rng, 0.01, 0.15))
        level = signal.lfilter([1 - pole], [1, -pole], blocks) / (blocks.mean() + 1e-20)
        gain = np.maximum(level / between(self.rng, 0.1, 2), 1) ** -self.rng.uniform(0.1, 0.42)
        ends = _BLOCK * np.arange(1, len(gain) + 1) - 1
        return np.interp(np.arange(audio.shape[1]), ends, gain).astype(np.float32)

    def pumping(self, kicks: Sequence[float], samples: int) -> Floats:
        """The gain (samples,) of a side chain that ducks at each of these times."""
        recovery = np.linspace(0, 1, round(between(self.rng, 0.08, 0.35) * RATE)) ** 2
        dip = np.append(np.linspace(1, 0, round(between(self.rng, 0.002, 0.01) * RATE)), recovery)
        gain = np.ones(samples, np.float32)
        for time in kicks:
            part = gain[max(round(time * RATE), 0) :][: len(dip)]
            np.minimum(part, dip[: len(part)], out=part)
        return 1 - np.float32(self.rng.uniform(0.5, 1)) * (1 - gain)


def delayed(audio: Floats, seconds: float) -> Floats:
    """Mono, and as long as it was."""
    return np.pad(audio, (round(seconds * RATE), 0))[: len(audio)]
