"""Every command and Python block of the manual and the help runs, and every link leads on."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest

from nmfsep.cli.main import nmfsep as group
from tests import stand_ins
from tests.running import COMMAND, FIXTURES, ROOT, run_cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# What marks the commands that need more than files, and where they are run.
RUN_ELSEWHERE = {
    ".venv\\Scripts": "tests/windows/test_windows.py",
    "--scheduler": "tests/batch/test_cluster.py",
    "_NMFSEP_COMPLETE": "tests/cli/test_promises.py",
}
SHELL_FUNCTIONS = f"""
nmfsep() {{ {shlex.join(COMMAND)} "$@"; }}
arecord() {{ {shlex.join([sys.executable, stand_ins.__file__])} "$@"; }}
"""


@pytest.fixture(autouse=True)
def beside_the_fixtures(tmp_path, monkeypatch):
    shutil.copytree(FIXTURES, tmp_path / "fixtures")
    monkeypatch.chdir(tmp_path)


def blocks(page, language):
    return re.findall(rf"```(?:{language})\n(.*?)```", page.read_text(), re.DOTALL)


def run_commands(text):
    """Returns how many there were."""
    lines = [
        line
        for line in text.replace("\\\n", "").splitlines()
        if re.search(r"(^|\|)\s*nmfsep ", line) and not any(map(line.count, RUN_ELSEWHERE))
    ]
    for line in lines:
        words = shlex.split(line, comments=True)
        stand_ins.provide(words)
        if "|" in words:
            script = SHELL_FUNCTIONS + line
            ended = subprocess.run(["sh", "-c", script], capture_output=True, text=True)
        else:
            ended = run_cli(*words[1:])
        assert ended.returncode == 0, f"{line}\n{ended.stderr}"
    return len(lines)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_s_commands_and_code_run(page):
    run_commands("".join(blocks(page, "sh|text")))
    exec("\n".join(blocks(page, "python")), {})


@pytest.mark.parametrize("command", [group, *group.commands.values()], ids=lambda each: each.name)
def test_the_examples_of_the_help_run(command):
    assert run_commands(command.epilog) >= 3


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], file
