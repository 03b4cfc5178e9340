"""Telling audio from other files, by suffix or by leading bytes. Imports no NumPy."""

import re
from pathlib import Path

_SUFFIXES = """
    wav wave bwf rf64 w64 flac aif aiff aifc caf au snd sph ogg oga opus mp3
    mp2 m4a m4b aac ac3 amr ape wma wv mka mp4 m4v mov 3gp mkv webm ogv avi flv wmv mpg mpeg mts
    m2ts mxf vob dv weba eac3 dts tta tak mpc dsf
"""
AUDIO_SUFFIXES = frozenset(f".{suffix}" for suffix in _SUFFIXES.split())
RAW_SUFFIXES = (".raw", ".pcm")

HEAD_BYTES = 512

# Each kind of content; the first that matches counts. `sndfile` and `container` are named for
# what reads them. `bare` is the start of a packet, which headerless PCM may have by chance.
_SIGNATURES = {
    "wav": rb"(RIFF|RIFX|RF64|BW64)....WAVE",
    "flac": rb"fLaC",
    "ogg": rb"OggS\0",
    "sndfile": rb"FORM....AIF[FC]|caff\0|\.snd\0|riff\x2e\x91\xcf\x11|NIST_1A\n",
    "container": (
        rb"....ftyp(?!hei|mif1|avif|crx)|\0...(moov|mdat|wide|free|skip)"  # MP4, less photographs
        rb"|\x1a\x45\xdf\xa3|RIFF....AVI |FLV\x01|\x30\x26\xb2\x75"  # Matroska, AVI, Flash, WMA
        rb"|ID3[\2-\4]\0|#!AMR|MAC [^ ]\x0f|wvpk|TTA1|\x06\x0e\x2b\x34\x02"  # and MXF
    ),
    "bare": (
        rb"\xff[\xe2\xe3\xf0-\xf5\xf8-\xfd]|\x0b\x77"  # MP3, MP2, AAC; AC-3
        rb"|\0\0\x01\xba|(....)?G(.{187}G.{187}|.{191}G.{191})G"  # MPEG program, transport streams
    ),
}


def kind_of(head: bytes) -> str | None:
    """What a file's first HEAD_BYTES announce: a key of the table above, or None."""
    matches = (kind for kind, mark in _SIGNATURES.items() if re.match(mark, head, re.DOTALL))
    return next(matches, None)


def looks_like_raw(path: Path) -> bool:
    """With `--raw`, only the name can tell which files of a folder are meant."""
    return path.suffix.lower() in RAW_SUFFIXES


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
