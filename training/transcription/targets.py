"""What the picker should say of a crop, and the loss of what it does say."""

import numpy as np
import torch
from scipy.special import ndtr
from torch import Tensor
from torch.nn import functional

from nmfsep.commands.transcribe.keys import KEYS
from nmfsep.commands.transcribe.note_picker import LOUDNESS, ONSET, RELEASE, SOUNDING
from nmfsep.typing import Floats
from training.transcription.examples import FRAMES, Example

# The frames on either side of an onset that count as one. A bow or a breath starts less sharply.
_ONSET_REACH = {"piano": 1.5, "guitar": 1.5, "any": 2.4}
_RELEASE_SPREAD = 1.0  # frames, a standard deviation
_LOSS_WEIGHTS = (60, 5, 16, 10)  # of the onsets, sounding frames, releases and loudness


def targets(example: Example, first: int, frames: int) -> Floats:
    """(2, frames, keys, 4): the picker's outputs, and the weight of each in the loss.

    The release is a hazard: the probability that a note ends now, given that it has lasted so
    far. So it is learned even for a note that has faded beneath others, from the way that they end.
    """
    wanted, weights = both = np.zeros((2, frames, len(KEYS), 4), np.float32)
    weights[..., [ONSET, SOUNDING]] = 1
    time, notes = np.arange(first, first + frames), example.notes
    reach = _ONSET_REACH[example.family]
    for onset, offset, key, loudness in notes[(notes[:, 1] > first - 3) & (notes[:, 0] < time[-1])]:
        row, weight = wanted[:, int(key)], weights[:, int(key)]
        starting = np.clip((reach - np.abs(time - onset)) / (reach - 0.5), 0, 1)
        row[:, ONSET] = np.maximum(row[:, ONSET], starting)
        row[starting > 0, LOUDNESS] = loudness
        weight[:, LOUDNESS] = row[:, ONSET]
        row[(time > onset - 0.5) & (time < offset), SOUNDING] = 1

        struck_again = np.any((notes[:, 2] == key) & (np.abs(notes[:, 0] - offset) < 0.1))
        if struck_again or offset >= FRAMES - 11:  # then nothing tells when it would have ended
            weight[(time > onset + 0.5) & (time < offset - 2), RELEASE] = 1
            continue
        lasted, lasts = (ndtr((offset - time + half) / _RELEASE_SPREAD) for half in (0.5, -0.5))
        alive = (time > onset + 0.5) & (lasted > 0.001)
        row[alive, RELEASE] = 1 - lasts[alive] / lasted[alive]
        weight[alive, RELEASE] = lasted[alive]
    return both


def losses(outputs: Tensor, wanted: Tensor, weights: Tensor) -> Tensor:
    """One for each output. All three are (batch, frames, keys, 4)."""
    entropies = functional.binary_cross_entropy_with_logits(
        outputs[..., :LOUDNESS], wanted[..., :LOUDNESS], reduction="none"
    )
    errors = functional.smooth_l1_loss(
        outputs[..., LOUDNESS:], wanted[..., LOUDNESS:], reduction="none", beta=0.2
    )
    terms = weights * torch.cat([entropies, errors], dim=-1)
    return terms.mean(dim=(0, 1, 2)) * torch.tensor(_LOSS_WEIGHTS)
