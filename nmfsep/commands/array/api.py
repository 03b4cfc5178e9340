"""`nmfsep.separate_array` and `nmfsep.doa`."""

import os
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from nmfsep.commands.array.layout.geometry import geometry_of
from nmfsep.commands.array.options import DoaOptions, SeparateOptions
from nmfsep.commands.array.pipeline import locate, separate, separate_without_geometry
from nmfsep.commands.array.result import BlindAnalysis, DoaResult, SeparateArrayResult
from nmfsep.commands.caller_audio import CallerAudio
from nmfsep.parallel import single_threaded_blas
from nmfsep.records.signals import Series


@single_threaded_blas()
def separate_array(
    audio: ArrayLike,
    rate: float,
    *,
    mics: ArrayLike | os.PathLike[str] | None = None,
    channels: Sequence[int] | None = None,
    sources: int | None = None,
    azimuths: Sequence[float] | None = None,
    speech: bool = False,
    elevation: bool = False,
    method: str = "refined",
    directions: int | None = None,
    components: int | None = None,
    speed_of_sound: float | None = None,
    resynthesis: str | None = None,
    seed: int = 0,
    iterations: int | None = None,
    window: int | None = None,
    hop: int | None = None,
) -> SeparateArrayResult:
    """One stem for each source and "rest", which add up to the first microphone.

    The longer axis of `audio` is time. `mics` is a preset's name, a geometry file, or one row of
    x, y and perhaps z for each microphone, in metres. Without it the stems have no directions,
    and come loudest first. The other options are the command's.
    """
    options = SeparateOptions.resolve(
        mics=mics,
        channels=channels,
        sources=sources,
        azimuths=azimuths,
        speech=speech,
        elevation=elevation,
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
    analysis = (
        separate_without_geometry(source, options)
        if mics is None
        else separate(source, geometry_of(mics), options)
    )
    assert analysis.activations
    result = partial(
        SeparateArrayResult,
        parameters=analysis.options.as_json(),
        warnings=analysis.warnings,
        stems=source.collect(analysis.stems),
        activations=analysis.activations,
        speech=analysis.speech,
    )
    if isinstance(analysis, BlindAnalysis):
        nowhere = Series(np.zeros(0), (), np.zeros((0, 0)))
        return result(
            sources=(), track=(), directions=nowhere, delays=analysis.delays, gains=analysis.gains
        )
    return result(
        sources=analysis.sources,
        track=analysis.track,
        directions=analysis.directions,
        elevations=analysis.elevations,
        track_elevations=analysis.track_elevations,
    )


@single_threaded_blas()
def doa(
    audio: ArrayLike,
    rate: float,
    *,
    mics: ArrayLike | os.PathLike[str],
    channels: Sequence[int] | None = None,
    sources: int | None = None,
    speech: bool = False,
    elevation: bool = False,
    method: str = "refined",
    directions: int | None = None,
    speed_of_sound: float = 343.0,
    seed: int = 0,
    iterations: int | None = None,
    window: int | None = None,
    hop: int | None = None,
) -> DoaResult:
    """Where the sources are, and when each sounds. The arguments are `separate_array`'s."""
    options = DoaOptions.resolve(
        mics=mics,
        channels=channels,
        sources=sources,
        speech=speech,
        elevation=elevation,
        method=method,
        directions=directions,
        speed_of_sound=speed_of_sound,
        seed=seed,
        iterations=iterations,
        window=window,
        hop=hop,
    )
    analysis = locate(CallerAudio(audio, rate), geometry_of(mics), options)
    return DoaResult(
        parameters=analysis.options.as_json(),
        warnings=analysis.warnings,
        sources=analysis.sources,
        track=analysis.track,
        directions=analysis.directions,
        speech=analysis.speech,
        elevations=analysis.elevations,
        track_elevations=analysis.track_elevations,
    )
