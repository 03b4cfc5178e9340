"""Rebuild nmfsep/networks/kit.npz: `python -m training.kit`."""

import numpy as np
from tqdm import trange

from training.kit.examples import example
from training.kit.network import fit
from training.kit.templates import mean_templates
from training.packages import cached, ship

SHARDS, RECORDINGS, EPOCHS = 8, 500, 20


def shard(number, templates):
    examples = (example((number, index), templates) for index in trange(RECORDINGS, desc="parts"))
    return [
        (evidence._replace(spectra=evidence.spectra.astype(np.float16, order="C")), truth)
        for evidence, truth in examples
        if len(truth)
    ]


def main():
    templates = mean_templates()
    examples = [each for n in range(SHARDS) for each in cached(f"kit/{n}", shard, n, templates)]
    for epoch, (weights, loss) in enumerate(fit(examples, EPOCHS), 1):
        print(f"epoch {epoch} of {EPOCHS}: loss {loss:.4f}", flush=True)
        ship("kit", {"templates": templates, **weights})


if __name__ == "__main__":
    main()
