"""What the words at the edges of a printed table say: a key, a statistic, a function or a dimension."""

import re
from collections.abc import Iterator

from mscbench.errors import require
from mscbench.logs.readers.path_hints import suites_in
from mscbench.logs.readers.tables.layout import column_names
from mscbench.logs.readers.vocabulary import dimensions_in, is_summary_label, words_of

MEAN, STD, BOTH, OTHER = "mean", "std", "mean and std", "other"
KEYS = ("function", "algorithm", "suite", "dimension", "budget", "runs", "statistic")

_OF_WHAT = r"(?: (?:errors?|err|values?|fitness|f|results?|of|final))*"
_MEAN = rf"(?:(?:error|fitness) )?(?:mean|avg|ave|aver|average){_OF_WHAT}"
_STD = r"(?:(?:error|fitness) )?(?:std?|s ?d|std?e?v|std ?d|(?:std? ?|standard )?dev(?:iation)?)"
_USUAL = r"best|worst|median|med|min|max|minimum|maximum|(?:mean |avg |average )?rank(?:s|ing)?"
_OTHER_SPREADS = r"var|variance|se|sem|std err(?:or)?|standard errors?|iqr"
_OTHER = rf"(?:{_USUAL}|{_OTHER_SPREADS}|p|p ?value|sig|sign|h|sr|(?:cpu |run ?)?time(?: s)?){_OF_WHAT}"
_STATISTICS = {MEAN: _MEAN, STD: _STD, BOTH: f"{_MEAN} (?:and |pm )?{_STD}", OTHER: _OTHER}
_KEYS = {
    "function": r"no|nr|num|id|functions|funcs|problems|prob|(?:func|function|test) (?:no|number|function)",
    "algorithm": r"algorithms|methods|algs",
    "runs": r"runs|n runs|nruns|(?:no|number) of runs|trials",
    "statistic": r"stat\w*|metrics?|measures?|index|indexes|criteri\w+|items?|indicators?",
    "": r"optimum|optimal|opt|f ?min|f ?opt|bias|range|class|type|name|group|category|instance|seed|fes|nfev",
}
_FUNCTION = re.compile(
    r"(?i)((?:c(?:ec)?[0-9]{2,4}[ _-]+)?(?:f|func|function|fn)[ _-]?[0-9]{1,9})"
    r"[*†]?(?: ?[:(] ?[a-z]{2}[^=]*)?"
)
_FOOTER = re.compile(
    r"(?i).*(?:rank|friedman|wilcoxon|p.?value|\bw ?[/|] ?[tl]\b|\b(?:no\.?|number) of\b).*"
    r"|(?:total)?[^\w]+|wins?|ties?|loss(?:es)?"
)
_DIMENSION = re.compile(
    r"(?i)(?<![a-z0-9])(?:(?:d|dim|dimensions?|dimensionality)\s*[.:=_-]?\s*([0-9]{1,4})"
    r"|([0-9]{1,4})[ _-]?(?:d|dims?|dimensions?|dimensional|variables)(?!\s*[:=]))(?![a-z0-9])"
)


def statistic_in(title: str) -> str | None:
    """Return which statistic a title such as "Std. Dev." or "Mean ± SD" names, or None if it names none."""
    words = words_of(title.replace("σ", "std").replace("μ", "mean"))
    return next((name for name, pattern in _STATISTICS.items() if re.fullmatch(pattern, words)), None)


def names_and_statistics(title: str) -> Iterator[tuple[str, str]]:
    """Yield each way to read a title as a name with a statistic, as in "JADE_std" or "Mean (JADE)"."""
    for gap in re.finditer(r"[ _(-]+", title[:200]):
        before, after = title[: gap.start()], title[gap.end() :].removesuffix(")")
        for name, rest in ((before, after), (after, before)):
            if name and (statistic := statistic_in(rest)):
                yield name, statistic


def is_seldom_wanted(title: str) -> bool:
    """Whether a title, such as "Best" or "Rank", is of numbers that nobody expects to be read."""
    return re.fullmatch(f"(?:{_USUAL}){_OF_WHAT}|{_KEYS['function']}", words_of(title)) is not None


def names_other_pair(title: str) -> bool:
    """Whether a title such as "Mean ± SE" or "Median (IQR)" names two statistics that are not ours."""
    words = words_of(title)
    is_pair = re.fullmatch(f"(?:{_MEAN}|{_OTHER}) (?:{_OTHER}|{_STD})", words)
    is_of_an_algorithm = re.fullmatch(f"[ph] (?:{_STD}|{_USUAL})", words)  # a test's p or h has no spread
    return is_pair is not None and not is_of_an_algorithm and not statistic_in(title)


def check_statistics(title: str, where: str) -> None:
    said = f"{where}: {title!r:.80} is not a mean with its standard deviation, which the tests need"
    require(not names_other_pair(title), said)


def speaks_of_other_numbers(caption: str) -> bool:
    """Whether a caption says that its table holds medians, times or other numbers than means."""
    words = " ".join(re.findall(r"[a-z]+", caption[:2000].lower()))

    def has(pattern: str) -> bool:
        return re.search(rf"\b(?:{pattern})s?\b", words) is not None

    has_other = has(f"median|worst|time|rank|p value|{_STD}") or (
        has("best") and not has(r"bold\w*|highlighted")
    )
    if has("in units|multiplied|scaled|normali[sz]ed|log|logarithm"):
        return True
    return (has_other and not has(_MEAN)) or (has(_OTHER_SPREADS) and not has(r"sd|std|deviation"))


def key_in(title: str) -> str | None:
    """Return the key that a column's title names, "" for a column to pass over, and else None."""
    if title.strip().lower() in ("#", "№", "f(x)", "f*", "f(x*)"):
        return "" if "*" in title else "function"
    title = without_cell(title) or title
    found = (key for key, pattern in _KEYS.items() if re.fullmatch(pattern, words_of(title)))
    (name,) = column_names([title])
    return next(found, name if name in KEYS else None)


def is_function(text: str) -> bool:
    return _FUNCTION.fullmatch(text) is not None


def as_function(text: str) -> str:
    """Return a function's label as tables of runs spell it: "C17-F3* (Zakharov)" becomes "cec17-F3"."""
    match = _FUNCTION.fullmatch(text)
    return re.sub("(?i)^c(?=[0-9])", "cec", match[1]) if match else text


def as_name(caption: str) -> str:
    """Return a caption with each dimension spelt as in a file's name: "30-dimensional" becomes "D30"."""
    return _DIMENSION.sub(lambda match: f"D{match[1] or match[2]}", caption[:2000])


def dimension_in(text: str) -> str | None:
    """Return the dimension in a text such as "D = 30" or "30D" that says no more."""
    match = _DIMENSION.fullmatch(text)
    return match and (match[1] or match[2])


def names_a_cell(text: str) -> bool:
    """Whether a text names a suite or a dimension."""
    return bool(dimensions_in(as_name(text)) or suites_in(text))


def is_replaced_by(earlier: str, later: str) -> bool:
    """Whether a line within a table, such as "D = 30", takes the place of an earlier one."""
    return bool(dimension_in(earlier) and dimension_in(later))


def without_cell(text: str) -> str:
    """Return what a text says beside a suite and a dimension: "JADE (CEC2017, 10D)" becomes "JADE"."""
    if not names_a_cell(text):
        return text
    return re.sub(r"(?i)cec[ _'-]?[0-9]{2,4}", "", _DIMENSION.sub("", text)).strip(" _-,()[]")


def is_footer(text: str) -> bool:
    """Whether a row's label, such as "Mean rank" or "+/=/−", marks a total over the functions."""
    return is_summary_label(text) or _FOOTER.fullmatch(text[:200]) is not None
