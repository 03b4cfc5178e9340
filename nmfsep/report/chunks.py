"""The page's audio: a few seconds of every track in each of many small scripts.

A page that is opened from disk may run the scripts beside it, but may not read any other file.
`chunks.js` loads what is written here.
"""

import base64
import io
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import soundfile

from nmfsep.parallel import thread_count
from nmfsep.typing import Floats

FOLDER = "report-audio"

# Longer chunks make fewer files; shorter ones take less memory, and load sooner after a seek.
_FEWEST_SECONDS, _MOST_SECONDS = 3, 10
_MOST_VALUES = 1 << 23  # in a chunk of all tracks, within the limits above
_TOP_STEP = 32_767


class ChunkWriter:
    """Writes 0001.js, 0002.js and so on. Samples are kept to 16 bits below `full_scale`."""

    def __init__(
        self, folder: Path, tracks: int, rate: int, channels: int, full_scale: float
    ) -> None:
        seconds = _MOST_VALUES // (tracks * rate * channels)
        self.chunk_samples = rate * min(max(seconds, _FEWEST_SECONDS), _MOST_SECONDS)
        self.checksum = 0  # of all that is written
        self._folder, self._rate, self._full_scale = folder, rate, full_scale
        self._chunk = np.zeros((tracks, self.chunk_samples, channels), np.float32)
        self._filled = self._written = 0
        folder.mkdir(exist_ok=True)

    def write(self, block: Floats) -> None:
        """Takes the next (tracks, samples, channels)."""
        while block.shape[1]:
            count = min(block.shape[1], self.chunk_samples - self._filled)
            self._chunk[:, self._filled : self._filled + count] = block[:, :count]
            self._filled += count
            block = block[:, count:]
            if self._filled == self.chunk_samples:
                self.flush()

    def flush(self) -> None:
        if not self._filled:
            return
        self._chunk[:, self._filled :] = 0
        length = max(self._filled, self._rate)  # browsers refuse a FLAC file of a few samples
        # Never on the main thread: libsndfile calls back into Python, where Ctrl-C would be lost.
        with ThreadPoolExecutor(thread_count()) as pool:
            tracks = b",\n".join(pool.map(self._encoded, self._chunk[:, :length]))
        script = b"document.currentScript.tracks = [\n%b\n];\n" % tracks
        self._filled = 0
        self._written += 1
        (self._folder / f"{self._written:04}.js").write_bytes(script)
        self.checksum = zlib.crc32(script, self.checksum)

    def _encoded(self, samples: Floats) -> bytes:
        """JSON: FLAC in base64 and the gain that restores its level, or null for silence."""
        peak = float(max(samples.max(), -samples.min()))
        step = max(self._full_scale, peak) / _TOP_STEP  # a stem can be louder than the input
        if peak <= step / 2:
            return b"null"
        steps = np.rint(samples / np.float32(step)).astype(np.int16)
        flac = io.BytesIO()
        soundfile.write(flac, steps, self._rate, format="FLAC")
        gain = step * 32_768  # decoders divide by this
        return b'{"gain": %.9g, "flac": "%b"}' % (gain, base64.b64encode(flac.getbuffer()))
