"""What counts as a number, a function's label, a dimension and a statistic's name, in every format.

The patterns in capitals are pieces for a reader's own grammar. They have no groups, and are in lower case.
"""

import functools
import re
from enum import StrEnum
from typing import NamedTuple

LONGEST_TITLE = 80
LONGEST_CAPTION = 2000

# Numbers

_WITH_MARK = r"(?:[0-9]++[.,][0-9]*+|[.,][0-9]++)(?:[ed][+-]?[0-9]++)?"  # Fortran writes 1.5D+02
_WHOLE = r"[0-9]++(?:e[+-]?[0-9]++|d[+-][0-9]++)?"
FINITE = rf"[+-]?(?:{_WITH_MARK}|{_WHOLE})"
INFINITE = r"[+-]?(?:infinity|inf|∞)"
NOT_A_NUMBER = r"[+-]?nan"

_FINITE = re.compile(FINITE, re.IGNORECASE | re.ASCII)
_ANY_NUMBER = re.compile(f"{FINITE}|{INFINITE}|{NOT_A_NUMBER}", re.IGNORECASE | re.ASCII)


def is_finite_number(text: str) -> bool:
    """Whether the text is a number in digits, with a decimal point or a decimal comma."""
    return _FINITE.fullmatch(text.replace("−", "-")) is not None


def number_in(text: str) -> float | None:
    """Return the number that is the whole text, or None. It may be infinite or NaN."""
    if not _ANY_NUMBER.fullmatch(text.replace("−", "-")):
        return None
    return float(as_python_number(text))


def as_python_number(text: str) -> str:
    """Return a number as `float` and `Decimal` read it, with the digits that it shows."""
    return text.lower().replace("−", "-").replace(",", ".").replace("d", "e").replace("∞", "inf")


# Functions

FUNCTION_WORD = r"(?:function|func|fn|f)"
# "fun2" or "P3" may also be the name of a user's problem, so these count only on a built-in suite.
LOOSE_FUNCTION_WORD = rf"(?:{FUNCTION_WORD}|fun|problem|sop|p|s)"

_FUNCTION = re.compile(rf"(?:(.{{1,40}}?)[ _-]++)??{FUNCTION_WORD}[ _-]?([0-9]{{1,9}})", re.IGNORECASE)
_LOOSE_FUNCTION = re.compile(rf"{LOOSE_FUNCTION_WORD}[ _#-]?([0-9]{{1,9}})", re.IGNORECASE)
_SPELLINGS_OF_NAMES = {
    r"['\u2019]s\b|\b(?:the|function|problem|generali[sz]ed)\b": "",
    r"\bp(?=[0-9]\.)": "",  # Schwefel P2.22
    "penalized": "penalised",
    "hartmann": "hartman",
    "griewangk": "griewank",
    r"shekel\W*foxholes": "foxholes",
    r"camel\W*back": "camel",
    r"noisy quartic|quartic\W+(?:with )?noise": "quartic",
}


class FunctionLabel(NamedTuple):
    """The parts of a label such as "F3" or "cec2017_f3"."""

    prefix: str  # perhaps a suite; empty if there is none
    number: int


def function_label_in(text: str) -> FunctionLabel | None:
    """Return the parts of a function's label, or None if the text is no such label."""
    match = _FUNCTION.fullmatch(text)
    if match is None:
        return None
    return FunctionLabel(match[1] or "", int(match[2]))


def loose_function_number_in(text: str) -> int | None:
    """Return the number in a label such as "Fun3" or "Problem 3", or None if the text is no such label."""
    match = _LOOSE_FUNCTION.fullmatch(text)
    if match is None:
        return None
    return int(match[1])


def function_name_key(name: str) -> str:
    """Return what the usual spellings of a function's name share: "Ackley's function" gives "ackley"."""
    key = name[:LONGEST_TITLE].lower().replace("_", " ")
    for spelling, usual in _SPELLINGS_OF_NAMES.items():
        key = re.sub(spelling, usual, key)
    return re.sub(r"\W", "", key)


# Dimensions

DIMENSION_WORD = r"(?:dimension|dim|d)"

_WORD_FIRST = rf"(?:dimensionality|dimensions|dims|dim\.|{DIMENSION_WORD}) *+[:=_#-]? *+([0-9]{{1,4}})"
# In run_2_D_10 and in "Table 2 D = 10", the word belongs to the number after it.
_NO_NUMBER_FOLLOWS = r"(?![_#-][0-9]| *[:=])"
_AFTER_THE_NUMBER = "|".join(
    (
        rf"(?:dims|{DIMENSION_WORD})",
        rf"[_-]{DIMENSION_WORD}{_NO_NUMBER_FOLLOWS}",
        rf" (?:dimensions|dims|variables|{DIMENSION_WORD}){_NO_NUMBER_FOLLOWS}(?! [0-9]++(?! runs))",
        r"[ _-]?dimensional",
    )
)
_DIMENSION = re.compile(
    rf"(?<![a-z0-9])(?:{_WORD_FIRST}|([0-9]{{1,4}})(?:{_AFTER_THE_NUMBER}))(?![a-z0-9])", re.IGNORECASE
)


def dimensions_in(text: str) -> set[int]:
    """Return the dimensions that a name or a caption states, as "D10", "dim = 10" or "10-dimensional" do."""
    return {int(after or before) for after, before in _DIMENSION.findall(text[:LONGEST_CAPTION])}


def dimension_in(text: str) -> int | None:
    """Return the dimension in a text such as "D = 30" or "30D" that says no more, or else None."""
    match = _DIMENSION.fullmatch(text)
    if match is None:
        return None
    return int(match[1] or match[2])


def without_dimensions(text: str) -> str:
    """Return the text without the dimensions that it states."""
    return _DIMENSION.sub("", text)


# Statistics


class Statistic(StrEnum):
    """What the numbers under a title are."""

    MEAN = "mean"
    STD = "std"
    BOTH = "mean and std"
    OTHER = "other"  # another statistic of the results, or another measure such as a time


MEAN_WORD = r"(?:mean|average|aver|avg|ave)"
STD_WORD = r"(?:standard deviation|std dev|stddev|stdev|std|sd)"
ORDER_WORD = r"(?:best|worst|median|minimum|maximum|min|max)"
OTHER_SPREAD_WORD = r"(?:variance|var|iqr)"
RESULT_WORD = r"(?:errors?|err|values?|fitness|f|obj(?:ectives?|fun|func|val)?|cost|results?|final|of)"
# The title of a column whose cells say which statistic their row holds.
STATISTICS_TITLE = r"(?:stat\w*|metrics?|measures?|index|criteri\w+)"

# Beside runs, a title is a statistic only if it can be nothing else.
_SURE_WORD = rf"(?:{MEAN_WORD}|{STD_WORD}|{ORDER_WORD}|{OTHER_SPREAD_WORD}|sum|rank|count|q[13]|[257][05]%)"
_BESIDE_SURE_WORD = rf"(?:{RESULT_WORD}|deviation|dev|runs?)"
_SURE_STATISTIC = re.compile(
    rf"(?:{_BESIDE_SURE_WORD} ?)*{_SURE_WORD}(?: ?(?:{_SURE_WORD}|{_BESIDE_SURE_WORD}))*"
)
_TOTAL = re.compile(r"(?:grand |sub ?)?totals?|overall|w t l")

# In a summary, shorter forms count too.
_RESULT = rf"(?:{RESULT_WORD}|fit|val|fval|fx|score|solution|gbest|g best)"
_BEFORE = rf"(?:{_RESULT} )*"
_AFTER = rf"(?: {_RESULT})*"
_STD = rf"(?:{STD_WORD}|st|s d|std?e?v|std ?d|(?:std? ?)?dev(?:iation)?)"
_STANDARD_ERROR = r"(?:std|st|standard) ?err(?:ors?)?"
_OTHER_SPREAD = rf"(?:{OTHER_SPREAD_WORD}|sem|se|{_STANDARD_ERROR})"
_RANK = rf"(?:{MEAN_WORD} )?rank(?:s|ing)?"
_USUAL = rf"(?:{ORDER_WORD}(?: best)?|med|{_RANK})"
_OTHER = rf"{_BEFORE}(?:{_USUAL}|{_OTHER_SPREAD}|q[13]|p ?val(?:ue)?s?|sign|sig|p|h){_AFTER}"
_MEAN = rf"{_BEFORE}{MEAN_WORD}{_AFTER}"
_STATISTICS = {
    Statistic.OTHER: re.compile(_OTHER),  # first, since "std error" may be the standard error
    Statistic.MEAN: re.compile(_MEAN),
    Statistic.STD: re.compile(f"{_BEFORE}{_STD}{_AFTER}"),
    Statistic.BOTH: re.compile(f"{_MEAN} (?:and |pm )?{_STD}"),
}

# Measures: numbers that stand beside the results, and are none.
TIME_WORD = r"(?:(?:run|cpu|wall)?times?|seconds|secs?|elapsed|duration)"
SUCCESS_WORD = r"(?:success(?:es|ful)?|succ)"
OPTIMUM_WORD = r"(?:optimum|optima|optimal|ideal|theoretical|bias|target|known|f ?opt|f ?star|f ?min)"
EFFORT_WORD = r"(?:nfes?|nfev|evals|evaluations|iterations|iters?|generations)"
_SHORT_MEASURE = r"(?:sr|fes?|opt|ert|exact|threshold|acceptance|tolerance)"  # algorithms are called so too
_OTHER_MEASURE = r"(?:(?:global|true|actual) min(?:imum)?|(?:reference|exact) value|(?:cpu|t) m?s)"
_MEASURE = rf"(?:{TIME_WORD}|{SUCCESS_WORD}|{OPTIMUM_WORD}|{EFFORT_WORD}|{_OTHER_MEASURE})"
_BESIDE_MEASURE = (
    rf"(?:{MEAN_WORD}|{_STD}|{ORDER_WORD}|{_RESULT}|{_SHORT_MEASURE}|total|rate|ratio|count|number|num|no|n"
    r"|runs?|running|cpu|wall|clock|exec|execution|comp|comput|computation(?:al)?|taken|used|per|in|to"
    r"|global|true|function|s|ms|%)"
)
_MEASURE_TITLE = re.compile(rf"(?:{_BESIDE_MEASURE} )*{_MEASURE}(?: (?:{_MEASURE}|{_BESIDE_MEASURE}))*+")
_SHORT_MEASURE_TITLE = re.compile(rf"(?:(?:{MEAN_WORD}|{_STD}) )?{_SHORT_MEASURE}(?: %|{_AFTER})")
_STARRED_F = re.compile(r"f[_ ]?i?\^?\*(?: ?=.*)?|f[_ ]?i? ?\(x\^?\*\)", re.IGNORECASE)
_RUN_TITLE = re.compile(r"(?:run|seed|trial) ?[0-9]+")


def words_of(text: str) -> str:
    """Return a title's words in lower case, with one blank between them: "Std.Dev" and "StdDev" are alike."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", text[:LONGEST_TITLE])
    return " ".join(re.findall(r"[a-z0-9%]+", spaced.lower()))


def is_statistic(text: str) -> bool:
    """Whether the text surely names a statistic of runs, as "Mean", "Std. Dev." and "BestError" do."""
    return _SURE_STATISTIC.fullmatch(words_of(text.lower())) is not None


@functools.lru_cache(maxsize=1024)
def is_total(text: str) -> bool:
    """Whether a label, such as "Total" or "Overall", says that it stands for a total."""
    return _TOTAL.fullmatch(words_of(text)) is not None


@functools.lru_cache(maxsize=1024)
def is_summary_label(text: str) -> bool:
    """Whether a row's label says that the row holds a statistic or a total."""
    if text[-1:].isdigit():
        return False
    return is_statistic(text) or is_total(text)


def is_measure(title: str) -> bool:
    """Whether a title surely names an optimum, a time, a success rate or a count of evaluations."""
    return bool(_STARRED_F.fullmatch(title) or _MEASURE_TITLE.fullmatch(words_of(title)))


def is_test_title(title: str) -> bool:
    """Whether a title, such as "Wilcoxon test", only names a statistical test."""
    test = r"(?:wilcoxon|friedman|nemenyi|holm|rank ?sum|signed rank|t ?test)"
    return re.fullmatch(rf"{test}(?: (?:{test}|tests?|results?))*", words_of(title)) is not None


def is_run_title(title: str) -> bool:
    """Whether a title, such as "Run 7", is that of a single run."""
    return _RUN_TITLE.fullmatch(words_of(title)) is not None


@functools.lru_cache(maxsize=4096)
def statistic_in(title: str) -> Statistic | None:
    """Return which statistic a summary's title, such as "Std. Dev." or "Mean ± SD", names, or else None."""
    words = words_of(title.replace("σ", "std").replace("μ", "mean"))
    if is_measure(title) or is_run_title(title) or _SHORT_MEASURE_TITLE.fullmatch(words):
        return Statistic.OTHER
    for statistic, pattern in _STATISTICS.items():
        if pattern.fullmatch(words):
            return statistic
    return None


def statistic_of_best_in(title: str) -> Statistic | None:
    """Return the statistic in a title such as "mean_best_fitness", where "best" is each run's result."""
    if re.search(r"[(±/+]", title):  # "Mean (best)" announces two numbers
        return None
    words = words_of(title).split()
    if "best" not in words:
        return None
    words.remove("best")
    statistic = statistic_in(" ".join(words))
    if statistic in (Statistic.MEAN, Statistic.STD):
        return statistic
    return None


def is_result_title(title: str) -> bool:
    """Whether a title, such as "Error" or "Fitness value", says only that its numbers are results."""
    pattern = rf"(?:{RESULT_WORD} )*(?:error|value|result|fitness)s?"
    return re.fullmatch(pattern, words_of(title)) is not None


def is_usual_statistic(title: str) -> bool:
    """Whether a title names the best, the worst, the median or a rank, which most summaries also print."""
    return re.fullmatch(f"{_BEFORE}{_USUAL}{_AFTER}", words_of(title)) is not None


def is_order_statistic(title: str) -> bool:
    """Whether a title names the best, the worst or the median. A note beside a row may say those too."""
    return re.fullmatch(f"{_BEFORE}{ORDER_WORD}{_AFTER}", words_of(title)) is not None


def may_be_std(title: str) -> bool:
    """Whether a title such as "std_error" may name the errors' standard deviation or the standard error."""
    return re.fullmatch("std ?err(?:ors?)?", words_of(title)) is not None


def names_other_pair(title: str) -> bool:
    """Whether a title, such as "Mean ± SE" or "Median (IQR)", names two statistics that are not ours."""
    words = words_of(title)
    if statistic_in(title) or statistic_of_best_in(title):
        return False
    if re.fullmatch(f"[ph] (?:{_STD}|{_USUAL})", words):  # an algorithm's, since a test has no spread
        return False
    return re.fullmatch(f"(?:{_MEAN}|{_OTHER}) (?:{_OTHER}|{_STD})", words) is not None


def speaks_of_other_numbers(caption: str) -> bool:
    """Whether a caption says that its table holds medians, ranks, scaled numbers or others than means."""

    words = _words_of_caption(caption)

    def has(pattern: str) -> bool:
        return re.search(rf"\b(?:{pattern})s?\b", words) is not None

    if has("in units|multiplied|scaled|normali[sz]ed|log|logarithm") or speaks_of_a_measure(caption):
        return True
    if has(_OTHER_SPREAD) and not has("sd|std|deviation"):
        return True
    if has(f"{MEAN_WORD}|averaged"):
        return False
    if has("best") and not has(r"bold\w*|highlighted"):
        return True
    return has(f"median|worst|time|rank|p value|{_STD}")


def names_other_numbers(name: str) -> bool:
    """Whether a file's name, such as "err_std_by_function", speaks of spreads, ranks or times, not means."""
    words = words_of(name)
    if re.search(rf"\b(?:{TIME_WORD}|{SUCCESS_WORD}|{EFFORT_WORD}|ert|rank(?:ing)?s?|p ?values?)\b", words):
        return True
    if re.search(rf"\b{MEAN_WORD}s?\b", words):
        return False
    return re.search(rf"\b(?:{STD_WORD}|{ORDER_WORD}|{OTHER_SPREAD_WORD})s?\b", words) is not None


def speaks_of_a_measure(caption: str) -> bool:
    """Whether a caption says that even the means in its table are of times, success rates or ranks."""
    words = _words_of_caption(caption)
    if is_measure(caption):
        return True
    if re.search(r"\b(?:error|fitness|value|result)s?\b", words):
        return False
    measure = rf"(?:{TIME_WORD}|{SUCCESS_WORD} rates?|{EFFORT_WORD}|ranks?)"
    opening = rf"(?:^|\btable |\b{MEAN_WORD} (?:and {_STD} )?)"
    between = r"(?:(?:the|of|number|cpu|run|running|execution|comput\w+) )*"
    return re.search(rf"{opening}{between}{measure}\b", words) is not None


def _words_of_caption(caption: str) -> str:
    """Return a caption's words, without its numbers and without counts such as "30 times"."""
    text = caption[:LONGEST_CAPTION].lower()
    text = re.sub(rf"[0-9] ?(?:times|{EFFORT_WORD})|{EFFORT_WORD} ?[:=]", " ", text)
    return " ".join(re.findall("[a-z]+", text))
