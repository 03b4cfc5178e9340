"""Rebuild nmfsep/data/kit.npz: `python -m training.kit`."""

import pickle
from pathlib import Path

import numpy as np

from training.kit.examples import example
from training.kit.templates import mean_templates
from training.packages import CACHE

SHARDS, RECORDINGS, EPOCHS = 8, 500, 20
TARGET = Path(__file__).parents[2] / "nmfsep/data/kit.npz"


def shard(number, templates):
    """Rendered once and kept in the cache. Delete .cache/kit after changing what goes in."""
    path = CACHE / "kit" / f"{number}.pickle"
    if not path.exists():
        examples = []
        for index in range(RECORDINGS):
            evidence, truth = example((number, index), templates)
            if len(truth):
                small = evidence._replace(spectra=evidence.spectra.astype(np.float16, order="C"))
                examples.append((small, truth))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(examples))
        print(f"rendered {number + 1} of {SHARDS}", flush=True)
    return pickle.loads(path.read_bytes())


def main():
    templates = mean_templates()
    examples = [example for number in range(SHARDS) for example in shard(number, templates)]
    from training.kit.network import fit  # torch is slow to load, and rendering does not need it

    for epoch, (weights, loss) in enumerate(fit(examples, EPOCHS), 1):
        print(f"epoch {epoch} of {EPOCHS}: loss {loss:.4f}", flush=True)
        halves = {name: value.astype(np.float16) for name, value in weights.items()}
        np.savez(TARGET, templates=templates, **halves)


if __name__ == "__main__":
    main()
