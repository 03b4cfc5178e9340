"""Rebuild the keys' templates and the note picker: `python -m training.transcription`."""

import numpy as np
import torch
from tqdm import trange

from nmfsep.commands.transcribe.keys import KeyTemplates
from training.export import export_arrays, export_network
from training.packages import cached
from training.transcription import instruments
from training.transcription.descent import train
from training.transcription.examples import Example, example
from training.transcription.network import NotePicker, example_inputs
from training.transcription.templates import learn_templates

SEED = 0
CLIPS = {"piano": 1400, "guitar": 300, "any": 800}
STEPS, LEARNING_RATE = 18_000, 0.012


def all_templates() -> dict[str, KeyTemplates]:
    pianos, guitars = instruments.pianos(), instruments.guitars()
    families = {"piano": pianos, "guitar": guitars, "any": pianos + guitars + instruments.others()}
    return {name: learn_templates(family, SEED) for name, family in families.items()}


def material(templates: dict[str, KeyTemplates]) -> list[Example]:
    return [
        cached(f"transcription/clips/{family}-{number}", example, family, number, templates[family])
        for family, count in CLIPS.items()
        for number in trange(count, desc=f"{family} clips", mininterval=20)
    ]


def main() -> None:
    templates = cached("transcription/templates", all_templates)
    examples = material(templates)
    torch.manual_seed(SEED)
    network = NotePicker()
    train(network, examples, STEPS, LEARNING_RATE, SEED)
    export_network("note_picker", network, example_inputs)
    arrays: dict[str, np.ndarray] = {}
    for family, (sound, rise) in templates.items():
        arrays |= {f"sound_{family}": np.sqrt(sound), f"rise_{family}": np.sqrt(rise)}
    export_arrays("key_templates", arrays)


if __name__ == "__main__":
    main()
