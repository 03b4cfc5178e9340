"""PCM without a header, and audio through a pipe."""

import io
import sys

import numpy as np
import pytest
import soundfile

from nmfsep.errors import InputError, OptionError
from nmfsep.io.audio.pcm import to_floats
from nmfsep.io.audio.raw import ENCODINGS, parse_raw
from nmfsep.io.audio.stream import read_wav_header
from tests.media import RATE, Sound, delay, media, noise
from tests.wavs import chunk, encoded, read, wav

SOUND = noise(0.25, 3)
SUBTYPES = {
    **{f"s{bits}": f"PCM_{bits}" for bits in (16, 24, 32)},
    **{"f32": "FLOAT", "f64": "DOUBLE", "u8": "PCM_U8", "s8": "PCM_S8"},
    **{"mulaw": "ULAW", "alaw": "ALAW"},
}


class Pipe(io.RawIOBase):
    """Cannot seek, gives few bytes at a time, and after `content` repeats `endless` for ever."""

    def __init__(self, content, endless=b""):
        self._content, self._endless = io.BytesIO(content), endless

    def readable(self):
        return True

    def readinto(self, buffer):
        if self._endless and self._content.tell() == len(self._content.getbuffer()):
            self._content = io.BytesIO(self._endless * 1000)
        return self._content.readinto(buffer[:999])


@pytest.fixture
def piped(monkeypatch):
    def pipe(*content):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(Pipe(*content))))

    return pipe


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_every_encoding_is_read_as_libsndfile_reads_it(saved, encoding):
    subtype = SUBTYPES[encoding.removesuffix("le").removesuffix("be")]
    endian = "BIG" if encoding.endswith("be") else "LITTLE"
    path = saved(encoded("RAW", SOUND, RATE, subtype, endian=endian), "a.raw")
    samples, rate, warnings = read(path, raw=parse_raw(f"{encoding}:{RATE}:3"), start=0.1)
    expected = soundfile.read(path, samplerate=RATE, channels=3, subtype=subtype, endian=endian)[0]
    np.testing.assert_allclose(samples, expected[RATE // 10 :], atol=1e-7)
    assert (rate, warnings) == (RATE, ())


@pytest.mark.parametrize("start", [b"", b"\xff\xff", b"\xff\xfb\x90\x00", b"\xff\xf1", b"\x0b\x77"])
@pytest.mark.parametrize("level", [0, 0.0005, 1])
def test_without_the_option_the_error_names_it(saved, start, level):
    with pytest.raises(InputError, match="--raw s16le:16000:4"):
        read(saved(start + encoded("RAW", level * noise(1, 2), RATE, "PCM_16"), "a.mp3"))


def test_a_wrong_description_is_noticed_where_it_can_be(saved):
    content = encoded("RAW", SOUND, RATE, "PCM_16")
    assert "check the encoding" in read(saved(content), raw=parse_raw("s16le:48000:7"))[2][0]
    with pytest.raises(InputError, match="--raw"):
        read(saved(content), raw=parse_raw("f32le:48000:3"))
    with pytest.raises(InputError, match=r"has a header .* Leave out --raw"):
        read(saved(wav(content)), raw=parse_raw("s16le:48000:3"))


@pytest.mark.parametrize(
    "text", ["", "s16le", "s16le:16000", "s17le:16000:1", "s16le:4:16000", "s16le:8000:0"]
)
def test_a_malformed_description_is_wrong_usage(text):
    with pytest.raises(OptionError, match="--raw"):
        parse_raw(text)


@pytest.mark.parametrize(
    ("format", "codec"),
    [("mp4", "aac"), ("ogg", "libopus"), ("flac", "flac"), ("wav", "pcm_s24le")],
)
def test_a_pipe_is_read_like_a_file(piped, format, codec):
    sound = noise(0.5, 2)
    piped(media(format, Sound(sound, codec)))
    samples, _, warnings = read(None)
    assert (len(samples), delay(sound, samples), warnings) == (len(sound), 0, ())


@pytest.mark.parametrize("raw", [None, parse_raw("s16le:8000:1")])
def test_an_endless_pipe_is_left_after_the_excerpt(piped, raw):
    piped(b"" if raw else wav(b"", size=10**9), np.arange(8, dtype="<i2").tobytes())
    samples, _, warnings = read(None, raw=raw, start=1, duration=2)
    assert ((samples[:, 0] * 32768).tolist(), warnings) == (list(range(8)) * 2000, ())


def test_endless_junk_is_refused(piped):
    piped(b"", b"y\n")
    with pytest.raises(InputError, match="is not audio"):
        read(None)


def test_a_header_is_read_from_a_stream_up_to_the_first_sample():
    content = wav(b"\0\x40\0\xc0", channels=2, size=2**32 - 1, extra=chunk(b"LIST", b"odd"))
    stream = io.BufferedReader(Pipe(content))
    _, layout = read_wav_header(stream)
    assert (layout.rate, to_floats(stream.read(), layout).tolist()) == (8000, [[0.5, -0.5]])
