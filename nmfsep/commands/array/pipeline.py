"""Sources at a microphone array: where they are, and for `separate-array` a stem of each."""

from dataclasses import replace

from nmfsep.commands.array.directional_ntf import fit_directional_ntf
from nmfsep.commands.array.histogram import histogram_stft, measure_histogram
from nmfsep.commands.array.microphones import choose_microphones
from nmfsep.commands.array.options import MAX_MINUTES, DoaOptions, SeparateOptions
from nmfsep.commands.array.refined import refined_separation
from nmfsep.commands.array.result import ArrayAnalysis
from nmfsep.commands.array.selection import select_sources
from nmfsep.commands.array.separation import Separation
from nmfsep.commands.array.tables import tabulate
from nmfsep.limits import check_length
from nmfsep.progress import SILENT, Progress
from nmfsep.records.geometry import Geometry
from nmfsep.source import Source


def locate(
    source: Source, geometry: Geometry, options: DoaOptions, progress: Progress = SILENT
) -> ArrayAnalysis:
    check_length(source.duration, MAX_MINUTES.get(options.method), options.method, "refined")
    voting, fitting = progress.split(1, 0 if options.method == "refined" else 6)
    microphones = choose_microphones(source, geometry, options)
    stft = histogram_stft(source.rate)
    if options.method == "refined":
        stft = histogram_stft(source.rate, options.window, options.hop)
    histogram = measure_histogram(microphones, stft, voting)
    selection = select_sources(histogram, options.sources)
    if options.method == "ntf" and selection.paths:
        fit = fit_directional_ntf(microphones, selection, options, "mask", fitting)
        selection, stft = replace(selection, paths=fit.paths), fit.stft
    analysis, _ = tabulate(microphones, histogram, selection, stft, options)
    return analysis


def separate(
    source: Source, geometry: Geometry, options: SeparateOptions, progress: Progress = SILENT
) -> ArrayAnalysis:
    check_length(source.duration, MAX_MINUTES.get(options.method), options.method, "refined")
    voting, fitting = progress.split(1, 0 if options.method == "refined" else 6)
    microphones = choose_microphones(source, geometry, options)
    histogram = measure_histogram(microphones, histogram_stft(source.rate), voting)
    selection = select_sources(histogram, options.sources, options.azimuths)
    if not selection.paths:
        separation = Separation([], histogram.stft, None)
    elif options.method == "refined":
        separation = refined_separation(microphones, histogram, selection, options)
    else:
        resynthesis = options.resynthesis
        separation = fit_directional_ntf(microphones, selection, options, resynthesis, fitting)
    selection = replace(selection, paths=separation.paths)
    analysis, levels = tabulate(microphones, histogram, selection, separation.stft, options)
    stems = separation.stems(microphones.source, levels.names)
    return replace(analysis, stems=stems, activations=levels)
