"""Decoding with ffmpeg: M4A, AAC, video, and whatever else libsndfile cannot read.

ffmpeg gets the open file as its standard input and never sees a name, so no name can be read as
an option or a URL. It may use only the containers listed here, none of which is a playlist, so
no content can send it to another file or host.
"""

import os
import re
import shutil
import struct
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np

from nmfsep.errors import InputError
from nmfsep.io.audio.decoding import BLOCK_VALUES, Decoder

_CONTAINERS = (
    "mov,matroska,avi,flv,asf,mpeg,mpegts,aac,ac3,eac3,mp3,amr,ape,wv,tta,"
    "wav,w64,ogg,flac,aiff,caf,au"
)
# `pipe:` cannot seek, and most MP4 files keep their index at the end.
_INPUT = "file:/dev/stdin" if os.name == "posix" else "pipe:0"
_AU_HEADER = struct.Struct(">4xI8xII")  # offset of the samples, rate, channels
_LOG_BYTES = 1 << 18


@contextmanager
def decoder(file: IO[bytes], reason: str) -> Iterator[Decoder]:
    """`reason` says why ffmpeg is needed."""
    if not (program := shutil.which("ffmpeg")):
        raise InputError(
            f"{reason}, and ffmpeg is not on the PATH. "
            "Install ffmpeg, or convert the file to WAV or FLAC."
        )
    with _running(program, file) as reader:
        if not reader.read_header():
            raise InputError(reader.failure())
        yield reader


@contextmanager
def _running(program: str, file: IO[bytes], start: float = 0.0) -> Iterator["_Reader"]:
    command = [
        *(program, "-nostdin", "-nostats", "-hide_banner", "-loglevel", "level+info"),
        *("-protocol_whitelist", "file,pipe", "-format_whitelist", _CONTAINERS),
        *(("-ss", f"{start:f}") if start else ()),
        *("-i", _INPUT, "-map", "0:a:0", "-map_metadata", "-1"),
        *("-codec:a", "pcm_f32be", "-f", "au", "pipe:1"),
    ]
    os.lseek(file.fileno(), 0, os.SEEK_SET)
    with (
        tempfile.TemporaryFile("a+b") as log,
        subprocess.Popen(command, stdin=file, stdout=subprocess.PIPE, stderr=log) as process,
    ):
        try:
            yield _Reader(program, file, process, log)
        finally:
            process.kill()


class _Reader(Decoder):
    dtype = np.dtype(">f4")

    def __init__(
        self, program: str, file: IO[bytes], process: subprocess.Popen[bytes], log: IO[bytes]
    ) -> None:
        assert process.stdout
        self._program, self._file, self._process, self._log = program, file, process, log
        self._output = process.stdout
        self.warnings = []

    def read_header(self) -> bool:
        header = self._output.read(_AU_HEADER.size)
        if len(header) < _AU_HEADER.size:
            return False
        offset, self.rate, self.channels = _AU_HEADER.unpack(header)
        self._output.read(offset - _AU_HEADER.size)
        return True

    def reaches(self, sample: int) -> bool:
        claim = re.search(r"Duration: (\d+):(\d+)", self._messages())
        if not claim or 3600 * int(claim[1]) + 60 * (int(claim[2]) + 1) < sample / self.rate:
            return False
        with _running(self._program, self._file, sample / self.rate) as probe:
            return probe.read_header() and bool(probe._output.read(1))

    def blocks(self, most: int) -> Iterator[np.ndarray]:
        stride = self.channels * self.dtype.itemsize
        while most and (
            raw := self._output.read(min(most, BLOCK_VALUES // self.channels) * stride)
        ):
            count = len(raw) // stride
            yield np.frombuffer(raw, self.dtype, count * self.channels).reshape(-1, self.channels)
            most -= count
        if most and self._process.wait():
            raise InputError(self.failure())
        if complaint := self._complaint():
            self.warnings.append(
                f"the file is damaged or cut short, so sound may be missing (ffmpeg: {complaint})."
            )

    def failure(self) -> str:
        self._process.wait()
        if "matches no streams" in self._messages():
            return "has no sound track. Name a file that has one."
        return (
            f"is damaged, or in a format that cannot be read (ffmpeg: {self._complaint()}). "
            "Copy or export it again."
        )

    def _messages(self) -> str:
        self._log.seek(0)
        return self._log.read(_LOG_BYTES).decode("ascii", "replace")

    def _complaint(self) -> str:
        """ffmpeg's first error, or its first notice of a damaged packet."""
        pattern = r"\[(?:error|fatal)\] (.+)|\[warning\] (.*(?:corrupt|[Tt]runcat).*)"
        found = re.search(pattern, self._messages())
        text = (found[1] or found[2]).removeprefix(f"{_INPUT}: ") if found else ""
        return "".join(filter(str.isprintable, text))[:100].rstrip(". ")
