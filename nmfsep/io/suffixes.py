"""Telling audio from other files, by suffix or by leading bytes. Imports no NumPy."""

import re
from pathlib import Path

_SUFFIXES = """
    wav wave bwf rf64 w64 flac aif aiff aifc caf au snd sph ogg oga opus mp3
    mp2 m4a m4b aac ac3 amr ape wma wv mka mp4 m4v mov 3gp mkv webm ogv avi flv wmv mpg mpeg mts
"""
AUDIO_SUFFIXES = frozenset(f".{suffix}" for suffix in _SUFFIXES.split())

HEAD_BYTES = 512

# Each kind of content, named for what reads it. The first that matches counts.
_SIGNATURES = {
    "wav": rb"(RIFF|RIFX|RF64|BW64)....WAVE",
    "ogg": rb"OggS\0",
    "mp3": rb"ID3[\2-\4]\0|\xff[\xe2\xe3\xf2\xf3\xfa\xfb]",
    "sndfile": rb"fLaC|FORM....AIF[FC]|caff\0|\.snd\0|riff\x2e\x91\xcf\x11|NIST_1A\n",
    "ffmpeg": (
        rb"....ftyp(?!hei|mif1|avif|crx)|\0...(moov|mdat|wide|free|skip)"  # MP4, less photographs
        rb"|\x1a\x45\xdf\xa3|RIFF....AVI |FLV\1|\x30\x26\xb2\x75"  # Matroska, AVI, Flash, WMA
        rb"|\xff[\xf0\xf1\xf8\xf9\xf4\xf5\xfc\xfd]|\x0b\x77"  # AAC, MP2, AC-3
        rb"|#!AMR|MAC [^ ]\x0f|wvpk|TTA1"
        rb"|\0\0\1\xba|(....)?G\x40(.{186}|.{190})G"  # MPEG program and transport streams
    ),
}


def kind_of(head: bytes) -> str | None:
    """What a file's first HEAD_BYTES announce: wav, ogg, mp3, sndfile, ffmpeg, or None."""
    matches = (kind for kind, mark in _SIGNATURES.items() if re.match(mark, head, re.DOTALL))
    return next(matches, None)


def looks_like_audio(path: Path) -> bool:
    """Whether a file found in a folder is worth opening as a recording."""
    if path.suffix.lower() in AUDIO_SUFFIXES:
        return True
    try:
        if not path.is_file():  # opening a pipe would wait for ever
            return False
        with path.open("rb") as file:
            return kind_of(file.read(HEAD_BYTES)) is not None
    except OSError:
        return False
