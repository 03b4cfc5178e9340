"""The cache of downloaded sample sets and rendered material, and where the results go."""

import os
import pickle
import subprocess
import tarfile
import tempfile
from pathlib import Path

import numpy as np

CACHE = Path(__file__).resolve().parent.parent / ".cache"


def npm_package(name: str, version: str) -> Path:
    """The folder that holds the package's files. None of its code is run."""
    folder = CACHE / "npm" / f"{name.lstrip('@').replace('/', '-')}-{version}"
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            command = ["npm", "pack", "--silent", "--ignore-scripts", f"{name}@{version}"]
            subprocess.run(command, cwd=scratch, check=True, stdout=subprocess.DEVNULL)
            with tarfile.open(next(Path(scratch).glob("*.tgz"))) as archive:
                archive.extractall(scratch, filter="data")
            Path(scratch, "package").rename(folder)
    return folder


def cached(name, make, *arguments):
    """`make(*arguments)`, kept in the cache. Delete it there after changing what goes in."""
    path = CACHE / f"{name}.pickle"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}")
        partial.write_bytes(pickle.dumps(make(*arguments)))
        partial.replace(path)
    return pickle.loads(path.read_bytes())


def ship(name, arrays):
    """Store arrays in the package, at half precision."""
    halves = {key: np.asarray(array, np.float16) for key, array in arrays.items()}
    np.savez_compressed(CACHE.parent / "nmfsep" / "networks" / f"{name}.npz", **halves)
