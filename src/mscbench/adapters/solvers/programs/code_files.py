"""The files of a program's code as they were when a campaign began, so that an edit is noticed."""

import functools
import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from mscbench.adapters.solvers.programs.command import Command
from mscbench.adapters.solvers.programs.finding import find_code


class PinnedCode(NamedTuple):
    """Digests of a program's code. A file counts by its content, so it may be moved."""

    named: str = ""  # of the command's words and of `Command.files`
    further: str = ""  # of the `further_files`, if there are any
    further_files: tuple[Path, ...] = ()  # those that `find_code` adds, such as what --eval calls

    @classmethod
    def of(cls, command: Command) -> "PinnedCode":
        """Find the command's code. Refuses, or warns, where it is not clear which files will run."""
        named = {path.resolve() for path in command.files().values()}
        further = tuple(sorted(find_code(command) - named))
        return cls(_digest_of_command(command), _digest_of_files(further), further)

    @property
    def ending(self) -> str:
        """The part of a digest for the further files. Without any it is empty, as in mscbench 0.4."""
        if self.further:
            return f".{self.further}"
        return ""

    @property
    def digest(self) -> str:
        return self.named + self.ending

    def is_edited(self, command: Command) -> bool:
        if _digest_of_command(command) != self.named:
            return True
        return _digest_of_files(self.further_files) != self.further


def _digest_of_command(command: Command) -> str:
    """Return the digest of the command's words, with the content of each file of code in its name's place."""
    contents = {word: _digest_of_file(path) for word, path in command.files().items()}
    words = [contents.pop(word, word) for word in command.words]
    return hashlib.sha256(repr((words, sorted(contents.values()))).encode()).hexdigest()[:16]


def _digest_of_files(paths: Iterable[Path]) -> str:
    contents = sorted(map(_digest_of_file, paths))
    if not contents:
        return ""
    return hashlib.sha256(repr(contents).encode()).hexdigest()[:16]


def _digest_of_file(path: Path) -> str:
    try:
        state = path.stat()
        version = (state.st_size, state.st_mtime_ns, state.st_ctime_ns, state.st_ino)
        return _digest_of_version(path, version)
    except OSError:
        return "unreadable"


@functools.lru_cache(maxsize=1024)
def _digest_of_version(path: Path, version: tuple[int, ...]) -> str:
    """Return the digest of a file's content. The file is read again only if `version` has changed."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
