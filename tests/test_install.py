"""Installed outside the checkout, from a wheel and from a git URL."""

import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile

import pytest

from tests.running import ROOT
from tests.signals import RUNS

PIP = [sys.executable, "-m", "pip", "-q", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_all_five_commands_run(tmp_path, origin):
    project, site = tmp_path / "project", tmp_path / "site"
    shutil.copytree(ROOT / "nmfsep", project / "nmfsep")
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, project)
    if origin == "wheel":
        run(*PIP, "wheel", *OFFLINE, "-w", tmp_path, project)
        (package,) = tmp_path.glob("*.whl")
        sizes = {item.filename: item.file_size for item in zipfile.ZipFile(package).infolist()}
        assert "nmfsep/py.typed" in sizes
        assert sum(size for name, size in sizes.items() if name.endswith(".npz")) < 12e6
    else:
        for step in ("init", "add .", "-c user.name=test -c user.email=test@invalid commit -m all"):
            run("git", *step.split(), cwd=project)
        package = f"git+{project.as_uri()}"
    run(*PIP, "install", *OFFLINE, "--target", site, package)

    # -S keeps the editable install out of sight; the dependencies come by the path.
    paths = os.pathsep.join([str(site), sysconfig.get_path("purelib")])
    where = {"cwd": site.parent, "env": {**os.environ, "PYTHONPATH": paths}}
    assert str(site) in run(sys.executable, "-Sc", "import nmfsep; print(nmfsep.__file__)", **where)
    entry = ["-m", "nmfsep"] if origin == "wheel" else [site / "bin/nmfsep"]
    for command, inputs in RUNS.items():
        extras = ["--duration=1", "--no-plot", "--report", *["--kit"] * (command == "drums")]
        assert command in run(sys.executable, "-S", *entry, command, *inputs, *extras, **where)
