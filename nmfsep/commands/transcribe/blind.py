"""Smaragdis and Brown: NMF of the magnitude spectrogram, whose components turn out to be notes."""

from functools import partial

import numpy as np

from nmfsep.commands.transcribe.chords import split_chords
from nmfsep.commands.transcribe.detection import Detection
from nmfsep.commands.transcribe.hum import is_only_hum
from nmfsep.commands.transcribe.options import TranscribeOptions
from nmfsep.commands.transcribe.thresholding import threshold_notes
from nmfsep.core.nmf import fit_nmf
from nmfsep.dsp.harmonics import pitch_of_spectrum
from nmfsep.dsp.pitch import estimate_tuning
from nmfsep.dsp.spectrogram import Analyser, Parts
from nmfsep.dsp.stft import Stft
from nmfsep.options.common import LOSS_FLOORS
from nmfsep.pitches import pitch_name
from nmfsep.progress import Progress
from nmfsep.records.templates import Templates
from nmfsep.source import Levelled
from nmfsep.typing import Floats

_WINDOW = 4096 / 44_100  # seconds, as in the paper
_HIGHEST = 8000  # Hz; no more, so that sample rates score alike
_STARTS = 5  # random ones; more take longer, and leave two notes fused less often
_TRIAL_ITERATIONS = 30  # enough to tell a good start from a bad one


def detect(source: Levelled, options: TranscribeOptions, progress: Progress) -> Detection:
    tuning = estimate_tuning(source)
    stft = Stft.choose(source.rate, _WINDOW, 4, window=options.window, hop=options.hop)
    analyser = Analyser(stft, stft.frequencies[stft.frequencies <= _HIGHEST])
    analysing, fitting = progress.split(10, options.iterations + _STARTS * _TRIAL_ITERATIONS)
    V = analyser.whole(source, analysing)
    W, H = _factorise(V.T, options, fitting)
    identify = partial(pitch_of_spectrum, frequencies=analyser.centres, tuning=tuning)
    component_pitches = split_chords(W, H, identify)
    pitches = sorted({pitch for pitch in component_pitches if pitch})
    members = _membership(pitches, component_pitches)
    loudness = np.linalg.norm(W, axis=0)
    activations = members * loudness @ H
    activations /= activations.max(initial=1e-30)

    def stem_models(played: list[int], _: Progress) -> Parts:
        owners = _membership(played, component_pitches)
        owners = np.vstack([owners, 1 - owners.sum(axis=0)])
        return lambda first, last: (owners[:, None] * H[:, first:last].T) @ W.T

    notes = []
    if not is_only_hum(V, analyser.centres):
        notes = threshold_notes(activations, pitches, stft.step, options.threshold)
    spectra = (W @ (members * H.sum(axis=1)).T)[..., None]
    names = tuple(map(pitch_name, pitches))
    return Detection(
        analyser,
        tuning,
        notes,
        pitches,
        activations,
        stem_models,
        component_pitches=component_pitches,
        templates=Templates(names, spectra, analyser.centres, stft.step, stft.seconds),
    )


def _factorise(V: Floats, options: TranscribeOptions, progress: Progress) -> tuple[Floats, Floats]:
    """The most promising of a few random starts: some end with two notes fused."""
    rank = options.components
    fit = partial(
        fit_nmf,
        V,
        rank,
        loss=options.loss,
        floor=LOSS_FLOORS[options.loss],
        sparsity=options.sparsity,
        energy_penalty=options.energy_penalty,
    )
    trial = min(_TRIAL_ITERATIONS, options.iterations)
    *trying, finishing = progress.split(*[trial] * _STARTS, options.iterations - trial)
    trials = (
        fit(iterations=trial, seed=(options.seed, start), callback=stage.counter(trial))
        for start, stage in enumerate(trying)
    )
    best, left = min(trials, key=lambda each: each.losses[-1]), options.iterations - trial
    best = fit(
        iterations=left,
        callback=finishing.counter(left),
        templates=best.templates,
        activations=best.activations,
    )
    if options.loss == "is":
        # Its activations follow the faint splatter at a note's ends, not the note's level.
        return best.templates, fit_nmf(V, rank, templates=best.templates, fixed=True).activations
    return best.templates, best.activations


def _membership(pitches: list[int], component_pitches: list[int | None]) -> Floats:
    """(pitches, components): 1 where the component is of that pitch."""
    rows = [[pitch == each for each in component_pitches] for pitch in pitches]
    return np.array(rows, np.float32).reshape(len(pitches), len(component_pitches))
