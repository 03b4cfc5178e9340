"""The audio of a separation: the drum track that a kit is split from, and the stems."""

from collections.abc import Iterator

import numpy as np

from nmfsep.commands.drums.options import DrumsOptions
from nmfsep.commands.drums.separation import Separation
from nmfsep.commands.kit.result import Sounds
from nmfsep.records.signals import Stems
from nmfsep.source import Levelled, Source
from nmfsep.typing import Complexes, Floats


class DrumTrack(Source):
    """The drum stem, computed wherever it is read."""

    def __init__(self, song: Levelled, separation: Separation) -> None:
        super().__init__(song.rate, song.channels, song.samples, song.start)
        self._song, self._stft, self._split = song, separation.stft, separation.splits[0]

    def _read(self, first: int, last: int) -> Floats:
        drums = self._stft.render(self._song, self._split, first, last)[0]
        return drums / np.float32(self._song.gain)


def song_stems(
    song: Levelled, separation: Separation, kit: Sounds | None, options: DrumsOptions
) -> Stems:
    """The drums and the rest, the same for each snapshot, and then the kit's stems."""
    stft, splits = separation.stft, separation.splits

    def split(spectra: Complexes, first: int, last: int) -> Complexes:
        parts = [each(spectra, first, last) for each in splits]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def blocks() -> Iterator[Floats]:
        begin = 0
        for block in kit.stems.blocks() if kit else stft.filter(song, split, len(splits)):
            end = begin + block.shape[1]
            tracks = stft.render(song, split, begin, end) if kit else block
            tracks /= np.float32(song.gain)
            if options.resynthesis == "mask":  # the rest is what the drums leave
                tracks = np.stack([tracks, song.original.read(begin, end) - tracks], axis=1)
                tracks = tracks.reshape(-1, *block.shape[1:])
            yield np.concatenate([tracks, block]) if kit else tracks
            begin = end

    suffixes = ["", *(f"_{iteration}" for iteration in options.snapshots or ())]
    names = tuple(stem + suffix for suffix in suffixes for stem in ("drums", "rest"))
    if kit:
        names += kit.stems.names
    return Stems(names, song.rate, song.channels, song.samples, blocks)
