"""The part of a recording that is asked for, the limits, and what all readers say."""

from dataclasses import dataclass

from nmfsep import limits
from nmfsep.errors import InputError

# Advice that is for inputs only: the options do not apply to an `--example`.
TRACK_ADVICE = " Choose another with --track."
RAW_ADVICE = " If it is PCM without a header, describe it with --raw, as in --raw s16le:16000:4."


@dataclass(frozen=True)
class Excerpt:
    start: float = 0.0  # seconds
    duration: float | None = None  # seconds; None: to the end

    def first(self, rate: int) -> int:
        return round(self.start * rate)

    def most(self, rate: int) -> int:
        """How many samples to look for: one past the limit is enough to know that it is passed."""
        ceiling = limits.MAX_SECONDS * rate + 1
        if self.duration is None:
            return ceiling
        return max(1, round(min(self.duration * rate, ceiling)))

    def length(self, rate: int, total: int) -> int:
        """Its samples in a recording that has `total`; none and too many are both refused."""
        if not total:
            raise InputError("holds no samples. Check the program that recorded it.")
        if self.first(rate) >= total:
            raise InputError(
                f"--start {self.start:g} is past its end, at {seconds(total / rate)}. "
                "Give an earlier start."
            )
        samples = min(total - self.first(rate), self.most(rate))
        if samples > limits.MAX_SECONDS * rate:
            raise InputError(
                f"lasts more than {limits.MAX_SECONDS // 3600} hours, which is the limit. "
                "Take it in parts, with --start and --duration."
            )
        return samples


def check_stream(rate: int, channels: int) -> None:
    if not limits.MIN_RATE <= rate <= limits.MAX_RATE:
        raise InputError(
            f"its sample rate is {rate} Hz. "
            f"Resample it to between {limits.MIN_RATE} and {limits.MAX_RATE} Hz."
        )
    if channels > limits.MAX_CHANNELS:
        raise InputError(
            f"has {channels} channels, and the limit is {limits.MAX_CHANNELS}. "
            "Export only those that you need."
        )


def check_not_empty(head: bytes) -> None:
    if not head:
        raise InputError("is empty. Check the program or the download that made it.")


def not_audio() -> InputError:
    return InputError(
        "is not audio in a format that nmfsep knows. Give it WAV, FLAC, MP3, M4A, Ogg or a video."
        + RAW_ADVICE
    )


def no_such_track(number: int, tracks: int) -> InputError:
    if tracks == 1:
        return InputError(f"has only one sound track. Leave out --track {number}.")
    return InputError(f"has no sound track {number}. Give a --track from 1 to {tracks}.")


def seconds(time: float) -> str:
    return f"{time:.2f} s" if time >= 1 else f"{time:.2g} s"


def cut_short(present: float, promised: float) -> str:
    """The warning for a file that holds fewer seconds than its header says."""
    return (
        f"the file is cut short: {seconds(promised - present)} of its {seconds(promised)} "
        f"are missing. The first {seconds(present)} were used."
    )
