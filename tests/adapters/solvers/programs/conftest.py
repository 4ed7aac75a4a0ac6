import shutil
import subprocess
import textwrap

import pytest

import mscbench

from helpers import lacking

COMPILERS = {".c": ["gcc", "-std=c99"], ".cpp": ["g++", "-std=c++11"]}


@pytest.fixture
def build(tmp_path, monkeypatch):
    """A function that compiles sources in the test's folder, the current one, and returns the solver."""
    if not shutil.which("g++"):
        lacking("gcc and g++")
    monkeypatch.chdir(tmp_path)

    def compiled(first, text=None, *more):
        if text:
            (tmp_path / first).write_text(textwrap.dedent(text), encoding="utf-8")
        source = tmp_path / first
        strict = ["-Wall", "-Wextra", "-pedantic", "-Werror", "-I", mscbench.clients()]
        subprocess.run(
            [*COMPILERS[source.suffix], *strict, source, *more, "-o", source.stem, "-lm"], check=True
        )
        return f"program:./{source.stem}"

    return compiled


@pytest.fixture
def octave(tmp_path, monkeypatch):
    """A function that writes a script into the test's folder, and returns the solver."""
    if not shutil.which("octave-cli"):
        lacking("Octave")
    monkeypatch.chdir(tmp_path)

    def script(text, name="script"):
        (tmp_path / f"{name}.m").write_text(textwrap.dedent(text), encoding="utf-8")
        return f"program:octave-cli --quiet {name}.m"

    return script
