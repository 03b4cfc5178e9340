import io
import signal

import numpy as np
import pytest
import soundfile

from bench.metrics import snr
from nmfsep.errors import InputError
from nmfsep.io.libsndfile import CallbackFile
from tests import wavs
from tests.signals import sweep
from tests.wavs import chunk, read, wav

RATE = 16_000
SOUND = 0.5 * np.column_stack([sweep(100, 3000, 2, RATE), sweep(2000, 200, 2, RATE)])
RAMP = np.arange(-4000, 4000, dtype="<i2")


def encoded(format, subtype=None, sound=SOUND, **options):
    return wavs.encoded(format, sound, RATE, subtype, **options)


@pytest.mark.parametrize(
    ("format", "subtype", "endian"),
    [
        *(("WAV", s, e) for s in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32") for e in ("FILE", "BIG")),
        *(("WAV", s, "FILE") for s in ("FLOAT", "DOUBLE", "ULAW", "ALAW", "IMA_ADPCM")),
        *((f, s, "FILE") for f in ("WAVEX", "RF64", "AIFF") for s in ("PCM_24", "FLOAT")),
        *(("FLAC", s, "FILE") for s in ("PCM_16", "PCM_24")),
        ("OGG", "VORBIS", "FILE"),
        ("MP3", None, "FILE"),
    ],
)
def test_every_format_is_read_by_its_content_as_libsndfile_reads_it(saved, format, subtype, endian):
    content = encoded(format, subtype, endian=endian)
    samples, rate, warnings = read(saved(content, "misnamed.m4a"))
    assert (rate, warnings) == (RATE, ())
    np.testing.assert_allclose(samples, soundfile.read(io.BytesIO(content))[0], atol=1e-5)


@pytest.mark.parametrize("format", ["WAV", "FLAC", "OGG", "MP3"])
def test_an_excerpt_is_those_samples_of_the_whole(saved, format):
    path = saved(encoded(format))
    part = read(path, start=0.5, duration=0.25)[0]
    np.testing.assert_allclose(part, read(path)[0][8000:12_000], atol=1e-6)
    with pytest.raises(InputError, match=r"--start 9 is past its end, at 2\.00 s"):
        read(path, start=9)


def test_broadcast_chunks_are_stepped_over(saved):
    content = wav(
        RAMP.tobytes(), extra=chunk(b"bext", b"data" * 150 + b"x") + chunk(b"JUNK", bytes(28))
    )
    samples, _, warnings = read(saved(content + chunk(b"iXML", b"<take/>" * 99)))
    assert (samples[:, 0].tolist(), warnings) == ((RAMP / 32768).tolist(), ())


@pytest.mark.parametrize(
    ("size", "said"),
    [(0, "All 1.00 s"), (48_000, "2.00 s of its 3.00 s"), (2**32 - 1, None), (2**31 - 4096, None)],
)
def test_a_wrong_size_in_the_header_loses_no_sample(saved, size, said):
    samples, _, warnings = read(saved(wav(RAMP.tobytes(), size=size)))
    assert samples[:, 0].tolist() == (RAMP / 32768).tolist()
    assert [said in warning for warning in warnings] == [True] * bool(said)


@pytest.mark.parametrize("extensible", [False, True])
@pytest.mark.parametrize("place", ["low", "low, zero above", "high"])
def test_24_bits_in_four_bytes_are_found_by_their_padding(saved, extensible, place):
    values = np.array([-96, 23_052, 8_388_607, -8_360_672], "<i4")
    words = {"low": values, "low, zero above": values & 0xFFFFFF, "high": values << 8}[place]
    samples = read(saved(wav(words.tobytes(), bits=24, width=4, extensible=extensible)))[0]
    assert (samples[:, 0] * 2**23).tolist() == values.tolist()


@pytest.mark.parametrize("format", ["FLAC", "AIFF", "OGG", "MP3"])
def test_other_files_cut_short_are_used_with_a_warning(saved, format):
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, (4 * RATE, 1))
    content = encoded(format, sound=noise)
    whole = read(saved(content))[0]
    samples, _, warnings = read(saved(content[: len(content) * 2 // 3]))
    assert 0.4 * len(whole) < len(samples) < 0.7 * len(whole)
    np.testing.assert_allclose(samples, whole[: len(samples)], atol=1e-6)
    assert "cut short" in warnings[0]


@pytest.mark.parametrize("format", ["FLAC", "OGG", "MP3"])
def test_a_hole_in_the_middle_is_never_passed_over_in_silence(saved, format):
    content = encoded(format, sound=np.random.default_rng(0).uniform(-0.5, 0.5, (8 * RATE, 1)))
    middle = len(content) // 2
    try:
        said = read(saved(content[:middle] + bytes(900) + content[middle + 900 :]))[2][0]
    except InputError as error:
        said = str(error)
    assert "damaged" in said


@pytest.mark.parametrize(
    ("format", "subtype"),
    [
        *(("WAV", s) for s in ("GSM610", "G721_32", "NMS_ADPCM_32", "MS_ADPCM")),
        *(("AU", s) for s in ("G721_32", "G723_40", "ULAW")),
        *(("AIFF", s) for s in ("GSM610", "IMA_ADPCM")),
        ("W64", "GSM610"),
        ("CAF", "ALAC_16"),
    ],
)
def test_telephone_codings_are_read_although_they_cannot_seek(saved, format, subtype):
    sound = sweep(100, 900, 1.5, RATE)[:, None] / 4
    path = saved(encoded(format, subtype, sound))
    samples, _, warnings = read(path)
    assert snr(sound, samples[: len(sound)]) > 10 and not warnings
    assert abs(samples[len(sound) :]).max(initial=0) < 0.05
    assert np.array_equal(read(path, start=0.5, duration=0.25)[0], samples[8000:12_000])


def test_gsm_with_a_pad_byte_gains_no_block(saved):
    content = encoded("WAV", "GSM610", SOUND[: 3 * 320, :1])
    samples, _, warnings = read(saved(content))
    assert (len(samples), warnings) == (3 * 320, ())


def test_caf_from_a_pipe_has_no_size_and_is_whole(saved):
    content = encoded("CAF", "PCM_16")
    size = content.index(b"data") + 4
    samples, _, warnings = read(saved(content[:size] + b"\xff" * 8 + content[size + 8 :]))
    assert (len(samples), warnings) == (len(SOUND), ())


def test_ctrl_c_inside_libsndfile_is_not_taken_for_the_end_of_the_file(saved, monkeypatch):
    readinto = CallbackFile.readinto

    def interrupted(self, buffer):
        if self.tell() > 10_000:
            signal.raise_signal(signal.SIGINT)
        return readinto(self, buffer)

    monkeypatch.setattr(CallbackFile, "readinto", interrupted)
    with pytest.raises(KeyboardInterrupt):
        read(saved(encoded("FLAC", "PCM_24")))


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_sample_that_is_no_number_is_refused_with_its_time(saved, value):
    sound = SOUND.copy()
    sound[20_000, 1] = value
    with pytest.raises(InputError, match=r"at 1\.250 s is NaN or infinite"):
        read(saved(encoded("WAV", "FLOAT", sound)), start=1)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"", "is empty"),
        (b"time,pitch\n" * 99, "is not audio"),
        (wav(b""), "holds no samples"),
        (wav(bytes(8))[:30], "ends before any samples"),
        (wav(bytes(800), rate=5), "sample rate is 5 Hz"),
        (wav(bytes(800), channels=100), "100 channels"),
        (wav(bytes(800), channels=0), "no channels"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_refused_with_the_cause(saved, content, said):
    with pytest.raises(InputError, match=said):
        read(saved(content))
