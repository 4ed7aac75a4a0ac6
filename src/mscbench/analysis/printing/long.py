"""A frame as people read it: rounded, in groups, and with the best of each marked."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import polars as pl

from mscbench.analysis.measures.ties import may_be_equal
from mscbench.analysis.printing.escaping import plain
from mscbench.errors import whole_number

LOWER_IS_BETTER = ("mean", "median", "best", "worst", "mean_rank", "rank")
HIGHER_IS_BETTER = ("fbtc", "fbtc_envelope", "mean_fbtc", "aocc", "score")
VALUE_COLUMNS = ("mean", "median", "best", "worst")
VALUE_DIGITS, MAX_DIGITS = 8, 17
SHARES = ("seeded_by_b", "seeded_by_c", "refinement_share", "feasible")

Row = dict[str, Any]


class TableCell(NamedTuple):
    """One entry of a printed table. This is not a cell in the sense of a suite and dimension."""

    text: str
    is_best: bool = False
    is_number: bool = False


class LongTable(NamedTuple):
    """A frame to print. Neighbouring rows that agree in the columns `groups` are compared together."""

    frame: pl.DataFrame
    groups: Sequence[str] = ()
    tolerances: Sequence[float] = ()  # for each row, how close to the best an error counts as equal
    exact: Sequence[str] = ()  # columns of settings, which are neither rounded nor compared
    legend: str = ""  # says how its differences were tested
    repeated: Sequence[str] = ()  # if given, LaTeX splits the table to fit a page, with these in each part
    digits: int | None = None  # significant ones; by default each column has its own
    failures: str = ""  # says how many runs failed, and why
    # For each row, its errors with failed runs as misses, lower being better, `failed` and `rounding`.
    compared: pl.DataFrame | None = None

    @property
    def caption(self) -> str:
        return ". ".join(filter(None, (self.legend, self.failures)))

    @property
    def columns(self) -> list[str]:
        """The columns to show. `same_functions` is among them only if it is false in some row."""
        columns = self.frame.columns
        if "same_functions" in columns and self.frame["same_functions"].all():
            columns.remove("same_functions")
        if self.failures and "failed" in columns and "mean" in columns:
            columns.remove("failed")
            columns.insert(columns.index("mean"), "failed")
        return columns

    def header(self) -> list[TableCell]:
        return [
            TableCell(plain(name), is_number=self.frame[name].dtype.is_numeric()) for name in self.columns
        ]

    def blocks(self) -> list[list[list[TableCell]]]:
        """Return the rows, group by group, with each measure's best marked."""
        blocks, header, is_sum = [], self.header(), "functions" in self.frame.columns
        tolerances = iter(self.tolerances)
        compared = iter(() if self.compared is None else self.compared.iter_rows(named=True))
        for _, group in itertools.groupby(
            self.frame.iter_rows(named=True), lambda row: [row[g] for g in self.groups]
        ):
            rows = list(group)
            can_compare = bool(self.groups) and len(rows) > 1 and rows[0].get("same_functions", True)
            tolerance = max(itertools.islice(tolerances, len(rows)), default=0.0)
            errors = list(itertools.islice(compared, len(rows)))
            columns = []
            for name, title in zip(self.columns, header, strict=True):
                if name in self.exact:
                    columns.append(
                        [TableCell(_exact_text(row[name]), False, title.is_number) for row in rows]
                    )
                    continue
                texts = list(map(_format_of(name, rows, is_sum, self.digits), rows))
                marks = [False] * len(rows)
                if can_compare:
                    marks = _are_best(name, rows, errors, texts, tolerance)
                columns.append([TableCell(*pair, title.is_number) for pair in zip(texts, marks, strict=True)])
            blocks.append([list(row) for row in zip(*columns, strict=True)])
        return blocks


def cell_text(column: str, value: Any, is_sum: bool = False) -> str:
    """Return a value as text, rounded as suits its column."""
    if not isinstance(value, float):
        return "" if value is None else plain(str(value))
    if column in SHARES:
        return f"{value:.1%}"
    if column.startswith("fbtc"):
        return f"{value:.2f}" if is_sum else f"{value:.4f}"
    if column in ("mean_fbtc", "aocc") or (column.startswith("score") and value <= 100):
        return f"{value:.3f}"
    if column.startswith("score"):
        return f"{value:.1f}"
    if column.startswith("p_") or "seconds" in column:
        return f"{value:.3g}" if value < 999 else f"{value:.0f}"
    if column.startswith("ert_") and value < 1e7:
        return f"{value:.0f}"
    if value == 0 or column in ("rank", "r_plus", "r_minus", "cycles_b", "cycles_c"):
        return f"{value:g}"
    return (
        f"{value:.2f}"
        if 0.1 <= abs(value) < 1e6 or column in ("gain", "spearman", "z", "effect")
        else f"{value:.2e}"
    )


def _exact_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else plain(str(value))


class Contender(NamedTuple):
    """One entry among those of which the best is marked."""

    loss: float  # lower is better
    text: str  # as the loss is printed; empty if the entry shows another number
    rounding: float = 0.0  # how far the true loss may lie from it


def are_lowest(contenders: Sequence[Contender], tolerance: float) -> list[bool]:
    """Return for each entry whether it is the best, prints like the best, or cannot be told from the best."""
    best = min(contenders)
    marks = []
    for contender in contenders:
        prints_alike = bool(best.text) and contender.text == best.text
        is_close = contender.loss - best.loss <= tolerance
        is_rounded = bool(may_be_equal(contender.loss, contender.rounding, best.loss, best.rounding))
        marks.append(contender.loss < math.inf and (prints_alike or is_close or is_rounded))
    return marks


def _error_contender(column: str, errors: Row, text: str) -> Contender:
    """Return a statistic of the errors as it is compared, which is with failed runs as misses."""
    if errors[column] is None:
        return Contender(math.inf, "")
    if errors["failed"] and column != "best":
        text = ""
    return Contender(errors[column], text, errors["rounding"])


def _are_best(
    column: str, rows: list[Row], errors: list[Row], texts: list[str], tolerance: float
) -> list[bool]:
    """Return for each row whether it is the best in this column. `errors` are rows of `compared`."""
    if column not in LOWER_IS_BETTER + HIGHER_IS_BETTER and not column.startswith("ert_"):
        return [False] * len(rows)
    if column not in VALUE_COLUMNS:
        tolerance = 0.0
    elif errors:
        pairs = zip(errors, texts, strict=True)
        return are_lowest([_error_contender(column, *pair) for pair in pairs], tolerance)
    is_maximised = rows[0].get("measure") == "f, maximised" and column in LOWER_IS_BETTER
    sign = -1 if column in HIGHER_IS_BETTER or is_maximised else 1
    losses = [math.inf if row[column] is None else sign * row[column] for row in rows]
    return are_lowest(list(map(Contender, losses, texts)), tolerance)


def _format_of(
    column: str, rows: list[dict[str, Any]], is_sum: bool, wanted: int | None
) -> Callable[[dict[str, Any]], str]:
    """Return the function that gives a row's text in this column.

    Values of f get more digits than errors, since they often differ only far behind their first digit.
    """

    if wanted and column not in SHARES:
        form = f".{wanted - 1}e" if column in (*VALUE_COLUMNS, "std", "error", "value") else f".{wanted}g"
        return lambda row: (
            f"{row[column]:{form}}" if isinstance(row[column], float) else cell_text(column, row[column])
        )

    def is_value(row: dict[str, Any]) -> bool:
        is_of_f = column == "value" or (column in VALUE_COLUMNS and row.get("measure", "error") != "error")
        return is_of_f and isinstance(row[column], float)

    values = [row[column] for row in rows if is_value(row) and row.get("measure", "error") != "error"]
    digits = digits_to_tell_apart(values, VALUE_DIGITS)
    return lambda row: (
        f"{row[column]:.{digits}g}" if is_value(row) else cell_text(column, row[column], is_sum)
    )


def checked_digits(digits: int | None) -> int | None:
    return None if digits is None else whole_number("digits", digits, 1, MAX_DIGITS)


def digits_to_tell_apart(values: Iterable[float], least: int) -> int:
    """Return the fewest significant digits, from `least` on, at which distinct values print differently.

    Values with a large offset would otherwise print alike. The most is 15, beyond which there is only
    rounding.
    """
    distinct = {float(f"{value:.15g}") for value in values}
    return next(
        (
            count
            for count in range(least, 15)
            if len({f"{value:.{count}g}" for value in distinct}) == len(distinct)
        ),
        15,
    )
