"""A song as its drums and the rest."""

from dataclasses import replace

from nmfsep.commands.beats.pipeline import rhythm_of_audio
from nmfsep.commands.drums import convolutive, hpss, nmpcf
from nmfsep.commands.drums.options import MAX_MINUTES, DrumsOptions
from nmfsep.commands.drums.result import DrumsAnalysis
from nmfsep.commands.drums.tracks import DrumTrack, song_stems
from nmfsep.commands.kit.pipeline import split_kit
from nmfsep.limits import check_length
from nmfsep.progress import SILENT, Progress
from nmfsep.records.signals import Series
from nmfsep.source import Levelled, Source

_METHODS = {"convolutive": convolutive.separate, "nmpcf": nmpcf.separate, "hpss": hpss.separate}
_MIN_DRUM_SHARE = 0.01  # of the power; a higher one would also warn of quiet, real drums


def analyse(
    source: Source,
    options: DrumsOptions,
    example: Levelled | None = None,
    progress: Progress = SILENT,
) -> DrumsAnalysis:
    """`example` holds the drums alone, at any rate and level."""
    check_length(source.duration, MAX_MINUTES.get(options.method), options.method, "convolutive")
    separating, splitting, tracking = progress.split(1, 1.5 * options.kit, 0.1 * options.beats)
    levelled = Levelled(source)

    separation = _METHODS[options.method](levelled, options, example, separating)
    warnings: list[str] = []
    if separation.drum_share < _MIN_DRUM_SHARE:
        warnings.append("little or no drums were found: rest holds nearly all of it.")

    kit = None
    if options.kit:
        drums = DrumTrack(levelled, separation)
        kit = split_kit(
            drums,
            full=options.full_kit,
            song=levelled,
            resynthesis=options.resynthesis,
            progress=splitting,
        )
        warnings.extend(kit.warnings)

    rhythm = rhythm_of_audio(levelled, options, tracking)
    warnings.extend(rhythm.warnings)

    stft = separation.stft
    return DrumsAnalysis(
        options=replace(options, window=stft.window, hop=stft.hop),
        warnings=tuple(warnings),
        stems=song_stems(levelled, separation, kit, options),
        activations=Series(stft.times(source), separation.names, separation.activations),
        separation=separation,
        kit=kit,
        rhythm=rhythm,
    )
