"""Listing the files below a folder. Links are followed, and no folder is visited twice."""

import os
from pathlib import Path

from mscbench.errors import InputError, listed, warn_caveat
from mscbench.logs.destination import PREFIX
from mscbench.logs.readers.archives import is_litter
from mscbench.logs.readers.log import Place
from mscbench.logs.store.folder import FORMAT_FILE, LOG_FOLDER, is_results_folder


def list_files(place: Place) -> tuple[list[Path], list[Path]]:
    """Return the files to read, and those that were put into a results folder and are no part of it."""

    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}")

    files: list[Path] = []
    foreign: list[Path] = []
    outside_logs: set[Path] = set()
    broken, seen = [], set()
    above = place.root.resolve().parents
    for name, folders, names in os.walk(place.root, onerror=refuse, followlinks=True):
        parent, real = Path(name), Path(name).resolve()
        is_our_output = parent != place.root and any(each.startswith(PREFIX) for each in names)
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
        warn_caveat(f"these links lead nowhere, so runs may be missing: {listed(map(place.show, broken))}")
    return files, foreign
