"""The experiments of Smaragdis and Brown."""

import numpy as np
import pytest

import nmfsep
from bench.quality.piano import note_scores, read_notes
from nmfsep.dsp.harmonics import pitch_of_spectrum
from tests.signals import PIANO, faded, load, placed, played

RATE = 16_000
SEEDS = pytest.mark.parametrize("seed", range(3))
OPENING = [(0.2 + 0.5 * n, 0.62 + 0.5 * n, pitch) for n, pitch in enumerate([62, 63, 55, 54, 55])]


def blind(audio, rank, seed, **options):
    return nmfsep.transcribe(audio, RATE, method="blind", components=rank, seed=seed, **options)


@SEEDS
@pytest.mark.parametrize("loss", ["kl", "euclidean", "is"])
def test_two_gated_tones(loss, seed):
    gates = {69: [0.2, 1.2, 2.2], 79: [0.5, 1.2, 1.9, 2.6]}
    time = np.arange(int(0.4 * RATE)) / RATE
    audio = 1e-3 * np.random.default_rng(seed).standard_normal(int(3.3 * RATE))
    for pitch, onsets in gates.items():
        tone = np.sin(2 * np.pi * 440 * 2 ** ((pitch - 69) / 12) * time)
        audio += placed(faded(tone, RATE), onsets, 3.3, RATE)
    truth = [(onset, onset + 0.4, pitch) for pitch in gates for onset in gates[pitch]]
    notes = blind(audio, 2, seed, loss=loss).notes
    assert note_scores(truth, notes) == {"F1": 1, "F1 with offsets": 1}


@SEEDS
def test_five_events_of_four_notes(seed):
    result = blind(played(OPENING, RATE), 4, seed)
    assert sorted(result.parameters["component_pitches"]) == [54, 55, 62, 63]
    assert note_scores(OPENING, result.notes)["F1"] == 1


@SEEDS
def test_a_spare_component_is_dropped(seed):
    audio = played(OPENING, RATE)
    knock = np.random.default_rng(0).standard_normal(400) * np.linspace(0.5, 0, 400)
    audio += placed(knock, [onset for onset, _, _ in OPENING], len(audio) / RATE, RATE)
    result = blind(audio, 5, seed)
    assert sorted(result.parameters["component_pitches"], key=str) == [54, 55, 62, 63, None]
    assert note_scores(OPENING, result.notes)["F1"] == 1


@SEEDS
def test_the_energy_penalty_lowers_the_activations_and_keeps_the_notes(seed):
    audio = played(OPENING, RATE)
    options = {"loss": "euclidean", "stems": True, "resynthesis": "magnitude"}
    free, penalised = (blind(audio, 5, seed, energy_penalty=w, **options) for w in (0, 0.1))
    assert note_scores(OPENING, penalised.notes)["F1"] > 0.9
    # With unit-norm templates, a note alone is shrunk by 1 / (1 + λ); split in two, by less.
    assert 0.88 < sum(penalised.stems.values()).std() / sum(free.stems.values()).std() < 0.96


@SEEDS
def test_notes_that_always_coincide_fuse_until_one_is_heard_alone(seed):
    together = [(0.2, 0.6, 60), (0.7, 1.1, 55), (0.7, 1.1, 70), (1.2, 1.6, 55), (1.2, 1.6, 70)]
    fused = blind(played(together, RATE), 2, seed)
    assert len(fused.notes) == 3
    assert len({note.pitch for note in fused.notes} & {55, 70}) == 1
    apart = [*together, (1.7, 2.1, 55)]
    assert note_scores(apart, blind(played(apart, RATE), 3, seed).notes)["F1"] == 1


@SEEDS
def test_a_polyphonic_passage_at_rank_27(seed):
    notes = nmfsep.transcribe(*load(PIANO), method="blind", seed=seed).notes
    assert note_scores(read_notes(PIANO.with_name("notes.csv")), notes)["F1"] > 0.75


@pytest.mark.parametrize("weights", [[1, 0.5, 0.3, 0.2], [0.1, 1, 0.6, 0.4], [0, 1, 0.8, 0.7, 0.5]])
def test_pitch_comes_from_all_partials_even_without_a_fundamental(weights):
    frequencies = np.arange(1000) * 5.0
    partials = 110 * np.arange(1, len(weights) + 1)
    spectrum = np.exp(-np.square((frequencies[:, None] - partials) / 8)) @ weights + 1e-4
    assert pitch_of_spectrum(spectrum, frequencies) == 45
    assert pitch_of_spectrum(np.random.default_rng(0).rayleigh(size=1000), frequencies) is None
