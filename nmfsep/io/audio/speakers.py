"""WAV's channel mask: a bit for the loudspeaker of each channel, in the channels' order."""

from collections.abc import Sequence

# By bit, under FFmpeg's names.
_SPEAKERS = "FL FR FC LFE BL BR FLC FRC BC SL SR TC TFL TFC TFR TBL TBC TBR".split()  # noqa: SIM905
# What so many channels mean in a FLAC file that does not say (RFC 9639); in WAV, one or two.
USUAL_MASKS = {1: 0x4, 2: 0x3, 3: 0x7, 4: 0x33, 5: 0x607, 6: 0x60F, 7: 0x70F, 8: 0x63F}


def mask_of(speakers: Sequence[str]) -> int:
    """0 unless each is a different one that WAV knows."""
    if len(set(speakers) & set(_SPEAKERS)) < len(speakers):
        return 0
    return sum(1 << _SPEAKERS.index(speaker) for speaker in speakers)


def wav_order(speakers: Sequence[str]) -> list[int]:
    """The channels, counted from 0, in the order of the mask. Without one they stay as they are."""
    channels = list(range(len(speakers)))
    if mask_of(speakers):
        channels.sort(key=lambda channel: _SPEAKERS.index(speakers[channel]))
    return channels
