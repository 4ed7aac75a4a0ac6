"""Which columns a table has, and the runs in each of its rows."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from mscbench.errors import InputError, listed, require, warn_caveat
from mscbench.logs.readers import vocabulary
from mscbench.logs.readers.log import GROUP_COLUMN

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
_LAST_WORD_OF_NO_RUNS = (
    rf"{vocabulary.MEAN_WORD}|{vocabulary.STD_WORD}|{vocabulary.ORDER_WORD}|{vocabulary.OTHER_SPREAD_WORD}"
    rf"|{vocabulary.TIME_WORD}|{vocabulary.EFFORT_WORD}|rank|fitness|y|fes|notes?|comments?|index|id"
)
_NO_RUNS = re.compile(rf"(?:.*[ _.(-])?(?:{_LAST_WORD_OF_NO_RUNS})\)?|unnamed: [0-9]+")
# Columns in which a word such as "mean" marks a summary. Not `algorithm`, since one may well be called SD.
_MAY_SAY_SUMMARY = ("suite", "dimension", "budget", "function", "seed", "run", "instance")
_MAY_NAME_A_STATISTIC = re.compile(rf"{vocabulary.STATISTICS_TITLE}|type|unnamed: [0-9]+|")

Fields = dict[str, str]


def column_names(cells: list[str]) -> list[str]:
    """Return our name for each title that we know, and any other title in lower case."""
    titles = [cell.strip().lstrip("#\ufeff").strip().lower() for cell in cells]
    present = set(titles)
    meant = [_ALIASES.get(re.sub(r"[\s_.#-]", "", title), title) for title in titles]
    names = []
    for title, name in zip(titles, meant, strict=True):
        if name in present:
            names.append(title)
        else:
            names.append(name)
    return names


def header_score(cells: list[str]) -> int:
    """Return how many of our main columns the cells name. `function` counts twice."""
    names = set(column_names(cells))
    return len(names & {*COLUMNS}) + ("function" in names)


class TableLayout(NamedTuple):
    """The meaning of a table's columns.

    A row holds one run, unless the table has `spread` columns: one for each algorithm or each seed, with a
    run in each cell.
    """

    names: list[str]
    spread: dict[int, Fields]  # by position, the algorithm or seed that a column's title gives
    least_fields: int
    labels: list[int]  # the columns in which a row may say that it is a total or a statistic

    @property
    def score(self) -> int:
        return header_score(self.names)

    @classmethod
    def of(cls, header: list[str], where: str) -> "TableLayout":
        names = column_names(header)
        while names and not names[-1]:
            names.pop()
        for name in (*COLUMNS, *OPTIONAL):
            if names.count(name) > 1:
                raise InputError(f"{where}: there are two columns called {name}")
        is_long = "error" in names or "value" in names
        titles = [title for title in header if vocabulary.is_statistic(title)]
        if is_long and "seed" not in names and any("best" not in title.lower() for title in titles):
            raise InputError(f"{where}: {listed(titles)} make this a summary; give each run's final error")
        spread = {}
        if not is_long and "function" in names:
            spread = _spread(header, names, where)
        needed = _needed_columns(names, has_spread=bool(spread))
        _require_columns(needed, names, where)
        least_fields = 1 + max(p for p, name in enumerate(names) if name in (*COLUMNS, *needed))
        labels = [
            p
            for p, name in enumerate(names)
            if name in _MAY_SAY_SUMMARY or _MAY_NAME_A_STATISTIC.fullmatch(name)
        ]
        return cls(names, spread, least_fields, labels)

    def records(self, cells: list[str]) -> Iterator[Fields]:
        """Yield the fields of each run in a row. An empty spread cell is a run that was not made."""
        if len(cells) < self.least_fields or any(cells[len(self.names) :]):
            raise ValueError(f"{len(cells)} fields under a header of {len(self.names)}")
        record = dict(zip(self.names, cells, strict=False))
        word = self._summary_in(cells)
        if self.is_header(cells):
            if column_names(cells)[: len(self.names)] != self.names:
                raise ValueError("a second header, with other columns than the first")
        elif word:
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
        return next(filter(vocabulary.is_summary_label, labels), None)


def _needed_columns(names: list[str], has_spread: bool) -> tuple[str, ...]:
    if has_spread:
        return ("function",)
    if "value" in names:
        return ("algorithm", "function", "value")
    return ("algorithm", "function", "error")


def _require_columns(needed: tuple[str, ...], names: list[str], where: str) -> None:
    missing = [name for name in needed if name not in names]
    lack = f"lacks {', '.join(missing)}"
    if len(missing) == 3:
        lack = "has none of them"
    require(
        not missing,
        f"{where}: a table of runs needs the columns algorithm, function and error, "
        f"or function and a column for each algorithm; it {lack}. "
        "Name yours with --columns algorithm=TITLE,function=TITLE,value=TITLE",
    )


def _spread(header: list[str], names: list[str], where: str) -> dict[int, Fields]:
    """Return the algorithm or the seed of each column that holds a run in each cell."""
    titles = _titles_of_runs(header, names, where)
    if len(set(map(str.lower, titles.values()))) < len(titles):
        raise InputError(f"{where}: two columns have the same title")
    if "algorithm" not in names:
        require(
            not _are_run_numbers(list(titles.values())),
            f"{where}: its columns are runs, and nothing says whose; add a column algorithm",
        )
        return {position: {"algorithm": title} for position, title in titles.items()}
    seeds = {}
    for position, title in titles.items():
        match = _RUN_TITLE.fullmatch(re.sub(r"[\s_#]", "", title.lower()))
        if match is None or "seed" in names:
            return {}
        seeds[position] = {"seed": match[1]}
    return seeds


def _titles_of_runs(header: list[str], names: list[str], where: str) -> dict[int, str]:
    """Return the titles that are none of ours, by position. Totals and optima are left out."""
    titles = {}
    for position, name in enumerate(names):
        title = header[position].strip()
        holds_labels = _MAY_NAME_A_STATISTIC.fullmatch(name) and name != "index"
        if name in (*COLUMNS, *OPTIONAL, UNUSED) or holds_labels:
            continue
        if vocabulary.is_summary_label(title) and not vocabulary.is_statistic(title):
            warn_caveat(f"{where}: the column {title!r:.80} is a total and no run, so it is skipped")
        elif _NO_RUNS.fullmatch(title.lower()[-80:]) or vocabulary.is_statistic(title):
            raise InputError(
                f"{where}: it lacks error, and the column {title!r:.80} is no algorithm; "
                "give each run's final error, not a summary"
            )
        elif vocabulary.is_measure(title):
            warn_caveat(f"{where}: the column {title!r:.80} is no algorithm, so it is skipped")
        else:
            titles[position] = title
    return titles


def _are_run_numbers(titles: list[str]) -> bool:
    if titles and all(map(vocabulary.is_run_title, titles)):
        return True
    words = [re.sub(r"[\s_#]", "", title) for title in titles]
    from_zero = [str(number) for number in range(len(words) + 1)]
    return len(words) > 1 and words in (from_zero[:-1], from_zero[1:])
