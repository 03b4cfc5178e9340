"""Smaragdis and Brown: NMF of the magnitude spectrogram, whose components turn out to be notes."""

from functools import partial

import numpy as np

from nmfsep.commands.transcribe.chords import part_chords
from nmfsep.commands.transcribe.findings import Findings
from nmfsep.commands.transcribe.hum import is_only_hum
from nmfsep.commands.transcribe.options import TranscribeOptions
from nmfsep.commands.transcribe.thresholding import threshold_notes
from nmfsep.core.nmf import fit_nmf
from nmfsep.dsp.harmonics import pitch_of_spectrum
from nmfsep.dsp.spectrogram import Analyser, Parts
from nmfsep.dsp.stft import Stft
from nmfsep.options.common import LOSS_FLOORS
from nmfsep.pitches import pitch_name
from nmfsep.progress import Progress
from nmfsep.records.templates import Templates
from nmfsep.source import Levelled
from nmfsep.typing import Floats

_WINDOW = 4096 / 44_100  # seconds
_HIGHEST = 8000  # Hz
_STARTS, _TRIAL = 5, 30  # random starts, and the iterations that each is given


def find_blindly(
    source: Levelled, options: TranscribeOptions, tuning: float, progress: Progress
) -> Findings:
    stft = Stft.choose(source.rate, _WINDOW, 4, window=options.window, hop=options.hop)
    analyser = Analyser(stft, stft.frequencies[stft.frequencies <= _HIGHEST])
    analysing, fitting = progress.split(10, options.iterations + _STARTS * _TRIAL)
    rank, penalty = options.components, options.energy_penalty
    V = analyser.whole(source, analysing)
    W, H = _factorise(V.T, rank, penalty, options, fitting)
    heard = part_chords(
        W, H, partial(pitch_of_spectrum, frequencies=analyser.centres, tuning=tuning)
    )
    pitches = sorted({pitch for pitch in heard if pitch})
    members = _membership(pitches, heard)
    loudness = np.linalg.norm(W, axis=0)
    activations = members * loudness @ H
    activations /= activations.max(initial=1e-30)

    def parts(played: list[int], _: Progress) -> Parts:
        owners = _membership(played, heard)
        owners = np.vstack([owners, 1 - owners.sum(axis=0)])
        return lambda first, last: (owners[:, None] * H[:, first:last].T) @ W.T

    spectra = (W @ (members * H.sum(axis=1)).T)[..., None]
    names = tuple(map(pitch_name, pitches))
    return Findings(
        analyser,
        []
        if is_only_hum(V, analyser.centres)
        else threshold_notes(activations, pitches, stft.step, options.threshold),
        pitches,
        activations,
        parts,
        heard,
        Templates(names, spectra, analyser.centres, stft.step, stft.seconds),
    )


def _factorise(
    V: Floats, rank: int, penalty: float, options: TranscribeOptions, progress: Progress
) -> tuple[Floats, Floats]:
    """The most promising of a few random starts: some end with two notes fused."""
    fit = partial(
        fit_nmf,
        V,
        rank,
        loss=options.loss,
        floor=LOSS_FLOORS[options.loss],
        sparsity=options.sparsity,
        energy_penalty=penalty,
    )
    trial = min(_TRIAL, options.iterations)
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


def _membership(pitches: list[int], heard: list[int | None]) -> Floats:
    """(pitches, components): 1 where the component is of that pitch."""
    rows = [[pitch == each for each in heard] for pitch in pitches]
    return np.array(rows, np.float32).reshape(len(pitches), len(heard))
