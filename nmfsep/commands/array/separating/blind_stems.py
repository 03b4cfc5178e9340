"""The result without a geometry. Its stems are numbered by loudness, so they are made first."""

from collections.abc import Iterator

import numpy as np

from nmfsep.commands.array.layout.microphones import Microphones
from nmfsep.commands.array.locating.emitters import BlindEmitter
from nmfsep.commands.array.locating.selection import Selection
from nmfsep.commands.array.options import SeparateOptions
from nmfsep.commands.array.result import BlindAnalysis, source_name
from nmfsep.commands.array.separating.separation import Separation
from nmfsep.io.spool import Spool
from nmfsep.progress import Progress
from nmfsep.records.signals import Series
from nmfsep.typing import Floats

_ROW = 0.1  # seconds, in activations.csv
_BLOCK_SAMPLES = 1 << 17


def loudest_first(
    microphones: Microphones,
    selection: Selection[BlindEmitter],
    separation: Separation,
    options: SeparateOptions,
    progress: Progress,
) -> BlindAnalysis:
    source, count = microphones.source, len(selection.wanted)
    row_samples = round(_ROW * source.rate)
    energies = np.zeros((count, -(-source.samples // row_samples)))
    spool, done = Spool(), 0
    for block in separation.blocks() if separation.blocks else ():
        spool.append(block[..., 0].T)
        rows = np.arange(done, done + block.shape[1]) // row_samples
        for energy, stem in zip(energies, block[..., 0], strict=True):
            energy[rows[0] : rows[-1] + 1] += np.bincount(rows - rows[0], np.square(stem))
        done += block.shape[1]
        progress.report(done / source.samples)

    order = np.argsort(-energies.sum(axis=1), kind="stable")
    selection = selection.in_order(order.tolist())

    def blocks() -> Iterator[Floats]:
        for first in range(0, source.samples, _BLOCK_SAMPLES):
            yield spool.read(first, first + _BLOCK_SAMPLES).T[order, :, None]

    if count:
        separation = Separation(separation.stft, blocks)
    names = tuple(source_name(number) for number in range(1, count + 1))
    times = source.start + np.minimum((np.arange(energies.shape[1]) + 0.5) * _ROW, source.duration)
    shape = count, source.channels
    return BlindAnalysis(
        options=options.as_used(microphones.channels, None, count, separation.stft),
        warnings=(*microphones.warnings, *selection.warnings),
        stems=separation.stems(source, names),
        activations=Series(times, names, np.sqrt(energies[order] / row_samples) / source.gain),
        speech=tuple(selection.speech),
        channels=microphones.channels,
        delays=np.reshape([each.arrival.delays for each in selection.wanted], shape),
        gains=np.reshape([each.arrival.gains for each in selection.wanted], shape),
    )
