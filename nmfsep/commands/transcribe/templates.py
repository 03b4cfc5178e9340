"""The default method: the keys' templates are fitted, and the picker is run, a span at a time."""

import math
from functools import partial

import numpy as np

from nmfsep.commands.transcribe import note_picker as picker
from nmfsep.commands.transcribe.decoding import decode
from nmfsep.commands.transcribe.detection import Detection
from nmfsep.commands.transcribe.keys import KEYS, KeyTemplates, fit_keys
from nmfsep.commands.transcribe.options import TranscribeOptions
from nmfsep.commands.transcribe.spectra import COMPRESSION, LEAD, NoteAnalyser
from nmfsep.commands.transcribe.stems import stem_models
from nmfsep.commands.transcribe.tremolo import joined_across_tremolo
from nmfsep.dsp.pitch import estimate_tuning
from nmfsep.dsp.spans import Span, spans
from nmfsep.dsp.spectrogram import Analyser
from nmfsep.limits import check_memory
from nmfsep.networks.shipped import load_arrays
from nmfsep.parallel import thread_map
from nmfsep.progress import Progress
from nmfsep.source import Levelled
from nmfsep.typing import Floats

_SPAN = 800  # frames, about the 15 s that the picker was trained on
_FADE = 12  # frames over which neighbouring spans blend


def built_in(instrument: str) -> KeyTemplates:
    """They are stored as square roots, which half precision holds better."""
    return KeyTemplates(
        *(load_arrays("key_templates")[f"{kind}_{instrument}"] ** 2 for kind in ("sound", "rise"))
    )


def detect(source: Levelled, options: TranscribeOptions, progress: Progress) -> Detection:
    tuning = estimate_tuning(source)
    analyser = NoteAnalyser.choose(source.rate, tuning, options.window, options.hop)
    frames = analyser.stft.frames(source)
    check_memory(frames * len(KEYS) * 16)
    pieces = spans(frames, _SPAN, _FADE)
    outputs = np.zeros((len(KEYS), frames, 4), np.float16)
    activations = np.zeros((len(KEYS), frames), np.float32)
    results = thread_map(partial(_analyse_span, source, analyser, options), pieces)
    for (picked, active), span in zip(progress.track(results, len(pieces)), pieces, strict=True):
        weights = span.weights(span.frames.start, span.frames.stop)
        outputs[:, span.frames] += picked * weights[:, None]
        activations[:, span.frames] += active * weights
    activations /= activations.max(initial=1e-30)
    notes = []
    for pitch, row, activation in zip(KEYS.tolist(), outputs, activations, strict=True):
        found = list(decode(row, pitch, options.threshold))
        notes += joined_across_tremolo(found, activation) if options.instrument == "any" else found
    return Detection(
        Analyser(analyser.stft, analyser.bands.centres),
        tuning,
        notes,
        KEYS.tolist(),
        activations,
        partial(stem_models, source, analyser, pieces, built_in(options.instrument), notes),
        best_onset=0.5 + 0.5 * math.tanh(float(outputs[..., picker.ONSET].max()) / 2),
    )


def _analyse_span(
    source: Levelled, analyser: NoteAnalyser, options: TranscribeOptions, span: Span
) -> tuple[Floats, Floats]:
    """The picker's outputs (keys, frames, 4) and the activations, at the recording's level."""
    spectra = analyser.spectra(source, span.frames.start - LEAD, span.frames.stop + LEAD)
    fit = fit_keys(
        spectra,
        built_in(options.instrument),
        iterations=options.iterations,
        loss=options.loss,
        sparsity=options.sparsity,
    )
    outputs = picker.pick(picker.frame_features(spectra, fit), options.instrument)
    outputs[..., picker.LOUDNESS] += 2 * math.log10(spectra.level)
    activations = fit.by_key.sum(axis=2) * spectra.level**COMPRESSION
    return outputs[LEAD:-LEAD].swapaxes(0, 1), activations[LEAD:-LEAD].T
