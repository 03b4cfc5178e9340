"""Short recordings for the array tests."""

from functools import cache

import numpy as np

from bench.rooms import ARRAYS, Room, Talker
from tests.signals import voices

RATE = 16_000
TIME = np.arange(3 * RATE) / RATE


def voice(index):
    return voices()[index][: len(TIME)]


def in_room(microphones, *talkers, reverberation=0.15):
    return Room(microphones, reverberation).record(talkers)


@cache
def two_talkers():
    """At 40° and 150°, the second 5 dB louder."""
    return in_room(ARRAYS["desk"], Talker(voice(0), 40), Talker(voice(3), 150, level=5))


@cache
def talker_and_fan(level):
    """At 110° and 220°."""
    fan = np.random.default_rng(0).standard_normal(len(TIME))
    return in_room(ARRAYS["desk"], Talker(voice(3), 110), Talker(fan, 220, level=level))


def towards(azimuth, elevation=0):
    a, e = np.radians([azimuth, elevation])
    return np.array([np.cos(a) * np.cos(e), np.sin(a) * np.cos(e), np.sin(e)])


def delayed(sound, delays, rate=RATE):
    """(samples, channels)."""
    hertz = np.fft.rfftfreq(len(sound), 1 / rate)
    turns = np.exp(-2j * np.pi * np.outer(hertz, delays))
    return np.fft.irfft(np.fft.rfft(sound)[:, None] * turns, len(sound), axis=0)


def plane_wave(sound, microphones, azimuth, rate=RATE):
    return delayed(sound, -(microphones - microphones[0]) @ towards(azimuth) / 343, rate)


def stems(result):
    return list(result.stems.values())[:-1]
