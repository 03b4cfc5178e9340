"""Which channels of a recording carry usable microphones, and where those are."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nmfsep.commands.array.layout.channel_check import ambisonics_warnings, check_width, find_faults
from nmfsep.commands.array.options import ArrayOptions
from nmfsep.dsp.ambisonics import VirtualArray
from nmfsep.dsp.directions import MicrophoneArray
from nmfsep.errors import InputError, OptionError
from nmfsep.records.geometry import Geometry
from nmfsep.source import Channels, Levelled, Source
from nmfsep.typing import Floats

_MAX_MICROPHONES = 8  # more cost much and add little
_AMBISONIC_CHANNELS = (4, 9, 16, 25, 36, 49, 64)  # a higher order begins with the first


@dataclass(frozen=True, eq=False)
class Microphones:
    source: Levelled  # their channels alone; stems are as heard at the first
    channels: tuple[int, ...]  # from 1
    warnings: tuple[str, ...]
    positions: Floats | None = None  # (microphones, 3) in metres, if they are real and known


def choose_microphones(
    source: Source, geometry: Geometry, options: ArrayOptions
) -> tuple[Microphones, MicrophoneArray]:
    options.check_channels(len(geometry.positions))
    channels = _mapped_channels(source, geometry, options)
    if geometry.ambisonics:
        warnings, used = (
            ambisonics_warnings(_of(source, channels), geometry.ambisonics),
            [0, 1, 2, 3],
        )
    else:
        usable, warnings = _usable(source, channels, geometry.positions)
        used = [usable[index] for index in _spread_out(geometry.positions[usable])]
    array = MicrophoneArray(geometry.positions[used], options.speed_of_sound)
    warnings += _ambiguities(array, options)
    chosen = tuple(channels[index] for index in used)
    levelled = Levelled(microphone_signals(source, chosen, geometry, options))
    if geometry.is_unit_in_doubt:
        check_width(levelled, array)
    positions = None if geometry.ambisonics else array.positions
    return Microphones(levelled, chosen, tuple(warnings), positions), array


def choose_channels(source: Source, options: ArrayOptions) -> Microphones:
    """Without a geometry."""
    channels = _mapped_channels(source, None, options)
    usable, warnings = _usable(source, channels, None)
    spread = np.linspace(0, len(usable) - 1, min(len(usable), _MAX_MICROPHONES)).round()
    chosen = tuple(channels[usable[int(index)]] for index in spread)
    return Microphones(Levelled(_of(source, chosen)), chosen, tuple(warnings))


def microphone_signals(
    source: Source, channels: Sequence[int], geometry: Geometry, options: ArrayOptions
) -> Source:
    if geometry.ambisonics:
        return VirtualArray(_of(source, channels), geometry.ambisonics, options.speed_of_sound)
    return _of(source, channels)


def _of(source: Source, channels: Sequence[int]) -> Source:
    return Channels(source, [number - 1 for number in channels])


def _usable(
    source: Source, channels: list[int], positions: Floats | None
) -> tuple[list[int], list[str]]:
    """Indices into `channels`, and a warning for each that is left out."""
    faults = find_faults(_of(source, channels), positions)
    usable = [index for index in range(len(channels)) if index not in faults]
    found = [f"channel {channels[n]} {fault.format(*channels)}" for n, fault in faults.items()]
    if len(usable) < 2:
        raise InputError(
            f"{found[0]}, which leaves one microphone. "
            "Telling sources apart needs two: record the array's raw channels."
        )
    return usable, [f"{each}, and was left out. Check the wiring and --channels." for each in found]


def _ambiguities(array: MicrophoneArray, options: ArrayOptions) -> list[str]:
    """What the array's shape cannot tell, as warnings; an error if that was asked for."""
    if array.is_upright_line:
        raise InputError(
            "the microphones lie on an upright line, which hears every azimuth alike. "
            "Give its positions along x or y to measure the angle from its axis."
        )
    if options.elevation and array.is_line:
        raise OptionError(
            "a line of microphones cannot measure height. Leave out --elevation, or use a flat or "
            "solid array."
        )
    if array.front is not None:
        shape = "a line of microphones" if array.is_line else "an upright, flat array"
        return [
            f"{shape} cannot tell front from back: azimuths are given on the side of "
            f"{array.front:.0f}°, and each could be its mirror image."
        ]
    if options.elevation and array.is_flat:
        return [
            "to a flat array, up and down are alike: each elevation is the angle from its plane, "
            "on either side, and is rough below 20°."
        ]
    return []


def _mapped_channels(source: Source, geometry: Geometry | None, options: ArrayOptions) -> list[int]:
    """Each microphone's channel."""
    has = f"has {source.channels} channels"
    if source.channels == 1:
        raise InputError(
            "is mono, and telling sources apart needs two or more microphones. "
            "Record the array's raw channels, not its processed output."
        )
    if options.channels:
        if max(options.channels) > source.channels:
            raise InputError(f"{has}, so there is no {max(options.channels)}. Check --channels.")
        return list(options.channels)
    if not geometry:
        return list(range(1, source.channels + 1))
    if geometry.ambisonics and source.channels not in _AMBISONIC_CHANNELS:
        raise InputError(
            f"{has}, but first-order Ambisonics has 4. Check --mics, or name its channels with "
            "--channels."
        )
    count = len(geometry.positions)
    whole_stream = geometry.stream_channels in (None, source.channels)
    if geometry.channels and whole_stream and max(geometry.channels) <= source.channels:
        return list(geometry.channels)
    if count == source.channels:
        return list(range(1, count + 1))
    stream = f" in a stream of {geometry.stream_channels}" if geometry.stream_channels else ""
    raise InputError(
        f"{has}, but --mics gives {count} microphones{stream}. "
        "Check the geometry, or name the microphones' channels with --channels."
    )


def _spread_out(positions: Floats) -> list[int]:
    """The first, and others as far from each other as possible, in their order."""
    chosen = [0]
    while len(chosen) < min(_MAX_MICROPHONES, len(positions)):
        distances = np.linalg.norm(positions[:, None] - positions[chosen], axis=2)
        chosen.append(int(distances.min(axis=1).argmax()))
    return sorted(chosen)
