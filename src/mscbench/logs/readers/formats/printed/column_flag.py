"""What `--columns` says of a summary's titles, and how a refusal spells the flag that would settle it."""

import re
import shlex
from collections.abc import Mapping

from mscbench.errors import InputError
from mscbench.logs.readers import vocabulary
from mscbench.logs.readers.formats.printed import titles
from mscbench.logs.readers.formats.tables.user_columns import OR
from mscbench.logs.readers.vocabulary import Statistic


class NoMeansError(InputError):
    """A sheet holds no table of means. That refuses a workbook only if none of its sheets does."""


class ColumnFlag:
    """The roles that the user has given to the titles of columns, rows and sheets.

    `used` gets each role that a title was found for.
    """

    def __init__(self, columns: Mapping[str, str], used: set[str]) -> None:
        self._columns = columns
        self._used = used
        self._titles = {role: set(map(_compared, given.split(OR))) for role, given in columns.items()}

    @property
    def is_for_runs(self) -> bool:
        """Whether the flag describes a table of runs, which may be another of the sources."""
        return "value" in self._columns or "error" in self._columns

    def says(self, role: str, title: str) -> bool:
        """Whether the title has the role. `mean=Avg` also covers "Avg D10"."""
        named = self._titles.get(role)
        if not (named and title):
            return False
        if _compared(title) not in named and _compared(titles.without_scope(title)) not in named:
            return False
        self._used.add(role)
        return True

    def skips(self, *texts: str) -> bool:
        """Whether the user has asked to pass over what any of these texts titles."""
        return any(self.says("skip", text) for text in texts)

    def key_of(self, title: str) -> str | None:
        """Return the key, such as the function, that the user says a column holds."""
        return next((key for key in titles.KEYS if self.says(key, title)), None)

    def statistic_of(self, title: str) -> Statistic | None:
        """Return the statistic that the user says a title names."""
        return next((each for each in (Statistic.MEAN, Statistic.STD) if self.says(each, title)), None)

    def statistic_in(self, title: str) -> Statistic | None:
        """Return the statistic that a whole title names, by the user's word or else by its own."""
        return (
            self.statistic_of(title)
            or vocabulary.statistic_in(title)
            or vocabulary.statistic_of_best_in(title)
        )

    def spelt_with(self, role: str, *added: str) -> str:
        """Return the flag as it is to be typed, with further titles in a role."""
        columns = dict(self._columns)
        given = list(map(_typed, added))
        if role in columns:
            given.insert(0, columns[role])
        columns[role] = OR.join(given)
        text = ",".join(f"{ours}={theirs}" for ours, theirs in columns.items())
        if re.search(r"[$`\\\"!]", text) or shlex.quote(text) == text:
            return f"--columns {shlex.quote(text)}"
        return f'--columns "{text}"'  # Windows knows no single quotes


def _typed(title: str) -> str:
    """Return a title without the flag's own separators."""
    return " ".join(title.replace(",", " ").replace(OR, " ").split())


def _compared(title: str) -> str:
    return _typed(title).lower()
