"""Sources at a microphone array: where they are, and for `separate-array` a stem of each."""

from dataclasses import replace

from nmfsep.commands.array.layout.microphones import choose_channels, choose_microphones
from nmfsep.commands.array.locating.blind import find_emitters
from nmfsep.commands.array.locating.histogram import measure_histogram
from nmfsep.commands.array.locating.selection import select, select_by_direction
from nmfsep.commands.array.locating.steps import Steps
from nmfsep.commands.array.options import MAX_MINUTES, DoaOptions, SeparateOptions
from nmfsep.commands.array.result import ArrayAnalysis, BlindAnalysis
from nmfsep.commands.array.separating.blind_stems import loudest_first
from nmfsep.commands.array.separating.directional_ntf import fit_directional_ntf
from nmfsep.commands.array.separating.refined import refined_separation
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
    microphones, array = choose_microphones(source, geometry, options)
    steps = Steps.of(microphones.source, array)
    if options.method == "refined":
        steps = Steps.of(microphones.source, array, options.window, options.hop)
    histogram, stft = measure_histogram(steps, array, voting), steps.stft
    selection = select_by_direction(histogram, options)
    if options.method == "ntf" and selection.wanted:
        selection, (stft, _) = fit_directional_ntf(histogram, selection, options, "mask", fitting)
    analysis, _ = tabulate(microphones, histogram, selection, stft, options)
    return analysis


def separate(
    source: Source, geometry: Geometry, options: SeparateOptions, progress: Progress = SILENT
) -> ArrayAnalysis:
    check_length(source.duration, MAX_MINUTES.get(options.method), options.method, "refined")
    voting, fitting = progress.split(1, 0 if options.method == "refined" else 6)
    microphones, array = choose_microphones(source, geometry, options)
    steps = Steps.of(microphones.source, array)
    histogram = measure_histogram(steps, array, voting)
    selection = select_by_direction(histogram, options, options.azimuths)
    if options.method == "refined" or not selection.wanted:
        separation = refined_separation(steps, array, selection, options)
    else:
        how = options.resynthesis
        selection, separation = fit_directional_ntf(histogram, selection, options, how, fitting)
    analysis, levels = tabulate(microphones, histogram, selection, separation.stft, options)
    stems = separation.stems(microphones.source, levels.names)
    return replace(analysis, stems=stems, activations=levels)


def separate_without_geometry(
    source: Source, options: SeparateOptions, progress: Progress = SILENT
) -> BlindAnalysis:
    finding, separating = progress.split(1, 10)
    microphones = choose_channels(source, options)
    steps = Steps.of(microphones.source)
    selection = select(*find_emitters(steps, finding), steps, None, options)
    separation = refined_separation(steps, None, selection, options)
    return loudest_first(microphones, selection, separation, options, separating)
