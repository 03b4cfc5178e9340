"""Every `nmfsep` line and Python block of the manual runs, and every link leads somewhere."""

import re
import shlex
import shutil

import pytest

from tests.running import FIXTURES, ROOT, run_cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page(page, tmp_path, monkeypatch):
    shutil.copytree(FIXTURES, tmp_path / "fixtures")
    monkeypatch.chdir(tmp_path)
    for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        if line.startswith("nmfsep "):
            ended = run_cli(*shlex.split(line, comments=True)[1:])
            assert ended.returncode == 0, f"{line}\n{ended.stderr}"
    exec("\n".join(blocks(page, "python")), {})
    for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
        assert (page.parent / link).exists(), link
