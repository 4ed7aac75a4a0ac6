"""The manual's Python examples, as printed. CI also runs them on the newest allowed versions."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = {
    f"{page.parent.name}-{page.stem}-{number}": code
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")))
    for number, code in enumerate(re.findall(r"(?s)```python\n(.*?)```", page.read_text(encoding="utf-8")), 1)
    if "SLURM" not in code
    and page.stem != "tutorial"  # whose blocks build on each other, in a test of its own
    and "MSCBENCH_REQUESTS" not in code  # a program, which the tests of the clients start
}
# What a page does with an example that only defines something.
USES = {
    "solve": "suite='bbob,cec2020', dim=5, functions=1, instances=1, algorithms=[solve], budget=200",
    "suite": "suite=suite, algorithms='msc-plus', budget=200",
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_runs(tmp_path, name):
    code = EXAMPLES[name]
    for defined, arguments in USES.items():
        if re.search(rf"(?m)^(def )?{defined}\b", code):
            code += f"import mscbench\ndone = mscbench.run({arguments}, runs=1, jobs=1, out='used')\n"
            code += "assert done.done and not done.failures, done.failures\n"
    (tmp_path / "example.py").write_text(code, encoding="utf-8")
    done = subprocess.run([sys.executable, "example.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "from the clock" not in done.stderr
