"""The map between a user's variables and those that a solver searches: the free ones, some as logarithms."""

from typing import Any

import numpy as np

from mscbench.adapters.problems.bounds import read_bounds
from mscbench.adapters.problems.constraints import read_integrality
from mscbench.arrays import Floats, Points
from mscbench.errors import listed, require, warn_caveat

MANY_DECADES = 1e5  # the ratio of two bounds from which a log scale is suggested


class Variables:
    """A problem's variables. `lower`, `upper` and `integrality` are of the searched ones."""

    def __init__(self, bounds: Any, integrality: Any = None, log_scale: Any = None, x0: Any = None) -> None:
        whole, self.least, self.most = read_integrality(integrality, *read_bounds(bounds, x0))
        self.is_free, self._has_chosen = self.least < self.most, log_scale is not None
        self.is_whole = np.zeros(len(self.least), bool) if whole is None else whole
        self.is_log = self._read_log_scale(False if log_scale is None else log_scale) & self.is_free
        self.is_plain = bool(self.is_free.all() and not self.is_log.any())
        # Powers are taken from x0 on, so that x0 itself comes back to the last bit.
        self._anchor = (np.ones(len(self.least)) if x0 is None else np.asarray(x0, float))[self.is_log]
        self.lower, self.upper = self.searched(self.least), self.searched(self.most)
        # On a log scale the whole numbers lie unevenly, so they are rounded here and not by the objective.
        is_rounded_later = (self.is_whole & ~self.is_log)[self.is_free]
        self.integrality = is_rounded_later if (self.is_whole & ~self.is_log).any() else None

    def _read_log_scale(self, given: Any) -> Any:
        flags, count = np.asarray(given), len(self.least)
        is_valid = flags.shape in ((), (count,)) and np.isin(flags, (0, 1)).all()
        require(
            bool(is_valid), f"log_scale needs True or False, for all or for each of the {count} variables"
        )
        is_log = np.broadcast_to(flags.astype(bool), count)
        wrong = np.flatnonzero(is_log & self.is_free & (self.least <= 0))
        require(not len(wrong), f"a log scale needs bounds above 0, which variable {listed(wrong)} lacks")
        return is_log

    def suggest_a_log_scale(self, prefix: str = "") -> None:
        wide = np.flatnonzero((self.least > 0) & (self.most / MANY_DECADES >= self.least))
        if len(wide) and not self._has_chosen:
            warn_caveat(
                f"{prefix}the bounds of variable {listed(wide)} span five decades or more, and solvers "
                "hardly see the lower ones; search on a log scale with log_scale=, or say log_scale=False"
            )

    def searched(self, x: Any) -> Floats:
        """Return a point of the user's as the solver sees it."""
        point = np.array(x, dtype=float)
        point[self.is_log] = np.log10(point[self.is_log])
        return np.asarray(point[self.is_free])

    def in_full(self, points: Points) -> Floats:
        """Return the solver's points as the user's function gets them, each moved into the box."""
        full = np.empty((len(points), len(self.least)))
        full[:] = self.least
        full[:, self.is_free] = points
        if len(self._anchor):
            with np.errstate(over="ignore"):
                powers = self._anchor * 10 ** (full[:, self.is_log] - np.log10(self._anchor))
            full[:, self.is_log] = np.where(self.is_whole[self.is_log], np.rint(powers), powers)
        return np.minimum(np.maximum(full, self.least, out=full), self.most, out=full)
