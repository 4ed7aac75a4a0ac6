"""What the words at the edges of a printed table say: a key, a statistic, a function or an algorithm."""

import re

from mscbench.logs.readers.path_hints import dimensions_in
from mscbench.logs.readers.tables.layout import column_names
from mscbench.logs.readers.tables.summaries import is_summary_label, words_of

MEAN, STD, BOTH, OTHER = "mean", "std", "mean and std", "other"
KEYS = ("function", "algorithm", "suite", "dimension", "budget", "runs", "statistic")

_OF_WHAT = r"(?: (?:errors?|err|values?|fitness|f|results?|of|final))*"
_MEAN = rf"(?:(?:error|fitness) )?(?:mean|avg|ave|aver|average){_OF_WHAT}"
_STD = r"(?:(?:error|fitness) )?(?:std?|sd|s d|std?e?v|stddev|stdd|std? dev|std deviation|standard deviation)"
_OTHER = (
    r"(?:best|worst|median|med|min|max|minimum|maximum|var|variance|se|sem|std err(?:or)?|standard error|iqr"
    r"|(?:mean |avg |average )?rank(?:s|ing)?|p|p value|pvalue|sig|sign|h|sr"
    rf"|(?:cpu |run ?)?time(?: s)?){_OF_WHAT}"
)
_STATISTICS = {MEAN: _MEAN, STD: _STD, BOTH: f"{_MEAN} (?:and |pm )?{_STD}", OTHER: _OTHER}
_KEYS = {
    "function": r"no|nr|num|id|functions|funcs|problems|prob|(?:func|function|test) "
    r"(?:no|number|function)|f x",
    "algorithm": r"algorithms|methods|algs",
    "runs": r"runs|n runs|nruns|(?:no|number) of runs|trials",
    "statistic": r"stat\w*|metrics?|measures?|index|indexes|criteri\w+|items?|indicators?",
    "": r"optimum|optimal|opt|f ?min|f ?opt|bias|class|type|name|group|category|instance|seed|run|fes|nfev",
}
_FUNCTION = re.compile(r"(?i)(?:cec\w{2,4}[ _-]+)?(?:f|func|function|fn)[ _-]?[0-9]{1,9}")
_FOOTER = re.compile(
    r"(?i).*(?:rank|friedman|wilcoxon|p.?value|\bw ?[/|] ?[tl]\b).*|(?:total)?[^\w]+|wins?|ties?|loss(?:es)?"
)


def statistic_in(title: str) -> str | None:
    """Return which statistic a title such as "Std. Dev." or "Mean ± SD" names, or None if it names none."""
    words = words_of(title.replace("σ", "std").replace("μ", "mean"))
    return next((name for name, pattern in _STATISTICS.items() if re.fullmatch(pattern, words)), None)


def pairs_mean_with_another(title: str) -> bool:
    """Whether a title such as "Mean ± SE" or "Median (IQR)" names two statistics that are not ours."""
    return re.fullmatch(f"(?:{_MEAN}|{_OTHER}) (?:{_OTHER}|{_STD})", words_of(title)) is not None


def key_in(title: str) -> str | None:
    """Return the key that a column's title names, "" for a column to pass over, and else None."""
    if title.strip() in ("#", "№"):
        return "function"
    if title.strip().lower() in ("f*", "f(x*)"):
        return ""
    found = (key for key, pattern in _KEYS.items() if re.fullmatch(pattern, words_of(title)))
    (name,) = column_names([title])
    return next(found, name if name in KEYS else None)


def said_by(title: str) -> dict[str, str]:
    """Return what a title says of the numbers below it: their statistic, dimension, function or algorithm."""
    if statistic := statistic_in(title):
        return {"statistic": statistic}
    if title.lower() in ("value", "error", "result"):
        return {}
    if is_function(title):
        return {"function": title}
    if dimension := dimension_in(title):
        return {"dimension": dimension}
    # As in "JADE Mean", "JADE_std" and "Mean (JADE)". A name may itself end in "best" or "max".
    for gap in re.finditer(r"[ _(-]+", title[:200]):
        before, after = title[: gap.start()], title[gap.end() :].removesuffix(")")
        for name, rest in ((before, after), (after, before)):
            statistic = statistic_in(rest)
            if name and statistic and (statistic != OTHER or (gap[0] != "-" and name is before)):
                return {"algorithm": name, "statistic": statistic}
    return {"algorithm": title}


def is_function(text: str) -> bool:
    return _FUNCTION.fullmatch(text) is not None


def dimension_in(text: str) -> str | None:
    """Return the dimension in a text such as "D = 30" or "30D" that says no more."""
    text = re.sub(r"\s*=\s*", "=", text.lower())
    found = dimensions_in(text) if re.fullmatch(r"[dimenso =_-]*[0-9]+[dim -]*", text) else ()
    return str(min(found)) if found else None


def is_footer(text: str) -> bool:
    """Whether a row's label, such as "Mean rank" or "+/=/−", marks a total over the functions."""
    return is_summary_label(text) or _FOOTER.fullmatch(text[:200]) is not None
