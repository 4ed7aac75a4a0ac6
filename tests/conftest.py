import functools
import io
import os
import shutil
import subprocess
import tarfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ["MPLBACKEND"] = "Agg"

from mscbench.minionpy_import import load_minionpy  # noqa: E402

from helpers import ROOT, python  # noqa: E402, since it imports numpy, which reads those variables

load_minionpy()  # before any test imports it plainly

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=60,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

REFERENCE = Path(__file__).resolve().parents[2] / "shared"
RELEASED = "485c168"


def lacking(what):
    if os.environ.get("CI") == "true":
        pytest.fail(f"CI needs {what}")
    pytest.skip(f"needs {what}")


@pytest.fixture(scope="session")
def reference():
    """The folder of published data, which is not ours to ship."""
    if not (REFERENCE / "data").is_dir():
        lacking(f"the reference data in {REFERENCE}")
    return REFERENCE


@pytest.fixture(scope="session", autouse=True)
def compiled_kernels():
    from mscbench.algorithms.msc.solver import MscCmaEs
    from mscbench.algorithms.warm_up import compile_kernels

    compile_kernels(MscCmaEs())


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    """Runs Python with mscbench 0.1, taken from the history."""
    archive = subprocess.run(["git", "archive", RELEASED, "src"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        lacking(f"the commit {RELEASED} in the git history")
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tarred:
        tarred.extractall(folder, filter="data")
    (folder / "src/mscbench-0.1.0.dist-info").mkdir()
    (folder / "src/mscbench-0.1.0.dist-info/METADATA").write_text("Name: mscbench\nVersion: 0.1.0\n")
    return functools.partial(python, env=os.environ | {"PYTHONPATH": str(folder / "src")})


@pytest.fixture
def pdflatex(tmp_path):
    """Compiles a fragment with booktabs alone, and gives TeX's log and the text of the pages."""
    if not (shutil.which("pdflatex") and shutil.which("pdftotext")):
        lacking("pdflatex and pdftotext")

    def compile_fragment(fragment):
        preamble = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
        (tmp_path / "paper.tex").write_text(f"{preamble}\n{fragment}\\end{{document}}\n", encoding="utf-8")
        command = ["pdflatex", "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
        assert done.returncode == 0, done.stdout[-1500:]
        pages = subprocess.check_output(["pdftotext", "-layout", "paper.pdf", "-"], cwd=tmp_path, text=True)
        return done.stdout, pages

    return compile_fragment
