"""Rebuild the segmenter of sung lines: `python -m training.voice`."""

from tqdm import trange

from training.export import export_network
from training.packages import cached
from training.voice.descent import train
from training.voice.examples import example
from training.voice.network import example_inputs
from training.voice.syllables import TRAINING_VOICES

CLIPS, STEPS = 300, 1200


def main() -> None:
    clips = trange(CLIPS, desc="clips", mininterval=20)
    examples = [cached(f"voice/clips/{n}", example, n, TRAINING_VOICES) for n in clips]
    export_network("segmenter", train(examples, STEPS), example_inputs)


if __name__ == "__main__":
    main()
