"""Trying an optimiser on a sphere, where any failure is the fault of the optimiser or its options."""

import contextlib
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mscbench.adapters.solvers.libraries.attempt import Adapter, Attempt, small_sphere, sphere_values
from mscbench.adapters.user_code import seeded_globals
from mscbench.arrays import Points
from mscbench.errors import Caveat, describe, holding_caveats
from mscbench.objectives.objective import Objective, RunFinished

TRIAL_BUDGET = 300


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Hide the libraries' warnings, which would come in every one of a thousand runs."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", Caveat)
        yield


def fault_on_a_small_sphere(adapter: Adapter, optimiser: str) -> str:
    """Return how the optimiser fails on three variables with its default options, or "" if it works."""
    sphere = small_sphere(3, getattr(adapter, "TRIAL_BUDGET", TRIAL_BUDGET))
    if error := _error_on(sphere, adapter, optimiser, getattr(adapter, "TRIAL_OPTIONS", {})):
        return f"it fails on a sphere with {describe(error):.200}"
    return "" if sphere.evaluations else "it evaluates no point"


def fails_on_a_sphere_too(
    adapter: Adapter, optimiser: str, options: Mapping[str, Any], like: Objective, spent: int
) -> bool:
    """Return whether an error after `spent` evaluations comes as well on a sphere of the same size."""

    def fails(given: Mapping[str, Any], length: int) -> bool:
        def until_the_end(points: Points) -> list[float]:
            return sphere_values(points)[: length - sphere.evaluations]

        # The sphere has the whole budget, so that schedules and populations are those of the run.
        sphere = Objective(until_the_end, [-1] * like.dimension, [1] * like.dimension, like.budget)
        return _error_on(sphere, adapter, optimiser, given) is not None and not sphere.done

    length = 2 * spent + 10
    if fails(options, min(length, TRIAL_BUDGET)):
        return True
    # A late error may come from having converged. It counts only if the options cause it.
    return bool(options) and length > TRIAL_BUDGET and fails(options, length) and not fails({}, length)


def _error_on(
    sphere: Objective, adapter: Adapter, optimiser: str, options: Mapping[str, Any]
) -> Exception | None:
    task = Attempt(sphere, 1, np.full(sphere.dimension, 0.7), False, dict(options))
    try:
        with (
            seeded_globals(0),
            quietly(),
            holding_caveats(),
            contextlib.redirect_stdout(None),
            contextlib.suppress(RunFinished),
        ):
            adapter.attempt(optimiser, task)
    except Exception as error:
        return error
    return None
