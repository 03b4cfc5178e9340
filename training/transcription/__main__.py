"""Rebuild the keys' templates and the note picker: `python -m training.transcription`."""

import numpy as np
from tqdm import trange

from nmfsep.commands.transcribe.keys import KeyTemplates
from training.export import export_arrays, export_network
from training.packages import cached
from training.transcription import instruments
from training.transcription.descent import train
from training.transcription.examples import Example, example
from training.transcription.network import example_inputs
from training.transcription.templates import learn_templates

CLIPS, STEPS, SEED = 2400, 12_000, 0


def all_templates() -> dict[str, KeyTemplates]:
    pianos, guitars = instruments.pianos(), instruments.guitars()
    families = {"piano": pianos, "guitar": guitars, "any": pianos + guitars + instruments.others()}
    return {name: learn_templates(family, SEED) for name, family in families.items()}


def material() -> tuple[dict[str, KeyTemplates], list[Example]]:
    templates = cached("transcription/templates", all_templates)
    clips = trange(CLIPS, desc="clips", mininterval=20)
    return templates, [cached(f"transcription/clips/{n}", example, n, templates) for n in clips]


def main() -> None:
    templates, examples = material()
    export_network("note_picker", train(examples, STEPS, SEED), example_inputs)
    arrays: dict[str, np.ndarray] = {}
    for family, (sound, rise) in templates.items():
        arrays |= {f"sound_{family}": np.sqrt(sound), f"rise_{family}": np.sqrt(rise)}
    export_arrays("key_templates", arrays)


if __name__ == "__main__":
    main()
