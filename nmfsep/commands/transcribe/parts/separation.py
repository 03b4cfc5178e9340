"""A stem for each part, from the notes that it played."""

from functools import partial

import numpy as np

from nmfsep.commands.transcribe.options import TranscribeOptions
from nmfsep.commands.transcribe.parts.harmonic_nmf import (
    Cells,
    HarmonicModel,
    Templates,
    fit_harmonics,
)
from nmfsep.dsp.pitch import midi_to_hz
from nmfsep.dsp.spans import Span, blend, spans
from nmfsep.dsp.spectrogram import Analyser
from nmfsep.dsp.stft import Stft
from nmfsep.parallel import thread_map
from nmfsep.progress import Progress
from nmfsep.records.score import Score
from nmfsep.records.signals import Stems
from nmfsep.source import Levelled
from nmfsep.typing import Floats

_WINDOW = 0.13  # seconds; longer parts close partials better, and follows vibrato worse
_OVERLAP = 4

_TOP = 8000  # Hz; above it, the parts share the sound as they do there
_SPAN, _FADE = 1300, 12  # frames; templates are learned afresh for each span
_SPAN_CELLS = 12_000  # dense music has shorter spans, to bound the memory

# Seconds.
_BEFORE, _AFTER = 0.08, 0.3  # around a note: half a window, and the room's ringing
_RINGING = 0.08  # in which a note falls to 1/e once it has ended
_HALVING = 0.33  # in which a piano's middle C falls by half; higher notes are quicker

_STIFFNESS = 2.5e-4  # of a piano's middle C
_NOISE_REACH = 0.02  # how strongly a part claims noise in bands where it has no partials
_NOISE_KEPT = 0.02  # how strongly the rest holds on to noise, against the parts that sound with it


def separate(
    source: Levelled, parts: Score, tuning: float, options: TranscribeOptions, progress: Progress
) -> Stems:
    """The last of `parts` is the rest, which also takes the sound that no note accounts for."""
    stft = Stft.choose(source.rate, _WINDOW, _OVERLAP, window=options.window, hop=options.hop)
    analyser = Analyser(stft, stft.frequencies[: max(int(_TOP / stft.frequencies[1]), 2)])
    rows = [(*note[:3], n, part.is_piano) for n, part in enumerate(parts) for note in part.notes]
    notes = np.array(rows, float).reshape(-1, 5)  # onset, offset, pitch, part, is_piano
    notes[:, :2] -= source.start
    frames = stft.frames(source)
    cells = np.sum(notes[:, 1] - notes[:, 0] + _BEFORE + _AFTER) / stft.step
    longest = int(np.clip(_SPAN_CELLS * frames / (cells + 1), 8 * _FADE, _SPAN))
    pieces = spans(frames, longest, _FADE)
    fitted = thread_map(partial(_fit, source, analyser, notes, tuning), pieces)
    models = [
        (span, partial(_magnitudes, *fit, span, len(parts)))
        for fit, span in zip(progress.track(fitted, len(pieces)), pieces, strict=True)
    ]
    names = tuple(part.name for part in parts)
    return analyser.stems(source, names, partial(blend, models), options.resynthesis)


def _fit(
    source: Levelled, analyser: Analyser, notes: Floats, tuning: float, span: Span
) -> tuple[HarmonicModel, float]:
    """The model of a span, and the level by which its spectrogram was divided.

    Each row of `notes` is an onset, an offset, a pitch, a part, and 1 for a piano.
    """
    frames, stft = range(span.frames.start, span.frames.stop), analyser.stft
    times, spacing = np.array(frames) * stft.step, float(stft.frequencies[1])
    notes = notes[(notes[:, 0] - _BEFORE <= times[-1]) & (notes[:, 1] + _AFTER >= times[0])]
    kinds, template_of = np.unique(notes[:, 2:], axis=0, return_inverse=True)
    pitches, parts, is_piano = kinds.T
    templates = Templates(
        parts.astype(int),
        pitches.astype(int),
        (midi_to_hz(pitches + tuning / 100) / spacing).astype(np.float32),
        (is_piano * _STIFFNESS * 2 ** (np.maximum(pitches - 60, -13) / 8.5)).astype(np.float32),
    )
    note, frame = np.nonzero((times >= notes[:, :1] - _BEFORE) & (times <= notes[:, 1:2] + _AFTER))
    envelope = _envelope(notes[note], times[frame], stft.seconds)
    cells = Cells(note, frame, template_of.ravel()[note], envelope)
    V = analyser.magnitudes(source, frames)
    level = float(V.mean()) + 1e-20
    return fit_harmonics(V / np.float32(level), spacing, templates, cells), level


def _envelope(notes: Floats, times: Floats, window: float) -> Floats:
    """It rises as the window slides over the onset, and on a piano it then falls."""
    onsets, offsets, pitches, _, is_piano = notes.T
    age = times - onsets
    rising = np.clip(0.5 + 1.6 * age / window, 0.05, 1)
    falling = 1 / (1 + is_piano * np.maximum(age, 0) / _HALVING * 2 ** ((pitches - 60) / 24))
    ringing = np.exp(-np.maximum(times - offsets, 0) / _RINGING)
    return (rising * falling * ringing).astype(np.float32)


def _magnitudes(
    model: HarmonicModel, level: float, span: Span, parts: int, first: int, last: int
) -> Floats:
    """(parts, frames, bins). Bows, breath and hammers go with the parts that sound near them."""
    model = model.during(first - span.frames.start, last - span.frames.start)
    tonal, bands = model.by_part(parts), model.noise_bands
    claims = tonal @ (bands / (bands.sum(axis=0) + 1e-9)).T  # (parts, frames, noises)
    claims += _NOISE_REACH * claims.sum(axis=2, keepdims=True)
    claims[-1] += _NOISE_KEPT * model.noise.sum(axis=1, keepdims=True) + 1e-9
    return (tonal + (claims / claims.sum(axis=0) * model.noise) @ bands) * np.float32(level)
