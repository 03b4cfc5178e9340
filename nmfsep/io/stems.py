"""Stems out: WAV, FLAC or MP3, all in one pass, the same bytes every time."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from typing import IO

import numpy as np

from nmfsep.errors import OptionError, OutputError
from nmfsep.io.encoders.encoding import Encoding
from nmfsep.progress import SILENT, Progress
from nmfsep.records.signals import Stems
from nmfsep.source import Source, Tags
from nmfsep.typing import Floats

_FLAC_CHANNELS = 8
_MP3_RATES = (8000, 11_025, 12_000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000)
_MP3_LEVELS = (0.003, 1.41)  # peaks that need no word; any MP3 of a loud master passes 1 a little
_FAINT_STEPS = 100  # with a peak of fewer steps, rounding noise is within about 50 dB of it


def check_format(format: str, channels: int, rate: int) -> None:
    """Refuse, before any work, stems that the format cannot hold."""
    if format == "flac":
        if channels > _FLAC_CHANNELS:
            raise OptionError(
                f"FLAC holds at most {_FLAC_CHANNELS} channels, not {channels}. Use --format wav."
            )
        if rate > 655_350 or (rate > 65_535 and rate % 10):
            raise OptionError(f"FLAC cannot hold a sample rate of {rate} Hz. Use --format wav.")
    if format == "mp3":
        if channels > 2:
            raise OptionError(f"MP3 holds at most 2 channels, not {channels}. Use --format wav.")
        if rate not in _MP3_RATES:
            raise OptionError(
                f"MP3 cannot hold a sample rate of {rate} Hz, and stems keep the input's. "
                "Use --format wav or flac, or resample the input to 44100 or 48000 Hz."
            )


def write_stems(
    stems: Stems,
    folder: Path,
    *,
    format: str = "wav",
    bits: int | None = 32,
    file_names: Sequence[str] | None = None,
    source: Source | None = None,
    progress: Progress = SILENT,
    create: Callable[[Path], IO[bytes]] = lambda path: path.open("x+b"),
) -> list[str]:
    """Write a file for every stem, and return warnings. 32 bits means float, and MP3 has None.

    `file_names` lack the suffix, and are the stems' own by default. The files get the tags and
    the channel mask of `source`. None is overwritten. Trouble with the disk is always an OSError.
    `create` opens each new file, for reading and writing.
    """
    check_format(format, stems.channels, stems.rate)
    if format == "flac" and bits == 32:
        raise OptionError("FLAC holds at most 24 bits. Use --bits 24, or --format wav.")
    names = [f"{name}.{format}" for name in file_names or stems.names]
    encoder = import_module(f"nmfsep.io.encoders.{format}")  # with only the library that it needs
    peaks, written = np.zeros(len(names)), 0
    with ExitStack() as stack:
        writes = []
        for stem, name in zip(stems.names, names, strict=True):
            file = stack.enter_context(create(_inside(folder, name)))
            encoding = _encoding(stems, stem, bits or 32, source)
            writes.append(stack.enter_context(encoder.writer(file, encoding)))
        for block in stems.blocks():
            peaks = np.maximum(peaks, np.maximum(block.max((1, 2)), -block.min((1, 2))))
            if not np.isfinite(peaks).all():
                raise _fault(f"{names[np.argmin(np.isfinite(peaks))]} would hold NaN or infinity")
            for write, samples in zip(writes, block, strict=True):
                write(samples)
            written += block.shape[1]
            progress.report(written / stems.samples)
        if written != stems.samples:
            raise _fault(f"the stems have {written} samples in place of {stems.samples}")
    if format == "mp3":
        return _mp3_warnings(peaks)
    return _level_warnings(names, peaks, bits) if bits in (16, 24) else []


def _encoding(stems: Stems, stem: str, bits: int, source: Source | None) -> Encoding:
    """An array's mono stems are not for the loudspeakers that the input's channels are for."""
    mask, tags = 0, {}
    if source:
        mask = source.metadata.channel_mask if source.channels == stems.channels else 0
        tags = _with_stem_name(source.metadata.tags, stem)
    return Encoding(stems.rate, stems.channels, stems.samples, bits, mask, tags)


def _with_stem_name(tags: Tags, stem: str) -> dict[str, str]:
    if not tags:
        return {}
    return {**tags, "title": f"{tags['title']} ({stem})" if "title" in tags else stem}


def _fault(cause: str) -> OutputError:
    return OutputError(f"{cause}. This is a fault in nmfsep: please report it.")


def _inside(folder: Path, name: str) -> Path:
    if Path(name).name != name:
        raise OutputError(f"{name!r} is not a plain file name. Choose a name without a slash.")
    return folder / name


def _level_warnings(names: list[str], peaks: Floats, bits: int) -> list[str]:
    remedy = "Use --format wav --bits 32, which keeps every level."
    if clipped := [name for name, peak in zip(names, peaks, strict=True) if peak > 1]:
        which = ", ".join(clipped[:4]) + (f" and {len(clipped) - 4} more" if clipped[4:] else "")
        return [
            f"{which} clipped at {bits} bits, by up to {20 * np.log10(peaks.max()):.2g} dB, "
            f"so the stems no longer add up to the input. {remedy}"
        ]
    if 0 < peaks.max(initial=0) < _FAINT_STEPS * 2.0 ** (1 - bits):
        return [
            f"the stems peak at {20 * np.log10(peaks.max()):.0f} dB, so rounding to {bits} bits "
            f"loses much of them. {remedy}"
        ]
    return []


def _mp3_warnings(peaks: Floats) -> list[str]:
    peak = peaks.max(initial=0)
    if peak == 0 or _MP3_LEVELS[0] <= peak <= _MP3_LEVELS[1]:
        return []
    fate = "which players clip" if peak > 1 else "where MP3 loses much of them"
    return [
        f"the stems peak at {20 * np.log10(peak):+.0f} dB, {fate}. "
        "Use --format wav, which keeps every level."
    ]
