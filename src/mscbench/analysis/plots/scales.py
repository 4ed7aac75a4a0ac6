"""Choosing an axis's scale, ends and ticks from what it has to show."""

import math
from typing import Any

import numpy as np
import polars as pl
from matplotlib import ticker
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from mscbench.analysis.figures.style import LARGEST, is_narrow
from mscbench.analysis.measures.targets import floor_of
from mscbench.errors import unknown

X_SCALES = ("log", "linear")


def checked_scale(name: str) -> str:
    if str(name).lower() not in X_SCALES:
        raise unknown("scale", name, X_SCALES)
    return name.lower()


def fit_axis(axes: Axes, name: str, values: ArrayLike, margin: float = 0.04) -> None:
    """Fit the axis "x" or "y" to positive values: linearly if they lie within a decade, and else by logs."""
    numbers = np.asarray(values, float)
    shown = numbers[np.isfinite(numbers)].clip(1 / LARGEST, LARGEST)
    low, high = (float(shown.min()), float(shown.max())) if len(shown) else (1.0, 1.0)
    if is_narrow(low, high):
        gap = max(margin * (high - low), 1e-9 * high)
        set_axis(axes, name, "linear", low - gap, high + gap)
    else:
        factor = 10 ** (margin * (math.log10(high) - math.log10(low))) if high > low else 10.0
        set_axis(axes, name, "log", low / factor, high * factor)


def fit_error_axis(axes: Axes, errors: ArrayLike, runs: pl.DataFrame, margin: float = 0.04) -> None:
    """Fit the y axis to one function's errors, which are at least `floor_of(runs)`.

    Without a known optimum that floor is no precision, but only the place of 0, and so is labelled 0.
    """
    floor, values = floor_of(runs), np.ravel(errors)
    if runs["has_optimum"][0] or not (values <= floor).any():
        fit_axis(axes, "y", values, margin)
        return
    fit_axis(axes, "y", np.append(values, 11 * floor), margin)
    low, high = np.log(axes.get_ylim())
    ticks = [tick for tick in axes.get_yticks() if np.log(tick / floor) > max(0.2 * (high - low), 1.5)]
    axes.set_yticks([floor, *ticks], ["0", *axes.yaxis.get_major_formatter().format_ticks(ticks)])
    axes.yaxis.set_minor_locator(ticker.NullLocator())


def set_axis(axes: Axes, name: str, scale: str, low: float, high: float) -> None:
    """Give the axis "x" or "y" its scale and ends, with no more ticks than can be read."""
    scale = "linear" if scale == "log" and low < high < 4 * low else scale  # it would have too few ticks
    axes.set(**{f"{name}scale": scale, f"{name}lim": (low, high if high > low else 2 * low)})
    axis: Any = getattr(axes, f"{name}axis")
    most = _most_ticks(axes, name)
    if scale == "linear":
        axis.set_major_locator(ticker.MaxNLocator(most - (name == "x"), steps=[1, 2, 2.5, 5, 10]))
        axis.get_major_formatter().set_powerlimits((-3, 4))
        return
    first, last = math.ceil(math.log10(low) - 1e-9), math.floor(math.log10(high) + 1e-9)
    step = max(1, math.ceil((last - first + 1) / most))
    ticks = [10.0**power for power in range(first, last + 1, step)]
    if len(ticks) < 3 and step == 1:
        ticks = _between_decades(low, high, max(most - (name == "x"), 3)) or ticks
        is_plain = all(1e-3 < tick <= 1e4 for tick in ticks)
        axis.set_major_formatter(
            ticker.FuncFormatter(lambda tick, _: f"{tick:g}" if is_plain else _as_power(tick))
        )
    axis.set_major_locator(ticker.FixedLocator(ticks))
    axis.set_minor_locator(
        ticker.LogLocator(subs=range(2, 10), numticks=99) if last - first < 4 else ticker.NullLocator()
    )
    axis.set_minor_formatter(ticker.NullFormatter())


def _between_decades(low: float, high: float, most: int) -> list[float]:
    """Return ticks such as 1, 2, 5, 10 or 1, 3, 10 for a short logarithmic axis, or none if neither fits."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for digits in ((1, 2, 5), (1, 3)):
        ticks = [tick for power in powers for digit in digits if low <= (tick := digit * 10.0**power) <= high]
        if len(ticks) <= most:
            return ticks
    return []


def _as_power(value: float) -> str:
    digit, _, power = f"{value:.0e}".partition("e")
    return "$\\mathdefault{" + f"{digit}\\!\\cdot\\!" * (digit != "1") + f"10^{{{int(power)}}}" + "}$"


def _most_ticks(axes: Axes, name: str) -> int:
    figure: Any = axes.get_figure()
    box = axes.get_position()
    inches = box.width * figure.get_figwidth() if name == "x" else box.height * figure.get_figheight()
    return int(min(8, max(3, inches / (0.36 if name == "x" else 0.24))))
