"""The list of all that can be named: suites, solvers, sources and presets."""

import json
import textwrap
from collections.abc import Iterator

from mscbench.adapters.problems.resolve import installed_suites
from mscbench.adapters.solvers.libraries.catalog import LIBRARIES
from mscbench.adapters.solvers.libraries.solver import usable_optimisers
from mscbench.adapters.solvers.resolve import installed_solvers
from mscbench.algorithms.catalog import BUILT_IN
from mscbench.algorithms.minion import INITIAL_POPULATION, Minion
from mscbench.errors import as_ranges
from mscbench.experiments.planning.settings import presets
from mscbench.logs.names import budget_text
from mscbench.logs.readers.catalog import READERS
from mscbench.suites.catalog import SUITES
from mscbench.tuning.tune import PRESET_FOLDER


def choices(library: str | None = None) -> str:
    """Return what `mscbench list` prints: the suites, the solvers with their options, and the presets.

    Args:
        library: Such as "scipy", to get only the optimisers of that library, one on each line.

    Returns:
        The text, for `print`.
    """
    if library:
        return "\n".join(f"{library.lower()}:{name}" for name in usable_optimisers(library))
    lines = [
        "Suites",
        *_suites(),
        "Solvers",
        *_solvers(),
        "Sources",
        *(f"  {each.title}" for each in READERS),
    ]
    for title, files in (("Presets", presets()), ("Presets of `tune`", presets(PRESET_FOLDER))):
        lines.append(title)
        for name, path in files.items():
            lines.append(_entry(name, path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")))
    return "\n".join(lines)


def _entry(name: str, text: str) -> str:
    return textwrap.fill(text, 100, initial_indent=f"  {name:16}", subsequent_indent=" " * 18)


def _suites() -> Iterator[str]:
    for suite in SUITES.values():
        classes = (f"{name} {as_ranges(members)}" for name, members in suite.classes.items())
        budgets = (f"D={dimension}: {budget_text(budget)}" for dimension, budget in suite.budgets.items())
        yield _entry(suite.name, "; ".join(classes))
        yield _entry("", ", ".join(budgets) or suite.note)
        if not suite.has_customary_numbers:
            yield _entry("", ", ".join(f"{problem.number} {problem.title}" for problem in suite.problems))
    yield from (_entry(name, point.value) for name, point in installed_suites().items())


def _solvers() -> Iterator[str]:
    for name, solver in BUILT_IN.items():
        options = " ".join(f"{key}={json.dumps(value)}" for key, value in solver.parameters().items())
        text = f"minionpy's {solver.algorithm}" if isinstance(solver, Minion) else options or "no options"
        yield _entry(name.lower(), text)
    yield _entry("minion:NAME", ", ".join(sorted(INITIAL_POPULATION)))
    yield _entry("LIBRARY:NAME", f"{', '.join(LIBRARIES)}; --library lists the names")
    yield _entry(
        "program:COMMAND", "a program in any language; `mscbench clients` has the files that it needs"
    )
    yield from (_entry(name, point.value) for name, point in installed_solvers().items())
