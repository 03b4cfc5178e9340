"""Smaragdis and Brown: NMF of the magnitude spectrogram, whose components turn out to be notes."""

import numpy as np

from nmfsep.arrays import Floats
from nmfsep.core.nmf import fit_nmf
from nmfsep.dsp.harmonics import pitch_of_spectrum
from nmfsep.dsp.spectrogram import Analyser, Parts
from nmfsep.dsp.stft import Stft
from nmfsep.options.common import FLOORS
from nmfsep.options.pitches import pitch_name
from nmfsep.options.transcribe import COMPONENTS, TranscribeOptions
from nmfsep.progress import Progress
from nmfsep.records.sounds import Templates
from nmfsep.source import Levelled
from nmfsep.tasks.transcribe.findings import Findings
from nmfsep.tasks.transcribe.thresholding import threshold_notes

_WINDOW = 4096 / 44_100  # seconds
_HIGHEST = 8000  # Hz


def find_blindly(
    source: Levelled, options: TranscribeOptions, tuning: float, progress: Progress
) -> Findings:
    assert options.iterations and options.threshold
    stft = Stft.choose(source.rate, _WINDOW, 4, window=options.window, hop=options.hop)
    analyser = Analyser(stft, stft.frequencies[stft.frequencies <= _HIGHEST])
    analysing, fitting = progress.split(10, options.iterations)
    rank, penalty = options.components or COMPONENTS, options.energy_penalty or 0.0
    factors = fit_nmf(
        analyser.whole(source, analysing).T,
        rank,
        loss=options.loss,
        floor=FLOORS[options.loss],
        sparsity=options.sparsity,
        energy_penalty=penalty,
        iterations=options.iterations,
        seed=options.seed,
        callback=fitting.counter(options.iterations),
    )
    W, H = factors.templates, factors.activations
    heard = [pitch_of_spectrum(spectrum, analyser.centres, tuning) for spectrum in W.T]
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
        threshold_notes(activations, pitches, stft.step, options.threshold),
        pitches,
        activations,
        parts,
        {"components": rank, "energy_penalty": penalty, "component_pitches": heard},
        Templates(names, spectra, analyser.centres, stft.step, stft.seconds),
    )


def _membership(pitches: list[int], heard: list[int | None]) -> Floats:
    """(pitches, components): 1 where the component is of that pitch."""
    rows = [[pitch == each for each in heard] for pitch in pitches]
    return np.array(rows, np.float32).reshape(len(pitches), len(heard))
