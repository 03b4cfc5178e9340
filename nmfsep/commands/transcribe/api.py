"""`nmfsep.transcribe`."""

from os import PathLike

from numpy.typing import ArrayLike

from nmfsep.commands.beats.options import refuse_unused_tempo
from nmfsep.commands.caller_audio import CallerAudio
from nmfsep.commands.transcribe.options import TranscribeOptions
from nmfsep.commands.transcribe.pipeline import analyse
from nmfsep.commands.transcribe.result import TranscribeResult
from nmfsep.io.score.reading import read_score
from nmfsep.parallel import single_threaded_blas


@single_threaded_blas()
def transcribe(
    audio: ArrayLike,
    rate: float,
    *,
    method: str = "templates",
    instrument: str | None = None,
    components: int | None = None,
    loss: str = "kl",
    sparsity: float = 0.0,
    energy_penalty: float | None = None,
    threshold: float | None = None,
    min_pitch: int | str | None = None,
    max_pitch: int | str | None = None,
    min_duration: float = 0.0,
    stems: bool = False,
    score: str | PathLike[str] | None = None,
    hands: bool = False,
    pedal: bool = False,
    beats: bool = False,
    meter: str | None = None,
    tempo: float | None = None,
    resynthesis: str | None = None,
    seed: int = 0,
    iterations: int | None = None,
    window: int | None = None,
    hop: int | None = None,
) -> TranscribeResult:
    """Find the notes in `audio`, whose longer axis is time. The options are the command's.

    With `stems`, the result has one for each pitch or part and "rest", which add up to the audio.
    """
    options = TranscribeOptions.resolve(
        method=method,
        instrument=instrument,
        components=components,
        loss=loss,
        sparsity=sparsity,
        energy_penalty=energy_penalty,
        threshold=threshold,
        min_pitch=min_pitch,
        max_pitch=max_pitch,
        min_duration=min_duration,
        stems=stems,
        score=score,
        hands=hands,
        pedal=pedal,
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
    source = CallerAudio(audio, rate)
    analysis = analyse(source, options, read_score(options.score) if options.score else ())
    return TranscribeResult(
        parameters=analysis.options.as_json(),
        warnings=analysis.warnings,
        stems=source.collect(analysis.stems),
        activations=analysis.activations,
        notes=analysis.notes,
        tuning=analysis.tuning,
        parts={part.name: part.notes for part in analysis.parts},
        pedal=analysis.pedal,
        alignment=analysis.alignment,
        **analysis.rhythm.attributes(),
    )
