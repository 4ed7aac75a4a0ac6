"""Naming the files that were passed over, so that no run goes missing in silence."""

import re
from collections.abc import Iterable
from pathlib import PurePath

from mscbench.errors import listed, warn_caveat

KINDS_SHOWN = 40
# Documents, pictures, programs, and what COCO and cocopp write beside the runs.
_WITHOUT_RUNS = (
    "md rst pdf doc docx ppt pptx tex bib htm html css js png jpg jpeg gif svg eps fig "
    "py pyc src ipynb m c cc cpp h hpp java jl r sh bat exe dll so o toml yml yaml ini sha256 rdat mdat idat"
)
_SUFFIXES_WITHOUT_RUNS = {f".{suffix}" for suffix in _WITHOUT_RUNS.split()}
_NAMES_WITHOUT_RUNS = re.compile(r"readme|licen[cs]e|copying|makefile|thumbs|desktop", re.IGNORECASE)


def may_hold_runs(path: PurePath) -> bool:
    is_document = _NAMES_WITHOUT_RUNS.fullmatch(path.name.partition(".")[0]) is not None
    return not is_document and path.suffix.lower() not in _SUFFIXES_WITHOUT_RUNS


def named_files(names: Iterable[object]) -> str:
    """Return the names as one text. Of many that differ only in their numbers, the first stands for all."""
    texts = sorted(map(str, names))
    kinds: dict[str, list[str]] = {}
    for text in texts:
        kinds.setdefault(re.sub(r"[0-9]+(?=[^/\\]*$)", "", text), []).append(text)
    if len(texts) > KINDS_SHOWN:
        texts = [first + f" and {len(more)} like it" * bool(more) for first, *more in kinds.values()]
    return listed(texts, KINDS_SHOWN)


def warn_of_unknown_files(source: str, names: Iterable[PurePath]) -> None:
    """Warn of the unread files that may hold runs. `names` are their paths within the source."""
    if unknown := list(filter(may_hold_runs, names)):
        warn_caveat(
            f"{source}: these are in no format that mscbench reads, and are skipped: {named_files(unknown)}"
        )
