import io
import shutil
import subprocess

import numpy as np
import pytest
import soundfile

from bench.metrics import snr
from nmfsep.errors import InputError
from tests.signals import sweep
from tests.wavs import chunk, read, wav

RATE = 16_000
SOUND = 0.5 * np.column_stack([sweep(100, 3000, 2, RATE), sweep(2000, 200, 2, RATE)])
RAMP = np.arange(-4000, 4000, dtype="<i2")
needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not installed")


def encoded(format, subtype=None, sound=SOUND, **options):
    file = io.BytesIO()
    soundfile.write(file, sound, RATE, subtype, format=format, **options)
    return file.getvalue()


@pytest.fixture
def saved(tmp_path):
    def save(content, name="sound.dat"):
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return save


def by_ffmpeg(source, name, *options):
    target = source.with_name(name)
    subprocess.run(["ffmpeg", "-v", "error", "-i", source, *options, target], check=True)
    return target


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
    np.testing.assert_allclose(samples, soundfile.read(io.BytesIO(content))[0], atol=1e-6)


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


@needs_ffmpeg
def test_variable_rate_mp3_without_a_length_header_is_whole(saved):
    sound = np.append(np.random.default_rng(0).uniform(-0.5, 0.5, RATE), np.zeros(5 * RATE))
    path = by_ffmpeg(saved(encoded("WAV", sound=sound)), "v.mp3", "-q:a", "0", "-write_xing", "0")
    assert len(read(path)[0]) / RATE == pytest.approx(6, abs=0.15)


@needs_ffmpeg
@pytest.mark.parametrize("name", ["a.m4a", "a.aac", "video.mp4"])
def test_ffmpeg_reads_the_rest_and_never_sees_the_name(saved, name, monkeypatch):
    picture = ["-f", "lavfi", "-i", "color=s=32x32:d=2"] * name.startswith("video")
    path = by_ffmpeg(saved(encoded("WAV")), name, *picture)
    path = path.rename(path.with_name("-concat:pipe:0"))
    samples, rate, _ = read(path)
    delay = 1024 * name.endswith("aac")  # a raw stream has nowhere to note the encoder's
    assert rate == RATE
    assert snr(SOUND, samples[delay:][: len(SOUND)]) > 15
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match="Install ffmpeg"):
        read(path)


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
