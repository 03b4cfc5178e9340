"""The comparator of Kim and others: NMF, with an SVM that says which components are drums.

After Helén and Virtanen, "Separation of drums from polyphonic music using non-negative matrix
factorization and support vector machine". Each song is scored by an SVM trained on the others.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import librosa
import numpy as np
from librosa.filters import mel
from scipy import fft, stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from nmfsep.core import fit_nmf
from nmfsep.typing import Floats

_RANK = 20


class _Song(NamedTuple):
    spectra: np.ndarray
    templates: np.ndarray
    activations: np.ndarray
    features: np.ndarray  # (rank, features)
    is_drum: np.ndarray  # (rank,)


def _describe(mix: Floats, drums: Floats, rate: int) -> _Song:
    spectra, true = librosa.stft(mix), librosa.stft(drums)
    factors = fit_nmf(abs(spectra), _RANK, iterations=100)
    W, H = factors.templates, factors.activations
    shares = abs(true) / (abs(true) + abs(spectra - true) + 1e-12)
    is_drum = ((W.T @ shares) * H).sum(axis=1) > 0.5 * W.sum(axis=0) * H.sum(axis=1)
    shape, gain = W / W.sum(axis=0), H / H.mean(axis=1, keepdims=True)
    bands = mel(sr=rate, n_fft=2048, n_mels=32) @ shape
    periodicity = librosa.autocorrelate(gain - 1, max_size=130)
    features = [
        *fft.dct(np.log(bands + 1e-6), axis=0)[1:11],
        np.log(np.arange(1, len(W) + 1) @ shape),
        np.log(shape + 1e-9).mean(axis=0),
        *(np.log(stats.kurtosis(each, fisher=False)) for each in (shape, gain.T)),
        abs(np.diff(gain)).mean(axis=1),
        periodicity[:, 25:].max(axis=1) / periodicity[:, 0],
    ]
    return _Song(spectra, W, H, np.transpose(features), is_drum)


def leave_one_out(songs: Sequence[tuple[Floats, Floats, int]]) -> Iterator[Floats]:
    """The drum stem of each (mix, drums, rate), all mono."""
    described = [_describe(*song) for song in songs]
    for (mix, _, _), song in zip(songs, described, strict=True):
        others = [other for other in described if other is not song]
        machine = make_pipeline(StandardScaler(), SVC(class_weight="balanced"))
        machine.fit(np.vstack([s.features for s in others]), np.hstack([s.is_drum for s in others]))
        chosen = machine.predict(song.features)
        mask = (song.templates * chosen) @ song.activations
        mask /= song.templates @ song.activations + 1e-12
        yield librosa.istft(mask * song.spectra, length=len(mix))
