"""Which columns a table has, and the runs in each of its rows."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from mscbench.errors import InputError, listed, require, warn_caveat
from mscbench.logs.readers.log import GROUP_COLUMN
from mscbench.logs.readers.tables.summaries import is_statistic, is_summary_label

COLUMNS = ("suite", "dimension", "budget", "algorithm", "function", "seed", "error")
OPTIONAL = (
    "instance",
    "evaluations",
    "value",
    "name",
    "measure",
    "run",
    "class",
    "precision",
    GROUP_COLUMN,
    "violation",
    "variant",
)
UNUSED = "\0unused"  # the title of a column whose place `--columns` gave to another
HEADER_WITHIN = 50  # the header must be among this many rows, not counting empty ones
_SPELLINGS = {
    "suite": "benchmark",
    "dimension": "dim d dims dimensions",
    "budget": "maxfes maxfe maxfev maxevals",
    "algorithm": "solver alg algo method optimizer optimiser",
    "function": "func fun fn f problem fid functionid funcid",
    "seed": "run trial rep repetition runid runno",
    "error": "err finalerror besterror",
    "instance": "iid",
}
_ALIASES = {alias: name for name, aliases in _SPELLINGS.items() for alias in aliases.split()}
_OF_A_WIDE_ROW = ("instance", "precision", "name", "variant")
_RUN_TITLE = re.compile(r"(?:run|seed|trial|r)?([0-9]{1,9})")
# Columns that would otherwise pass for algorithms.
_NO_RUNS = re.compile(
    r"(?:.*[ _.(-])?(mean|avg|average|median|best|worst|min|max|std|sd|stdev|var|rank|time|seconds|fitness|y"
    r"|fes|nfev|evals|notes?|comments?|index|id)\)?|unnamed: [0-9]+"
)
# Columns in which a word such as "mean" marks a summary. Not `algorithm`, since one may well be called SD.
_MAY_SAY_SUMMARY = ("suite", "dimension", "budget", "function", "seed", "run", "instance")
_MAY_NAME_A_STATISTIC = re.compile(r"stat\w*|metrics?|measures?|index|criteri\w+|type|unnamed: [0-9]+|")

Record = dict[str, str]


def column_names(cells: list[str]) -> list[str]:
    """Return our name for each title that we know, and any other title in lower case."""
    titles = [cell.strip().lstrip("#\ufeff").strip().lower() for cell in cells]
    present = set(titles)
    meant = [_ALIASES.get(re.sub(r"[\s_.#-]", "", title), title) for title in titles]
    return [title if name in present else name for title, name in zip(titles, meant, strict=True)]


def header_score(cells: list[str]) -> int:
    """Return how many of our main columns the cells name. `function` counts twice."""
    names = set(column_names(cells))
    return len(names & {*COLUMNS}) + ("function" in names)


class Layout(NamedTuple):
    """The meaning of a table's columns.

    A row holds one run, unless the table has `spread` columns: one for each algorithm or each seed, with a
    run in each cell.
    """

    names: list[str]
    spread: dict[int, Record]  # by position, the algorithm or seed that a column's title gives
    least_fields: int
    labels: list[int]  # the columns in which a row may say that it is a total or a statistic

    @property
    def score(self) -> int:
        return header_score(self.names)

    @classmethod
    def of(cls, header: list[str], where: str) -> "Layout":
        names = column_names(header)
        while names and not names[-1]:
            names.pop()
        for name in (*COLUMNS, *OPTIONAL):
            if names.count(name) > 1:
                raise InputError(f"{where}: there are two columns called {name}")
        is_long = "error" in names or "value" in names
        titles = [title for title in header if is_statistic(title)]
        if is_long and "seed" not in names and any("best" not in title.lower() for title in titles):
            raise InputError(f"{where}: {listed(titles)} make this a summary; give each run's final error")
        spread = {} if is_long or "function" not in names else _spread(header, names, where)
        needed = (
            ("function",) if spread else ("algorithm", "function", "value" if "value" in names else "error")
        )
        if missing := [name for name in needed if name not in names]:
            lack = "has none of them" if len(missing) == 3 else f"lacks {', '.join(missing)}"
            raise InputError(
                f"{where}: a table of runs needs the columns algorithm, function and error, "
                f"or function and a column for each algorithm; it {lack}. "
                "Name yours with --columns algorithm=TITLE,function=TITLE,value=TITLE"
            )
        least_fields = 1 + max(p for p, name in enumerate(names) if name in (*COLUMNS, *needed))
        labels = [
            p
            for p, name in enumerate(names)
            if name in _MAY_SAY_SUMMARY or _MAY_NAME_A_STATISTIC.fullmatch(name)
        ]
        return cls(names, spread, least_fields, labels)

    def records(self, cells: list[str]) -> Iterator[Record]:
        """Yield the fields of each run in a row. An empty spread cell is a run that was not made."""
        if len(cells) < self.least_fields or any(cells[len(self.names) :]):
            raise ValueError(f"{len(cells)} fields under a header of {len(self.names)}")
        record = dict(zip(self.names, cells, strict=False))
        if self.is_header(cells):
            if column_names(cells)[: len(self.names)] != self.names:
                raise ValueError("a second header, with other columns than the first")
        elif word := self._summary_in(cells):
            warn_caveat(f"rows that say {word!r} are summaries and no runs, so they are skipped")
        elif not self.spread:
            yield record
        else:
            keys = {name: record[name] for name in (*COLUMNS, *_OF_A_WIDE_ROW) if name in record}
            for position, said in self.spread.items():
                if position < len(cells) and cells[position]:
                    yield keys | said | {"error": cells[position]}

    def is_header(self, cells: list[str]) -> bool:
        """Whether the row is a header, which joined files repeat."""
        function = "".join(cells[self.names.index("function") :][:1])
        return not function[-1:].isdigit() and header_score(cells) >= self.score

    def _summary_in(self, cells: list[str]) -> str | None:
        labels = (cells[position] for position in self.labels if position < len(cells))
        return next(filter(is_summary_label, labels), None)


def _spread(header: list[str], names: list[str], where: str) -> dict[int, Record]:
    others = {
        p: header[p].strip()
        for p, name in enumerate(names)
        if name and name not in (*COLUMNS, *OPTIONAL, UNUSED)
    }
    others = {
        p: title
        for p, title in others.items()
        if not _MAY_NAME_A_STATISTIC.fullmatch(names[p]) or names[p] == "index"
    }
    if totals := [title for title in others.values() if _is_total(title)]:
        warn_caveat(f"{where}: the column {totals[0]!r:.80} is a total and no run, so it is skipped")
        others = {p: title for p, title in others.items() if title not in totals}
    if summaries := [
        title for title in others.values() if _NO_RUNS.fullmatch(title.lower()[-80:]) or is_statistic(title)
    ]:
        raise InputError(
            f"{where}: it lacks error, and the column {summaries[0]!r:.80} is no algorithm; "
            "give each run's final error, not a summary"
        )
    if len(set(map(str.lower, others.values()))) < len(others):
        raise InputError(f"{where}: two columns have the same title")
    if "algorithm" not in names:
        require(
            not _are_run_numbers(list(others.values())),
            f"{where}: its columns are runs, and nothing says whose; add a column algorithm",
        )
        return {position: {"algorithm": title} for position, title in others.items()}
    seeds = {p: _RUN_TITLE.fullmatch(re.sub(r"[\s_#]", "", title.lower())) for p, title in others.items()}
    are_runs = "seed" not in names and all(seeds.values())
    return {position: {"seed": match[1]} for position, match in seeds.items() if match and are_runs}


def _are_run_numbers(titles: list[str]) -> bool:
    words = [re.sub(r"[\s_#]", "", title.lower()) for title in titles]
    is_counting = len(words) > 1 and any(
        words == [str(first + n) for n in range(len(words))] for first in (0, 1)
    )
    return is_counting or (
        bool(words) and all(re.fullmatch(r"(?:run|seed|trial)[0-9]+", word) for word in words)
    )


def _is_total(title: str) -> bool:
    return is_summary_label(title) and not is_statistic(title)
