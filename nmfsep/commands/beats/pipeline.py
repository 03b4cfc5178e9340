"""From notes or audio to beats and bars, in the steps that docs/methods/beats.md names."""

from collections.abc import Sequence

from nmfsep.commands.beats.audio_onsets import onsets_of_audio
from nmfsep.commands.beats.bars import choose_meter, count_bars
from nmfsep.commands.beats.note_onsets import onsets_of_notes
from nmfsep.commands.beats.onsets import Onsets
from nmfsep.commands.beats.options import BeatOptions
from nmfsep.commands.beats.picker import likelihoods
from nmfsep.commands.beats.result import Rhythm
from nmfsep.commands.beats.tracking import find_pulse, fit_to_meter
from nmfsep.commands.beats.written import beats_of_score
from nmfsep.progress import SILENT, Progress
from nmfsep.records.beats import BeatGrid
from nmfsep.records.events import Note
from nmfsep.records.score import Notation, Timing
from nmfsep.source import Levelled

# The cost of changing the tempo. A soloist takes more freedom than a band with a drummer.
_STEADINESS = {"note_beats": 15.0, "audio_beats": 40.0}
_MIN_ONSETS = 4
_MIN_PULSE_ODDS = 0.0  # mean log odds; higher also warns of free playing that has a pulse

_TOO_LITTLE = "no pulse was found: too little is played to find beats in, so beats.csv is empty."
_UNUSED_TEMPO = "the score gave the beats, so --tempo was not used. Leave it out."
_NO_PULSE = (
    "no steady pulse was found, so the beats and bars are a guess. "
    "If the music has a pulse, give its --tempo and --meter; if not, do without beats."
)


def rhythm_of_notes(
    notes: Sequence[Note],
    options: BeatOptions,
    notation: Notation | None = None,
    timings: Sequence[Timing] = (),
) -> Rhythm:
    """Where the notes follow a score, its beats are taken."""
    if not options.beats:
        return Rhythm(options)
    onsets = onsets_of_notes(notes) if notes else None
    if onsets and notation:
        grid = beats_of_score(notation, timings, onsets.times, options.meter)
        if grid:
            return Rhythm(options, grid, (_UNUSED_TEMPO,) if options.tempo else ())
    return _find_rhythm(onsets, "note_beats", options)


def rhythm_of_audio(source: Levelled, options: BeatOptions, progress: Progress = SILENT) -> Rhythm:
    if not options.beats:
        return Rhythm(options)
    return _find_rhythm(onsets_of_audio(source, progress), "audio_beats", options)


def _find_rhythm(onsets: Onsets | None, network: str, options: BeatOptions) -> Rhythm:
    if onsets is None or len(onsets.times) < _MIN_ONSETS:
        return Rhythm(options, warnings=(_TOO_LITTLE,))
    times, steadiness = onsets.times, _STEADINESS[network]
    heard = likelihoods(onsets, network)

    pulse = find_pulse(times, heard, steadiness, 60 / options.tempo if options.tempo else None)
    if len(pulse.times) < 2:
        return Rhythm(options, warnings=(_TOO_LITTLE,))
    if options.meter and not options.tempo:
        pulse = fit_to_meter(pulse, times, heard, steadiness, options.meter)

    if options.meter:
        bars = count_bars(pulse, heard.downbeat, options.meter)
    else:
        bars = choose_meter(pulse, times, heard.downbeat)

    grid = BeatGrid(pulse.times, bars.numbers, bars.meter)
    is_guess = heard.pulse.mean() < _MIN_PULSE_ODDS
    return Rhythm(options, grid, (_NO_PULSE,) if is_guess else (), is_guess)
