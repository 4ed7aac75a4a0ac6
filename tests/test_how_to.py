"""The commands of the how-to guides, in the order of the manual, and the results that the pages show.

A block of the kind `console` holds commands after a `$`, each followed by what it prints. A block whose first
line is a comment with a file's name is that file. With REWRITE_MANUAL=1, the pages get the actual results.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from helpers import ROOT, cli, needs_posix

pytestmark = [pytest.mark.slow, needs_posix]

GUIDES = ROOT / "docs/how-to"
PAGES = re.findall(r"\(how-to/(.+?\.md)\)", (ROOT / "docs/index.md").read_text(encoding="utf-8"))
FILE_BLOCK = re.compile(r"(?s)```\w+\n# (\w+\.\w+)\n(.*?)```")
CONSOLE_BLOCK = re.compile(r"(?s)```console\n(.*?)```")
QUIET = " > /dev/null"


def printed_by(command, folder):
    if command.endswith(QUIET):
        printed_by(command.removesuffix(QUIET), folder)
        return ""
    if command.startswith("mscbench "):
        return cli(*shlex.split(command)[1:], cwd=folder).stdout
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.check_output(
        command, shell=True, cwd=folder, env=os.environ | {"PATH": path}, text=True
    )


def with_actual_results(page, folder):
    def rerun(block):
        commands = re.findall(r"(?m)^\$ (.*)", block[1])
        steps = [f"$ {command}\n{printed_by(command, folder)}" for command in commands]
        return "```console\n" + "".join(steps) + "```"

    for name, text in FILE_BLOCK.findall(page):
        (folder / name).write_text(text, encoding="utf-8")
    return CONSOLE_BLOCK.sub(rerun, page)


def words_of(page):
    """Return a page's words without its numbers and signs, which may differ between platforms."""
    return re.findall(r"[A-Za-z_]{2,}", page)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guides")
    shutil.copytree(ROOT / "examples", folder / "examples")
    return folder


@pytest.fixture(scope="module")
def actual_pages(folder):
    pages = {name: with_actual_results((GUIDES / name).read_text(encoding="utf-8"), folder) for name in PAGES}
    if os.environ.get("REWRITE_MANUAL"):
        for name, page in pages.items():
            (GUIDES / name).write_text(page, encoding="utf-8")
            for picture in re.findall(r"\]\((\w+\.png)\)", page):
                shutil.copy(folder / picture, GUIDES)
    return pages


def test_the_map_has_every_guide():
    assert sorted(PAGES) == sorted(path.name for path in GUIDES.glob("*.md"))


@pytest.mark.parametrize("name", PAGES)
def test_a_guide_shows_what_its_commands_give(actual_pages, folder, name):
    page = (GUIDES / name).read_text(encoding="utf-8")
    assert words_of(page) == words_of(actual_pages[name])
    for picture in re.findall(r"\]\((\w+\.png)\)", page):
        assert (folder / picture).is_file()
