"""Debian packages of sampled instruments, unpacked into the cache. Nothing is installed."""

import subprocess
import tempfile
from pathlib import Path

from training.packages import CACHE


def unpacked(package: str) -> Path:
    """The root of the package's files, downloaded on first use."""
    root = CACHE / "debian" / package
    if not root.exists():
        root.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=root.parent) as folder:
            subprocess.run(["apt-get", "download", package], cwd=folder, check=True)
            archive = next(Path(folder).glob("*.deb"))
            subprocess.run(["dpkg-deb", "-x", archive, "files"], cwd=folder, check=True)
            (Path(folder) / "files").rename(root)
    return root
