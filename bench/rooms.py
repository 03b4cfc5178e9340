"""Talkers at an array in a simulated room, for the array studies and tests.

The room is Allen and Berkley's image method, with the images jittered as De Sena and others
propose, so that the tail is diffuse. It is written out here because the tests run without
pyroomacoustics, and a walking talker needs dozens of responses.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import oaconvolve

SOUND = 343.0  # metres a second
_FINE_RATE = 512_000  # Hz; arrivals are placed on this grid, fine enough for millimetre arrays
_LEAD = 0.004  # seconds before the first arrival, for the ringing of its fractional delay


def circle(count: int, radius: float) -> np.ndarray:
    angles = 2 * np.pi * (np.arange(count) + 0.5) / count
    return radius * np.column_stack([np.cos(angles), np.sin(angles), np.zeros(count)])


def line(count: int, spacing: float) -> np.ndarray:
    """Along y, so that azimuths a and 180 − a sound alike."""
    return np.outer(np.arange(count) - (count - 1) / 2, [0, spacing, 0])


ARRAYS = {
    "tiny": np.array([[3, 5, 0], [-3, 5, 0], [-3, -5, 0], [3, -5, 0]]) / 2000,
    "desk": circle(4, 0.032),
    "wide": circle(4, 0.1),
    "six": circle(6, 0.046),
    "line": line(4, 0.03),
    "pair": line(2, 0.08),
    "solid": np.array([[4, 0, -1], [-2, 3.5, -1.5], [-2.5, -3, -1], [0, 0.5, 4]]) / 100,
}


@dataclass(frozen=True)
class Talker:
    speech: np.ndarray  # dry, at the room's rate
    azimuth: float  # degrees, at the start
    elevation: float = 10.0
    distance: float = 1.2
    turn: float = 0.0  # degrees walked round the array by the end
    level: float = 0.0  # dB at the first microphone, while speaking


@dataclass(frozen=True)
class Room:
    microphones: np.ndarray  # (microphones, 3) in metres from the array's centre
    reverberation: float = 0.3  # seconds to fall 60 dB, by Eyring's formula
    size: tuple[float, float, float] = (5.6, 4.7, 2.8)
    centre: tuple[float, float, float] = (2.6, 2.2, 1.1)
    rate: int = 16_000
    seed: int = 0

    def response(self, azimuth: float, elevation: float, distance: float) -> np.ndarray:
        """(samples, microphones)."""
        a, e = np.radians([azimuth, elevation])
        towards = np.array([np.cos(a) * np.cos(e), np.sin(a) * np.cos(e), np.sin(e)])
        seconds = round(0.8 * self.reverberation + 0.03, 2)
        images, gains = self._images(self.centre + distance * towards, SOUND * seconds)
        fine, samples = round(seconds * _FINE_RATE), round(seconds * self.rate)
        arrivals = np.empty((len(self.microphones), fine), np.float32)
        for row, microphone in zip(arrivals, self.microphones + self.centre, strict=True):
            paths = np.linalg.norm(images - microphone, axis=1)
            part, whole = np.modf((paths / SOUND + _LEAD) * _FINE_RATE)
            slots, heights = whole.astype(int), gains / paths
            row[:] = np.bincount(slots, heights * (1 - part), fine)[:fine]
            row += np.bincount(slots + 1, heights * part, fine)[:fine]
        spectra = np.fft.rfft(arrivals)[:, : samples // 2 + 1]
        roll_off = np.sin(np.pi / 2 * np.minimum(np.linspace(12, 0, spectra.shape[1]), 1)) ** 2
        return np.fft.irfft(spectra * roll_off, samples).T

    def _images(self, position: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
        size = np.array(self.size)
        orders = [np.arange(-n, n + 1) for n in (reach // size).astype(int) + 1]
        order = np.stack(np.meshgrid(*orders), axis=-1).reshape(-1, 3)
        order = order[np.linalg.norm(order * size, axis=1) < reach]
        images = order * size + np.where(order % 2, size - position, position)
        bounces = np.abs(order).sum(axis=1)
        random = np.random.default_rng(self.seed)
        images += random.uniform(-0.08, 0.08, images.shape) * (bounces > 0)[:, None]
        signs = np.where(bounces > 3, random.choice([-1, 1], len(images)), 1)
        wall = np.exp(-0.161 / (4 * self.reverberation * (1 / size).sum()))
        return images, signs * wall**bounces

    def hear(self, talker: Talker) -> np.ndarray:
        """(samples, microphones). A walk is a cross-fade between places 2° apart."""
        samples, places = len(talker.speech), 1 + int(np.ceil(abs(talker.turn) / 2))
        heard = np.zeros((samples, len(self.microphones)))
        walked = np.linspace(0, places - 1, samples)
        for place, turn in enumerate(np.linspace(0, talker.turn, places)):
            near = np.flatnonzero(abs(walked - place) < 1)
            piece = talker.speech[near] * (1 - abs(walked[near] - place))
            response = self.response(talker.azimuth + turn, talker.elevation, talker.distance)
            wet = oaconvolve(piece[:, None], response, axes=0)[: samples - near[0]]
            heard[near[0] : near[0] + len(wet)] += wet
        loudness = np.sqrt(np.sum(heard[:, 0] ** 2) / np.count_nonzero(talker.speech))
        return (heard * 0.05 * 10 ** (talker.level / 20) / loudness).astype(np.float32)

    def diffuse_noise(self, samples: int) -> np.ndarray:
        """(samples, microphones) of pink noise from all directions, as loud as a talker."""
        random = np.random.default_rng(self.seed + 1)
        hertz = np.linspace(0, self.rate / 2, 257)
        gaps = np.linalg.norm(self.microphones[:, None] - self.microphones, axis=-1)
        values, vectors = np.linalg.eigh(np.sinc(2 * hertz[:, None, None] * gaps / SOUND))
        root = vectors * np.sqrt(np.maximum(values, 0))[:, None] @ vectors.swapaxes(1, 2)
        filters = np.fft.irfft(root / np.sqrt(hertz + 100)[:, None, None], axis=0)
        filters = np.fft.fftshift(filters, axes=0) * np.hanning(512)[:, None, None]
        noise = np.sum(
            [
                oaconvolve(random.standard_normal((samples, 1), np.float32), column, "full", axes=0)
                for column in filters.astype(np.float32).transpose(2, 0, 1)
            ],
            axis=0,
        )[256 : 256 + samples]
        return noise * (0.05 / noise.std())

    def record(
        self, talkers: Sequence[Talker], snr: float = 40.0, mismatch: float = 0.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """The mixture (samples, microphones), and each talker at the first (talkers, samples).

        `snr` is in dB against diffuse noise; the microphones' own noise is 20 dB below that.
        At a `mismatch` of 1 their gains differ by about 0.5 dB and their delays by 0.3 µs,
        and their bass roll-offs turn the phase by 1° at 300 Hz.
        """
        random = np.random.default_rng(self.seed + 2)
        images = [self.hear(talker) for talker in talkers]
        mixture = sum(images) + 10 ** (-snr / 20) * self.diffuse_noise(len(images[0]))
        if mismatch:
            gain, delay, corner = mismatch * random.standard_normal((3, len(self.microphones)))
            hertz = np.fft.rfftfreq(len(mixture), 1 / self.rate)[:, None]
            phase = 2 * np.pi * hertz * 3e-7 * delay + 5 * corner / np.hypot(hertz, 40)
            errors = 10 ** (gain / 40) * np.exp(1j * phase)
            spectra = np.fft.rfft(mixture, axis=0) * errors / errors[:, :1]
            mixture = np.fft.irfft(spectra, len(mixture), axis=0)
        mixture += 0.005 * 10 ** (-snr / 20) * random.standard_normal(mixture.shape, np.float32)
        return mixture.astype(np.float32), np.array([image[:, 0] for image in images])
