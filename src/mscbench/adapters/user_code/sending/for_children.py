"""Letting the processes that a user's code starts, as joblib does, import the snapshot's texts."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

SCRATCH_VARIABLE = "MSCBENCH_WORKER_FOLDER"  # a folder that the worker may make, and its parent removes

_MODULE = """__file__ = {path!a}
if "__path__" in globals():
    __path__.append({folder!a})
exec(compile({text!a}, __file__, "exec", dont_inherit=True))
"""


def write_modules(texts: Mapping[str, tuple[str, str]]) -> str | None:
    """Return a new folder from which these modules can be imported. Each keeps its own `__file__`.

    `texts` has each module's path and text by its name. There is no folder outside a worker.
    """
    scratch = os.environ.get(SCRATCH_VARIABLE)
    if not texts or scratch is None:
        return None
    Path(scratch).mkdir(mode=0o700, exist_ok=True)
    folder = tempfile.mkdtemp(dir=scratch)
    for name, (path, text) in texts.items():
        parts = name.split(".")
        if Path(path).name == "__init__.py":
            parts.append("__init__")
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
