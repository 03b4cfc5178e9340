"""The figure of `drums`: the activations, over the spectrograms of the drums and of the rest."""

from pathlib import Path

import numpy as np

from nmfsep.commands.drums.result import DrumsAnalysis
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


def plot_drums(analysis: DrumsAnalysis, path: Path, title: str) -> TimeAxis:
    separation, kit = analysis.separation, analysis.kit
    times, hertz = analysis.activations.times, separation.overview.frequencies
    values, share = sampled_frames(separation.overview.values), sampled_frames(separation.share)
    levels = decibels(thin(values * np.stack([share, 1 - share])), DEPTH)
    activations, onsets = (kit.activations, kit.onsets) if kit else (analysis.activations, ())
    templates = (kit or separation).templates
    with drawing(path, title, 8.5) as figure:
        widths = (1, 3) if templates else (1e-3, 1)
        grid = figure.add_gridspec(3, 2, width_ratios=widths, hspace=0.25, **MARGINS)
        axes = figure.add_subplot(grid[0, 1])
        draw_activations(axes, activations, onsets)
        draw_bar_lines(axes, analysis.rhythm.bar_lines)
        if templates:
            draw_templates(figure, grid[1, 0], templates, hertz[-1])
        for row, name in ((1, "Drums"), (2, "Rest")):
            axes = figure.add_subplot(grid[row, 1], title=name)
            image = draw_spectrogram(axes, levels[row - 1], hertz, *times[[0, -1]])
            axis = time_axis(axes, *times[[0, -1]])
            draw_bar_lines(axes, analysis.rhythm.bar_lines, "white")
            axes.set_ylabel("frequency (Hz)")
            axes.xaxis.label.set_visible(row == 2)
        draw_colour_bar(figure, axes, image)
        return axis
