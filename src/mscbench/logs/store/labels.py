"""Making sure that a label stands for one algorithm, and a function's number for one problem."""

from typing import NamedTuple

from mscbench.logs.store.digests import are_comparable, is_accepted, is_same_code
from mscbench.logs.store.record import ProblemAtDimension, Series
from mscbench.logs.store.solver_identity import SolverIdentity
from mscbench.suites.description import Description


def revised_label(label: str, revision: int) -> str:
    """Return the label for a solver's runs, where `label` already holds another revision of it."""
    return f"{label} (revision {revision})"


class LabelConflict(NamedTuple):
    """Another algorithm that was met under a label."""

    origin: str  # where it was met
    difference: str


class SolversByLabel:
    """The solvers that were met under each label, and where."""

    def __init__(self) -> None:
        self._met: dict[str, dict[SolverIdentity, str]] = {}

    def of(self, label: str) -> list[SolverIdentity]:
        return list(self._met.get(label, ()))

    def add(self, label: str, solver: SolverIdentity, origin: object = "") -> None:
        self._met.setdefault(label, {}).setdefault(solver, str(origin))

    def conflict(self, label: str, solver: SolverIdentity) -> LabelConflict | None:
        """Return where another algorithm was met under this label, and how it differs."""
        for known, origin in self._met.get(label, {}).items():
            if not known.is_same_algorithm(solver):
                return LabelConflict(origin, known.differences(solver))
        return None


class ProblemsByNumber:
    """The users' problems that were met, by suite and function number."""

    def __init__(self) -> None:
        self._met: dict[tuple[str, int], dict[tuple[int, str], Description]] = {}  # by dimension and digest
        self._is_built_in: dict[str, bool] = {}  # by suite

    def add(self, series: Series, problem: Description) -> None:
        self._is_built_in[series.suite] = problem.is_built_in
        if not problem.is_built_in:
            met = self._met.setdefault((series.suite, series.function), {})
            met[series.dimension, problem.digest] = problem

    def every(self, suite: str, function: int) -> list[Description]:
        """Return the descriptions met under this number, at all dimensions."""
        return list(self._met.get((suite, function), {}).values())

    def conflict(self, key: ProblemAtDimension, problem: Description) -> str | None:
        """Return how the problem differs from one that was met under its number, or None if it does not."""
        suite = key.suite
        if self._is_built_in.get(suite, problem.is_built_in) != problem.is_built_in:
            return f"your own {suite} and the built-in {suite} cannot share a folder"
        for known in self._comparable_with(key):
            if known.name != problem.name:
                return f"f{key.function} of {suite} was {known.name} and is now {problem.name}"
            changed = differences_between(known, problem)
            if changed:
                return f"the problem {known.name} of {suite} was edited ({', '.join(changed)})"
        return None

    def _comparable_with(self, key: ProblemAtDimension) -> list[Description]:
        """Return the descriptions met under this number at this dimension, or else at any dimension."""
        met = self._met.get((key.suite, key.function), {})
        at_this_dimension = [known for (dimension, _), known in met.items() if dimension == key.dimension]
        return at_this_dimension or list(met.values())


def differences_between(known: Description, problem: Description) -> list[str]:
    """Return the fields that make a problem another one. `pooling` compares the values that they read."""
    may_be_pooled = (
        is_same_code(known.digest, problem.digest)
        or is_accepted(known.digest, problem.accepted_edits)
        or is_accepted(problem.digest, known.accepted_edits)
        or not are_comparable(known.digest, problem.digest)
    )
    if may_be_pooled:
        return known.differences(problem._replace(digest=known.digest))
    return known.differences(problem)
