"""Listing the files below a folder. Links are followed, and no folder is visited twice."""

import os
import re
from collections.abc import Iterable
from pathlib import Path, PurePath

from mscbench.errors import InputError, listed, warn_caveat
from mscbench.logs.destination import PREFIX
from mscbench.logs.readers.files.location import Location
from mscbench.logs.store.folder import FORMAT_FILE, LOG_FOLDER, is_results_folder


def list_files(location: Location) -> tuple[list[Path], list[Path]]:
    """Return the files to read, and those that were put into a results folder and are no part of it."""

    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}")

    files: list[Path] = []
    foreign: list[Path] = []
    outside_logs: set[Path] = set()
    broken, seen = [], set()
    above = location.root.resolve().parents
    for name, folders, names in os.walk(location.root, onerror=refuse, followlinks=True):
        parent, real = Path(name), Path(name).resolve()
        is_our_output = parent != location.root and any(each.startswith(PREFIX) for each in names)
        if real in seen or real in above or (is_our_output and parent in outside_logs):
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(folder for folder in folders if not is_litter((folder,)))
        holds_results = FORMAT_FILE in names and is_results_folder(parent)
        if parent in outside_logs or holds_results:
            is_own = parent not in outside_logs
            outside_logs.update(parent / each for each in folders if not (is_own and each == LOG_FOLDER))
        for path in (parent / each for each in sorted(names) if not is_litter((each,))):
            if not path.exists():
                broken.append(path)
            elif path.is_file():
                (foreign if parent in outside_logs or holds_results else files).append(path)
    if broken:
        warn_caveat(f"these links lead nowhere, so runs may be missing: {listed(map(location.show, broken))}")
    return files, foreign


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


def is_litter(parts: tuple[str, ...]) -> bool:
    """Whether the path is a hidden file or folder, such as macOS, cocopp and others leave beside the data."""
    return any(part == "__MACOSX" or (part.startswith(".") and part != "..") for part in parts)
