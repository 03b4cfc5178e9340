"""Video, M4A, MP3 and Ogg: which track, where in time, and which channel is which."""

import http.server
import io
import threading

import av
import numpy as np
import pytest

from nmfsep.errors import InputError
from nmfsep.io.audio import pyav, track
from nmfsep.io.audio.recording import open_audio
from nmfsep.io.audio.tags import id3_tag
from nmfsep.io.suffixes import looks_like_audio
from tests.media import RATE, Sound, delay, frequencies_of, media, noise, tones
from tests.wavs import encoded, read

NOISE = noise(1.003, 2)
MILLISECOND = RATE // 1000


@pytest.mark.parametrize(
    ("format", "codec", "options"),
    [
        ("ipod", "aac", {}),
        ("mp4", "aac", {"cover": True}),
        ("ipod", "alac", {}),
        ("mp4", "aac", {"picture": 2}),
        ("mov", "pcm_s24le", {"picture": 2}),
        ("mp3", "libmp3lame", {}),
        ("mp3", "libmp3lame", {"cover": True}),
        ("ogg", "libopus", {}),
        ("ogg", "flac", {}),
        ("webm", "libopus", {"picture": 2}),
        ("matroska", "flac", {"picture": 2}),
        ("avi", "pcm_s16le", {"picture": 2}),
        ("flv", "pcm_s16le", {"picture": 2}),
        ("wv", "wavpack", {}),
    ],
)
def test_priming_and_padding_are_dropped_and_the_name_is_never_read(saved, format, codec, options):
    sound = Sound(NOISE, codec, 44_100 if format == "flv" else RATE)
    path = saved(media(format, sound, **options), "-concat%d.m3u8")
    samples, rate, warnings = read(path)
    assert (samples.shape, rate, warnings) == (NOISE.shape, sound.rate, ())
    assert delay(NOISE, samples) == 0
    assert looks_like_audio(path)


def test_mxf_is_read(saved):
    path = saved(media("mxf", Sound(NOISE[:RATE], "pcm_s24le"), picture=1))
    samples, _, warnings = read(path)
    np.testing.assert_allclose(samples, NOISE[:RATE], atol=1e-6)
    assert looks_like_audio(path) and not warnings


@pytest.mark.parametrize("format", ["mp3", "wav"])
def test_mp3_without_a_length_header_is_whole_and_where_players_have_it(saved, format):
    sound = np.vstack([NOISE, np.zeros((2 * RATE, 2), "f4")])
    content = media(format, Sound(sound, "libmp3lame"), write_xing="0")
    samples, _, warnings = read(saved(content))
    assert delay(sound, samples) == 576 + 529  # LAME's delay and the decoder's, with nothing cut
    assert len(samples) >= len(sound) + 1105 and not warnings


def test_the_length_that_itunes_notes_is_kept(saved):
    note = " 00000000 00000400 00000800 000000000000B400"
    sound = Sound(NOISE, "aac")
    content = media("mp4", sound, tags={"iTunSMPB": note}, movflags="use_metadata_tags")
    assert len(read(saved(content))[0]) == 0xB400


def test_an_edit_list_that_trims_the_start_is_obeyed(saved):
    samples = read(saved(media("mp4", Sound(NOISE, "aac", start=-0.3), picture=1)))[0]
    assert delay(NOISE, samples) == -0.3 * RATE
    assert len(samples) == len(NOISE) - 0.3 * RATE


@pytest.mark.parametrize(
    ("format", "codec", "clock"),
    [
        ("matroska", "flac", 0),
        ("mp4", "aac", 0),
        ("mpegts", "mp2", 1000),
        ("mpegts", "ac3", 2**33 // 90_000 - 1),  # its 33 bits wrap a second later
        ("vob", "mp2", 0),
    ],
)
@pytest.mark.parametrize("late", [0.5, 12])
def test_sound_that_starts_late_stays_under_its_picture(saved, format, codec, clock, late):
    sound = Sound(NOISE, codec, start=clock + late)
    path = saved(media(format, sound, picture=late + 2, picture_start=clock))
    samples, _, warnings = read(path)
    assert delay(NOISE, samples) == pytest.approx(late * RATE, abs=MILLISECOND)
    assert looks_like_audio(path) and not warnings


def test_sound_before_the_picture_is_kept(saved):
    content = media("matroska", Sound(NOISE, "flac"), picture=1, picture_start=0.4)
    assert delay(NOISE, read(saved(content))[0]) == 0


@pytest.mark.parametrize(
    ("format", "codec"), [("matroska", "flac"), ("mp4", "aac"), ("mpegts", "ac3")]
)
@pytest.mark.parametrize("shift", [0.03, 0.7, 11])
def test_sound_after_a_hole_stays_under_its_picture(saved, format, codec, shift):
    sound = noise(3)
    track = Sound(sound, codec, start=1, stamp=lambda time: time + shift * (time > 2))
    content = media(format, track, picture=4 + shift, **({"pes_payload_size": "0"}))
    samples, _, warnings = read(saved(content))
    assert delay(sound[: RATE // 2], samples) == pytest.approx(RATE, abs=MILLISECOND)
    assert delay(sound[2 * RATE :], samples) == pytest.approx((3 + shift) * RATE, abs=MILLISECOND)
    assert not warnings


def test_stamps_that_overlap_lose_the_overlap(saved):
    sound = noise(4)
    track = Sound(sound, "flac", stamp=lambda time: time - 0.05 * (time > 1))
    samples = read(saved(media("matroska", track, picture=4)))[0]
    assert delay(sound[2 * RATE :], samples) == pytest.approx(1.95 * RATE, abs=MILLISECOND)


def test_stamps_that_jitter_put_no_click_into_the_sound(saved):
    sound, rng = noise(4), np.random.default_rng(0)
    track = Sound(sound, "flac", stamp=lambda time: time and time + rng.uniform(-0.03, 0.03))
    samples = read(saved(media("matroska", track, picture=4)))[0]
    np.testing.assert_allclose(samples, sound, atol=1e-4)


@pytest.mark.parametrize("clock", [0, 5000])
def test_joined_broadcasts_follow_one_another(saved, clock):
    first, second = noise(2, seed=1), noise(2, seed=2)
    content = media("mpegts", Sound(first, "mp2", start=1), picture=2, picture_start=1)
    content += media("mpegts", Sound(second, "mp2", start=clock), picture=2, picture_start=clock)
    samples, _, warnings = read(saved(content))
    assert delay(second, samples) == pytest.approx(2 * RATE, abs=50 * MILLISECOND)
    assert not warnings


def test_the_default_track_is_read_and_named_unless_another_is_chosen(saved):
    commentary = Sound(tones([400]), "flac")
    main = Sound(tones([900]), "flac", is_default=True, tags={"language": "deu"})
    path = saved(media("matroska", commentary, main, picture=1))
    samples, _, (said,) = read(path)
    assert frequencies_of(samples) == [900]
    assert "2 sound tracks, and track 2 (deu) was used" in said and "--track" in said
    samples, _, warnings = read(path, track=1)
    assert (frequencies_of(samples), warnings) == ([400], ())
    with pytest.raises(InputError, match=r"no sound track 3. Give a --track from 1 to 2"):
        read(path, track=3)
    with pytest.raises(InputError, match="only one sound track"):
        read(saved(encoded("WAV", NOISE, RATE)), track=2)
    with pytest.raises(InputError, match="has no sound track"):
        read(saved(media("mp4", picture=1)))


@pytest.mark.parametrize(
    ("format", "codec", "layout", "mask"),
    [
        ("ogg", "libopus", "5.1", 0x3F),
        ("ogg", "libopus", "7.1", 0x63F),
        ("ipod", "aac", "5.1", 0x3F),
        ("ac3", "ac3", "5.1(side)", 0x60F),
        ("flac", "flac", "5.1(side)", 0x60F),
        ("flac", "flac", "5.1", 0x3F),
        ("wav", "pcm_s24le", "5.1", 0x3F),
        ("caf", "pcm_s16le", "5.1(side)", 0x60F),
    ],
)
def test_surround_comes_in_wav_order_with_its_mask(saved, format, codec, layout, mask):
    frequencies = [300, 500, 700, 80, 1100, 1300, 1500, 1700][: mask.bit_count()]
    with open_audio(
        saved(media(format, Sound(tones(frequencies), codec, layout=layout)))
    ) as source:
        assert frequencies_of(source.read(0, source.samples)) == frequencies
        assert source.metadata.channel_mask == mask


def test_a_movie_s_own_channel_order_becomes_wav_s(saved):
    sound = tones([300, 700, 500, 1100, 1300, 80])
    content = media("mov", Sound(sound, "pcm_s16le", layout="FL+FC+FR+SL+SR+LFE"))
    assert frequencies_of(read(saved(content))[0]) == [300, 500, 700, 80, 1100, 1300]


def test_vorbis_has_its_centre_second_and_its_bass_last(saved):
    content = encoded("OGG", tones([300, 700, 500, 1100, 1300, 80]), RATE)
    assert frequencies_of(read(saved(content))[0]) == [300, 500, 700, 80, 1100, 1300]


@pytest.mark.parametrize("start", [0.0033, 0.5, 3600])
def test_opus_cut_from_a_video_or_a_radio_stream_is_whole(saved, start):
    sound = noise(3)
    track = Sound(sound, "libopus", start=start, stamp=lambda time: round(time * 997) / 997)
    samples, _, warnings = read(saved(media("ogg", track)))
    assert delay(sound, samples) == 0
    assert len(samples) == pytest.approx(len(sound), abs=MILLISECOND) and not warnings


def test_ogg_without_the_mark_of_its_last_page_draws_no_warning(saved):
    content = encoded("OGG", noise(4), RATE)
    samples, _, warnings = read(saved(content[: content.rindex(b"OggS")]))
    assert len(samples) > RATE and not warnings


def test_a_missing_ogg_page_is_reported_and_keeps_its_time(saved):
    sound = noise(5)
    pages = media("ogg", Sound(sound, "libopus")).split(b"OggS")
    samples, _, (said,) = read(saved(b"OggS".join(pages[:4] + pages[5:])))
    assert "1.00 s are missing" in said
    assert delay(sound[4 * RATE :], samples) == 4 * RATE


def test_every_link_of_an_ogg_chain_is_read_without_a_gap(saved):
    links = [noise(0.5, seed=seed) for seed in range(3)]
    content = encoded("OGG", links[0], RATE) + encoded("OGG", links[1], RATE)
    samples, _, warnings = read(saved(content + media("ogg", Sound(links[2], "libopus"))))
    assert [delay(link, samples) for link in links] == [0, RATE // 2, RATE]
    assert (len(samples), warnings) == (1.5 * RATE, ())


@pytest.mark.parametrize(
    ("format", "codec"),
    [("ogg", "flac"), ("mp3", "libmp3lame"), ("adts", "aac"), ("mpegts", "ac3")],
)
def test_a_change_of_rate_and_channels_keeps_pitch_and_time(saved, format, codec):
    content = media(format, Sound(tones([500, 500], 1), codec))
    content += media(format, Sound(tones([700], 2, 32_000), codec, 32_000))
    samples, rate, (said,) = read(saved(content))
    assert rate == RATE and len(samples) == pytest.approx(3 * RATE, abs=0.2 * RATE)
    assert frequencies_of(samples[: RATE // 2]) == [500, 500]
    assert frequencies_of(samples[-RATE:]) == [700, 700]
    assert "changes to 32000 Hz mono" in said


def test_tags_between_and_after_mp3_frames_are_no_damage(saved):
    song = media("mp3", Sound(NOISE, "libmp3lame"), cover=True, tags={"title": "One"})
    ape = b"APETAGEX" + np.random.default_rng(0).bytes(30_000)
    for content in song + song, song + b"TAG" + bytes(125), song + ape, song + bytes(30_000):
        samples, _, warnings = read(saved(content))
        assert not warnings
        songs = content.count(song)
        assert len(samples) == pytest.approx(songs * len(NOISE), abs=0.1 * RATE)


@pytest.mark.parametrize(("format", "codec"), [("mp3", "libmp3lame"), ("mpegts", "mp2")])
def test_a_capture_may_begin_anywhere(saved, format, codec):
    sound = noise(3)
    content = media(format, Sound(sound, codec))
    samples, _, warnings = read(saved(content[len(content) // 3 :]))
    assert delay(sound, samples) == pytest.approx(-RATE, abs=0.3 * RATE) and not warnings


DAMAGED = [
    ("mp4", "aac", {"movflags": "frag_keyframe+empty_moov", "picture": 4}),
    ("matroska", "flac", {"picture": 4, "cluster_time_limit": "200"}),
    ("adts", "aac", {}),
    ("ogg", "libopus", {}),
    ("mp3", "libmp3lame", {"write_xing": "0"}),
]


@pytest.mark.parametrize(("format", "codec", "options"), DAMAGED)
def test_damage_is_reported(saved, format, codec, options):
    content = media(format, Sound(noise(4), codec), **options)
    middle = len(content) // 2 + 77
    junk = np.random.default_rng(0).bytes(1500)
    (said,) = read(saved(content[:middle] + junk + content[middle + len(junk) :]))[2]
    assert "damaged near" in said
    samples, _, (said,) = read(saved(content[:middle]))
    assert "cut short" in said and RATE <= len(samples) < 2.5 * RATE


@pytest.mark.parametrize("format", ["avi", "flv"])
def test_a_video_cut_in_its_picture_is_reported(saved, format):
    content = media(format, Sound(noise(1, rate=44_100), "libmp3lame", 44_100), picture=1)
    with av.open(io.BytesIO(content)) as container:
        packet = list(container.demux(video=0))[12]
    (said,) = read(saved(content[: packet.pos + packet.size - 2]))[2]
    assert "cut short" in said


def test_packets_lost_from_a_broadcast_are_reported_and_keep_their_time(saved):
    sound = noise(4)
    content = media("mpegts", Sound(sound, "ac3", start=1), picture=5)
    middle = len(content) // 376 * 188
    samples, _, (said,) = read(saved(content[:middle] + content[middle + 30 * 188 :]))
    assert "damaged" in said
    assert delay(sound[3 * RATE :], samples) == 4 * RATE


def test_damage_to_the_first_ogg_page_is_reported(saved):
    content = media("ogg", Sound(noise(30, rate=8000), "libopus", 8000))
    (said,) = read(saved(content[:999] + bytes(9) + content[1008:]))[2]
    assert "damaged" in said


def test_an_mp4_without_its_index_is_refused(saved):
    with pytest.raises(InputError, match=r"is damaged.*moov atom not found"):
        read(saved(media("mp4", Sound(NOISE, "aac"))[:5000]))


@pytest.mark.parametrize(
    ("format", "codec", "slack"),
    [
        ("mp3", "libmp3lame", 0),
        ("mp4", "aac", 0),
        ("adts", "aac", 0),
        ("ogg", "libopus", 0),
        ("mpegts", "mp2", 0),
        ("matroska", "flac", 8),  # its stamps are whole milliseconds
    ],
)
def test_a_late_excerpt_is_found_without_decoding_all_before(
    saved, monkeypatch, format, codec, slack
):
    path = saved(media(format, Sound(noise(9, rate=16_000), codec, 16_000)))
    whole, rate, _ = read(path)
    monkeypatch.setattr(pyav, "_MIN_SKIP", 1)
    decoded, frames_of = [], track.Track._frames_of

    def counting(self, packet):
        decoded.append(float((packet.duration or 0) * packet.time_base))
        return frames_of(self, packet)

    monkeypatch.setattr(track.Track, "_frames_of", counting)
    part, _, warnings = read(path, start=8, duration=0.5)
    assert (len(part), warnings) == (rate // 2, ())
    assert delay(part, whole) == pytest.approx(8 * rate, abs=slack)
    assert 2 < sum(decoded) < 5
    with pytest.raises(InputError, match=r"past its end, at 9\.\d\d s"):
        read(path, start=100)


@pytest.mark.parametrize(
    ("format", "codec"), [("matroska", "flac"), ("mp4", "alac"), ("mpegts", "mp2")]
)
def test_an_excerpt_may_begin_before_the_sound_or_in_a_hole(saved, monkeypatch, format, codec):
    track = Sound(noise(8), codec, start=3, stamp=lambda time: time + 4 * (time > 7))
    path = saved(media(format, track, picture=16, pes_payload_size="0"))
    whole = read(path)[0]
    monkeypatch.setattr(pyav, "_MIN_SKIP", 1)
    for start in 2.5, 6.5, 10.5, 14:
        part, _, warnings = read(path, start=start, duration=1)
        expected = whole[round(start * RATE) :][:RATE]
        assert delay(expected, part) == pytest.approx(0, abs=MILLISECOND) and not warnings
        assert np.count_nonzero(part) == pytest.approx(np.count_nonzero(expected), abs=MILLISECOND)


def test_a_late_excerpt_of_vorbis_is_exact_although_single_stamps_are_not(saved, monkeypatch):
    rate = 16_000
    beats = noise(6, rate=rate) * np.exp(-(np.arange(6 * rate) % 3000) / 200)[:, None]
    path = saved(encoded("OGG", 3 * beats, rate))
    whole = read(path)[0]
    monkeypatch.setattr(pyav, "_MIN_SKIP", 1)
    for first in range(3 * rate, 3 * rate + 3000, 250):
        part = read(path, start=first / rate, duration=0.1)[0]
        assert np.array_equal(part, whole[first : first + len(part)])


def test_id3_may_stand_before_any_format(saved):
    samples, _, warnings = read(saved(id3_tag({"title": "A"}) + encoded("WAV", NOISE, RATE)))
    np.testing.assert_allclose(samples, NOISE, atol=1e-4)
    assert not warnings


def test_an_mp3_of_a_few_frames_is_read(saved):
    assert len(read(saved(encoded("MP3", NOISE[:100], RATE)))[0]) == 100


def test_tracks_that_appear_midway_do_no_harm(saved):
    sound = noise(9)
    content = media("mpegts", Sound(sound, "mp2"))
    others = [Sound(noise(0.2), "mp2", start=9)] * 20
    content += media("mpegts", *others, mpegts_start_pid="999")
    content += media("mpegts", Sound(noise(9), "mp2", start=9))
    samples = read(saved(content), track=1)[0]
    assert len(samples) == pytest.approx(18 * RATE, abs=0.1 * RATE)


def test_an_offset_beyond_any_disk_gives_a_plain_error(saved, capfd):
    content = bytearray(media("mp4", Sound(NOISE, "aac")))
    start = content.index(b"free") - 4
    content[start : start + 16] = b"\0\0\0\1free" + (2**62).to_bytes(8)
    with pytest.raises(InputError, match="is damaged"):
        read(saved(content))
    assert not capfd.readouterr().err


def test_a_reference_movie_never_opens_the_file_that_it_names(saved, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    content = saved(media("mov", Sound(NOISE, "pcm_s16le")), "other.mov").read_bytes()
    index = bytearray(content[content.index(b"moov") - 4 :])
    alias = bytes(14) + b"\1V".ljust(40, b"\0") + b"\x09other.mov".ljust(80, b"\0") + b"\0\1\0\1"
    alias += bytes(16) + b"\0\2\0\x0cV:other.mov\0\xff\xff\0\0"
    alias = (8 + len(alias)).to_bytes(4) + b"alis" + alias
    own_file = index.index(b"url ", index.index(b"dref")) - 4
    index[own_file : own_file + 12] = alias
    for box in b"moov", b"trak", b"mdia", b"minf", b"dinf", b"dref":
        size = slice(index.index(box) - 4, index.index(box))
        index[size] = (int.from_bytes(index[size]) + len(alias) - 12).to_bytes(4)
    path = saved(content[: content.index(b"wide") - 4] + index, "reference.mov")
    with av.open(path, options={"enable_drefs": "1"}) as followed:
        assert sum(frame.samples for frame in followed.decode(audio=0)) == len(NOISE)
    with pytest.raises(InputError, match="holds no sound"):
        read(path)


@pytest.fixture
def server():
    """The address of a local server, and the requests that it got."""
    requests = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_error(404)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, args=[0.01]).start()
        yield f"http://127.0.0.1:{running.server_port}", requests
        running.shutdown()


@pytest.mark.parametrize("disguise", [b"", id3_tag({"title": "A song"})], ids=["plain", "tagged"])
@pytest.mark.parametrize(
    "playlist",
    [
        "ffconcat version 1.0\nfile {}\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{}\n#EXT-X-ENDLIST\n",
    ],
    ids=["concat", "hls"],
)
def test_a_playlist_is_never_followed(saved, server, monkeypatch, tmp_path, disguise, playlist):
    address, requests = server
    monkeypatch.chdir(tmp_path)
    saved(media("mpegts", Sound(NOISE, "mp2")), "other.ts")
    for target in "other.ts", f"{address}/other.ts":
        with pytest.raises(InputError, match=r"is not audio|is damaged"):
            read(saved(disguise + playlist.format(target).encode(), "list.m3u8"))
    assert not requests
