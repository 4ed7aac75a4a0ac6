"""The libraries whose optimisers can be named as `LIBRARY:NAME`, and the revisions of those optimisers."""

import re
from typing import NamedTuple

from mscbench.adapters.solvers.libraries.by_library.mealpy_units import DEPENDING_ON_UNITS


class Library(NamedTuple):
    """The package that must be installed to use a library's optimisers."""

    distribution: str
    requirement: str = ""  # for pip, where that is more than the distribution


# Each library has a module `by_library/of_NAME.py`, which is an `Adapter`.
LIBRARIES = {
    "scipy": Library("scipy"),
    "pycma": Library("cma"),
    "modcma": Library("modcma"),
    "nevergrad": Library("nevergrad"),
    "mealpy": Library("mealpy", "mealpy==3.0.2"),
    "pymoo": Library("pymoo"),
    "nlopt": Library("nlopt"),
    "pygmo": Library("pygmo"),
}

# For each library, a pattern for the whole names of the optimisers whose runs changed after mscbench 0.3.
# A change on any problem counts, since a label has one revision for all problems.
SECOND_REVISION = {
    "scipy": ".*",
    "pycma": "lq",
    "modcma": ".*",
    "mealpy": "|".join(sorted(DEPENDING_ON_UNITS)),
    "pymoo": "NelderMead|PatternSearch|NRBO|DE|PSO|GA|G3PCX|ES|SRES|ISRES",
    "nlopt": "(?!GN_ESCH|GN_ISRES|GN_ORIG_DIRECT|LN_NELDERMEAD|LN_SBPLX).*",
    "pygmo": "cmaes|xnes|de|sade|de1220|compass_search|simulated_annealing",
}


def revision_of(library: str, optimiser: str) -> int:
    """Return the revision to log with this optimiser's runs.

    It rises when a change to our adapter changes the runs. Runs of different revisions are never pooled.
    """
    if re.fullmatch(SECOND_REVISION.get(library, ""), optimiser):
        return 2
    return 1
