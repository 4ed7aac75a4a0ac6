"""What the texts at the edges of a printed table say: a key, a function, a scope or a total.

A *key* is something that tells one number from another, such as its function or its algorithm. A *scope* is
the suite and the dimension that a title or caption may name beside its other words, as in "JADE (30D)".
"""

import functools
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from mscbench.logs.readers import vocabulary
from mscbench.logs.readers.files.path_hints import suites_in, without_suites
from mscbench.logs.readers.formats.tables.layout import column_names
from mscbench.logs.readers.vocabulary import Statistic, dimension_in, dimensions_in, words_of
from mscbench.suites.catalog import SUITES
from mscbench.suites.classic.suites import CLASSIC

Keys = dict[str, str]  # what the titles and labels say of a number, under the names in KEYS

KEYS = ("function", "algorithm", "suite", "dimension", "budget", "runs", "statistic")
NO_KEY = ""  # of a column that describes its rows, and is not needed

_COUNTING_TITLE = r"(?:(?:s|sr|sl) )?no|nr|num|id"
_TITLES_OF_KEYS = {
    "function": rf"{_COUNTING_TITLE}|functions|funcs|problems|prob"
    r"|(?:func|function|test|problem|benchmark) (?:no|num|number|index|name|function)",
    "algorithm": r"algorithms|methods|algs|(?:algorithm|method|optimi[sz]er) name",
    "runs": r"runs|(?:n|num) ?runs|(?:no|number) of runs|trials",
    "statistic": rf"{vocabulary.STATISTICS_TITLE}|indexes|items?|indicators?",
    NO_KEY: r"(?:search )?range|domain|(?:(?:lower|upper) )?bounds?|[lu]b|pop(?:ulation)?(?: ?size)?"
    r"|class|type|name|group|category|instance|seed|unnamed [0-9]+",
}
_SUITE_PREFIX = re.compile(r"(?:c(?:ec)?[0-9]{2,4})?", re.IGNORECASE)
_LABEL_AND_NAME = re.compile(r"(.*?[0-9])[*†]?(?: ?[:(] ?([a-z]{2}[^=]*))?", re.IGNORECASE)
_LABEL_AND_BARE_NAME = re.compile(r"([a-z]+ ?[0-9]+)[ _-]+([a-z]{2}[^=]*)", re.IGNORECASE)
# Not 2017: opfunu numbers those functions in another way.
_OPFUNU_LABEL = re.compile(r"F([0-9]{1,2})(2014|2020|2022)")
_STATISTIC_BEFORE_DIMENSION = re.compile(
    rf"^(?:{vocabulary.MEAN_WORD}|{vocabulary.STD_WORD}|{vocabulary.ORDER_WORD})"
    r"(?=(?:d(?:im)?[0-9]+|[0-9]+d(?:im)?)$)",
    re.IGNORECASE,
)
_NUMBERED_STATISTIC = re.compile(r"(?:(.{1,40}?)[ _(]++(?:n ?= ?)?)?([1-9][0-9]{0,3})\)?", re.IGNORECASE)
_FOOTER = re.compile(
    r"(?i).*(?:rank|friedman|wilcoxon|p.?value|\bw ?[/|] ?[tl]\b|\b(?:no\.?|number) of\b).*"
    r"|(?:total)?[^\w]+|wins?|ties?|loss(?:es)?"
)


class NamedStatistic(NamedTuple):
    """The parts of a title such as "JADE_std"."""

    name: str
    statistic: Statistic
    rest: str  # the words that name the statistic


class NumberedStatistic(NamedTuple):
    """The parts of a title such as "mean_10"."""

    statistic: Statistic
    number: str


class FunctionTitle(NamedTuple):
    """The parts of a title such as "C17-F3* (Zakharov)"."""

    label: str  # as tables of runs spell it: "cec17-F3"
    name: str  # empty if none stands beside the label


def key_in(title: str) -> str | None:
    """Return the key that a column's title names, NO_KEY for a column to pass over, and else None."""
    if title.strip().lower() in ("#", "№", "f(x)"):
        return "function"
    title = without_scope(title) or title
    for key, pattern in _TITLES_OF_KEYS.items():
        if re.fullmatch(pattern, words_of(title)):
            return key
    (name,) = column_names([title])
    if name in KEYS and not vocabulary.is_measure(title):
        return name
    return None


def is_seldom_wanted(title: str) -> bool:
    """Whether a title, such as "Best" or "No.", is of numbers that nobody expects to be read."""
    return vocabulary.is_usual_statistic(without_scope(title)) or key_in(title) == "function"


def named_statistics_in(
    title: str, statistic_in: Callable[[str], Statistic | None]
) -> Iterator[NamedStatistic]:
    """Yield each way to read a title as a name with a statistic, as in "JADE_std" or "Mean (JADE)"."""
    for gap in re.finditer(r"[ _(-]+", title[:200]):
        before = title[: gap.start()]
        after = title[gap.end() :].removesuffix(")")
        for name, rest in ((before, after), (after, before)):
            statistic = statistic_in(rest)
            if name and statistic:
                yield NamedStatistic(name, statistic, rest)


def function_in(text: str) -> FunctionTitle | None:
    """Return the parts of a function's label, or None if the text is none."""
    of_opfunu = _OPFUNU_LABEL.fullmatch(text)
    if of_opfunu:
        return FunctionTitle(f"cec{of_opfunu[2]}-F{of_opfunu[1]}", "")
    match = _LABEL_AND_NAME.fullmatch(text[:200])
    if match is None:
        return None
    label = vocabulary.function_label_in(match[1])
    if label is None or not _SUITE_PREFIX.fullmatch(label.prefix):
        return None
    return FunctionTitle(re.sub("(?i)^c(?=[0-9])", "cec", match[1]), match[2] or "")


def built_in_function_in(text: str) -> FunctionTitle | None:
    """Return the parts of a label such as "F1_Sphere", which could otherwise be a user's problem's name."""
    match = _LABEL_AND_BARE_NAME.fullmatch(text)
    if match and vocabulary.function_label_in(match[1]):
        return FunctionTitle(match[1], match[2])
    return function_in(text)


def is_function(text: str) -> bool:
    """Whether the text is a function's label, perhaps with its dimension."""
    return bool(function_in(text) or function_in(without_scope(text)))


def is_classical_name(text: str) -> bool:
    """Whether the text is the name of a classical function, such as "Sphere"."""
    return vocabulary.function_name_key(text) in _classical_names()


@functools.cache
def _classical_names() -> set[str]:
    return {vocabulary.function_name_key(problem.title) for problem in SUITES[CLASSIC].problems}


def names_a_scope(text: str) -> bool:
    """Whether a text names a suite, a dimension or both."""
    return bool(dimensions_in(_with_a_gap(text)) or suites_in(text))


def _with_a_gap(text: str) -> str:
    """Return a title such as "Mean10D" or "StdD10" with a gap before its dimension."""
    return _STATISTIC_BEFORE_DIMENSION.sub(r"\g<0>_", text)


def numbered_statistic_in(title: str) -> NumberedStatistic | None:
    """Return the parts of a title such as "mean_10", "Std (n=10)" or "10", which may hold a dimension."""
    match = _NUMBERED_STATISTIC.fullmatch(title)
    if match is None:
        return None
    if match[1] is None:
        return NumberedStatistic(Statistic.MEAN, match[2])
    statistic = vocabulary.statistic_in(match[1])
    if statistic not in (Statistic.MEAN, Statistic.STD):
        return None
    return NumberedStatistic(statistic, match[2])


def scope_in(text: str) -> Keys:
    """Return the suite and the dimension that a text names. It may name neither."""
    keys = {}
    for key, found in (("suite", suites_in(text)), ("dimension", dimensions_in(_with_a_gap(text)))):
        if found:
            keys[key] = " and ".join(sorted(map(str, found)))  # two of them are refused when they are read
    return keys


def without_scope(text: str) -> str:
    """Return what a text says beside a suite and a dimension: "JADE (CEC2017, 10D)" becomes "JADE"."""
    if not names_a_scope(text):
        return text
    rest = without_suites(vocabulary.without_dimensions(_with_a_gap(text)))
    rest = re.sub(r"[(\[][ ,_-]*[)\]]", "", rest)
    return re.sub(r"([ _-])[ _-]+", r"\1", rest).strip(" _-,:@")


def is_replaced_by(earlier: str, later: str) -> bool:
    """Whether a line within a table, such as "D = 30", takes the place of an earlier one."""
    return bool(dimension_in(earlier) and dimension_in(later))


def is_footer(text: str) -> bool:
    """Whether a row's label, such as "Mean rank" or "+/=/−", marks a total over the functions."""
    return vocabulary.is_summary_label(text) or _FOOTER.fullmatch(text[:200]) is not None
