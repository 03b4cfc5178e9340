"""`nmfsep.drums`."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from nmfsep.api.audio import CallerAudio
from nmfsep.api.results import DrumsResult
from nmfsep.errors import about
from nmfsep.options.drums import DrumsOptions
from nmfsep.parallel import single_threaded_blas
from nmfsep.tasks.drums import fit
from nmfsep.tasks.examples import as_example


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
    resynthesis: str | None = None,
    seed: int = 0,
    iterations: int | None = None,
    window: int | None = None,
    hop: int | None = None,
) -> DrumsResult:
    """Split `audio`, whose longer axis is time, into the stems "drums" and "rest".

    `example` is the drums alone, at the same rate. The other options are the command's.
    """
    options = DrumsOptions.among(locals())
    source, alone = CallerAudio(audio, rate), None
    if example is not None:
        options.check_example()
        with about("example"):
            alone = as_example(CallerAudio(example, rate))
    model = fit(source, options, alone)
    return DrumsResult(
        parameters=model.parameters,
        warnings=model.warnings,
        stems=source.collect(model.stems),
        activations=model.activations,
        onsets=model.kit.onsets if model.kit else (),
    )
