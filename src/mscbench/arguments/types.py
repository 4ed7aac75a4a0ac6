"""The types of the public functions' arguments. Most take a Python value, or the text that a flag takes."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias

from numpy.typing import ArrayLike


class HasEnds(Protocol):
    """An object with lower and upper ends: scipy's `Bounds`, `LinearConstraint` or `NonlinearConstraint`."""

    lb: Any
    ub: Any


class DaskClient(Protocol):
    """A `distributed.Client`."""

    def nthreads(self) -> Any: ...


class PandasFrame(Protocol):
    """A `pandas.DataFrame`."""

    def notna(self) -> Any: ...


PathLike: TypeAlias = str | os.PathLike[str]
Names: TypeAlias = str | Iterable[str]  # ["a", "b"] or "a,b"
Numbers: TypeAlias = int | str | Iterable[int | str]  # 5, [5, 10] or "1-4,8"
Budget: TypeAlias = int | float | str  # 50000, 5e4, "1e3D" or "official"
Budgets: TypeAlias = Budget | Iterable[Budget]
Levels: TypeAlias = float | str | Iterable[float]  # 1e-3, [1e-3, 1e-5] or "1e-3,1e-5"
Scheduler: TypeAlias = str | DaskClient

SolverLike: TypeAlias = str | Callable[..., Any]
Algorithm: TypeAlias = SolverLike | Mapping[str, Any]  # or a dict with "solver", "label" and "options"
Algorithms: TypeAlias = Algorithm | Iterable[Algorithm] | list[Any]  # checkers call a mixed list list[object]
LabelledOptions: TypeAlias = Mapping[str, Any] | Iterable[str]  # {"jso.x": 1} or ["jso.x=1"]

Bounds: TypeAlias = HasEnds | ArrayLike | Iterable[Sequence[float]]
Constraint: TypeAlias = Callable[..., Any] | HasEnds | Mapping[str, Any]
Constraints: TypeAlias = bool | Constraint | Sequence[Constraint]
