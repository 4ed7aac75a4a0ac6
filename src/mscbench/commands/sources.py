"""Turning a command's sources, and its flags for reading, narrowing and cutting them, into runs."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mscbench.analysis.runs.loading import load
from mscbench.analysis.runs.results import Results, repeat_caveats
from mscbench.arguments.paths import one_by_one
from mscbench.arguments.types import Budget, Names, Numbers, PathLike
from mscbench.errors import require
from mscbench.logs.readers.log import Logged


class ReadingFlags(NamedTuple):
    """The arguments of `load` that say how to read the sources."""

    logged: Logged | None = None
    mirror: str | None = None
    columns: str | Mapping[str, str] | None = None
    numbering: str | None = None
    summary_runs: int | None = None


class NarrowingFlags(NamedTuple):
    """The arguments of `Results.narrow`."""

    suite: Names | None
    dim: Numbers | None
    functions: Numbers | None
    algorithms: Names | None

    def apply(self, results: Results) -> Results:
        return results.narrow(self.suite, self.dim, self.functions, self.algorithms)


class WantedRuns(NamedTuple):
    """The runs that a command is asked about."""

    sources: Sequence[PathLike | Results]
    narrowing: NarrowingFlags
    reading: ReadingFlags = ReadingFlags()
    at: Budget | None = None

    def load(self) -> Results:
        """Read the sources unless they are read already, and return their runs narrowed and cut."""
        results = self.narrowing.apply(self._all_runs())
        if self.at is None:
            return results
        return results.at(self.at)

    def _all_runs(self) -> Results:
        sources = one_by_one(self.sources)
        reading = self.reading._asdict()
        if not any(isinstance(source, Results) for source in sources):
            return load(*sources, suite=self.narrowing.suite, dim=self.narrowing.dim, **reading)
        require(len(sources) == 1, "give loaded results alone; to join sources, load them together")
        given = [name for name, value in reading.items() if value is not None]
        require(not given, f"give {', '.join(given)} to `load`, since these results are read already")
        results: Results = sources[0]
        repeat_caveats(results)
        return results
