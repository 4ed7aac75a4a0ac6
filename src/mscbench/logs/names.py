"""Budgets and algorithms as they are spelt in logs and file names."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable, Sequence

PAPER_NAMES = ("MSC-CMA-ES", "BIPOP-CMA-ES", "ARRDE", "jSO", "j2020", "NL-SHADE-RSP", "L-SRTDE")

_BUDGET_SUFFIX = re.compile(r"(.+) @(\d{1,16}(?:\.\d{1,16})?(?:e\d{1,2})?)", re.DOTALL)


def paper_spelling(name: str) -> str:
    """'jso' is jSO."""
    return next((spelt for spelt in PAPER_NAMES if spelt.lower() == name.lower()), name)


def budget_text(budget: int) -> str:
    """50000 as 5e4, where that is exact and shorter."""
    mantissa, exponent = f"{budget:.3e}".split("e")
    short = f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"
    return short if float(short) == budget and len(short) < len(str(budget)) else str(budget)


def logged_name(algorithm: str, budget: int, official: int | None) -> str:
    """IOHanalyzer pools runs by name, so an unofficial budget is part of the name."""
    return algorithm if budget == official else f"{algorithm} @{budget_text(budget)}"


def split_logged_name(name: str) -> tuple[str, int | None]:
    match = _BUDGET_SUFFIX.fullmatch(name)
    return (match[1], int(float(match[2]))) if match and 1 <= float(match[2]) < 2**62 else (name, None)


def in_display_order(algorithms: Iterable[str]) -> list[str]:
    """The paper's seven first, then the others by name."""
    present = set(algorithms)
    return [name for name in PAPER_NAMES if name in present] + sorted(present - set(PAPER_NAMES))


def column_titles(algorithms: list[str], taken: Sequence[str]) -> dict[str, str]:
    return {name: f"{name} (algorithm)" if name in taken else name for name in algorithms}


def safe_name(text: str) -> str:
    """A piece of a file name that means nothing to any file system, shell or TeX."""
    return re.sub(r"[^A-Za-z0-9]+", "-", text).strip("-")[:40] or "unnamed"


def short_hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:8]


def distinct_safe_names(texts: Iterable[str]) -> dict[str, str]:
    return kept_apart({text: safe_name(text) for text in texts})


def kept_apart(spellings: dict[str, str]) -> dict[str, str]:
    """Each text's simpler spelling, with a hash where two are the same but for letter case."""
    taken = Counter(name.lower() for name in spellings.values())
    return {
        text: name if taken[name.lower()] == 1 else f"{name}-{short_hash(text)}"
        for text, name in spellings.items()
    }


def uploadable_name(text: str, in_archive: bool = False) -> str:
    """A `safe_name` without the words by which IOHanalyzer takes any path for an index or an archive."""
    words = ("info", "csv", "txt", "json", *(("zip", "bz", "gz", "xz", "tar") if in_archive else ()))
    return re.sub("|".join(f"{word[0]}(?={word[1:]})" for word in words), r"\g<0>-", safe_name(text))
