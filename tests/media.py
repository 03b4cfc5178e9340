"""Compressed audio and video, made with PyAV."""

import io
from fractions import Fraction
from typing import NamedTuple

import av
import numpy as np
from av.stream import Disposition

from bench.metrics import snr

RATE = 48_000
FRAME_RATE = 25


class Sound(NamedTuple):
    """A track. `stamp` turns a packet's time into the one it is stored with, or None to drop it."""

    samples: np.ndarray  # (samples, channels)
    codec: str
    rate: int = RATE
    start: float = 0
    layout: str | None = None
    stamp: object = None
    is_default: bool = False
    tags: dict | None = None


def noise(seconds, channels=1, rate=RATE, seed=0):
    """Low enough for every codec to keep its waveform, and unlike itself at any delay."""
    samples = round(seconds * rate)
    spectrum = np.fft.rfft(np.random.default_rng(seed).normal(size=(samples, channels)), axis=0)
    spectrum[round(1500 * seconds) :] = spectrum[: round(100 * seconds)] = 0
    sound = np.fft.irfft(spectrum, samples, axis=0)
    return (0.1 * sound / sound.std()).astype(np.float32)


def tones(frequencies, seconds=0.5, rate=RATE):
    """A channel for each."""
    time = np.arange(round(seconds * rate)) / rate
    return (0.2 * np.sin(2 * np.pi * np.outer(time, frequencies))).astype(np.float32)


def frequencies_of(samples, rate=RATE):
    return (abs(np.fft.rfft(samples, rate, axis=0)).argmax(axis=0)).tolist()


def delay(original, found):
    """Samples by which the first channel of `found` lags; the two must then be alike."""
    size = 1 << (len(original) + len(found)).bit_length()
    product = np.fft.rfft(found[:, 0], size) * np.fft.rfft(original[:, 0], size).conj()
    lag = int(np.fft.irfft(product).argmax())
    lag -= size * (lag >= len(found))
    ours, theirs = found[max(lag, 0) :, 0], original[max(-lag, 0) :, 0]
    length = min(len(ours), len(theirs))
    assert snr(theirs[:length], ours[:length]) > 6
    return lag


def media(format, *sounds, picture=0, picture_start=0, cover=False, tags=None, **options):
    """A file's bytes. `picture` is the seconds of video, and `options` go to the muxer."""
    file = io.BytesIO()
    with av.open(file, "w", format, options=options) as container:
        container.metadata.update(tags or {})
        packets = _picture(container, picture, picture_start) if picture else []
        for sound in sounds:
            packets += _sound(container, sound)
        if cover:
            container.mux(_cover(container))
        container.mux(sorted(packets, key=lambda packet: packet.dts * packet.time_base))
    return file.getvalue()


def _picture(container, seconds, start):
    codec = {"flv": "flv", "webm": "libvpx", "ogg": "libvpx"}.get(container.format.name)
    stream = container.add_stream(codec or "mpeg2video", FRAME_RATE, width=32, height=32)
    frame = av.VideoFrame.from_ndarray(np.zeros((48, 32), np.uint8), "yuv420p")
    packets = []
    for number in range(round(seconds * FRAME_RATE)):
        frame.pts, frame.time_base = number + round(start * FRAME_RATE), Fraction(1, FRAME_RATE)
        packets += stream.encode(frame)
    return packets + stream.encode(None)


def _cover(container):
    stream = container.add_stream("png", width=200, height=200, pix_fmt="rgb24")
    stream.disposition = Disposition.attached_pic
    pixels = np.random.default_rng(0).integers(256, size=(200, 200, 3), dtype=np.uint8)
    return stream.encode(av.VideoFrame.from_ndarray(pixels, "rgb24")) + stream.encode(None)


def _sound(container, sound):
    layout = sound.layout or f"{sound.samples.shape[1]}c"
    stream = container.add_stream(sound.codec, sound.rate, layout=layout)
    stream.codec_context.options = {"strict": "experimental", "aac_coder": "fast"}
    stream.metadata.update(sound.tags or {})
    if sound.is_default:
        stream.disposition = Disposition.default
    frame = av.AudioFrame.from_ndarray(sound.samples.reshape(1, -1), "flt", layout)
    frame.sample_rate, frame.time_base = sound.rate, Fraction(1, sound.rate)
    frame.pts = round(sound.start * sound.rate)
    kept = []
    for packet in stream.encode(frame) + stream.encode(None):
        time = packet.pts / sound.rate
        if (stamp := sound.stamp(time) if sound.stamp else time) is not None:
            packet.pts = packet.dts = round(stamp * sound.rate)
            kept.append(packet)
    return kept


def tags_in(path):
    with av.open(path) as container:
        found = {name.lower(): value for name, value in container.metadata.items()}
    return {name: found[name] for name in ("artist", "album", "title") if name in found}


def layout_of(path):
    with av.open(path) as container:
        return container.streams.audio[0].layout.name
