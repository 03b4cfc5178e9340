"""The steps for one voice: its contour, a span at a time, then its notes and their stems."""

from functools import partial

import numpy as np

from nmfsep.commands.transcribe.detection import Detection, FrameNote
from nmfsep.commands.transcribe.options import TranscribeOptions
from nmfsep.commands.transcribe.spectra import LEAD, NoteAnalyser
from nmfsep.commands.transcribe.voice.contour import SEMITONES, WINDOW, Contour, comb, follow_pitch
from nmfsep.commands.transcribe.voice.segmentation import decode, segment
from nmfsep.dsp.spans import Span, spans
from nmfsep.dsp.spectrogram import Analyser, Parts
from nmfsep.dsp.stft import fast_length
from nmfsep.limits import check_memory
from nmfsep.parallel import thread_map
from nmfsep.progress import Progress
from nmfsep.source import Levelled
from nmfsep.typing import Floats

_SPAN = 800  # frames
_OVERLAP = 15  # frames within which two spans' paths come to agree
_BEFORE, _AFTER = 0.1, 0.3  # seconds around a note that go to its stem: a consonant, and the room
_MASK_WIDTH = 2.2  # times a template's; wider keeps more of the voice, and of what is behind it
_BACKGROUND_BANDS = 8  # over which the background is averaged; more blur its shape


def detect(source: Levelled, options: TranscribeOptions, progress: Progress) -> Detection:
    window = options.window or max(fast_length(WINDOW * source.rate), 2 * (options.hop or 0))
    analyser = NoteAnalyser.choose(source.rate, 0.0, window, options.hop)
    frames = analyser.stft.frames(source)
    check_memory(frames * len(SEMITONES) * 32)
    pieces = spans(frames + 2 * LEAD, _SPAN, _OVERLAP)
    results = thread_map(partial(_analyse_span, source, analyser, options), pieces)
    padded = Contour(*map(np.concatenate, zip(*progress.track(results, len(pieces)), strict=True)))
    contour = padded.during(slice(LEAD, -LEAD))
    onset_probability, sounding = (output[LEAD:-LEAD] for output in segment(padded))
    notes, tuning = decode(onset_probability, sounding, contour, options.threshold)

    bands = Analyser(analyser.stft, analyser.bands.centres)
    return Detection(
        analyser=bands,
        tuning=tuning,
        notes=notes,
        pitches=SEMITONES.tolist(),
        activations=contour.activations.T / contour.activations.max(initial=1e-30),
        stem_models=partial(_stem_models, source, bands, contour.pitch, notes),
        best_onset=float(onset_probability.max()),
    )


def _analyse_span(
    source: Levelled, analyser: NoteAnalyser, options: TranscribeOptions, span: Span
) -> Contour:
    start = span.frames.start
    spectra = analyser.spectra(source, start - LEAD, span.frames.stop - LEAD)
    contour = follow_pitch(
        spectra, iterations=options.iterations, loss=options.loss, sparsity=options.sparsity
    )
    return contour.during(slice(span.first - start, span.last - start))


def _stem_models(
    source: Levelled,
    analyser: Analyser,
    pitch: Floats,
    notes: list[FrameNote],
    played: list[int],
    progress: Progress,
) -> Parts:
    """A note's stem is what lies on the partials of the pitch that was really sung."""
    rest, step = len(played), analyser.stft.step
    owners = np.full(len(pitch), rest)
    for before, after in ((_BEFORE / step, _AFTER / step), (0.5, 0.5)):  # notes overrule margins
        for note in notes:
            frames = slice(max(round(note.onset - before), 0), round(note.offset + after))
            owners[frames] = played.index(note.pitch) if note.pitch in played else rest

    def models(first: int, last: int) -> Floats:
        powers = np.square(analyser.magnitudes(source, range(first, last)))
        sung = _voice_powers(powers, pitch[first:last], analyser.bins)
        sung[owners[first:last] == rest] = 0
        parts = np.zeros((rest + 1, *powers.shape), np.float32)
        parts[owners[first:last], np.arange(last - first)] = np.sqrt(sung)
        parts[rest] = np.sqrt(np.maximum(powers - sung, 0))
        return parts

    return models


def _voice_powers(powers: Floats, pitch: Floats, bins: Floats) -> Floats:
    """What the partials hold beyond the background, which is measured between them."""
    partials, _ = comb(pitch, _MASK_WIDTH)
    valleys = (1 - partials) ** 4 + 1e-9
    bands = np.arange(len(bins))
    smoothing = np.exp(-np.abs(bands[:, None] - bands) / _BACKGROUND_BANDS)
    background = bins * ((valleys * powers) @ smoothing) / ((valleys * bins) @ smoothing)
    return np.maximum(powers - background, 0) * np.minimum(2 * partials, 1)
