import errno
import io
import struct

import numpy as np
import pretty_midi
import pytest
import soundfile

from bench.metrics import snr
from nmfsep.errors import OutputError
from nmfsep.io.encoders import wav
from nmfsep.io.encoders.encoding import Encoding
from nmfsep.io.midi import write_midi
from nmfsep.io.stem_names import file_names
from nmfsep.io.stems import write_stems
from nmfsep.io.tables import write_table
from nmfsep.records.events import Note
from nmfsep.records.signals import Stems
from tests.media import noise
from tests.wavs import read


def stem(samples, rate=8000):
    samples = np.asarray(samples, np.float32).reshape(len(samples), -1)
    return Stems(
        ("a",), rate, *samples.shape[::-1], lambda: iter(np.array_split(samples[None], 2, 1))
    )


@pytest.mark.parametrize("format", ["wav", "flac"])
@pytest.mark.parametrize("bits", [16, 24])
def test_integers_are_rounded_to_nearest(tmp_path, format, bits):
    steps = np.array([0.4, 0.6, -0.4, -0.6, 1000.7, -1000.7, 3])
    assert write_stems(stem(steps / 2 ** (bits - 1)), tmp_path, format=format, bits=bits) == []
    found = soundfile.read(tmp_path / f"a.{format}")[0] * 2 ** (bits - 1)
    assert found.tolist() == [0, 1, 0, -1, 1001, -1001, 3]


@pytest.mark.parametrize("channels", [1, 2, 7])
def test_floats_are_kept_exactly_whatever_their_level(tmp_path, channels):
    samples = np.random.default_rng(0).normal(0, 3, (99, channels)).astype(np.float32)
    assert write_stems(stem(samples), tmp_path) == []
    assert np.array_equal(soundfile.read(tmp_path / "a.wav", always_2d=True)[0], samples)
    assert b"PEAK" not in (tmp_path / "a.wav").read_bytes()


def test_clipping_is_reported_and_nan_is_never_written(tmp_path):
    assert "clipped at 16 bits, by up to 6 dB" in write_stems(stem([2, -2]), tmp_path, bits=16)[0]
    assert soundfile.read(tmp_path / "a.wav", dtype="int16")[0].tolist() == [32767, -32768]
    with pytest.raises(OutputError, match="NaN"):
        write_stems(stem([0, np.nan]), tmp_path, format="flac", bits=16)


def test_a_stem_past_4_gib_is_rf64(tmp_path):
    samples = 600_000_000
    with (tmp_path / "a.wav").open("wb") as file:
        file.seek(
            file.write(wav.header(Encoding(48_000, 2, samples, 32))) + 8 * (samples - 1)
        )  # sparse
        file.write(struct.pack("<2f", 0.25, -0.5))
    with soundfile.SoundFile(tmp_path / "a.wav") as sound:
        assert (sound.format, sound.frames) == ("RF64", samples)
        sound.seek(samples - 1)
        assert sound.read().tolist() == [[0.25, -0.5]]


@pytest.mark.parametrize("tempo", [10, 47.3, 120, 333, 1000])
def test_midi_times_hold_at_any_tempo_for_an_hour(tmp_path, tempo):
    notes = [Note(0.1234, 0.5, 60, 90), Note(0.5, 0.9, 60, 1), Note(3599.001, 3599.777, 21, 127)]
    write_midi(tmp_path / "a.mid", notes, program=25, tempo=tempo)
    pretty_midi.pretty_midi.MAX_TICK = 1e8
    (guitar,) = pretty_midi.PrettyMIDI(str(tmp_path / "a.mid")).instruments
    assert guitar.program == 25
    found = [(note.start, note.end, note.pitch, note.velocity) for note in guitar.notes]
    np.testing.assert_allclose(found, notes, atol=0.002, rtol=0)


def test_no_cell_becomes_a_formula(tmp_path):
    write_table(tmp_path / "a.csv", ["=1+1", "a,b"], [["@x", -1.5], ["-y", "+z"]])
    assert (tmp_path / "a.csv").read_text() == "'=1+1,\"a,b\"\n'@x,-1.5\n'-y,'+z\n"


@pytest.mark.parametrize(
    ("rate", "channels", "samples"),
    [(44_100, 2, 9 * 1152), (48_000, 1, 9 * 1152 + 1), (16_000, 2, 9 * 576 + 30), (8000, 1, 3333)],
)
def test_mp3_has_no_delay_padding_or_gain_and_the_same_bytes(tmp_path, rate, channels, samples):
    sound = noise(samples / rate, channels, rate)
    files = []
    for folder in tmp_path / "first", tmp_path / "second":
        folder.mkdir()
        assert write_stems(stem(sound, rate), folder, format="mp3", bits=None) == []
        files.append(folder / "a.mp3")
    assert files[0].read_bytes() == files[1].read_bytes()
    for found in soundfile.read(files[0], always_2d=True)[0], read(files[0])[0]:
        assert found.shape == sound.shape and snr(sound, found) > 15
        assert np.vdot(found, sound) / np.vdot(sound, sound) == pytest.approx(1, abs=0.02)


def test_mp3_far_beyond_full_scale_is_reported(tmp_path):
    (said,) = write_stems(stem(noise(0.1) * 1e6), tmp_path, format="mp3", bits=None)
    assert "players clip" in said


@pytest.mark.parametrize(("format", "bits"), [("wav", 16), ("flac", 16), ("mp3", None)])
def test_a_full_disk_is_an_os_error(tmp_path, format, bits):
    class Small(io.BytesIO):
        def write(self, content):
            if self.tell() > 1000:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(content)

    with pytest.raises(OSError, match="No space"):
        write_stems(stem(noise(1)), tmp_path, format=format, bits=bits, create=lambda _: Small())


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("{stem} 100%", ["{stem} 100% - a", "{stem} 100% - b"]),
        (".what?", ["_what_ - a", "_what_ - b"]),
        ("曲" * 80, ["曲" * 65 + " - a", "曲" * 65 + " - b"]),
    ],
)
def test_any_input_s_name_gives_usable_file_names(name, expected):
    assert file_names("{name} - {stem}", name, ["a", "b"]) == expected
