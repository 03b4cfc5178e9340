"""Rebuild nmfsep/networks/keys.npz: `python -m training.transcription`."""

import numpy as np
from tqdm import trange

from training.packages import cached, ship
from training.transcription import instruments
from training.transcription.descent import train
from training.transcription.examples import example
from training.transcription.templates import learn_templates

CLIPS, STEPS, SEED = 2400, 12_000, 0


def all_templates():
    pianos, guitars = instruments.pianos(), instruments.guitars()
    families = {"piano": pianos, "guitar": guitars, "any": pianos + guitars + instruments.others()}
    return {name: learn_templates(family, SEED) for name, family in families.items()}


def material():
    templates = cached("transcription/templates", all_templates)
    clips = trange(CLIPS, desc="clips", mininterval=20)
    return templates, [cached(f"transcription/clips/{n}", example, n, templates) for n in clips]


def main():
    templates, examples = material()
    arrays = train(examples, STEPS, SEED)
    for family, (sound, rise) in templates.items():
        arrays |= {f"sound_{family}": np.sqrt(sound), f"rise_{family}": np.sqrt(rise)}
    ship("keys", arrays)


if __name__ == "__main__":
    main()
