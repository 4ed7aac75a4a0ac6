"""Letting the processes that a user's code starts, as joblib does, import the snapshot's texts."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from mscbench.adapters.user_code.files import Text

SCRATCH_VARIABLE = "MSCBENCH_WORKER_FOLDER"  # a folder that the worker may make, and its parent removes

_MODULE = """__file__ = {path!a}
if "__path__" in globals():
    __path__.append({folder!a})
exec(compile({text!a}, __file__, "exec", dont_inherit=True))
"""


def write_modules(texts: Mapping[str, Text]) -> str | None:
    """Return a new folder from which these modules can be imported. Each keeps its own `__file__`."""
    if not texts or SCRATCH_VARIABLE not in os.environ:
        return None
    Path(os.environ[SCRATCH_VARIABLE]).mkdir(mode=0o700, exist_ok=True)
    folder = tempfile.mkdtemp(dir=os.environ[SCRATCH_VARIABLE])
    for name, (path, text) in texts.items():
        parts = name.split(".") + (["__init__"] if Path(path).name == "__init__.py" else [])
        file = Path(folder, *parts).with_suffix(".py")
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(_MODULE.format(path=path, folder=str(Path(path).parent), text=text), encoding="ascii")
    return folder


@contextlib.contextmanager
def first_on_the_path(folder: str | None) -> Iterator[None]:
    """Put the folder first on `sys.path` within the block.

    A child that `multiprocessing` or joblib starts is given that path.
    """
    if folder:
        sys.path.insert(0, folder)
    try:
        yield
    finally:
        if folder in sys.path:
            sys.path.remove(folder)


def has_children() -> bool:
    """Whether a pool of processes is still open. Its processes would carry state into the next run."""
    processes = sys.modules.get("multiprocessing.process")
    return bool(processes and processes.active_children())
