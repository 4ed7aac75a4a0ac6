"""The optimisers in nevergrad's registry. Their first start is at the centre of the box."""

import gc
import math
import sys
import threading
import traceback
from typing import Any

import nevergrad
import numpy as np
from nevergrad.optimization.base import ConfiguredOptimizer, Optimizer

from mscbench.adapters.solvers.libraries.attempt import Attempt
from mscbench.adapters.solvers.libraries.options import defaults_of
from mscbench.errors import warn_caveat

TRIAL_BUDGET = 4  # nevergrad is slow, and has hundreds of optimisers to try
NUMBERS_OR_WORDS = ("scale", "crossover", "popsize", "autorescale")
NEEDS_OLDER_NUMPY = "nevergrad's meta-model does not work from numpy 2.4 on; pip install 'numpy<2.4'"
UNSEEDED = "nevergrad ran pycma with a seed from the clock, so this run cannot be repeated"


def optimisers() -> dict[str, str]:
    return dict.fromkeys(sorted(nevergrad.optimizers.registry), "")


def option_defaults(name: str) -> dict[str, Any]:
    found = nevergrad.optimizers.registry[name]
    if isinstance(found, ConfiguredOptimizer):
        return dict(found.config())
    return defaults_of(found, but="parametrization budget num_workers config")


def takes_words(option: str, value: Any) -> bool:
    return option in NUMBERS_OR_WORDS


def attempt(name: str, task: Attempt) -> None:
    objective, found, options = task.objective, nevergrad.optimizers.registry[name], task.options
    if options and isinstance(found, ConfiguredOptimizer):
        found, options = type(found)(**found.config() | options), {}
    start = task.start if task.is_restart else objective.lower / 2 + objective.upper / 2
    space = nevergrad.p.Array(init=start, lower=objective.lower, upper=objective.upper)
    space.random_state = np.random.RandomState(task.seed)
    # With a handful of evaluations, many optimisers that split their budget among others cannot be set up.
    optimiser = found(space, budget=max(objective.remaining, 100), **options)
    try:
        while not objective.done:
            candidate = optimiser.ask()
            value = objective(candidate.value)
            optimiser.tell(candidate, _within_its_range(value))
    except nevergrad.errors.NevergradEarlyStopping:
        pass
    except BaseException as error:
        traceback.clear_frames(error.__traceback__)  # the frames would keep the optimiser alive
        if _is_the_meta_models_fault(error):
            raise RuntimeError(NEEDS_OLDER_NUMPY) from error  # a ValueError would cause a restart
        raise
    finally:
        is_unseeded = _has_run_unseeded_pycma(optimiser, set())
        # An optimiser that runs another library in a thread stops that thread when it is collected.
        del optimiser
        if threading.active_count() > 2 or isinstance(sys.exception(), Exception):
            gc.collect()
    if is_unseeded:
        warn_caveat(UNSEEDED)


def _is_the_meta_models_fault(error: BaseException) -> bool:
    """Whether the error comes from nevergrad's meta-model calling `float` on an array of one number."""
    if not isinstance(error, TypeError) or "0-dimensional" not in str(error):
        return False
    return traceback.extract_tb(error.__traceback__)[-1].filename.endswith("metamodel.py")


def _has_run_unseeded_pycma(part: object, seen: set[int]) -> bool:
    """Whether this optimiser, or one within it, has run CmaFmin2, which passes no seed on to pycma.

    NGOpt may choose CmaFmin2.
    """
    if id(part) in seen:
        return False
    seen.add(id(part))
    if isinstance(part, list):
        return any(_has_run_unseeded_pycma(each, seen) for each in part if isinstance(each, Optimizer))
    if not isinstance(part, Optimizer):
        return False
    if getattr(part, "method", None) == "CmaFmin2":
        return bool(part.num_ask and part.dimension > 1)
    return any(_has_run_unseeded_pycma(each, seen) for each in vars(part).values())


def _within_its_range(value: float) -> float:
    """Return the value, compressed if it is huge.

    nevergrad takes all values from 5e20 on for equal, those of infeasible points included.
    """
    return 1e18 * (1 + math.log(value / 1e18) / 2) if 1e18 < value < math.inf else value
