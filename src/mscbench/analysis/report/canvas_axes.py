"""The ends and ticks of the canvas's axes."""

import math
import sys
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mscbench.analysis.charts.chart import Extent
from mscbench.arrays import Floats

MARGIN = 0.03  # of an axis's length, at each end
LONGEST_LABEL = 6  # letters that fit between two panels
_POWERS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class CanvasAxis(NamedTuple):
    """The ends of an axis, and the labels of its ticks."""

    start: float
    end: float
    ticks: dict[float, str]
    is_log: bool = False
    offset: str = ""  # what must be added to each label

    def shares(self, values: ArrayLike) -> Floats:
        """Return the values' positions along the axis, from 0 at its start to 1 at its end."""
        numbers = np.concatenate([(self.start, self.end), np.ravel(values)], dtype=float)
        if self.is_log:
            numbers = np.log10(numbers)
        return np.asarray((numbers[2:] - numbers[0]) / (numbers[1] - numbers[0]))

    def reversed(self) -> "CanvasAxis":
        return self._replace(start=self.end, end=self.start)

    def with_headroom(self) -> "CanvasAxis":
        """Return the axis with an empty fifth at its end."""
        if self.is_log:
            end = self.end * 10 ** ((math.log10(self.end) - math.log10(self.start)) / 4)
        else:
            end = self.end + (self.end - self.start) / 4
        return self._replace(end=min(end, sys.float_info.max))


def axis_for(extent: Extent, most_ticks: int) -> CanvasAxis:
    """Return an axis with room for the extent, and with its ticks or else round ones."""
    if extent.ticks:
        return _with_given_ticks(extent)
    if extent.is_log:
        return _logarithmic(extent, most_ticks)
    return _linear(extent, most_ticks)


def _with_given_ticks(extent: Extent) -> CanvasAxis:
    if not extent.is_log:
        return CanvasAxis(extent.low - 0.4, extent.high + 0.4, dict(extent.ticks))
    axis = CanvasAxis(extent.low / 1.15, extent.high * 1.15, {}, is_log=True)
    last = -math.inf
    for tick, share in zip(extent.ticks, axis.shares(list(extent.ticks)), strict=True):
        if share - last > 0.14:  # the width of a label
            axis.ticks[tick] = extent.ticks[tick]
            last = share
    return axis


def _logarithmic(extent: Extent, most_ticks: int) -> CanvasAxis:
    first = math.log10(extent.low)
    last = math.log10(extent.high)
    if math.floor(last) - math.ceil(first) < 1:  # it would have one tick at most
        first = math.floor(first)
        last = max(math.ceil(last), first + 1)
    step = math.ceil((math.floor(last) - math.ceil(first) + 1) / most_ticks)
    powers = range(math.ceil(first), min(math.floor(last), 308) + 1, step)
    ticks = {10.0**power: "10" + str(power).translate(_POWERS) for power in powers}
    margin = MARGIN * (last - first)
    end = sys.float_info.max
    if last + margin < 308:
        end = 10 ** (last + margin)
    return CanvasAxis(10 ** max(first - margin, -323), end, ticks, is_log=True)


def _linear(extent: Extent, most_ticks: int) -> CanvasAxis:
    # Decimals keep the ticks round, and do not overflow.
    low = Decimal(repr(float(extent.low)))
    high = Decimal(repr(float(extent.high)))
    step = _round_step((high - low) / most_ticks)
    ticks = [step * number for number in range(math.ceil(low / step), math.floor(high / step) + 1)]
    margin = MARGIN * (extent.high - extent.low)
    end = min(extent.high + margin, sys.float_info.max)
    axis = CanvasAxis(extent.low - margin, end, {float(tick): _spelt(tick) for tick in ticks})
    if all(len(label) <= LONGEST_LABEL for label in axis.ticks.values()):
        return axis
    above_first = {float(tick): _spelt(tick - ticks[0]) for tick in ticks}
    return axis._replace(ticks=above_first, offset=f"+{_spelt(ticks[0])}")


def _round_step(least: Decimal) -> Decimal:
    """Return the smallest of 1, 2, 5, 10, 20 and so on that is at least this."""
    power = Decimal(10) ** least.adjusted()
    return next(digit * power for digit in (1, 2, 5, 10) if digit * power >= least)


def _spelt(number: Decimal) -> str:
    """Return all digits of a number, with an exponent if it would be long without."""
    number = number.normalize()
    in_full = f"{number:f}"
    if len(in_full) <= LONGEST_LABEL:
        return in_full
    return min(in_full, f"{number:e}".replace("e+", "e"), key=len)
