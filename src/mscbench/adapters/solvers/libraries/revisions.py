"""The revision of each library's optimiser, which rises when a change to our adapters changes its runs.

Runs of different revisions are never pooled. An optimiser is listed if its runs changed on any problem, since
a label has one revision for all problems.
"""

import re

from mscbench.adapters.solvers.libraries.mealpy_units import DEPENDING_ON_UNITS

# For each library, a pattern for the whole names of the optimisers that changed after mscbench 0.3.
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
    """Return the revision to log with this optimiser's runs."""
    return 2 if re.fullmatch(SECOND_REVISION.get(library, ""), optimiser) else 1
