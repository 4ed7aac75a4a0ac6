"""The built-in solvers by name."""

from mscbench.algorithms.bipop import BipopCmaEs
from mscbench.algorithms.minion import INITIAL_POPULATION, Minion
from mscbench.algorithms.msc.solver import MscCmaEs
from mscbench.algorithms.plus.solver import MscPlus
from mscbench.algorithms.solver import Solver
from mscbench.errors import unknown

MINION_PREFIX = "minion:"

# The paper's solvers, in its spelling. The key that users type is the same in lower case.
SOLVERS: dict[str, Solver] = {
    "MSC-CMA-ES": MscCmaEs(),
    "BIPOP-CMA-ES": BipopCmaEs(),
    "ARRDE": Minion("ARRDE"),
    "jSO": Minion("jSO"),
    "j2020": Minion("j2020"),
    "NL-SHADE-RSP": Minion("NLSHADE_RSP"),
    "L-SRTDE": Minion("LSRTDE"),
}
KEYS = [name.lower() for name in SOLVERS]
# msc-plus is not among the paper's solvers, so a campaign runs it only when it is named.
BUILT_IN: dict[str, Solver] = {**SOLVERS, "msc-plus": MscPlus()}


def find_builtin(key: str) -> tuple[str, Solver] | None:
    """Return the name and solver for a built-in key or `minion:NAME`, in any letter case; else None."""
    if key.lower().startswith(MINION_PREFIX):
        wanted = key[len(MINION_PREFIX) :]
        for algorithm in INITIAL_POPULATION:
            if _letters(algorithm) == _letters(wanted):
                return MINION_PREFIX + algorithm, Minion(algorithm)
        raise unknown("minionpy optimiser", wanted, sorted(INITIAL_POPULATION))
    for name, solver in BUILT_IN.items():
        if name.lower() == key.lower():
            return name, solver
    return None


def _letters(name: str) -> str:
    return name.lower().replace("_", "").replace("-", "")
