"""`nmfsep.separate_array` and `nmfsep.doa`."""

import os
from collections.abc import Sequence

from numpy.typing import ArrayLike

from nmfsep.commands.array.geometry import find_geometry
from nmfsep.commands.array.options import DoaOptions, SeparateOptions
from nmfsep.commands.array.pipeline import locate, separate
from nmfsep.commands.array.result import DoaResult, SeparateArrayResult
from nmfsep.commands.caller_audio import CallerAudio
from nmfsep.errors import about
from nmfsep.parallel import single_threaded_blas
from nmfsep.records.geometry import Geometry, checked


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
    options = SeparateOptions.resolve(
        mics=mics,
        channels=channels,
        sources=sources,
        azimuths=azimuths,
        method=method,
        directions=directions,
        components=components,
        speed_of_sound=speed_of_sound,
        resynthesis=resynthesis,
        seed=seed,
        iterations=iterations,
        window=window,
        hop=hop,
    )
    source = CallerAudio(audio, rate)
    analysis = separate(source, _geometry(mics), options)
    assert analysis.activations
    return SeparateArrayResult(
        parameters=analysis.options.as_json(),
        warnings=analysis.warnings,
        stems=source.collect(analysis.stems),
        activations=analysis.activations,
        sources=analysis.sources,
        track=analysis.track,
        directions=analysis.directions,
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
    options = DoaOptions.resolve(
        mics=mics,
        channels=channels,
        sources=sources,
        method=method,
        directions=directions,
        speed_of_sound=speed_of_sound,
        seed=seed,
        iterations=iterations,
        window=window,
        hop=hop,
    )
    analysis = locate(CallerAudio(audio, rate), _geometry(mics), options)
    return DoaResult(
        parameters=analysis.options.as_json(),
        warnings=analysis.warnings,
        sources=analysis.sources,
        track=analysis.track,
        directions=analysis.directions,
    )
