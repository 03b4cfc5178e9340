"""Notes from a recording: by built-in templates and a picker, or by blind NMF."""

from dataclasses import replace

import numpy as np

from nmfsep.commands.transcribe.blind import find_blindly
from nmfsep.commands.transcribe.findings import Found
from nmfsep.commands.transcribe.hum import without_hum
from nmfsep.commands.transcribe.options import MAX_MINUTES, TranscribeOptions
from nmfsep.commands.transcribe.result import Transcription
from nmfsep.commands.transcribe.templates import find_by_templates
from nmfsep.dsp.pitch import estimate_tuning
from nmfsep.limits import check_length
from nmfsep.pitches import pitch_name
from nmfsep.progress import SILENT, Progress
from nmfsep.records.events import Note
from nmfsep.records.signals import Series
from nmfsep.source import Levelled, Source

_FORTE = 104  # the velocity of a recording's loudest notes
_NOTHING = (
    "no notes were found: it may hold only silence, noise or hum. "
    "If it holds music, try --instrument any or a lower --threshold."
)


def analyse(
    source: Source, options: TranscribeOptions, progress: Progress = SILENT
) -> Transcription:
    check_length(source.duration, MAX_MINUTES.get(options.method), options.method, "templates")
    finding, splitting = progress.split(1, 0.3 * options.stems)
    levelled = Levelled(source)
    tuning = estimate_tuning(levelled)
    find = find_blindly if options.method == "blind" else find_by_templates
    findings = find(levelled, options, tuning, finding)
    notes = _as_notes(without_hum(findings), findings.analyser.stft.step, source, options)

    stems = None
    if options.stems:
        played = sorted({note.pitch for note in notes})
        stems = findings.analyser.stems(
            levelled,
            (*map(pitch_name, played), "rest"),
            findings.parts(played, splitting),
            options.resynthesis,
        )
    stft = findings.analyser.stft
    rows = slice(*np.searchsorted(findings.pitches, [options.pitches.start, options.pitches.stop]))
    names = tuple(map(pitch_name, findings.pitches[rows]))
    return Transcription(
        options=replace(
            options,
            window=stft.window,
            hop=stft.hop,
            tuning=tuning,
            component_pitches=findings.component_pitches,
        ),
        warnings=() if notes else (_NOTHING,),
        stems=stems,
        activations=Series(stft.times(source), names, findings.activations[rows]),
        notes=notes,
        tuning=tuning,
        templates=findings.templates,
    )


def _as_notes(
    found: list[Found], step: float, source: Source, options: TranscribeOptions
) -> tuple[Note, ...]:
    """In seconds, to the millisecond, with velocities on General MIDI's curve of 40·log10."""
    loud = np.quantile([each.decibels for each in found] or [0], 0.97)
    notes = []
    for onset, offset, pitch, decibels in found:
        begin, end = (
            round(source.start + min(max(frame * step, 0), source.duration), 3)
            for frame in (onset, offset)
        )
        velocity = min(max(round(_FORTE * 10 ** ((decibels - loud) / 40)), 1), 127)
        if pitch in options.pitches and end - begin >= max(options.min_duration, 0.005):
            notes.append(Note(begin, end, pitch, velocity))
    return tuple(sorted(notes, key=lambda note: (note.onset, note.pitch)))
