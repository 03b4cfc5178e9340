"""Which channels of a recording carry usable microphones, and where those are."""

from dataclasses import dataclass

import numpy as np

from nmfsep.commands.array.options import DoaOptions
from nmfsep.dsp.directions import MicrophoneArray
from nmfsep.dsp.stft import Stft
from nmfsep.errors import InputError
from nmfsep.records.geometry import Geometry
from nmfsep.source import Channels, Levelled, Source
from nmfsep.typing import Complexes, Floats

_MAX_MICROPHONES = 8  # more cost much and add little
_SILENT = 1e-4  # of a typical channel's power
_COPY = 1e-9  # of its power is all that tells a copy from its original
_RELATED, _UNRELATED = 0.6, 0.2  # coherence of a typical microphone, and of a foreign channel
_SAMPLED_FRAMES = 160  # spread over the recording


@dataclass(frozen=True, eq=False)
class Microphones:
    source: Levelled  # their channels alone; stems are as heard at the first
    array: MicrophoneArray
    channels: tuple[int, ...]  # from 1
    warnings: tuple[str, ...]


def choose_microphones(source: Source, geometry: Geometry, options: DoaOptions) -> Microphones:
    options.check_channels(len(geometry.positions))
    channels = _mapped_channels(source, geometry, options)
    faults = _faults(Levelled(Channels(source, [n - 1 for n in channels])), geometry.positions)
    usable = [index for index in range(len(channels)) if index not in faults]
    found = [
        f"channel {channels[index]} {fault.format(*channels)}" for index, fault in faults.items()
    ]
    if len(usable) < 2:
        raise InputError(
            f"{found[0]}, which leaves one microphone. "
            "Directions need two: record the array's raw channels."
        )
    warnings = [f"{fault}, and was left out. Check the wiring and --channels." for fault in found]
    used = [usable[index] for index in _spread_out(geometry.positions[usable])]
    array = MicrophoneArray(geometry.positions[used], options.speed_of_sound)
    if array.is_upright_line:
        raise InputError(
            "the microphones lie on an upright line, which hears every azimuth alike. "
            "Give its positions along x or y to measure the angle from its axis."
        )
    if array.front is not None:
        warnings.append(
            f"{'a line of microphones' if array.is_line else 'an upright, flat array'} "
            f"cannot tell front from back: azimuths are given on the side of {array.front:.0f}°, "
            "and each could be its mirror image."
        )
    chosen = tuple(channels[index] for index in used)
    levelled = Levelled(Channels(source, [n - 1 for n in chosen]))
    return Microphones(levelled, array, chosen, tuple(warnings))


def _mapped_channels(source: Source, geometry: Geometry, options: DoaOptions) -> list[int]:
    """Each microphone's channel."""
    count, has = len(geometry.positions), f"has {source.channels} channels"
    if source.channels == 1:
        raise InputError(
            "is mono, and directions need two or more microphones. "
            "Record the array's raw channels, not its processed output."
        )
    if options.channels:
        if max(options.channels) > source.channels:
            raise InputError(f"{has}, so there is no {max(options.channels)}. Check --channels.")
        return list(options.channels)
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


def _faults(source: Levelled, positions: Floats) -> dict[int, str]:
    """Why a channel cannot be a microphone's own signal; `{n}` stands for the nth's number."""
    if source.silent:
        return {}
    stft = Stft.choose(source.rate, 0.064, 2)
    frames = np.unique(np.linspace(0, stft.frames(source) - 1, _SAMPLED_FRAMES).astype(int))
    bins = slice(2, min(stft.bins, 480))
    X = np.concatenate([stft.analyse(source, t, t + 1)[..., bins] for t in frames], axis=1)
    flat = X.reshape(len(X), -1).astype(np.complex128)
    products = (flat @ flat.conj().T).real
    powers = products.diagonal()
    # Against the typical channel, so that one loud loopback does not silence the microphones.
    typical = np.sort(powers)[len(powers) // 2] or powers.max()
    faults = dict.fromkeys(np.flatnonzero(powers < _SILENT * typical).tolist(), "is silent")
    same = np.triu(products**2 > (1 - _COPY) * np.outer(powers, powers), 1)
    copies = [pair for pair in np.argwhere(same).tolist() if faults.keys().isdisjoint(pair)]
    if not _is_a_simulated_wave(copies, positions):
        faults |= {copy: f"is a copy of channel {{{first}}}" for first, copy in reversed(copies)}
    live = [index for index in range(len(X)) if index not in faults]
    if len(live) > 2 and len(frames) > 20:
        coherence = _best_coherence(X[live], positions[live], stft.frequencies[bins])
        if np.median(coherence) > _RELATED:
            for index in np.array(live)[coherence < _UNRELATED].tolist():
                faults[index] = "does not hear what the others hear"
    return dict(sorted(faults.items()))


def _is_a_simulated_wave(copies: list[list[int]], positions: Floats) -> bool:
    """Without noise, a wave along an array's axis is the same at each pair that lies across it."""
    gaps = np.array([positions[one] - positions[other] for one, other in copies])
    is_line = MicrophoneArray(positions).is_line
    return len(copies) > 1 and not is_line and np.linalg.matrix_rank(gaps, 1e-5) == 1


def _best_coherence(X: Complexes, positions: Floats, frequencies: Floats) -> Floats:
    """Each channel's greatest coherence with another, at wavelengths longer than their gap."""
    distances = np.linalg.norm(positions[:, None] - positions, axis=2)
    nearest = np.sort(distances, axis=1)[:, 1].max()
    low = X[..., : max(6, np.searchsorted(frequencies, min(80 / nearest, 1500)))].transpose(2, 0, 1)
    low = low / (np.linalg.norm(low, axis=2, keepdims=True) + np.float32(1e-20))
    coherence = np.square(np.abs(low @ low.conj().mT)).mean(axis=0)
    return (coherence - np.eye(len(X))).max(axis=1)


def _spread_out(positions: Floats) -> list[int]:
    """The first, and others as far from each other as possible, in their order."""
    chosen = [0]
    while len(chosen) < min(_MAX_MICROPHONES, len(positions)):
        distances = np.linalg.norm(positions[:, None] - positions[chosen], axis=2)
        chosen.append(int(distances.min(axis=1).argmax()))
    return sorted(chosen)
