"""Finding a solver that stands under several labels, and so would count several times in ranks and tests."""

import itertools
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from mscbench.errors import listed, warn_caveat
from mscbench.logs.store.digests import Digest
from mscbench.logs.store.folder import ResultsFolder
from mscbench.logs.store.provenance import Making, makings_in
from mscbench.logs.store.record import Series, Trial
from mscbench.logs.store.solver_identity import SolverIdentity


@dataclass
class _Labelled:
    """What stands under one label."""

    solvers: set[SolverIdentity] = field(default_factory=set)
    cells: set[tuple[str, int, int]] = field(default_factory=set)  # each a suite, a dimension and a budget
    endings: dict[tuple[Series, Trial], object] = field(default_factory=dict)  # the series have no label


class Twins:
    """A finder of labels that stand for one solver, in cells in which they would be compared.

    Runs that agree never make twins, since different solvers may agree. But runs that differ under one seed
    show that two labels are none: the same code may have read another file.
    """

    def __init__(self, makings: Iterable[Making] = ()) -> None:
        self._labels: dict[str, _Labelled] = {}
        self._without_defaults: dict[str, str] = {}
        for making in makings:
            self._without_defaults.update(making.without_defaults)

    def add(self, series: Series, solver: SolverIdentity, endings: Mapping[Trial, object]) -> None:
        """Add a series, with how each of its finished runs ended."""
        labelled = self._labels.setdefault(series.algorithm, _Labelled())
        labelled.solvers.add(solver)
        labelled.cells.add((series.suite, series.dimension, series.budget))
        unlabelled = series._replace(algorithm="")
        for trial, ending in endings.items():
            labelled.endings[unlabelled, trial] = ending

    def groups(self) -> list[list[str]]:
        """Return each group of labels that stand for one solver."""
        candidates: dict[str, set[str]] = {}
        for label, labelled in self._labels.items():
            for solver in labelled.solvers:
                candidates.setdefault(self._plain_fingerprint(solver), set()).add(label)
        groups: list[list[str]] = []
        for labels in candidates.values():
            waiting = sorted(labels)
            while waiting:
                first = waiting.pop(0)
                twins = [label for label in waiting if self._are_twins(first, label)]
                waiting = [label for label in waiting if label not in twins]
                if twins and [first, *twins] not in groups:
                    groups.append([first, *twins])
        return sorted(groups)

    def _plain_fingerprint(self, solver: SolverIdentity) -> str:
        return self._without_defaults.get(solver.fingerprint, solver.fingerprint)

    def _are_twins(self, first_label: str, second_label: str) -> bool:
        first = self._labels[first_label]
        second = self._labels[second_label]
        shared_runs = first.endings.keys() & second.endings.keys()
        if first.cells.isdisjoint(second.cells):
            return False
        if any(first.endings[run] != second.endings[run] for run in shared_runs):
            return False
        for one, other in itertools.product(first.solvers, second.solvers):
            if self._plain_fingerprint(one) != self._plain_fingerprint(other) or not _read_alike(one, other):
                continue
            is_given_alike = one.fingerprint == other.fingerprint and one.option_texts == other.option_texts
            # Whether a library takes its documented default, or a program reads 1 as 1.0, only runs show.
            if is_given_alike or shared_runs:
                return True
        return False


def _read_alike(first: SolverIdentity, second: SolverIdentity) -> bool:
    """Whether two solvers read the same values and files, as far as both digests cover those."""
    one = Digest.of(first.digest)
    other = Digest.of(second.digest)
    pairs = [(one.numbers, other.numbers), (one.values, other.values), (one.files, other.files)]
    return all(mine == theirs for mine, theirs in pairs if mine and theirs)


def warn_of_twins(groups: Collection[list[str]]) -> None:
    """Warn once of all these groups of labels."""
    if groups:
        named = listed(" = ".join(labels) for labels in groups)
        warn_caveat(
            f"one solver, with the same code, options and revision, stands under several labels: {named}. "
            "Ranks and tests count it once for each label that they include; choose one with --algorithms"
        )


def warn_of_twins_in(folder: ResultsFolder, labels: Collection[str]) -> None:
    """Warn if one of these labels stands for the same solver as another label of the folder."""
    twins = Twins(makings_in(folder.path))
    for log in folder.logs():
        endings = [(entry["best"]["y"], entry["evals"]) for entry in log.entries]
        twins.add(log.series, log.setup.solver, dict(zip(log.trials, endings, strict=True)))
    warn_of_twins([group for group in twins.groups() if not set(group).isdisjoint(labels)])
