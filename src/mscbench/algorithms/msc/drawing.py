"""A picture of one cycle on a problem of two variables."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mscbench.algorithms.msc.anatomy import Anatomy, Cycle
from mscbench.arrays import Floats
from mscbench.errors import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from scipy.optimize import OptimizeResult


def plot_search(result: "OptimizeResult", cycle: int = 0, ax: "Axes | None" = None) -> "Axes":
    """Draw a cycle's sample coloured by basin, and each restart from its start to its best point.

    Args:
        result: What `minimize` or `get_solver` gave for MSC-CMA-ES, on a problem of two variables.
        cycle: Which of the run's cycles to draw, counting from 0.
        ax: The matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    import matplotlib.pyplot as plt

    anatomy: Anatomy = getattr(result, "anatomy", None) or Anatomy(0, 0)
    require(bool(anatomy.cycles), "plot_search needs a result of MSC-CMA-ES")
    require(0 <= cycle < len(anatomy.cycles), f"cycle must be from 0 to {len(anatomy.cycles) - 1}")
    shown = anatomy.cycles[cycle]
    require(shown.phi is not None, "the run ended before this cycle's sample was clustered")
    require(shown.sample is not None, "plot_search needs a problem of two free variables")
    if ax is None:
        _, ax = plt.subplots(figsize=(7, 6.5), layout="constrained")

    _draw_sample(ax, shown)
    _draw_restarts(ax, shown)
    if anatomy.refinement:
        _mark(ax, [anatomy.refinement.x], "after refinement", "*", 220, "gold")
    title = f"Cycle {cycle} ({shown.kind}): {len(shown.basins)} basins at φ = {shown.phi:.2f}"
    ax.set(title=title, xlabel="$x_1$", ylabel="$x_2$")
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.09), ncols=3, frameon=False)
    return ax


def _draw_sample(axes: Any, cycle: Cycle) -> None:
    from matplotlib import colormaps

    assert cycle.sample is not None and cycle.roots is not None
    is_discarded = ~np.isin(cycle.roots, [basin.root for basin in cycle.basins])
    axes.scatter(*cycle.sample[is_discarded].T, s=5, color="0.85", label="in no kept basin")
    colours = colormaps["tab20"]
    for number, basin in enumerate(cycle.basins):
        members = cycle.sample[cycle.roots == basin.root]
        axes.scatter(*members.T, s=9, color=colours(number % 20))


def _draw_restarts(axes: Any, cycle: Cycle) -> None:
    for restart in cycle.restarts:
        axes.annotate("", restart.x, restart.x0, arrowprops={"arrowstyle": "-", "shrinkA": 0, "shrinkB": 0})
    _mark(axes, [restart.x0 for restart in cycle.restarts], "restart begins", "o", 60, "white")
    _mark(axes, [restart.x for restart in cycle.restarts], "restart's best", "o", 14, "black")
    _mark(axes, [basin.x for basin in cycle.basins if basin.excluded], "excluded", "X", 60, "white")


def _mark(axes: Any, points: list[Floats], label: str, marker: str, size: int, face: str) -> None:
    if points:
        axes.scatter(*np.transpose(points), s=size, marker=marker, c=face, edgecolors="black", label=label)
