"""The figure of `nmfd`, as in the papers: templates beside, activations above."""

from pathlib import Path

from nmfsep.commands.nmfd.result import NmfdAnalysis
from nmfsep.plotting.figure import decibels, draw_bar_lines, drawing, thin, time_axis
from nmfsep.plotting.panels import (
    DEPTH,
    MARGINS,
    draw_activations,
    draw_colour_bar,
    draw_spectrogram,
    draw_templates,
    sampled_frames,
)
from nmfsep.records.picture import TimeAxis


def plot_sounds(analysis: NmfdAnalysis, path: Path, title: str) -> TimeAxis:
    sounds, bar_lines = analysis.sounds, analysis.rhythm.bar_lines
    times, overview = sounds.activations.times, sounds.overview
    with drawing(path, title, 8) as figure:
        grid = figure.add_gridspec(2, 2, width_ratios=(1, 3), height_ratios=(2, 3), **MARGINS)
        axes = figure.add_subplot(grid[0, 1])
        draw_activations(axes, sounds.activations, sounds.onsets)
        draw_bar_lines(axes, bar_lines)
        draw_templates(figure, grid[1, 0], sounds.templates, overview.frequencies[-1])
        axes = figure.add_subplot(grid[1, 1], title="Spectrogram")
        levels = decibels(thin(sampled_frames(overview.values)), DEPTH)
        draw_colour_bar(
            figure, axes, draw_spectrogram(axes, levels, overview.frequencies, *times[[0, -1]])
        )
        draw_bar_lines(axes, bar_lines, "white")
        return time_axis(axes, *times[[0, -1]])
