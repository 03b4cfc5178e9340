"""From a recording to its notes, in the steps that docs/methods/transcription.md names."""

from dataclasses import replace

import numpy as np

from nmfsep.commands.transcribe import blind, templates
from nmfsep.commands.transcribe.detection import FrameNote
from nmfsep.commands.transcribe.hum import without_hum
from nmfsep.commands.transcribe.options import MAX_MINUTES, TranscribeOptions
from nmfsep.commands.transcribe.result import Transcription
from nmfsep.dsp.pitch import estimate_tuning
from nmfsep.limits import check_length
from nmfsep.pitches import pitch_name
from nmfsep.progress import SILENT, Progress
from nmfsep.records.events import Note
from nmfsep.records.signals import Series
from nmfsep.source import Levelled, Source

_FORTE = 104  # the velocity of a recording's loudest notes
_LOUD_QUANTILE = 0.97  # which notes those are: a few stray accents may be louder
_SHORTEST = 0.005  # seconds; the recording's ends can cut a note to nothing
_NO_NOTES = (
    "no notes were found: it may hold only silence, noise or hum. "
    "If it holds music, try --instrument any or a lower --threshold."
)


def analyse(
    source: Source, options: TranscribeOptions, progress: Progress = SILENT
) -> Transcription:
    check_length(source.duration, MAX_MINUTES.get(options.method), options.method, "templates")
    detecting, splitting = progress.split(1, 0.3 if options.stems else 0)
    levelled = Levelled(source)

    tuning = estimate_tuning(levelled)
    detect = blind.detect if options.method == "blind" else templates.detect
    detection = detect(levelled, options, tuning, detecting)
    stft = detection.analyser.stft
    notes = _in_seconds(without_hum(detection), stft.step, source, options)

    stems = None
    if options.stems:
        played = sorted({note.pitch for note in notes})
        names = (*map(pitch_name, played), "rest")
        models = detection.stem_models(played, splitting)
        stems = detection.analyser.stems(levelled, names, models, options.resynthesis)

    rows = slice(*np.searchsorted(detection.pitches, [options.min_pitch, options.max_pitch + 1]))
    names = tuple(map(pitch_name, detection.pitches[rows]))
    return Transcription(
        options=replace(
            options,
            window=stft.window,
            hop=stft.hop,
            tuning=tuning,
            component_pitches=detection.component_pitches,
        ),
        warnings=() if notes else (_NO_NOTES,),
        stems=stems,
        activations=Series(stft.times(source), names, detection.activations[rows]),
        notes=notes,
        tuning=tuning,
        templates=detection.templates,
    )


def _in_seconds(
    detected: list[FrameNote], step: float, source: Source, options: TranscribeOptions
) -> tuple[Note, ...]:
    """The wanted notes, to the millisecond, with velocities on General MIDI's curve of 40·log10."""

    def seconds(frame: float) -> float:
        return round(source.start + min(max(frame * step, 0), source.duration), 3)

    loud = np.quantile([note.decibels for note in detected] or [0], _LOUD_QUANTILE)
    notes = []
    for note in detected:
        onset, offset = seconds(note.onset), seconds(note.offset)
        velocity = min(max(round(_FORTE * 10 ** ((note.decibels - loud) / 40)), 1), 127)
        if note.pitch in options.pitches and offset - onset >= max(options.min_duration, _SHORTEST):
            notes.append(Note(onset, offset, note.pitch, velocity))
    return tuple(sorted(notes, key=lambda note: (note.onset, note.pitch)))
