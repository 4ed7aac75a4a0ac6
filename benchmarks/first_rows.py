"""Measure the check of an entry's first rows: first_rows.py [--write]

It makes up entries whose first rows are the best of some uniform random points, and counts how many of the
sound ones get a warning, and how many files of the misnumbered ones are named.

With --write it first measures the table on which the check rests, and stores it in the package.
"""

from measuring import show, show_machine  # isort: skip

import sys

import numpy as np

from mscbench.analysis.runs.findings.first_rows import RANDOM_SEARCH, SAMPLE_SIZES, first_row, odd_rows
from mscbench.logs.cec_rules import SEQUEL_DIMENSION, SEQUEL_FUNCTIONS
from mscbench.suites.catalog import SUITES

POINTS = 400_000
BATCH = 5_000
ENTRIES = 1_000


def random_errors(function: int, dimension: int, rng: np.random.Generator) -> np.ndarray:
    """Return the sorted errors of uniform random points."""
    problem = SUITES["cec2017"].problem(function).load(dimension)
    batches = []
    for _ in range(POINTS // BATCH):
        batches.append(problem.evaluate(rng.uniform(problem.lower, problem.upper, (BATCH, dimension))))
    return np.sort(np.concatenate(batches)) - problem.optimum


def write_table() -> None:
    rng = np.random.default_rng(0)
    shares = 1 - 0.5 ** (1 / SAMPLE_SIZES)  # of single points that lie below the median of the best
    blocks = []
    for dimension in SUITES["cec2017"].budgets:
        lines = []
        for function in SEQUEL_FUNCTIONS:
            medians = np.quantile(random_errors(function, dimension, rng), shares)
            numbers = ", ".join(f"{median:.4g}" for median in medians)
            lines.append(f'  "{function}": [{numbers}]')
        blocks.append(f'"{dimension}": {{\n' + ",\n".join(lines) + "\n}")
    text = "{\n" + ",\n".join(blocks) + "\n}\n"
    RANDOM_SEARCH.write_text(text, encoding="ascii")


def files_named(
    errors: dict[int, np.ndarray], files: int, runs: int, is_misnumbered: bool, rng: np.random.Generator
) -> int:
    """Return how many files of one made-up entry the check names."""
    population = rng.choice([1, 100, 300, 540])
    rows = []
    for position in rng.choice(len(SEQUEL_FUNCTIONS), files, replace=False):
        function = SEQUEL_FUNCTIONS[position]
        truly_on = function
        if is_misnumbered:
            truly_on = position + 1
        best = (rng.beta(1, population, runs) * POINTS).astype(int)  # the least of so many uniform numbers
        rows.append(first_row("", function, SEQUEL_DIMENSION, errors[truly_on][best]))
    return len(odd_rows([row for row in rows if row is not None]))


def main() -> None:
    show_machine()
    if "--write" in sys.argv:
        write_table()
    rng = np.random.default_rng(1)
    errors = {function: random_errors(function, SEQUEL_DIMENSION, rng) for function in range(1, 31)}
    rows = []
    for files, runs in ((29, 25), (29, 10), (29, 5), (10, 25), (3, 25), (2, 25), (1, 25)):
        sound = [files_named(errors, files, runs, False, rng) for _ in range(ENTRIES)]
        misnumbered = [files_named(errors, files, runs, True, rng) for _ in range(ENTRIES)]
        counts = [np.count_nonzero(sound), np.count_nonzero(misnumbered), f"{np.median(misnumbered):g}"]
        rows.append([files, runs, *counts])
    header = ["Files", "Runs", "Sound, warned of", "Misnumbered, warned of", "Its files named, median"]
    show(f"Of {ENTRIES} made-up entries", header, rows)


if __name__ == "__main__":
    main()
