"""One new file and one catalogue entry add a solver, suite, reader, export or kind of table.

The additions are made to a copy of the package.
"""

import os
import shutil
import textwrap

import pytest

from helpers import ROOT, csv_rows, python

# The new files: a solver, a suite, a reader, an export and a kind of table.
ADDITIONS = {
    "algorithms/corner.py": """
        import dataclasses
        from mscbench.algorithms.solver import Solver

        @dataclasses.dataclass(frozen=True)
        class Corner(Solver):
            kind = "corner"

            def solve(self, objective, seed):
                objective([objective.lower] * objective.budget)
    """,
    "suites/slopes.py": """
        import numpy as np
        from mscbench.suites.interface import BenchmarkProblem, BenchmarkSuite, Loaded

        class Slope(BenchmarkProblem):
            def _load(self, dimension, instance):
                return Loaded(lambda points: [float(sum(x)) for x in points], -np.ones(2), np.ones(2), None)

        facts = dict(number=1, id=9001, name="slope", title="S", group="flat")
        facts |= dict(dimensions=(2,), has_optimum=False)
        SLOPES = BenchmarkSuite("slopes", [Slope(suite="slopes", **facts)], {2: 100})
    """,
    "logs/readers/notes.py": """
        from mscbench.logs.readers.log import Log
        from mscbench.logs.store.record import RunRecord

        def read_notes(paths, place):
            errors = paths[0].read_text(encoding="utf-8").split()
            rows = [RunRecord(1, seed, float(text), None) for seed, text in enumerate(errors)]
            return [Log(str(paths[0]), "Noted", "slopes", 2, 100, 1, rows)]
    """,
    "logs/exports/count.py": """
        def export_count(chosen, out):
            out.write_text(str(len(chosen.runs)))
    """,
    "analysis/measures/tally.py": """
        def tally(results, budget=None):
            return results.runs.group_by("algorithm").len("tallied")
    """,
}
# The lines that are appended to the package's catalogues, to register the new files.
ENTRIES = {
    "algorithms/catalog.py": """
        from mscbench.algorithms.corner import Corner
        BUILT_IN["corner"] = Corner()
    """,
    "suites/catalog.py": """
        from mscbench.suites.slopes import SLOPES
        SUITES["slopes"] = SLOPES
    """,
    "logs/readers/catalog.py": """
        from mscbench.logs.readers.notes import read_notes
        READERS = (Reader(read_notes, _named("*.notes"), 0, "lab notes"), *READERS)
    """,
    "logs/exports/catalog.py": "EXPORTS['count'] = Export('count.export_count', 'a number')",
    "arguments/table_kinds.py": "KINDS['tally'] = Kind('measures.tally.tally', in_report='The tally')",
}
COMMANDS = """
import sys
from mscbench.cli.app import app
for command in sys.argv[1:]:
    assert not app(command.split(), standalone_mode=False)
    print("=====")
"""


@pytest.mark.environment
def test_each_addition_is_in_the_help_the_run_and_the_report(tmp_path):
    package = shutil.copytree(ROOT / "src/mscbench", tmp_path / "src/mscbench")
    for name, text in (ADDITIONS | ENTRIES).items():
        with (package / name).open("a") as file:
            file.write(f"\n{textwrap.dedent(text)}\n")
    (tmp_path / "lab.notes").write_text("-1.5 0.25")
    commands = [
        *("list", "export --help", "table --help"),
        "run --suite slopes --algorithms corner,minion:DE --runs 2 --jobs 1 --out r",
        *("table r lab.notes --by function --format csv", "table r --by tally"),
        *("export r --to count --out n", "report r lab.notes --out page", "report r --out ours"),
    ]
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "src")}
    printed = python("-c", COMMANDS, *commands, cwd=tmp_path, env=environment).stdout.split("=====\n")
    listed, exports, tables, _, functions, tally, *_ = printed
    assert all(word in listed for word in ("corner", "slopes", "lab notes"))
    assert "count" in exports and "tally" in tables and "tallied" in tally
    means = {row["algorithm"]: (float(row["mean"]), row["measure"]) for row in csv_rows(functions)}
    assert (means["corner"], means["Noted"]) == ((-2, "f"), (-0.625, "f"))
    assert (tmp_path / "n").read_text(encoding="utf-8") == "4"
    page = (tmp_path / "page/index.html").read_text(encoding="utf-8")
    assert all(word in page for word in ("corner", "slopes D=2", "Noted", "tallied"))
    # Only a user's own solver gets a "Where ..." passage, and corner is built in.
    assert "Where corner" not in page + (tmp_path / "ours/index.html").read_text(encoding="utf-8")
