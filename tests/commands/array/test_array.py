"""`separate-array` and `doa`, in simulated rooms."""

from functools import cache

import numpy as np
import pytest
import soxr

import nmfsep
from bench.metrics import azimuth_error, bss_eval, level, snr
from bench.rooms import ARRAYS, Room, Talker, circle
from nmfsep.commands.array.layout.geometry import find_geometry
from nmfsep.commands.array.layout.presets import PRESETS
from tests.signals import MICS, ROOM, load, voices

RATE = 16_000


def record(microphones, azimuths, seconds=4, reverberation=0.2, snr=40, mismatch=0.0):
    talkers = [Talker(v[: seconds * RATE], a) for v, a in zip(voices(), azimuths, strict=False)]
    return Room(microphones, reverberation).record(talkers, snr, mismatch)


@cache
def scene(array, *azimuths):
    return record(ARRAYS[array], azimuths, reverberation=0.15 if array == "tiny" else 0.25)


def sources(result):
    return list(result.stems.values())[:-1]


def truths():
    return [load(ROOM.with_stem(f"source_{n}"))[0] for n in (1, 2)]


@pytest.mark.parametrize(
    ("array", "azimuths", "least"),
    [
        ("tiny", (40, 130), 16),
        ("desk", (20, 140, 250), 9),
        ("wide", (100, 290), 12),
        ("six", (10, 45), 10),
        ("solid", (75, 200), 12),
        ("line", (20, 330), 8),
        ("pair", (25, 335), 7),
    ],
)
def test_any_shape_finds_counts_and_separates(array, azimuths, least):
    mix, images = scene(array, *azimuths)
    result = nmfsep.separate_array(mix, RATE, mics=ARRAYS[array])
    assert len(result.sources) == len(azimuths)
    assert azimuth_error(azimuths, result.azimuths, ARRAYS[array]) < 4
    assert bss_eval(images, sources(result))["SDR"] > least
    assert all(snr(*pair) > least - 3 for pair in zip(images, sources(result), strict=True))
    assert ["front from back" in w for w in result.warnings] == [True] * (array in ("line", "pair"))


def test_more_talkers_than_microphones():
    mix, images = scene("pair", 0, 40, 320)
    result = nmfsep.separate_array(mix, RATE, mics=ARRAYS["pair"], sources=3)
    assert bss_eval(images, sources(result))["SDR"] > bss_eval(images, [mix[:, 0]] * 3)["SDR"] + 4


@pytest.mark.parametrize("seed", range(2))
def test_steins_methods_on_his_array(seed):
    mix, images = scene("tiny", 40, 130)
    sdrs = {}
    for method in ("ntf", "ntf-free", "ntf-dense", "dnmf"):
        options = {"method": method, "seed": seed, "iterations": 50}
        result = nmfsep.separate_array(mix, RATE, mics=ARRAYS["tiny"], **options)
        sdrs[method] = bss_eval(images, sources(result))["SDR"]
    assert sdrs["ntf"] > 9.6
    assert min(sdrs.values()) > 5
    found = nmfsep.doa(mix, RATE, mics=ARRAYS["tiny"], method="ntf", seed=seed).azimuths
    assert found == pytest.approx([40, 130], abs=8)


@pytest.mark.parametrize(("rate", "least"), [(8000, 11), (96_000, 12)])
def test_low_and_high_sample_rates(rate, least):
    result = nmfsep.separate_array(soxr.resample(*load(ROOM), rate), rate, mics=MICS)
    assert result.azimuths == pytest.approx([50, 160], abs=3)
    for truth, stem in zip(truths(), sources(result), strict=True):
        assert snr(soxr.resample(truth, RATE, rate), stem) > least


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_picks_its_channels_out_of_the_stream(name):
    geometry = find_geometry(name)
    mix, _ = record(geometry.positions, [35], seconds=2, reverberation=0.12)
    stream = np.random.default_rng(0).normal(0, 0.1, (len(mix), geometry.stream_channels))
    stream[:, np.array(geometry.channels) - 1] = mix
    assert nmfsep.doa(stream, RATE, mics=name).azimuths == pytest.approx([35], abs=4)


def test_many_microphones():
    mix, _ = record(circle(24, 0.15), [100, 210], seconds=3, reverberation=0.15)
    assert nmfsep.doa(mix, RATE, mics=circle(24, 0.15)).azimuths == pytest.approx([100, 210], abs=3)


@pytest.mark.parametrize("azimuth", [90, 200])
def test_a_plane_wave_without_room_or_noise(azimuth):
    voice, towards = voices()[0][:32_000], np.exp(1j * np.radians(azimuth))
    leads = ARRAYS["desk"] @ [towards.real, towards.imag, 0] / 343
    turns = np.exp(2j * np.pi * np.outer(np.fft.rfftfreq(len(voice), 1 / RATE), leads))
    mix = np.fft.irfft(np.fft.rfft(voice)[:, None] * turns, axis=0)
    result = nmfsep.separate_array(mix, RATE, mics=ARRAYS["desk"])
    assert (result.azimuths, result.warnings) == (pytest.approx([azimuth], abs=0.5), ())
    assert snr(mix[:, 0], result.stems["source_1"]) > 25


def test_a_steady_source_is_found_too():
    fan = Talker(np.random.default_rng(0).standard_normal(2 * RATE), 220)
    mix, _ = Room(ARRAYS["desk"], 0.15).record([fan])
    assert nmfsep.doa(mix, RATE, mics=ARRAYS["desk"]).azimuths == pytest.approx([220], abs=4)


@pytest.mark.parametrize("array", ARRAYS)
@pytest.mark.parametrize("kind", ["silence", "diffuse", "hiss"])
def test_silence_and_noise_give_no_sources(array, kind):
    noise = Room(ARRAYS[array]).diffuse_noise(2 * RATE) * (kind != "silence")
    if kind == "hiss":
        noise = np.random.default_rng(0).standard_normal(noise.shape, np.float32)
    result = nmfsep.separate_array(noise, RATE, mics=ARRAYS[array])
    assert result.sources == result.track == ()
    assert [w[:19] for w in result.warnings if "front" not in w] == ["no source was found"]
    assert np.array_equal(result.stems["rest"], noise[:, 0])


@pytest.mark.parametrize(
    ("array", "azimuths"),
    [
        ("tiny", (40, 130)),
        ("desk", (20, 140, 250)),
        ("wide", (100, 290)),
        ("six", (10, 45)),
        ("line", (20, 330)),
    ],
)
def test_swapped_channels_and_a_wrong_size_are_noticed(array, azimuths):
    mix, positions = scene(array, *azimuths)[0], ARRAYS[array]
    swapped = mix[:, [0, 2, 1, *range(3, len(positions))]]
    assert any(
        "order of the channels" in w for w in nmfsep.doa(swapped, RATE, mics=positions).warnings
    )
    assert any("do not fit" in w for w in nmfsep.doa(mix, RATE, mics=0.4 * positions).warnings)


@pytest.mark.parametrize(
    ("fault", "said"),
    [("silent", "is silent"), ("copy", "copy of channel 1"), ("other", "not hear")],
)
def test_a_channel_that_is_no_microphone_is_named_and_left_out(fault, said):
    mix = load(ROOM)[0].copy()
    unrelated = np.resize(voices()[0], len(mix))
    mix[:, 2] = {"silent": 1e-5 * unrelated, "copy": mix[:, 0], "other": 0.3 * unrelated}[fault]
    result = nmfsep.doa(mix, RATE, mics=MICS)
    assert len(result.warnings) == 1
    assert result.warnings[0].startswith("channel 3 ")
    assert said in result.warnings[0]
    assert result.azimuths == pytest.approx([50, 160], abs=4)


def test_known_azimuths_are_extracted_and_an_empty_one_is_reported():
    result = nmfsep.separate_array(*load(ROOM), mics=MICS, azimuths=[-80, 155])
    assert result.azimuths == (155, 280)
    assert snr(truths()[1], result.stems["source_1"]) > 12
    assert snr(truths()[0], result.stems["rest"]) > 12
    assert not result.stems["source_2"].any()
    assert "nothing was found at 280°" in result.warnings[0]


def test_spread_and_share_tell_a_talker_from_the_background():
    result = nmfsep.doa(*load(ROOM), mics=MICS, sources=3)
    *talkers, ghost = sorted(result.sources, key=lambda talker: -talker.share)
    assert all(t.share > 3 * ghost.share and t.spread < ghost.spread for t in talkers)
    assert "only 2 stand out" in result.warnings[0]


@pytest.mark.parametrize(("start", "turn", "company"), [(320, 90, []), (200, -90, [20])])
def test_the_track_follows_a_talker_who_walks_a_quarter_circle(start, turn, company):
    speech = [np.resize(voice, 10 * RATE) for voice in voices()]
    talkers = [Talker(speech[0], start, turn=turn), *(Talker(speech[1], a) for a in company)]
    result = nmfsep.doa(Room(ARRAYS["desk"], 0.2).record(talkers)[0], RATE, mics=ARRAYS["desk"])
    assert len(result.sources) == len(talkers)
    time, _, azimuth, _ = np.transpose([p for p in result.track if p.source == len(talkers)])
    assert len(time) > 60
    assert np.median(abs((azimuth - start - turn * time / 10 + 180) % 360 - 180)) < 3


def test_one_sentence_in_ten_minutes_makes_a_talker():
    often, once = (record(ARRAYS["desk"], [azimuth])[0] for azimuth in (30, 200))
    meeting = soxr.resample(np.vstack([*[often] * 150, once]), RATE, 8000, "QQ")
    assert nmfsep.doa(meeting, 8000, mics=ARRAYS["desk"]).azimuths == pytest.approx(
        [30, 200], abs=4
    )


def test_a_meeting_keeps_each_talker_in_one_stem():
    """Three minutes. The third talker speaks at the start, and again after 2½ minutes."""
    order = [2, *[0, 1] * 11, 0, 2, 1]
    speech = np.zeros((3, 7 * len(order) * 8000), np.float32)
    for slot, who in enumerate(order):
        words = soxr.resample(voices()[who], RATE, 8000)[:48_000]
        speech[who, slot * 56_000 :][: len(words)] = words
    talkers = [Talker(*each) for each in zip(speech, (30, 140, 260), strict=True)]
    mix, images = Room(ARRAYS["desk"], 0.25, rate=8000).record(talkers)
    result = nmfsep.separate_array(mix, 8000, mics=ARRAYS["desk"], iterations=5, components=8)
    assert result.azimuths == pytest.approx([30, 140, 260], abs=4)
    stems = np.array(sources(result))
    for slot, who in enumerate(order):
        turn = slice(slot * 56_000, (slot + 1) * 56_000)
        assert snr(images[who, turn], stems[who, turn]) > 12
        assert level(np.delete(stems[:, turn], who, 0), images[who, turn]) < -15
    wrong = [
        p for p in result.track if p.source - 1 != order[min(int(p.time // 7), len(order) - 1)]
    ]
    assert len(wrong) < 0.02 * len(result.track)
    # No seam: the error is no greater in any 50 ms than it is in ordinary ones.
    errors = np.square(stems - images).sum(axis=0).reshape(-1, 400).mean(axis=1)
    assert errors.max() < 2 * np.square(mix[:, 0]).mean()
