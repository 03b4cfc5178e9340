"""Stems out: WAV or FLAC, all in one pass, the same bytes every time.

Samples are rounded here, and WAV is written here, because libsndfile floors, clips in silence,
turns NaN into −1 and stamps the time into float files.
"""

import errno
import os
import struct
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from nmfsep.errors import OptionError, OutputError
from nmfsep.io.audio.wav import EXTENSIBLE, FLOAT, PCM
from nmfsep.progress import SILENT, Progress
from nmfsep.records.signals import Stems
from nmfsep.typing import Floats, Ints

_FLAC_CHANNELS = 8
_RIFF_BYTES = 0xFFFFFFFF  # the most that a plain WAV header can count
_FAINT_STEPS = 100  # with a peak of fewer steps, rounding noise is within about 50 dB of it
_GUID_TAIL = bytes.fromhex("00001000800000aa00389b71")

Write = Callable[[Floats], object]  # takes the next (samples, channels)


def check_format(format: str, channels: int, rate: int) -> None:
    """Refuse, before any work, stems that the format cannot hold."""
    if format != "flac":
        return
    if channels > _FLAC_CHANNELS:
        raise OptionError(
            f"FLAC holds at most {_FLAC_CHANNELS} channels, not {channels}. Use --format wav."
        )
    if rate > 655_350 or (rate > 65_535 and rate % 10):
        raise OptionError(f"FLAC cannot hold a sample rate of {rate} Hz. Use --format wav.")


def write_stems(
    stems: Stems,
    folder: Path,
    *,
    format: str = "wav",
    bits: int = 32,
    progress: Progress = SILENT,
) -> list[str]:
    """Write NAME.wav or NAME.flac for every stem, and return warnings. 32 bits means float.

    No file is overwritten. Trouble with the disk is always an OSError.
    """
    check_format(format, stems.channels, stems.rate)
    if format == "flac" and bits == 32:
        raise OptionError("FLAC holds at most 24 bits. Use --bits 24, or --format wav.")
    names = [f"{name}.{format}" for name in stems.names]
    peaks, written = np.zeros(len(names)), 0
    with ExitStack() as stack:
        writer = _flac_writer if format == "flac" else _wav_writer
        files = [stack.enter_context(_create(folder, name)) for name in names]
        writes = [stack.enter_context(writer(file, stems, bits)) for file in files]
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
    return [] if bits == 32 else _level_warnings(names, peaks, bits)


def _fault(cause: str) -> OutputError:
    return OutputError(f"{cause}. This is a fault in nmfsep: please report it.")


def _create(folder: Path, name: str) -> IO[bytes]:
    if Path(name).name != name:
        raise OutputError(f"{name!r} is not a plain file name. Choose a name without a slash.")
    return (folder / name).open("x+b")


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


def _rounded(samples: Floats, bits: int) -> Ints:
    """To the nearest step, in the low bits of C-ordered int32."""
    top = 2 ** (bits - 1)
    steps = np.clip(samples, -1, (top - 1) / top) * top
    return np.rint(steps, out=steps).astype("<i4", order="C")


def _wav_bytes(samples: Floats, bits: int) -> np.ndarray:
    if bits == 32:
        return np.ascontiguousarray(samples, "<f4")
    steps = _rounded(samples, bits)
    if bits == 16:
        return steps.astype("<i2")
    return np.ascontiguousarray(np.ndarray(steps.size, "V3", steps, strides=(4,)))


def wav_header(rate: int, channels: int, samples: int, bits: int) -> bytes:
    """All that comes before the samples: RIFF, or RF64 where 32 bits cannot count the bytes."""
    tag, stride = FLOAT if bits == 32 else PCM, channels * bits // 8
    form = struct.pack("<HIIHH", channels, rate, rate * stride, stride, bits)
    if channels > 2:  # no speaker positions are claimed
        form = struct.pack("<H14sHHII", EXTENSIBLE, form, 22, bits, 0, tag) + _GUID_TAIL
    else:
        form = struct.pack("<H14s", tag, form) + (bytes(2) if tag == FLOAT else b"")
    chunks = b"fmt " + struct.pack("<I", len(form)) + form
    if tag == FLOAT:
        chunks += b"fact" + struct.pack("<II", 4, min(samples, 0xFFFFFFFF))
    data = samples * stride
    size = 4 + len(chunks) + 8 + data + data % 2
    if size <= _RIFF_BYTES:
        return (
            b"RIFF"
            + struct.pack("<I", size)
            + b"WAVE"
            + chunks
            + struct.pack("<4sI", b"data", data)
        )
    sizes = struct.pack("<4sIQQQI", b"ds64", 28, size + 36, data, samples, 0)
    return b"RF64\xff\xff\xff\xffWAVE" + sizes + chunks + b"data\xff\xff\xff\xff"


@contextmanager
def _wav_writer(file: IO[bytes], stems: Stems, bits: int) -> Iterator[Write]:
    file.write(wav_header(stems.rate, stems.channels, stems.samples, bits))
    yield lambda samples: file.write(_wav_bytes(samples, bits).data)
    file.write(bytes(file.tell() % 2))


@contextmanager
def _flac_writer(file: IO[bytes], stems: Stems, bits: int) -> Iterator[Write]:
    import soundfile

    def write(samples: Floats) -> None:
        try:
            sound.write(_rounded(samples, bits) << 32 - bits)
        except AssertionError:  # soundfile's way to report a short write
            raise _disk_error(file) from None

    try:
        with soundfile.SoundFile(
            os.dup(file.fileno()), "w", stems.rate, stems.channels, f"PCM_{bits}", format="FLAC"
        ) as sound:
            yield write
        # The last frame is written on closing, where libsndfile ignores a failure.
        os.lseek(file.fileno(), 0, os.SEEK_SET)
        with soundfile.SoundFile(os.dup(file.fileno())) as result:
            result.seek(stems.samples - 1)
            if result.frames != stems.samples or not len(result.read(1)):
                raise _disk_error(file)
    except soundfile.LibsndfileError as error:
        raise _disk_error(file) from error


def _disk_error(file: IO[bytes]) -> OSError:
    """libsndfile keeps no error number, so the disk is asked again."""
    try:
        os.lseek(file.fileno(), 0, os.SEEK_END)
        for _ in range(2):  # the first write may only come up short
            os.write(file.fileno(), bytes(1 << 16))
    except OSError as error:
        return error
    return OSError(errno.EIO, os.strerror(errno.EIO))
