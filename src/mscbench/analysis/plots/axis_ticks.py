"""Giving matplotlib's axes their scale, ends and ticks."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from mscbench.analysis.charts.chart import Extent, Panel
from mscbench.analysis.charts.style import LARGEST
from mscbench.errors import unknown

X_SCALES = ("log", "linear")
TICK_INCHES = {"x": 0.36, "y": 0.24}  # the room that a tick's label needs


def checked_scale(name: str) -> str:
    if str(name).lower() not in X_SCALES:
        raise unknown("scale", name, X_SCALES)
    return name.lower()


def fit_axis(axes: Axes, name: str, extent: Extent, margin: float = 0.04) -> None:
    """Give the axis "x" or "y" room for an extent, and a `margin` of its length at each end."""
    if extent.is_log:
        low, high = np.clip([extent.low, extent.high], 1 / LARGEST, LARGEST).tolist()
        factor = 10.0
        if high > low:
            factor = 10 ** (margin * (math.log10(high) - math.log10(low)))
        set_axis(axes, name, "log", low / factor, high * factor)
        return
    low, high = np.clip([extent.low, extent.high], -LARGEST, LARGEST).tolist()
    if high > low:
        gap = max(margin * (high - low), 1e-9 * high)
    else:
        gap = 0.1 * abs(high) or 1.0
    set_axis(axes, name, "linear", low - gap, high + gap)


def fit_y_axis(axes: Axes, panel: Panel, margin: float = 0.04) -> None:
    """Give the y axis room for a panel, and label its floor if it asks for that."""
    fit_axis(axes, "y", panel.y, margin)
    if not panel.labels_floor:
        return
    low, high = np.log(axes.get_ylim())
    least_gap = max(0.2 * (high - low), 1.5)
    ticks = [tick for tick in axes.get_yticks() if np.log(tick / panel.floor) > least_gap]
    axes.set_yticks([panel.floor, *ticks], ["0", *axes.yaxis.get_major_formatter().format_ticks(ticks)])
    axes.yaxis.set_minor_locator(ticker.NullLocator())


def set_x_ticks(axes: Axes, labels: Mapping[float, str]) -> None:
    """Make the x axis logarithmic, with a tick at each of these rising values whose label has room."""
    first, *others = labels
    last = max(labels)
    set_axis(axes, "x", "log", first / 1.12, last * 1.12)
    kept = [first]
    for value in others:
        share_of_axis = math.log(value / kept[-1]) / math.log(last / first)
        if share_of_axis > 0.05 * len(labels[value]) + 0.04:
            kept.append(value)
    axes.xaxis.set_minor_locator(ticker.NullLocator())
    axes.xaxis.set_major_locator(ticker.FixedLocator(kept))
    axes.xaxis.set_major_formatter(ticker.FixedFormatter([labels[value] for value in kept]))


def set_axis(axes: Axes, name: str, scale: str, low: float, high: float) -> None:
    """Give the axis "x" or "y" its scale and ends, with no more ticks than can be read."""
    if low < high < 4 * low:  # a log axis would have too few ticks
        scale = "linear"
    end = high
    if high <= low:
        end = 2 * low
    axes.set(**{f"{name}scale": scale, f"{name}lim": (low, end)})
    axis: Any = getattr(axes, f"{name}axis")
    most = _most_ticks(axes, name)
    most_with_long_labels = most
    if name == "x":
        most_with_long_labels -= 1
    if scale == "linear":
        axis.set_major_locator(ticker.MaxNLocator(most_with_long_labels, steps=[1, 2, 2.5, 5, 10]))
        axis.get_major_formatter().set_powerlimits((-3, 4))
    else:
        _set_log_ticks(axis, low, high, most, max(most_with_long_labels, 3))


def _set_log_ticks(axis: Any, low: float, high: float, most_powers: int, most_others: int) -> None:
    first = math.ceil(math.log10(low) - 1e-9)
    last = math.floor(math.log10(high) + 1e-9)
    step = max(1, math.ceil((last - first + 1) / most_powers))
    ticks = [10.0**power for power in range(first, last + 1, step)]
    if len(ticks) < 3 and step == 1:
        ticks = _between_decades(low, high, most_others) or ticks
        if all(1e-3 < tick <= 1e4 for tick in ticks):
            axis.set_major_formatter(ticker.FuncFormatter(lambda tick, _: f"{tick:g}"))
        else:
            axis.set_major_formatter(ticker.FuncFormatter(lambda tick, _: _as_power(tick)))
    axis.set_major_locator(ticker.FixedLocator(ticks))
    if last - first < 4:
        axis.set_minor_locator(ticker.LogLocator(subs=range(2, 10), numticks=99))
    else:
        axis.set_minor_locator(ticker.NullLocator())
    axis.set_minor_formatter(ticker.NullFormatter())


def _between_decades(low: float, high: float, most: int) -> list[float]:
    """Return ticks such as 1, 2, 5, 10 or 1, 3, 10 for a short logarithmic axis, or none if neither fits."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for digits in ((1, 2, 5), (1, 3)):
        candidates = [digit * 10.0**power for power in powers for digit in digits]
        ticks = [tick for tick in candidates if low <= tick <= high]
        if len(ticks) <= most:
            return ticks
    return []


def _as_power(value: float) -> str:
    digit, _, power = f"{value:.0e}".partition("e")
    text = f"10^{{{int(power)}}}"
    if digit != "1":
        text = rf"{digit}\!\cdot\!{text}"
    return rf"$\mathdefault{{{text}}}$"


def _most_ticks(axes: Axes, name: str) -> int:
    figure: Any = axes.get_figure()
    width, height = axes.get_position().size * figure.get_size_inches()
    inches = height
    if name == "x":
        inches = width
    return int(min(8, max(3, inches / TICK_INCHES[name])))
