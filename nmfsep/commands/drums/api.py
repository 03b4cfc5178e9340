"""`nmfsep.drums`."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from nmfsep.commands.beats.options import refuse_unused_tempo
from nmfsep.commands.caller_audio import CallerAudio
from nmfsep.commands.drums.options import DrumsOptions
from nmfsep.commands.drums.pipeline import analyse
from nmfsep.commands.drums.result import DrumsResult
from nmfsep.commands.examples import as_example
from nmfsep.errors import about
from nmfsep.parallel import single_threaded_blas


@single_threaded_blas()
def drums(
    audio: ArrayLike,
    rate: float,
    *,
    method: str = "convolutive",
    example: ArrayLike | None = None,
    segment: float | None = None,
    shared: int | None = None,
    individual: int | None = None,
    snapshots: Sequence[int] | None = None,
    kit: bool = False,
    full_kit: bool = False,
    beats: bool = False,
    meter: str | None = None,
    tempo: float | None = None,
    resynthesis: str | None = None,
    seed: int = 0,
    iterations: int | None = None,
    window: int | None = None,
    hop: int | None = None,
) -> DrumsResult:
    """Split `audio`, whose longer axis is time, into the stems "drums" and "rest".

    `example` is the drums alone, at the same rate. The other options are the command's.
    """
    options = DrumsOptions.resolve(
        method=method,
        example=example,
        segment=segment,
        shared=shared,
        individual=individual,
        snapshots=snapshots,
        kit=kit,
        full_kit=full_kit,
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
    source, alone = CallerAudio(audio, rate), None
    if example is not None:
        with about("example"):
            alone = as_example(CallerAudio(example, rate))
    analysis = analyse(source, options, alone)
    return DrumsResult(
        parameters=analysis.options.as_json(),
        warnings=analysis.warnings,
        stems=source.collect(analysis.stems),
        activations=analysis.activations,
        onsets=analysis.kit.onsets if analysis.kit else (),
        **analysis.rhythm.attributes(),
    )
