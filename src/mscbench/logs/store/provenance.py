"""How a results folder was made: each campaign's command and machine, and the user's source files.

Reading it executes nothing.
"""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

from mscbench.errors import InputError, listed, warn_caveat
from mscbench.logs.names import uploadable_name
from mscbench.logs.store.folder import CODE_FOLDER, MAKING_FILE

_STORED_NAME = re.compile(r"[A-Za-z0-9-]+_[0-9a-f]{12}\.(?:py|src)")


class SourceFile(NamedTuple):
    """One version of a user's source file, of which the results folder keeps a copy."""

    path: str  # where the original was
    stored: str  # its name in the folder's code/

    @classmethod
    def of(cls, path: str, text: str, ending: str = ".py") -> "SourceFile":
        """Name one version of a file after its text, so that it is stored once."""
        digest = hashlib.sha256(text.encode(errors="replace")).hexdigest()[:12]
        return cls(path, f"{uploadable_name(PureWindowsPath(path).stem, in_archive=True)}_{digest}{ending}")


class Code(NamedTuple):
    """The stored code of one of the user's solvers or suites."""

    digests: list[str]  # under which the logs know the solver, or the suite's problems
    files: list[SourceFile]
    modules: dict[str, SourceFile]  # those of the files that are imported
    program: SourceFile | None  # defines the solver or suite again, under `name`
    name: str  # for a program that is started by a command, the folder in which that is done
    options: dict[str, Any]  # a solver's, with their defaults
    given: str | None  # the options that were set, as a literal; None if one of them is an object
    unstored_setting: str = ""  # a setting that the script made, and that `program` may lack
    values: Mapping[str, str] = {}  # a digest of each value that the code reads, by the value's name
    text_digest: str = ""  # of a solver's source text without its options, which all its variants share

    def source_files(self) -> list[SourceFile]:
        return [*self.files, *([self.program] if self.program else [])]


class Making(NamedTuple):
    """How one campaign that added runs was made: when, by which command, where and with what code."""

    started: str
    command: str
    machine: str
    labels: list[str]
    solvers: dict[str, Code]
    suites: dict[str, Code]
    other_values: Sequence[str] = ()  # the solvers and problems that read other values than for earlier runs

    def source_files(self) -> list[SourceFile]:
        return [
            file for code in (*self.solvers.values(), *self.suites.values()) for file in code.source_files()
        ]

    def line(self) -> str:
        parts = {
            key: {name: code._asdict() for name, code in getattr(self, key).items()}
            for key in ("solvers", "suites")
        }
        return json.dumps(self._asdict() | parts) + "\n"


def makings_in(folder: Path) -> list[Making]:
    """Return how each of the folder's campaigns was made. A damaged line is skipped with a caveat."""
    path, makings = folder / MAKING_FILE, []
    for number, line in enumerate(path.read_bytes().splitlines() if path.is_file() else (), 1):
        try:
            record = json.loads(line)
            parts = {
                key: {name: _code(**code) for name, code in record[key].items()}
                for key in ("solvers", "suites")
            }
            started, command, machine = (str(record[key]) for key in ("started", "command", "machine"))
            labels, changed = list(record["labels"]), [str(name) for name in record.get("other_values", ())]
            makings.append(Making(started, command, machine, labels, **parts, other_values=changed))
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
            warn_caveat(f"{path}, line {number}: damaged, so how some runs were made is not known")
    return makings


def _code(
    files: Any, modules: Any, program: Any, digests: Any, name: Any, options: Any, given: Any, **more: Any
) -> Code:
    def file(fields: Any) -> SourceFile:
        path, stored = fields
        if not _STORED_NAME.fullmatch(stored):
            raise ValueError
        return SourceFile(str(path), stored)

    named = {module: file(each) for module, each in modules.items()}
    return Code(
        list(digests),
        list(map(file, files)),
        named,
        program and file(program),
        str(name),
        dict(options),
        given,
        str(more.get("unstored_setting", "")),
        {str(name): str(digest) for name, digest in more.get("values", {}).items()},
        str(more.get("text_digest", "")),
    )


def changed_values(subject: str, folders: Iterable[Path | None], now: Mapping[str, str] | None = None) -> str:
    """Return words for a message that name the values which differ between a solver's or suite's campaigns.

    `now` holds the digests of a further campaign. The text is empty where the folders do not tell.
    """
    makings = [making for folder in folders if folder for making in makings_in(folder)]
    codes = [(making.suites | making.solvers).get(subject) for making in makings]
    digests: dict[str, set[str]] = {}
    for values in [*(code.values for code in codes if code), now or {}]:
        for name, digest in values.items():
            digests.setdefault(name, set()).add(digest)
    names = sorted(name for name, seen in digests.items() if len(seen) > 1)
    return f"; changed: {listed(names)}" if names else ""


def stored_text(folder: Path, file: SourceFile) -> str:
    path = folder / CODE_FOLDER / file.stored
    # A link could put any of the reader's own files into a report.
    if not path.is_file() or path.resolve().parent != folder.resolve() / CODE_FOLDER:
        raise InputError(f"{path} is missing")
    return path.read_text(encoding="utf-8", errors="replace")


def stored_texts(folder: Path, making: Making) -> dict[str, str]:
    """Return the texts of a campaign's files by their stored names, as far as the folder still has them."""
    texts = {}
    for file in making.source_files():
        try:
            texts[file.stored] = stored_text(folder, file)
        except InputError as error:
            warn_caveat(str(error))
    return texts
