"""The settings of the final refinement (section 2.6)."""

import math

from mscbench.algorithms.box import WIDTH
from mscbench.algorithms.cma.engine import Stops, default_population
from mscbench.algorithms.msc.anatomy import Restart
from mscbench.algorithms.msc.config import Configuration

ONLY_NO_EFFECT_STOPS = Stops(
    tolfun=0,
    tolfunhist=0,
    tolx=0,
    maxiter=math.inf,
    tolstagnation=0,
    tolxstagnation=-1,
    tolflatfitness=math.inf,
    tolfacupx=math.inf,
    tolupsigma=math.inf,
    tolconditioncov=math.inf,
)


def refinement_sigma(restarts: list[Restart], dimension: int, config: Configuration) -> float:
    """Return the refinement's first step size: the best restart's last, at most a hundredth of the range."""
    best = min(restarts, key=lambda restart: restart.value, default=None)
    return min(best.sigma if best else WIDTH / config.divisor(dimension), WIDTH / 100)


def refinement_population(dimension: int) -> int:
    return max(int(default_population(dimension)), 10)
