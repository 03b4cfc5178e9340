"""The hit picker: a small network that says which pieces are struck at each moment.

Two convolutions along frequency describe a moment. Two blocks of attention then compare it with
the other moments, which is how a hi-hat is found under a snare: by its pulse, and by its sound
where it is heard alone.
"""

import torch
from torch import Tensor, nn

from nmfsep.commands.kit.hit_picker import FARTHEST
from nmfsep.commands.kit.pieces import CENTRES, PIECES
from training.layers import Conv

SLICES = 19  # spectra around a moment
FEATURES = 67  # other numbers that describe it
WIDTH = 96
BLOCKS, HEADS = 2, 4

_FILTERS = 32
_FILTERED_BANDS = 16  # what two convolutions of stride 2 leave of the bands


class Block(nn.Module):
    """A feed-forward layer, then self-attention with a learned bias for each distance in time."""

    def __init__(self) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(WIDTH, elementwise_affine=False)
        self.feed_forward = nn.Sequential(
            nn.Linear(WIDTH, 2 * WIDTH), nn.ReLU(), nn.Linear(2 * WIDTH, WIDTH)
        )
        self.query_key_value = nn.Linear(WIDTH, 3 * WIDTH)
        self.output = nn.Linear(WIDTH, WIDTH)
        # At first one head attends evenly, and the others ever more to what is near.
        distance = torch.arange(-FARTHEST, FARTHEST + 1).abs()
        self.distance_bias = nn.Parameter(-distance[:, None] * torch.linspace(0, 0.6, HEADS))

    def forward(self, x: Tensor, distances: Tensor, padding: Tensor | None) -> Tensor:
        """(batch, moments, width), in and out."""
        x = x + self.feed_forward(self.norm(x))
        projected = self.query_key_value(self.norm(x)).unflatten(2, (3, HEADS, -1))
        projected = projected.permute(2, 0, 3, 1, 4)  # (3, batch, heads, moments, channels)
        query, key, value = projected[0], projected[1], projected[2]
        scores = query @ key.transpose(2, 3) / (WIDTH // HEADS) ** 0.5
        scores = scores + nn.functional.embedding(distances, self.distance_bias).permute(0, 3, 1, 2)
        if padding is not None:
            scores = scores.masked_fill(padding[:, None, None], -torch.inf)
        return x + self.output((scores.softmax(3) @ value).transpose(1, 2).flatten(2))


class HitPicker(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.convolutions = nn.Sequential(
            Conv(SLICES, _FILTERS, (1, 5), stride=(1, 2)),
            nn.ReLU(),
            Conv(_FILTERS, _FILTERS, (1, 3), stride=(1, 2)),
            nn.ReLU(),
        )
        self.embedding = nn.Sequential(
            nn.Dropout(0.1), nn.Linear(_FILTERED_BANDS * _FILTERS + FEATURES, WIDTH)
        )
        self.blocks = nn.ModuleList(Block() for _ in range(BLOCKS))
        self.classifier = nn.Sequential(
            nn.LayerNorm(WIDTH, elementwise_affine=False),
            nn.Linear(WIDTH, WIDTH),
            nn.ReLU(),
            nn.Linear(WIDTH, len(PIECES)),
        )

    def forward(
        self, spectra: Tensor, features: Tensor, distances: Tensor, padding: Tensor | None = None
    ) -> Tensor:
        """Logits, (batch, moments, pieces).

        `spectra` is (batch, moments, bands, slices), `features` (batch, moments, features) and
        `distances` (batch, moments, moments). `padding` marks moments that only fill up a batch.
        """
        x = self.embedding(torch.cat([self.convolutions(spectra).flatten(2), features], dim=2))
        for block in self.blocks:
            x = block(x, distances, padding)
        return self.classifier(x)


def example_inputs(moments: int) -> dict[str, Tensor]:
    return {
        "spectra": torch.rand(1, moments, len(CENTRES), SLICES),
        "features": torch.rand(1, moments, FEATURES),
        "distances": torch.randint(2 * FARTHEST + 1, (1, moments, moments)),
    }
