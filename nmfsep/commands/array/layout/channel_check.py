"""Whether a recording's channels are what they are said to be, judged from a sample of frames."""

import numpy as np

from nmfsep.dsp.ambisonics import gradient_ratio
from nmfsep.dsp.directions import MicrophoneArray
from nmfsep.dsp.stft import Stft
from nmfsep.errors import InputError
from nmfsep.source import Levelled, Source
from nmfsep.typing import Complexes, Floats

_SILENT = 1e-4  # of a typical channel's power
_COPY = 1e-9  # of its power is all that tells a copy from its original
_RELATED, _UNRELATED = 0.6, 0.2  # coherence of a typical microphone, and of a foreign channel
_SAMPLED_FRAMES = 160  # spread over the recording
_GRADIENT_RATIOS = (
    0.62,
    1.6,
)  # real microphones stray from 1; the wrong convention gives ½ or more than 2
_CLOSE = 0.8  # the coherence below 500 Hz of microphones that are centimetres apart


def find_faults(channels: Source, positions: Floats | None) -> dict[int, str]:
    """Why a channel cannot be a microphone's own signal; `{n}` stands for the nth's number."""
    source = Levelled(channels)
    if source.silent:
        return {}
    X, frequencies = _sampled(source)
    flat = X.reshape(len(X), -1).astype(np.complex128)
    products = (flat @ flat.conj().T).real
    powers = products.diagonal()
    # Against the typical channel, so that one loud loopback does not silence the microphones.
    typical = np.sort(powers)[len(powers) // 2] or powers.max()
    faults = dict.fromkeys(np.flatnonzero(powers < _SILENT * typical).tolist(), "is silent")
    same = np.triu(products**2 > (1 - _COPY) * np.outer(powers, powers), 1)
    copies = [pair for pair in np.argwhere(same).tolist() if faults.keys().isdisjoint(pair)]
    if positions is None or not _is_a_simulated_wave(copies, positions):
        faults |= {copy: f"is a copy of channel {{{first}}}" for first, copy in reversed(copies)}
    live = [index for index in range(len(X)) if index not in faults]
    if positions is not None and len(live) > 2 and X.shape[1] > 20:
        coherence = _best_coherence(X[live], positions[live], frequencies)
        if np.median(coherence) > _RELATED:
            for index in np.array(live)[coherence < _UNRELATED].tolist():
                faults[index] = "does not hear what the others hear"
    return dict(sorted(faults.items()))


def _is_a_simulated_wave(copies: list[list[int]], positions: Floats) -> bool:
    """Without noise, a wave along an array's axis is the same at each pair that lies across it."""
    gaps = np.array([positions[one] - positions[other] for one, other in copies])
    is_line = MicrophoneArray(positions).is_line
    return len(copies) > 1 and not is_line and np.linalg.matrix_rank(gaps, 1e-5) == 1


def _best_coherence(X: Complexes, positions: Floats, frequencies: Floats) -> Floats:
    """Each channel's greatest coherence with another, at wavelengths longer than their gap."""
    distances = np.linalg.norm(positions[:, None] - positions, axis=2)
    nearest = np.sort(distances, axis=1)[:, 1].max()
    low = X[..., : max(6, np.searchsorted(frequencies, min(80 / nearest, 1500)))].transpose(2, 0, 1)
    low = low / (np.linalg.norm(low, axis=2, keepdims=True) + np.float32(1e-20))
    coherence = np.square(np.abs(low @ low.conj().mT)).mean(axis=0)
    return (coherence - np.eye(len(X))).max(axis=1)


def ambisonics_warnings(source: Source, convention: str) -> list[str]:
    X, frequencies = _sampled(Levelled(source))
    powers = np.square(np.abs(X[..., (frequencies > 150) & (frequencies < 2000)])).sum(axis=(1, 2))
    low, high = _GRADIENT_RATIOS
    if not powers.any() or low < gradient_ratio(powers, convention) < high:
        return []
    other = "fuma" if convention == "ambix" else "ambix"
    advice = "Convert a microphone's own capsules (A-format) to B-format first."
    if low < gradient_ratio(powers, other) < high:
        advice = f"They fit --mics {other}."
    return [f"the channels' levels do not fit {convention}, so directions may be wrong. {advice}"]


def check_width(source: Levelled, array: MicrophoneArray) -> None:
    """Microphones that are metres apart never hear the same waveform all at once."""
    X, frequencies = _sampled(source)
    cross = array.cross_spectra(X[..., frequencies < 500])
    if np.median(cross.real.sum(axis=(1, 2)) / (abs(cross).sum(axis=(1, 2)) + 1e-30)) > _CLOSE:
        raise InputError(
            f"its microphones sound close together, but --mics has them up to {array.aperture:.4g} "
            "m apart, which looks like millimetres or centimetres given as metres. Convert them, "
            "or name the unit in the file, as in 'x (mm),y (mm)'."
        )


def _sampled(source: Levelled) -> tuple[Complexes, Floats]:
    """(channels, frames, bins), and the bins' frequencies."""
    stft = Stft.choose(source.rate, 0.064, 2)
    frames = np.unique(np.linspace(0, stft.frames(source) - 1, _SAMPLED_FRAMES).astype(int))
    bins = slice(2, min(stft.bins, 480))
    X = np.concatenate([stft.analyse(source, t, t + 1)[..., bins] for t in frames], axis=1)
    return X, stft.frequencies[bins]
