"""Rebuild both beat pickers: `python -m training.beats`."""

from training.beats.descent import train
from training.beats.examples import audio_examples, note_examples, shard
from training.export import export_network
from training.packages import cached

RECIPES = {  # what makes the examples, shards, pieces to a shard, and steps
    "note_beats": (note_examples, 4, 1000, 1500),
    "audio_beats": (audio_examples, 4, 50, 600),
}


def rebuild(name: str) -> None:
    make, shards, size, steps = RECIPES[name]
    examples = [e for n in range(shards) for e in cached(f"beats/{name}-{n}", shard, make, n, size)]
    network = train(name, examples, steps)
    export_network(name, network, network.example_inputs)


if __name__ == "__main__":
    for each in RECIPES:
        rebuild(each)
