"""`nmfsep.transcribe`."""

from numpy.typing import ArrayLike

from nmfsep.api.audio import CallerAudio
from nmfsep.api.results import TranscribeResult
from nmfsep.options.transcribe import TranscribeOptions
from nmfsep.parallel import single_threaded_blas
from nmfsep.tasks.transcribe import fit


@single_threaded_blas()
def transcribe(
    audio: ArrayLike,
    rate: float,
    *,
    method: str = "templates",
    instrument: str = "piano",
    components: int | None = None,
    loss: str = "kl",
    sparsity: float = 0.0,
    energy_penalty: float | None = None,
    threshold: float | None = None,
    min_pitch: int | str | None = None,
    max_pitch: int | str | None = None,
    min_duration: float = 0.0,
    stems: bool = False,
    resynthesis: str | None = None,
    seed: int = 0,
    iterations: int | None = None,
    window: int | None = None,
    hop: int | None = None,
) -> TranscribeResult:
    """Find the notes in `audio`, whose longer axis is time. The options are the command's.

    With `stems`, the result has one for each pitch and "rest", which add up to the audio.
    """
    options = TranscribeOptions.among(locals())
    source = CallerAudio(audio, rate)
    model = fit(source, options)
    return TranscribeResult(
        parameters=model.parameters,
        warnings=model.warnings,
        stems=source.collect(model.stems),
        activations=model.activations,
        notes=model.notes,
        tuning=model.tuning,
    )
