"""What the note picker sees, and running it. training/transcription defines the network."""

import numpy as np

from nmfsep.commands.transcribe.keys import KEYS, SHAPES, KeyFit
from nmfsep.commands.transcribe.spectra import FINE_CENTRES, SHARP_CENTRES, Spectra
from nmfsep.dsp.pitch import midi_to_hz
from nmfsep.networks.shipped import load_arrays, run_network
from nmfsep.typing import Floats, Ints

FAMILIES = ("piano", "guitar", "any")  # of instruments, in the order that the network knows them
POOLING = 4  # frames that the network's slow path takes as one
ONSET, SOUNDING, RELEASE, LOUDNESS = range(4)  # the outputs: three logits, and tens of decibels

_FLANKED_PARTIALS = (1, 2, 3, 4, 5, 6)  # with the bands beside them, which show a true peak
_TUNED_PARTIALS = (1, 2, 3, 4)  # with the nearest bands too, which show a player's intonation
_OTHER_PARTIALS = (0.5, 1.5, 7, 8, 10, 12)
_SHARP_PARTIALS = (0.5, 1, 2, 3, 4, 6, 8, 12)
_SPECTRUM_FLOOR = np.float32(0.004)  # 80 dB below the loudest frame
_ACTIVATION_FLOOR = np.float32(0.02)


def frame_features(spectra: Spectra, fit: KeyFit) -> Floats:
    """All that the picker sees of each frame, as logarithms: (frames, columns)."""
    frames = len(spectra.fine)
    activations = np.hstack([fit.by_key.reshape(frames, -1), fit.rises])
    overall = [part.mean(axis=1, keepdims=True) for part in (spectra.rise, spectra.sharp)]
    bands = np.hstack([spectra.fine, spectra.sharp, *overall, np.zeros((frames, 1), np.float32)])
    return np.log1p(np.hstack([activations / _ACTIVATION_FLOOR, bands / _SPECTRUM_FLOOR]))


def columns_by_key() -> Ints:
    """Which columns of `frame_features` belong to each key: (keys, inputs)."""
    sizes = [len(KEYS) * SHAPES, len(KEYS), len(FINE_CENTRES), len(SHARP_CENTRES), 2]
    rises, fine, sharp, overall, nothing = np.cumsum(sizes).tolist()

    def partials(numbers: tuple[float, ...], centres: Floats, start: int, aside: int = 0) -> Ints:
        frequencies = np.outer(midi_to_hz(KEYS), numbers)
        band = np.abs(frequencies[..., None] - centres).argmin(axis=-1) + aside
        analysed = (band >= 0) & (band < len(centres)) & (frequencies < 1.01 * centres[-1])
        return np.where(analysed, start + band, nothing)

    return np.hstack(
        [
            np.arange(rises).reshape(len(KEYS), SHAPES),
            np.arange(rises, fine)[:, None],
            *(partials(_FLANKED_PARTIALS, FINE_CENTRES, fine, aside) for aside in (-2, 0, 2)),
            partials(_OTHER_PARTIALS, FINE_CENTRES, fine),
            partials(_SHARP_PARTIALS, SHARP_CENTRES, sharp),
            np.tile(np.arange(overall, nothing), (len(KEYS), 1)),
            *(partials(_TUNED_PARTIALS, FINE_CENTRES, fine, aside) for aside in (-1, 1)),
        ]
    )


_COLUMNS = columns_by_key()


def pick(features: Floats, instrument: str) -> Floats:
    """From `frame_features` to the four outputs, (frames, keys, 4)."""
    family = np.array(FAMILIES.index(instrument))
    padded = np.pad(features, ((0, -len(features) % POOLING), (0, 0)), "edge")
    network = load_arrays("note_picker")
    outputs = run_network(network, features=padded.take(_COLUMNS, axis=1), family=family)
    return outputs[: len(features)]
