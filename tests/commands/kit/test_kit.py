"""`--kit` and `--full-kit`, and the corrections to the picker."""

import mido
import numpy as np
import pytest
import soundfile

import nmfsep
from bench.metrics import level, onset_f1, read_onsets, snr, times_of
from bench.quality.kit import piece_f1s
from nmfsep.commands.kit.corrections import correct_hits
from nmfsep.commands.kit.deconvolution import deconvolve
from nmfsep.commands.kit.hits import Hits
from nmfsep.commands.kit.pieces import KICK, PIECES, SNARE, STEMS, TOM, kit_analyser
from nmfsep.commands.kit.transcript import audible_hits
from nmfsep.progress import SILENT
from nmfsep.source import ArraySource
from tests import signals
from tests.running import run_cli
from tests.signals import LOOP, load, loop_stems, noise_band, placed

RATE = 44_100
NAMES = signals.PIECES
TRUTH = read_onsets(LOOP.with_name("onsets.csv"))
TIME = np.arange(2 * RATE) / RATE
HIGH_TOMS, LOW_TOMS, CRASHES = [1.25, 3.35], [3.95], [2.6]


def drum(hertz, decay=6):
    head = np.sin(2 * np.pi * hertz * (TIME - np.exp(-20 * TIME) / 65)) * np.exp(-decay * TIME)
    return head + 0.3 * noise_band(300, 4000, 2, RATE) * np.exp(-60 * TIME)


def toms_and_crash():
    toms = placed(drum(160), HIGH_TOMS, 5.2, RATE) + placed(drum(115), LOW_TOMS, 5.2, RATE)
    crash = 0.5 * noise_band(600, 14_000, 2, RATE) * np.exp(-2 * TIME)
    return toms / 4, placed(crash, CRASHES, 5.2, RATE) / 4


def first_hit(name):
    first, second = np.round(times_of(TRUTH, name)[:2] * RATE).astype(int)
    hit = loop_stems()[NAMES.index(name)][first:second]
    return hit * np.minimum(np.linspace(10, 0, len(hit)), 1)


def corrected(sounds, guesses, from_song=False):
    """The pieces above one half, for sounds 0.6 s apart with these probabilities."""
    times = 0.6 * np.arange(1, len(sounds) + 1)
    audio = sum(placed(s, [t], times[-1] + 1, RATE) for s, t in zip(sounds, times, strict=True))
    analyser, probabilities = kit_analyser(RATE), np.zeros((len(sounds), len(PIECES)))
    for row, guess in zip(probabilities, guesses, strict=True):
        row[list(guess)] = list(guess.values())
    frames = np.rint(times / analyser.stft.step).astype(int)
    correct_hits(analyser.whole(ArraySource(audio, RATE)), frames, probabilities, from_song)
    return [np.flatnonzero(row > 0.5).tolist() for row in probabilities]


def test_a_kit_names_its_stems_and_finds_its_hits():
    result = nmfsep.nmfd(*load(LOOP), kit=True)
    assert (np.array([*map(snr, loop_stems(), result.stems.values())]) > [18, 11, 7]).all()
    assert list(result.stems) == [*NAMES, "other"]
    assert min(piece_f1s(TRUTH, result.onsets).values()) > 0.95


@pytest.mark.parametrize("missing", range(3))
def test_a_piece_that_is_never_played_gets_no_hits(missing):
    mix = load(LOOP)[0] - loop_stems()[missing]
    result = nmfsep.nmfd(mix, RATE, kit=True)
    assert len(times_of(result.onsets, NAMES[missing])) == 0
    assert level(result.stems[NAMES[missing]], mix) < -60


def test_toms_and_cymbals_go_to_other():
    others = sum(toms_and_crash())
    result = nmfsep.nmfd(load(LOOP)[0] + others, RATE, kit=True)
    assert snr(others, result.stems["other"]) > 6
    assert onset_f1(HIGH_TOMS + LOW_TOMS + CRASHES, times_of(result.onsets, "other")) > 0.8


def test_a_full_kit_gives_them_stems_hits_and_keys_of_their_own(tmp_path):
    toms, crash = toms_and_crash()
    mix = load(LOOP)[0] + toms + crash
    soundfile.write(tmp_path / "kit.wav", mix, RATE, "FLOAT")
    ended = run_cli("nmfd", tmp_path / "kit.wav", "--full-kit", "--no-plot", "-o", tmp_path)
    assert ended.returncode == 0
    folder = tmp_path / "kit/nmfd"
    stems = {path.stem: soundfile.read(path)[0] for path in folder.glob("*.wav")}
    assert set(stems) == {*NAMES, "tom", "cymbal", "other"}
    assert snr(mix, sum(stems.values())) > 90
    assert min(snr(toms, stems["tom"]), snr(crash, stems["cymbal"])) > 5
    onsets = read_onsets(folder / "onsets.csv")
    assert times_of(onsets, "tom") == pytest.approx(HIGH_TOMS + LOW_TOMS, abs=0.03)
    assert times_of(onsets, "cymbal") == pytest.approx(CRASHES, abs=0.03)
    keys = [m.note for m in mido.MidiFile(folder / "hits.mid") if m.type == "note_on"]
    assert [key for key in keys if key in (45, 50)] == [50, 50, 45]


def test_a_songs_full_kit_adds_up_to_its_drums():
    stems = dict(nmfsep.drums(load(signals.SONG)[0][: 2 * RATE], RATE, full_kit=True).stems)
    drums, _ = stems.pop("drums"), stems.pop("rest")
    assert list(stems) == [*NAMES, "tom", "cymbal", "other"]
    assert snr(drums, sum(stems.values())) > 90


@pytest.mark.parametrize("name", NAMES)
def test_a_file_of_one_hit_gives_that_hit(name):
    (onset,) = nmfsep.nmfd(first_hit(name), RATE, kit=True).onsets
    assert (onset.time, onset.label) == (pytest.approx(0, abs=0.02), name)


@pytest.mark.parametrize("names", [["kick", "snare"], ["kick", "hihat"], ["snare"], ["kick"]])
def test_drums_that_always_sound_together_are_each_found(names):
    times = 0.2 + 0.4 * np.arange(8)
    mix = sum(placed(first_hit(name), times, 3.6, RATE) for name in names)
    onsets = nmfsep.nmfd(mix, RATE, kit=True).onsets
    assert {onset.label for onset in onsets} == set(names)
    for name in names:
        assert times_of(onsets, name) == pytest.approx(times, abs=0.02)


def test_flickers_in_a_tail_are_no_hits_but_a_ghost_note_and_a_soft_passage_are():
    gains = {0.3: 1, 1.0: 0.05, 1.7: 1, 5.0: 0.005, 5.7: 0.005}
    audio = sum(gain * placed(first_hit("snare"), [time], 7, RATE) for time, gain in gains.items())
    analyser = kit_analyser(RATE)
    positions = np.array(sorted([*gains, 0.5, 1.9])) / analyser.stft.step
    picked = Hits(positions, np.full(len(positions), SNARE))
    model = deconvolve(analyser.whole(ArraySource(audio, RATE)), picked, STEMS, 20, SILENT)
    assert audible_hits(picked, model).positions * analyser.stft.step == pytest.approx([*gains])


def test_hits_at_the_pitch_of_a_high_kick_are_kicks_and_the_tom_stays():
    kick, snare = drum(100), first_hit("snare")
    sounds = [kick, snare, kick, snare, kick, snare, drum(160)]
    guesses = [{KICK: 0.7}, {SNARE: 1}, {KICK: 0.1, TOM: 0.8}, {SNARE: 1}, {TOM: 0.3}, {SNARE: 1}]
    found = corrected(sounds, [*guesses, {KICK: 0.1, TOM: 0.8}])
    assert found == [[KICK], [SNARE]] * 3 + [[TOM]]


def test_a_kick_tuned_high_is_a_kick():
    kicks = times_of(TRUTH, "kick")
    _, snare, hihat = loop_stems()
    audio = snare + hihat + placed(drum(95, 10), kicks, len(snare) / RATE, RATE) / 3
    assert onset_f1(kicks, times_of(nmfsep.nmfd(audio, RATE, kit=True).onsets, "kick")) == 1


def test_a_solo_on_a_floor_tom_is_no_kick():
    guesses = [{KICK: 0.3, TOM: 0.7}] * 4
    assert corrected([drum(100)] * 4, guesses) == [[TOM]] * 4


def test_a_hit_well_below_the_snares_pitch_is_a_tom():
    sounds = [drum(230, 20)] * 4 + [drum(130) / 4, drum(230, 20) / 4, drum(110)]
    assert corrected(sounds, [{SNARE: 0.95}] * 6 + [{TOM: 1}])[3:6] == [[SNARE], [TOM], [SNARE]]


def test_in_a_song_a_faint_note_is_no_snare_but_a_ghost_note_is():
    snare = first_hit("snare")
    sounds = [snare, snare, snare, snare / 5, signals.struck(64, 0.2, RATE) * snare.max() / 10]
    assert corrected(sounds, [{SNARE: 0.9}] * 5, from_song=True) == [[SNARE]] * 4 + [[]]
