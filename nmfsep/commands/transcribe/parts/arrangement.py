"""What `--score`, `--hands` and `--pedal` make of the picked notes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import filterfalse

from nmfsep.commands.transcribe.options import TranscribeOptions
from nmfsep.commands.transcribe.parts.agreement import Alignment
from nmfsep.commands.transcribe.parts.pedal import find_pedal
from nmfsep.records.events import Note, Pedal
from nmfsep.records.score import Part, Score, Timing
from nmfsep.records.signals import Series

_NO_PIANO = (
    "the score has no piano part, so there is no pedal to find. "
    "If it is played on a piano, add --instrument piano."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Arrangement:
    notes: tuple[Note, ...]  # of all parts, by onset, then pitch
    parts: Score = ()
    stems: Score = ()  # the notes that each part's stem is to hold, then those of the rest
    pedal: tuple[Pedal, ...] | None = None
    alignment: Alignment | None = None
    timings: tuple[Timing, ...] = ()
    warnings: tuple[str, ...] = ()


def with_instrument(options: TranscribeOptions, score: Score) -> tuple[TranscribeOptions, Score]:
    """The score tells whether it is a piano's, unless the options do."""
    if not score:
        return options, score
    is_all_piano = all(part.is_piano for part in score)
    if not options.instrument:
        return replace(options, instrument="piano" if is_all_piano else "any"), score
    if is_all_piano or options.instrument == "piano":
        score = tuple(part._replace(is_piano=options.instrument == "piano") for part in score)
    return options, score


def arrange(
    picked: Sequence[Note],
    activations: Series,
    end: float,
    score: Score,
    options: TranscribeOptions,
) -> Arrangement:
    """`picked` has the unwanted notes too, and `end` is the recording's, in seconds."""
    if score:
        from nmfsep.commands.transcribe.parts.alignment import align

        parts, strays, alignment, timings = align(score, activations, picked, end)
        arrangement = _of_parts(parts, strays, options)
        arrangement = replace(
            arrangement, alignment=alignment, timings=timings, warnings=alignment.warnings()
        )
    elif options.hands:
        from nmfsep.commands.transcribe.parts.hands import split_hands

        arrangement = _of_parts(split_hands(picked), [(), (), ()], options)
    else:
        arrangement = Arrangement(notes=tuple(filter(options.wants, picked)))
    return _with_pedal(arrangement) if options.pedal else arrangement


def _of_parts(
    parts: Score, strays: Sequence[tuple[Note, ...]], options: TranscribeOptions
) -> Arrangement:
    """Unwanted notes go to the rest."""
    wanted, stems, others = [], [], list(strays[-1])
    for part, own_strays in zip(parts, strays, strict=False):
        sounding = part.notes + own_strays
        wanted.append(part._replace(notes=tuple(filter(options.wants, part.notes))))
        stems.append(part._replace(notes=tuple(filter(options.wants, sounding))))
        others += filterfalse(options.wants, sounding)
    rest = Part("rest", tuple(others), is_piano=options.instrument == "piano")
    return Arrangement(notes=_merged(wanted), parts=tuple(wanted), stems=(*stems, rest))


def _with_pedal(arrangement: Arrangement) -> Arrangement:
    """The stems keep the notes as they sound."""
    if not arrangement.parts:
        pedal, released = find_pedal(arrangement.notes)
        return replace(arrangement, notes=tuple(released.values()), pedal=pedal)
    pianos = [part for part in arrangement.parts if part.is_piano]
    pedal, released = find_pedal(tuple(dict.fromkeys(_merged(pianos))))
    parts = tuple(
        part._replace(notes=tuple(released[note] for note in part.notes)) if part.is_piano else part
        for part in arrangement.parts
    )
    warnings = arrangement.warnings if pianos else (*arrangement.warnings, _NO_PIANO)
    return replace(arrangement, notes=_merged(parts), parts=parts, pedal=pedal, warnings=warnings)


def _merged(parts: Sequence[Part]) -> tuple[Note, ...]:
    return tuple(note for note, _ in labelled_notes(parts))


def labelled_notes(parts: Sequence[Part]) -> list[tuple[Note, str]]:
    """Every note with the name of its part, by onset, then pitch."""
    labelled = [(note, part.name) for part in parts for note in part.notes]
    return sorted(labelled, key=lambda pair: (pair[0].onset, pair[0].pitch))
