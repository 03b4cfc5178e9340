"""`nmfsep.nmfd`."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

from numpy.typing import ArrayLike

from nmfsep.commands.beats.options import refuse_unused_tempo
from nmfsep.commands.caller_audio import CallerAudio
from nmfsep.commands.examples import as_example
from nmfsep.commands.nmfd.options import NmfdOptions
from nmfsep.commands.nmfd.pipeline import analyse
from nmfsep.commands.nmfd.result import NmfdResult
from nmfsep.errors import about
from nmfsep.io.templates import read_templates
from nmfsep.parallel import single_threaded_blas
from nmfsep.records.templates import Templates


@single_threaded_blas()
def nmfd(
    audio: ArrayLike,
    rate: float,
    *,
    components: int | None = None,
    length: float | None = None,
    frames: int | None = None,
    loss: str | None = None,
    sparsity: float | None = None,
    restarts: int | None = None,
    background: bool = False,
    kit: bool = False,
    full_kit: bool = False,
    examples: Mapping[str, ArrayLike] | None = None,
    templates: Templates | str | PathLike[str] | None = None,
    adapt: bool = False,
    beats: bool = False,
    meter: str | None = None,
    tempo: float | None = None,
    resynthesis: str | None = None,
    seed: int = 0,
    iterations: int | None = None,
    window: int | None = None,
    hop: int | None = None,
) -> NmfdResult:
    """Split `audio`, whose longer axis is time, into one stem for each repeating sound.

    `examples` maps names to those sounds alone, at the same rate. `templates` is an earlier
    result's, or the path of a templates.npz. The other options are the command's.
    """
    options = NmfdOptions.resolve(
        components=components,
        length=length,
        frames=frames,
        loss=loss,
        sparsity=sparsity,
        restarts=restarts,
        background=background,
        kit=kit,
        full_kit=full_kit,
        examples=examples or None,
        templates=templates,
        adapt=adapt,
        beats=beats,
        meter=meter,
        tempo=tempo,
        resynthesis=resynthesis,
        seed=seed,
        iterations=iterations,
        window=window,
        hop=hop,
    )
    refuse_unused_tempo(tempo, options)
    source, alone = CallerAudio(audio, rate), []
    for name, example in (examples or {}).items():
        with about(f"the example {name!r}"):
            alone.append((name, as_example(CallerAudio(example, rate))))
    if isinstance(templates, str | PathLike):
        templates = read_templates(Path(templates))
    analysis = analyse(source, options, alone, templates)
    return NmfdResult(
        parameters=analysis.options.as_json(),
        warnings=analysis.warnings,
        stems=source.collect(analysis.stems),
        activations=analysis.sounds.activations,
        onsets=analysis.sounds.onsets,
        templates=analysis.sounds.templates,
        **analysis.rhythm.attributes(),
    )
