"""Handing over the best point with any exception that ends `minimize`."""

import contextlib
from collections.abc import Callable
from typing import Self

from scipy.optimize import OptimizeResult

_OPENING = "When minimize ended, "


class Rescue:
    """A context that gives an exception the best point so far: in a note, and as its attribute `result`."""

    def __init__(self) -> None:
        self.best_so_far: Callable[[], OptimizeResult] | None = None  # set while there is a search to ask

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is None:
            return
        with contextlib.suppress(AttributeError):  # a frozen class of exceptions takes no attribute
            _remove_earlier_result(error)
            if self.best_so_far:
                _attach(self.best_so_far(), error)


def _remove_earlier_result(error: BaseException) -> None:
    """Remove what another call has attached, such as one within the function, since that is not our best."""
    notes = getattr(error, "__notes__", [])
    ours = [note for note in notes if str(note).startswith(_OPENING)]
    if not ours:
        return
    error.__notes__ = [note for note in notes if note not in ours]
    if isinstance(vars(error).get("result"), OptimizeResult):
        del vars(error)["result"]


def _attach(best: OptimizeResult, error: BaseException) -> None:
    if not best.nfev:
        return
    note = f"{_OPENING}the best of {best.nfev} evaluations was {best.fun!r}, at {best.x.tolist()}."
    if not hasattr(error, "result"):  # the user's own exception may have one
        error.result = best  # type: ignore[attr-defined]
        note += " This exception has both as its `result`; in a notebook that is sys.last_value.result."
    error.add_note(note)
