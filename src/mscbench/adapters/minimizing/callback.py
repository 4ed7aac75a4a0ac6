"""Calling a user's callback in the form that its parameters ask for, as scipy does."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult


class Callback:
    """A user's callback for `minimize`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        parameters = _named_parameters(function)
        self._names = {each.name for each in parameters}
        self._needs_two = sum(each.default is each.empty for each in parameters) == 2

    def asks_to_stop(self, progress: OptimizeResult, share_spent: float) -> bool:
        """Call the callback, and return whether it returned True or raised StopIteration.

        Other true values do not stop the run: a callback that logs may return the count of what it wrote.
        """
        try:
            if "intermediate_result" in self._names:
                answer = self._function(intermediate_result=progress)
            elif "convergence" in self._names:
                answer = self._function(progress.x, convergence=share_spent)
            elif self._needs_two:
                answer = self._function(progress.x, share_spent)
            else:
                answer = self._function(progress.x)
        except StopIteration:
            return True
        return answer is True or answer is np.True_


def _named_parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # a built-in without a signature
        return []
    return [each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
