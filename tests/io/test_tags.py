"""Tags and loudspeakers, from the input into the stems."""

import struct

import numpy as np
import pytest
import soundfile

from nmfsep.io.audio.recording import open_audio
from nmfsep.io.stems import write_stems
from nmfsep.records.signals import Stems
from nmfsep.source import ArraySource, Metadata
from tests.media import RATE, Sound, layout_of, media, noise, tags_in
from tests.wavs import chunk, wav

TAGS = {"artist": "Björk & 坂本", "album": "Альбом 🎵", "title": "Étude 第2"}


def metadata_of(path):
    with open_audio(path) as source:
        return source.metadata


def written(folder, format, metadata, channels=2, stem_channels=None):
    source = ArraySource(noise(0.1, channels), RATE)
    source.metadata = metadata
    block = source.read(0, source.samples)[None, :, :stem_channels]
    stems = Stems(("drums",), RATE, block.shape[2], source.samples, lambda: iter([block]))
    bits = {"wav": 32, "flac": 24, "mp3": None}[format]
    write_stems(stems, folder, format=format, bits=bits, source=source)
    return folder / f"drums.{format}"


@pytest.mark.parametrize(
    ("format", "codec", "options"),
    [
        ("wav", "pcm_s16le", {}),
        ("wav", "pcm_s16le", {"rf64": "always"}),
        ("wav", "adpcm_ms", {}),
        ("flac", "flac", {"cover": True}),
        ("aiff", "pcm_s16be", {"write_id3v2": "1"}),
        ("caf", "pcm_s16be", {}),
        ("mp3", "libmp3lame", {"id3v2_version": "3"}),
        ("mp3", "libmp3lame", {"id3v2_version": "4"}),
        ("ogg", "libopus", {}),
        ("ipod", "aac", {}),
        ("matroska", "flac", {"picture": 0.1}),
        ("wv", "wavpack", {}),
    ],
)
def test_tags_are_read_from_every_format(saved, format, codec, options):
    content = media(format, Sound(noise(0.1, 2), codec), tags=TAGS | {"genre": "x"}, **options)
    assert metadata_of(saved(content)).tags == TAGS


@pytest.mark.parametrize("version", ["3", "4"])
def test_id3_is_read_after_a_wav_s_samples_and_before_a_flac(saved, version):
    mp3 = media("mp3", Sound(noise(0.1), "libmp3lame"), tags=TAGS, id3v2_version=version)
    id3 = mp3[: mp3.index(b"\xff\xfb")]
    assert metadata_of(saved(wav(bytes(98)) + chunk(b"id3 ", id3))).tags == TAGS
    assert metadata_of(saved(id3 + media("flac", Sound(noise(0.1), "flac")))).tags == TAGS


def test_old_tags_are_western_and_become_one_line(saved):
    info = chunk(b"LIST", b"INFO" + chunk(b"IART", b"Bj\xf6rk\0") + chunk(b"INAM", b"a\r\nb\0"))
    assert metadata_of(saved(wav(bytes(98)) + info)).tags == {"artist": "Björk", "title": "a b"}
    mp3 = media("mp3", Sound(noise(0.5), "libmp3lame"), id3v2_version="0")
    assert metadata_of(saved(mp3 + b"TAGCaf\xe9".ljust(128, b"\0"))).tags == {"title": "Café"}


@pytest.mark.parametrize("format", ["wav", "flac", "mp3"])
def test_stems_carry_the_tags_and_their_own_name(tmp_path, format):
    path = written(tmp_path, format, Metadata(TAGS))
    assert tags_in(path) == metadata_of(path).tags == TAGS | {"title": "Étude 第2 (drums)"}
    assert len(soundfile.read(path)[0]) == RATE // 10


@pytest.mark.parametrize("format", ["wav", "flac", "mp3"])
def test_no_tag_is_made_up(tmp_path, format):
    assert tags_in(written(tmp_path, format, Metadata())) == {}


@pytest.mark.parametrize("format", ["wav", "flac"])
@pytest.mark.parametrize(
    ("mask", "layout"), [(0x3F, "5.1"), (0x60F, "5.1(side)"), (0x107, "4.0"), (0xC, "FC+LFE")]
)
def test_stems_keep_the_channel_mask(tmp_path, format, mask, layout):
    path = written(tmp_path, format, Metadata(TAGS, mask), mask.bit_count())
    assert layout in layout_of(path) and ("side" in layout) == ("side" in layout_of(path))
    assert metadata_of(path).channel_mask == mask
    np.testing.assert_allclose(soundfile.read(path)[0], noise(0.1, mask.bit_count()), atol=1e-6)


@pytest.mark.parametrize("format", ["wav", "flac"])
def test_microphones_are_not_turned_into_loudspeakers(tmp_path, format):
    assert metadata_of(written(tmp_path, format, Metadata(), 4)).channel_mask == 0


def test_an_array_s_mono_stem_has_no_mask(tmp_path):
    content = written(tmp_path, "wav", Metadata(channel_mask=0x33), 4, 1).read_bytes()
    assert struct.unpack_from("<HH", content, 20) == (3, 1)  # plain float, not extensible
