"""`nmfsep.separate_array` and `nmfsep.doa`."""

import os
from collections.abc import Sequence

from numpy.typing import ArrayLike

from nmfsep.api.audio import CallerAudio
from nmfsep.api.results import DoaResult, SeparateArrayResult
from nmfsep.errors import about
from nmfsep.io.mics import find_geometry
from nmfsep.options.arrays import DoaOptions, SeparateOptions
from nmfsep.parallel import single_threaded_blas
from nmfsep.records.geometry import Geometry, checked
from nmfsep.tasks.arrays import fit


def _geometry(mics: ArrayLike | os.PathLike[str]) -> Geometry:
    if isinstance(mics, str | os.PathLike):
        return find_geometry(os.fspath(mics))
    with about("mics"):
        return checked(mics)


@single_threaded_blas()
def separate_array(
    audio: ArrayLike,
    rate: float,
    *,
    mics: ArrayLike | os.PathLike[str],
    channels: Sequence[int] | None = None,
    sources: int | None = None,
    azimuths: Sequence[float] | None = None,
    method: str = "refined",
    directions: int | None = None,
    components: int | None = None,
    speed_of_sound: float = 343.0,
    resynthesis: str | None = None,
    seed: int = 0,
    iterations: int | None = None,
    window: int | None = None,
    hop: int | None = None,
) -> SeparateArrayResult:
    """One stem for each talker and "rest", which add up to the first microphone.

    The longer axis of `audio` is time. `mics` is a preset's name, a geometry file, or one row of
    x, y and perhaps z for each microphone, in metres. The other options are the command's.
    """
    options = SeparateOptions.among(locals())
    source = CallerAudio(audio, rate)
    model = fit(source, _geometry(mics), options)
    assert model.activations
    return SeparateArrayResult(
        parameters=model.parameters,
        warnings=model.warnings,
        stems=source.collect(model.stems),
        activations=model.activations,
        sources=model.sources,
        track=model.track,
        directions=model.directions,
    )


@single_threaded_blas()
def doa(
    audio: ArrayLike,
    rate: float,
    *,
    mics: ArrayLike | os.PathLike[str],
    channels: Sequence[int] | None = None,
    sources: int | None = None,
    method: str = "refined",
    directions: int | None = None,
    speed_of_sound: float = 343.0,
    seed: int = 0,
    iterations: int | None = None,
    window: int | None = None,
    hop: int | None = None,
) -> DoaResult:
    """Where the talkers are, and when each speaks. The arguments are `separate_array`'s."""
    options = DoaOptions.among(locals())
    model = fit(CallerAudio(audio, rate), _geometry(mics), options)
    return DoaResult(
        parameters=model.parameters,
        warnings=model.warnings,
        sources=model.sources,
        track=model.track,
        directions=model.directions,
    )
