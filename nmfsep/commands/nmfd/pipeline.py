"""Repeating sounds by non-negative matrix factor deconvolution: blind, by example, or as a kit."""

from collections.abc import Sequence
from dataclasses import replace

from nmfsep.commands.beats.pipeline import rhythm_of_audio
from nmfsep.commands.beats.result import Rhythm
from nmfsep.commands.kit.pipeline import split_kit
from nmfsep.commands.kit.result import Sounds
from nmfsep.commands.nmfd.given import fit_given, templates_from_examples
from nmfsep.commands.nmfd.learning import fit_blind
from nmfsep.commands.nmfd.model import BEFORE
from nmfsep.commands.nmfd.options import NmfdOptions
from nmfsep.commands.nmfd.resolution import choose_analyser, resample_templates
from nmfsep.commands.nmfd.result import NmfdAnalysis
from nmfsep.commands.nmfd.steady_noise import find_background
from nmfsep.progress import SILENT, Progress
from nmfsep.records.templates import Templates
from nmfsep.source import Levelled, Source

_LEARNING_WORK = 120  # for the progress bar: as much as analysing this many seconds


def analyse(
    source: Source,
    options: NmfdOptions,
    examples: Sequence[tuple[str, Levelled]] = (),
    templates: Templates | None = None,
    progress: Progress = SILENT,
) -> NmfdAnalysis:
    tracking, progress = progress.split(0.1 * options.beats, 1)
    levelled = Levelled(source)
    rhythm = rhythm_of_audio(levelled, options, tracking)
    if options.kit:
        kit = split_kit(
            source,
            full=options.full_kit,
            iterations=options.iterations,
            resynthesis=options.resynthesis,
            progress=progress,
        )
        return _as_analysis(kit, rhythm, options)

    seconds = source.duration
    analysing, learning, following = progress.split(seconds, _LEARNING_WORK, 3 * seconds)
    analyser = choose_analyser(source.rate, options, [e.rate for _, e in examples], templates)
    V = analyser.whole(levelled, analysing, before=BEFORE)

    background, warnings = find_background(V, analyser, options)
    foreground = background.removed_from(V) if background else V

    if templates:
        W = resample_templates(templates, analyser)
        model = fit_given(foreground, templates.names, W, options, following)
    elif examples:
        names, W = templates_from_examples(examples, analyser, options, learning)
        model = fit_given(foreground, names, W, options, following)
    else:
        model = fit_blind(V, foreground, analyser, options, learning, following)

    used = replace(
        options,
        background=background is not None,
        components=len(model.names) - model.names.count("rest"),
        components_chosen=not (options.components or templates),
        frames=model.W.shape[2],
        length=round(model.W.shape[2] * analyser.stft.step, 4),
    )
    sounds = model.sounds(levelled, analyser, V, background, options.resynthesis)
    return _as_analysis(replace(sounds, warnings=sounds.warnings + warnings), rhythm, used)


def _as_analysis(sounds: Sounds, rhythm: Rhythm, options: NmfdOptions) -> NmfdAnalysis:
    return NmfdAnalysis(
        options=replace(options, window=sounds.stft.window, hop=sounds.stft.hop),
        warnings=sounds.warnings + rhythm.warnings,
        stems=sounds.stems,
        activations=sounds.activations,
        sounds=sounds,
        rhythm=rhythm,
    )
