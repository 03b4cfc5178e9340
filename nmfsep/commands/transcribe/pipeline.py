"""From a recording to its notes, in the steps that docs/methods/transcription.md names."""

from dataclasses import replace

import numpy as np

from nmfsep.commands.beats.pipeline import rhythm_of_notes
from nmfsep.commands.transcribe import templates
from nmfsep.commands.transcribe.advice import advise
from nmfsep.commands.transcribe.detection import Detection, FrameNote
from nmfsep.commands.transcribe.hum import without_hum
from nmfsep.commands.transcribe.options import MAX_MINUTES, TranscribeOptions
from nmfsep.commands.transcribe.parts.arrangement import arrange, with_instrument
from nmfsep.commands.transcribe.result import Transcription
from nmfsep.dsp.medians import quantile
from nmfsep.limits import check_length
from nmfsep.pitches import pitch_name
from nmfsep.progress import SILENT, Progress
from nmfsep.records.events import Note
from nmfsep.records.score import Score
from nmfsep.records.signals import Series, Stems
from nmfsep.source import Levelled, Source

_FORTE = 104  # the velocity of a recording's loudest notes
_LOUD_QUANTILE = 0.97  # which notes those are: a few stray accents may be louder
_SHORTEST = 0.005  # seconds; the recording's ends can cut a note to nothing


def analyse(
    source: Source, options: TranscribeOptions, score: Score = (), progress: Progress = SILENT
) -> Transcription:
    check_length(source.duration, MAX_MINUTES.get(options.method), options.method, "templates")
    detecting, splitting = progress.split(1, 0.3 if options.stems else 0)
    levelled = Levelled(source)
    options, score = with_instrument(options, score)

    detection = _detect(levelled, options, detecting)
    stft, tuning = detection.analyser.stft, detection.tuning
    played = _in_seconds(without_hum(detection, levelled), stft.step, source)
    names = tuple(map(pitch_name, detection.pitches))
    activations = Series(stft.times(source), names, detection.activations)
    arranged = arrange(played, activations, source.start + source.duration, score, options)
    notation = score[0].notation if score else None
    rhythm = rhythm_of_notes(
        arranged.notes if score else played, options, notation, arranged.timings
    )

    stems = None
    if options.stems and arranged.parts:
        from nmfsep.commands.transcribe.parts.separation import separate

        stems = separate(levelled, arranged.stems, tuning, options, splitting)
    elif options.stems:
        stems = _stems_by_pitch(levelled, detection, arranged.notes, options, splitting)

    rows = slice(*np.searchsorted(detection.pitches, [options.min_pitch, options.max_pitch + 1]))
    warnings = arranged.warnings or advise(levelled, options, detection, played, arranged.notes)
    return Transcription(
        options=replace(
            options,
            window=stft.window,
            hop=stft.hop,
            tuning=tuning,
            component_pitches=detection.component_pitches,
        ),
        warnings=warnings + rhythm.warnings if arranged.notes else warnings,
        stems=stems,
        activations=replace(activations, names=names[rows], values=activations.values[rows]),
        notes=arranged.notes,
        tuning=tuning,
        templates=detection.templates,
        parts=arranged.parts,
        pedal=arranged.pedal,
        alignment=arranged.alignment,
        rhythm=rhythm,
    )


def _detect(source: Levelled, options: TranscribeOptions, progress: Progress) -> Detection:
    if options.method == "blind":
        from nmfsep.commands.transcribe import blind

        return blind.detect(source, options, progress)
    if options.instrument == "voice":
        from nmfsep.commands.transcribe.voice import method as voice

        return voice.detect(source, options, progress)
    return templates.detect(source, options, progress)


def _stems_by_pitch(
    source: Levelled,
    detection: Detection,
    notes: tuple[Note, ...],
    options: TranscribeOptions,
    progress: Progress,
) -> Stems:
    pitches = sorted({note.pitch for note in notes})
    names = (*map(pitch_name, pitches), "rest")
    models = detection.stem_models(pitches, progress)
    return detection.analyser.stems(source, names, models, options.resynthesis)


def _in_seconds(detected: list[FrameNote], step: float, source: Source) -> tuple[Note, ...]:
    """To the millisecond, with velocities on General MIDI's curve of 40·log10."""

    def seconds(frame: float) -> float:
        return round(source.start + min(max(frame * step, 0), source.duration), 3)

    loud = quantile([note.decibels for note in detected] or [0], _LOUD_QUANTILE)
    notes = []
    for note in detected:
        onset, offset = seconds(note.onset), seconds(note.offset)
        velocity = min(max(round(_FORTE * 10 ** ((note.decibels - loud) / 40)), 1), 127)
        if offset - onset >= _SHORTEST:
            notes.append(Note(onset, offset, note.pitch, velocity))
    return tuple(sorted(notes, key=lambda note: (note.onset, note.pitch)))
